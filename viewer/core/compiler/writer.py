"""LLVM assembly in static single assignment form: a module, a function's blocks, and the joins between them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from viewer.core.compiler.types import BOOL, INT, Type, Value


@dataclass
class Callee:
    """Until it is written, it is taken to give an integer, and to be able to fail."""

    name: str
    result: Type = INT
    can_fail: bool = True
    called: bool = False


@dataclass
class Module:
    """One function that Python calls, with all that it calls."""

    lines: dict[str, None] = field(default_factory=dict)  # declarations, constants and definitions, each once
    functions: dict[tuple[Callable[..., Any], tuple[Type, ...]], Callee] = field(default_factory=dict)
    constants: dict[bytes, str] = field(default_factory=dict)  # the names of arrays' contents


class Writer:
    """A function's blocks. The first line of each is its label. `block` is empty where no path leads."""

    def __init__(self, module: Module) -> None:
        self.module = module
        self.blocks: list[list[str]] = []
        self.allocations: list[str] = []  # stack slots, each with an address to free on return
        self.failures: list[list[str]] = []  # blocks, yet to be ended, where memory has run out
        self.in_loop = False
        self._names = 0
        self.block = self.new_block()

    def name(self) -> str:
        self._names += 1
        return f"%n{self._names}"

    def new_block(self) -> list[str]:
        self.blocks.append([f"{self.name()[1:]}:"])
        return self.blocks[-1]

    def do(self, instruction: str) -> None:
        self.block.append(instruction)

    def let(self, instruction: str) -> str:
        name = self.name()
        self.block.append(f"{name} = {instruction}")
        return name

    def value(self, type_: Type, instruction: str) -> Value:
        return Value(type_, (self.let(instruction),))

    def external(self, result: str, name: str, *operands: str) -> str:
        """Call an intrinsic, or a function of the C library."""
        parameters = ", ".join(operand.rpartition(" ")[0] for operand in operands)
        self.module.lines[f"declare {result} @{name}({parameters})"] = None
        call = f"call {result} @{name}({', '.join(operands)})"
        if result != "void":
            return self.let(call)
        self.do(call)
        return ""

    def fork(self, condition: Value) -> list[str]:
        """Go on where the condition holds, and give the block for where it does not."""
        then, otherwise = self.new_block(), self.new_block()
        self.do(f"br {condition.operand}, label {label(then)}, label {label(otherwise)}")
        self.block = then
        return otherwise

    def require(self, condition: str) -> None:
        """Where it does not hold, memory has run out."""
        self.failures.append(self.fork(Value(BOOL, (condition,))))

    def define(self, head: str) -> None:
        body = "\n".join(line for block in self.blocks for line in block)
        self.module.lines[f"define {head} nounwind {{\n{body}\n}}"] = None


def label(block: list[str]) -> str:
    return f"%{block[0][:-1]}"


@dataclass(frozen=True)
class Primitive:
    """A function for compiled code alone. `write` takes the Writer and the arguments; `for_numba` gives its twin."""

    write: Callable[..., Value]
    for_numba: Callable[[], Any]

    @property
    def _numba_type_(self) -> Any:
        from numba.core.registry import cpu_target

        twin = self.for_numba()
        cpu_target.typing_context.refresh()
        return cpu_target.typing_context.resolve_value_type(twin)
