"""The text of the function being written, and its compilation to machine code."""

import ctypes
import threading
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import llvmlite.binding as llvm

from viewer.core.compiler.machine import parse, processor, target_machine

_COMPILING = threading.Lock()


@dataclass
class Function:
    """LLVM assembly, a line an instruction."""

    stack: list[str] = field(default_factory=list)
    body: list[str] = field(default_factory=list)
    intrinsics: set[str] = field(default_factory=set)
    made_at: dict[str, int] = field(default_factory=dict)  # the line of the body that gives each name its value
    names: int = 0

    def name(self) -> str:
        self.names += 1
        return f"%n{self.names}"

    def do(self, instruction: str) -> None:
        self.body.append(instruction)

    def let(self, instruction: str, after: str = "") -> str:
        """Name an instruction's result. It goes right `after` the making of another name, if there is such a line."""
        name, line = self.name(), self.made_at.get(after)
        if line is None:
            self.do(f"{name} = {instruction}")
        else:
            self.body[line] += f"\n{name} = {instruction}"
        if not instruction.startswith("phi"):
            self.made_at[name] = len(self.body) - 1 if line is None else line
        return name

    def reserve(self, type_: str) -> str:
        self.stack.append(f"{(name := self.name())} = alloca {type_}")
        return name

    def begin(self, label: str) -> None:
        self.do(f"{label[1:]}:")


writing: ContextVar[Function] = ContextVar("writing")


class Kernel:
    """A compiled function of pointers (`ptr`) and integers (`i32`). A call releases the GIL.

    `write` is given the names of the parameters.
    """

    def __init__(self, write: Callable[..., None], *parameters: str) -> None:
        function = Function()
        names = [function.name() for _ in parameters]
        token = writing.set(function)
        try:
            write(*names)
        finally:
            writing.reset(token)
        head = ", ".join(f"{type_} {name}" for type_, name in zip(parameters, names, strict=True))
        opening = f'define void @kernel({head}) nounwind "min-legal-vector-width"="256" {{'
        lines = (*sorted(function.intrinsics), opening, *function.stack, *function.body, "ret void }")
        self.assembly = "\n".join(lines)
        with _COMPILING:
            self._engine = _compile(self.assembly)
            self.address: int = self._engine.get_function_address("kernel")
        types = (ctypes.c_void_p if type_ == "ptr" else ctypes.c_int32 for type_ in parameters)
        self.call = ctypes.CFUNCTYPE(None, *types)(self.address)


def _compile(assembly: str) -> Any:
    machine = target_machine(*processor(), 2)
    module = parse(assembly, machine)
    # The kernels come unrolled and vectorised, so a few passes do as well as the full pipeline, in half the time.
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_instruction_combine_pass()
    passes.add_simplify_cfg_pass()
    passes.add_loop_rotate_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return engine
