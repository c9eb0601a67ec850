"""LLVM assembly as machine code in this process, through a cache on disk.

A large function is first compiled with few passes, in a third of the time, and optimised once that seems worth its
cost. Both forms give the same results to the last bit.
"""

import ctypes
import hashlib
import os
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from viewer.core import cache as user_cache
from viewer.core.compiler.types import UnsupportedError
from viewer.core.errors import InputError
from viewer.core.files import atomic_output

always_optimise = False
"""For filling the cache ahead of need."""

_MATHS = "sin cos sincos tan asin acos atan2 hypot exp exp2 log log2 pow fmod floor ceil rint"
_OTHERS = "malloc calloc free memset memcpy memmove bzero __chkstk __sincos_stret __sincosf_stret"
C_FUNCTIONS = (*_OTHERS.split(), *(name + width for name in _MATHS.split() for width in ("", "f")))
"""All that the code may call, on any system: by our choice, or by LLVM's."""

_SMALL_LINES = 600
_SECONDS_A_LINE = 2e-4
"""About what optimising costs. Rough code is left to run for as long."""
_LATER_PATIENCE = 0.02
"""Or for this share of it, if an earlier process has run it too: then later ones will probably gain as well."""
_DIGEST_BYTES = 32
_ENTRY = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_void_p)
_engines: list[Any] = []
"""Never freed: the garbage collector might take an engine's context before the engine, which crashes LLVM."""


@cache
def processor() -> tuple[str, str]:
    """The name and the features of the processor to compile for."""
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # Some systems do not tell.
        return "", ""


def target_machine(name: str, features: str, level: int) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(name, features, opt=level, reloc=relocation, codemodel="jitdefault", jit=True)


def parse(assembly: str, machine: Any) -> Any:
    module = llvm.parse_assembly(assembly, llvm.create_context())
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    return module


def transformed(assembly: str, machine: Any, form: str) -> Any:
    """`form` is "rough" or "optimised"."""
    module, options = parse(assembly, machine), llvm.create_pipeline_tuning_options(3)
    options.loop_vectorization = True
    builder = llvm.create_pass_builder(machine, options)
    if form == "rough":
        passes = llvm.create_new_module_pass_manager()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.add_dead_arg_elimination_pass()
    else:
        passes = builder.getModulePassManager()
    passes.run(module, builder)
    return module


class Code:
    """The assembly's function `entry`, of two addresses, as `run`. It is kept as `name`, for the file `source`."""

    def __init__(self, assembly: str, source: Path, name: str) -> None:
        self._assembly, self._source, self._name = assembly, source, name
        self._recipe = repr((assembly, llvmlite.__version__, llvm.get_process_triple(), processor())).encode()
        self._optimising = threading.Lock()
        lines = assembly.count("\n")
        if code := self._kept("optimised"):
            self.run = self._load(code)
        elif always_optimise or lines < _SMALL_LINES:
            self.run = self._load(self._compile("optimised"))
        else:
            code = self._kept("rough")
            self._patience = lines * _SECONDS_A_LINE * (_LATER_PATIENCE if code else 1)
            self._rough, self.run = self._load(code or self._compile("rough")), self._run_roughly

    def _run_roughly(self, arguments: bytes, results: object) -> None:
        began = time.thread_time()
        self._rough(arguments, results)
        self._patience -= time.thread_time() - began
        if self._patience < 0 and self._optimising.acquire(blocking=False):  # Other threads go on meanwhile.
            self.run = self._rough
            with suppress(UnsupportedError):
                self.run = self._load(self._compile("optimised"))

    def _compile(self, form: str) -> bytes:
        machine = target_machine(*processor(), 1 if form == "rough" else 3)
        module = transformed(self._assembly, machine, form)
        code = bytes(machine.emit_object(module))
        self._keep(form, code)
        return code

    def _load(self, code: bytes) -> Any:
        machine = target_machine(*processor(), 0)
        _engines.append(engine := llvm.create_mcjit_compiler(parse("", machine), machine))
        for name in C_FUNCTIONS:  # LLVM would end the process.
            if f"{name}\0".encode() in code and not llvm.address_of_symbol(name):
                raise UnsupportedError(f"this system's C library has no {name}")
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        return _ENTRY(engine.get_function_address("entry"))

    def _paths(self, form: str) -> Iterator[Path]:
        """Beside the source, as Python keeps its own, unless the user has said where compiled code goes."""
        chosen, name = os.environ.get("NUMBA_CACHE_DIR"), f"{self._name}.{form}.o"
        yield (Path(chosen) if chosen else self._source.parent / "__pycache__") / name
        with suppress(InputError):
            yield user_cache.folder() / "compiled" / name

    def _keep(self, form: str, code: bytes) -> None:
        for path in self._paths(form):
            with suppress(InputError):
                with atomic_output(path) as scratch:
                    scratch.write_bytes(self._digest(code) + code)
                return

    def _kept(self, form: str) -> bytes | None:
        for path in self._paths(form):
            with suppress(OSError):
                data = path.read_bytes()
                if self._digest(data[_DIGEST_BYTES:]) == data[:_DIGEST_BYTES]:
                    return data[_DIGEST_BYTES:]
        return None

    def _digest(self, code: bytes) -> bytes:
        """A file begins with it, so none is used that is stale or damaged."""
        return hashlib.sha256(self._recipe + code).digest()
