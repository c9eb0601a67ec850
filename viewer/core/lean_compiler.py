"""numba, with less to do on a first run.

Left alone, numba optimises every function, wraps it for Python and for C, and makes machine code of it. Then it does
so again inside each caller. Here only a function that Python calls gets that far, and is cached with all that it calls.
This reaches into numba's classes, so `core.compiler` takes it only for versions that it was tried with.
"""

import gc
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import ir
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, DefaultPassBuilder
from numba.core.compiler_machinery import AnalysisPass, register_pass
from numba.core.runtime import rtsys
from numba.core.typed_passes import IRLegalization

_BORROWING = {"getattr", "cast", "build_tuple", "exhaust_iter", "getiter", "iternext", "pair_first", "null"}
"""Operations whose result, if it holds arrays, holds only those of their operands."""


def jit(function: Callable[..., Any], cache: bool = False, **options: Any) -> Any:
    """As `numba.njit`. With `no_cpython_wrapper`, the function can only be linked into others."""
    pipeline = _CalleeCompiler if options.get("no_cpython_wrapper") else _EntryCompiler
    dispatcher: Any = numba.njit(pipeline_class=pipeline, **options)(function)
    if cache:
        dispatcher._cache = _DiskCache(function)
    return dispatcher


class _DiskCache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first import all that it can compile, which takes longer than the loading."""
        rtsys.initialize(context)
        with suppress(OSError):  # On Windows, another process may be replacing the file.
            return self._load_overload(signature, context)


@register_pass(mutates_CFG=False, analysis_only=True)
class _SkipReferenceCounts(AnalysisPass):
    """A function that makes no array and returns none only borrows its caller's, so it need not count references."""

    _name = "skip_reference_counts"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        def counted(variable: Any) -> bool:
            return bool(state.targetctx.data_model_manager[state.typemap[variable.name]].contains_nrt_meminfo())

        def borrows(statement: Any) -> bool:
            if isinstance(statement, ir.Assign) and isinstance(value := statement.value, ir.Expr):
                is_view = value.op in ("getitem", "static_getitem") and sum(map(counted, value.list_vars())) == 1
                return is_view or value.op in _BORROWING or not counted(statement.target)
            if isinstance(statement, ir.SetItem | ir.StaticSetItem):  # one array set from another may need a copy
                return sum(map(counted, statement.list_vars())) == 1
            return isinstance(statement, ir.Assign) or not any(map(counted, statement.list_vars()))

        if all(borrows(statement) for block in state.func_ir.blocks.values() for statement in block.body):
            state.targetctx = state.targetctx.subtarget(enable_nrt=False)
        return False


class _EntryLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """This early round serves to prune reference counts. The whole library is optimised later."""
        module.data_layout = self._codegen._data_layout
        if any(function.name == "NRT_incref" for function in module.functions):
            super()._optimize_functions(module)


class _CalleeLibrary(_EntryLibrary):
    """Code that is only ever linked into its callers."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Keep the code for linking, and give the JIT only the variables that numba looks up there."""
        self._finalized = True
        self._get_module_for_linking()
        variables = (each for each in self._final_module.global_variables if "NumbaEnv" in each.name)
        self._final_module = llvm.parse_assembly("\n".join(map(str, variables)))
        super()._finalize_final_module()


class _Typing:
    """A typing context that resolves each operation once. Type inference asks again in each of its rounds."""

    def __init__(self, context: Any) -> None:
        self._context = context
        self._signatures: dict[object, object] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, keywords: Any) -> Any:
        key = (function, tuple(args), tuple(dict(keywords).items()))
        if self._signatures.get(key) is None:
            self._signatures[key] = self._context.resolve_function_type(function, args, keywords)
        return self._signatures[key]


class _EntryCompiler(Compiler):
    library_class = _EntryLibrary

    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_SkipReferenceCounts, IRLegalization)
        passes.finalize()
        return [passes]

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.typingctx = _Typing(state.typingctx)
        state.library = self.library_class(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        # The compiler's millions of objects live until it ends, so collections meanwhile would find little.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


class _CalleeCompiler(_EntryCompiler):
    library_class = _CalleeLibrary
