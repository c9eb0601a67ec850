"""Numbers and vectors of numbers inside a kernel. Scalars and Python numbers broadcast, as in numpy."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

from viewer.software.jit.function import writing

LANES = 8
"""Pixels worked on at once. LLVM splits the vectors where a processor's are narrower."""

BITS = {"i1": 1, "i8": 8, "i16": 16, "i32": 32, "i64": 64, "float": 32, "double": 64}


def _arithmetic(whole: str, real: str = "", swap: bool = False) -> Callable[[Value, Operand], Value]:
    def operate(self: Value, other: Operand) -> Value:
        a, b = alike(other, self) if swap else alike(self, other)
        return a.made_by(f"{real if a.real else whole} {a}, {b.name}")

    return operate


def _comparison(whole: str, real: str = "") -> Callable[[Value, Operand], Value]:
    def compare(self: Value, other: Operand) -> Value:
        a, b = alike(self, other)
        return a.made_by(f"fcmp {real} {a}, {b.name}" if a.real else f"icmp {whole} {a}, {b.name}", "i1")

    return compare


@dataclass(frozen=True, eq=False)
class Value:
    """`element` is one of BITS. Integers are signed, except that bytes and 16-bit words widen as unsigned."""

    name: str
    element: str
    lanes: int = 1

    @property
    def type(self) -> str:
        return vector_type(self.element, self.lanes)

    @property
    def real(self) -> bool:
        return self.element in ("float", "double")

    def __str__(self) -> str:
        return f"{self.type} {self.name}"

    def __bool__(self) -> bool:
        raise TypeError("a kernel's value is not known while it is compiled: use `when` or `where`")

    def made_by(self, instruction: str, element: str = "", lanes: int = 0) -> Value:
        """The result of an instruction, of this value's type unless another is given."""
        return Value(writing.get().let(instruction), element or self.element, lanes or self.lanes)

    __add__ = __radd__ = _arithmetic("add", "fadd")
    __mul__ = __rmul__ = _arithmetic("mul", "fmul")
    __sub__, __rsub__ = _arithmetic("sub", "fsub"), _arithmetic("sub", "fsub", swap=True)
    __truediv__, __rtruediv__ = _arithmetic("sdiv", "fdiv"), _arithmetic("sdiv", "fdiv", swap=True)
    __and__, __or__, __xor__ = _arithmetic("and"), _arithmetic("or"), _arithmetic("xor")
    __lshift__, __rshift__, shift_in_zeros = _arithmetic("shl"), _arithmetic("ashr"), _arithmetic("lshr")
    __lt__, __le__ = _comparison("slt", "olt"), _comparison("sle", "ole")
    __gt__, __ge__ = _comparison("sgt", "ogt"), _comparison("sge", "oge")
    equals = _comparison("eq", "oeq")
    indexes = _comparison("ult")  # 0 <= self < other

    def __neg__(self) -> Value:
        return self.made_by(f"fneg {self}") if self.real else 0 - self

    def __invert__(self) -> Value:
        return self ^ -1

    def __abs__(self) -> Value:
        return _intrinsic("fabs", self) if self.real else maximum(self, -self)

    def __getitem__(self, lane: int | Value) -> Value:
        return self.made_by(f"extractelement {self}, {as_value(lane)}", lanes=1)

    def to(self, element: str) -> Value:
        """Convert. Reals are cut towards zero, and become an arbitrary integer if they do not fit."""
        if element == self.element:
            return self
        wider, unsigned = BITS[element] > BITS[self.element], BITS[self.element] < 32
        if element in ("float", "double"):
            how = ("fpext" if wider else "fptrunc") if self.real else "uitofp" if unsigned else "sitofp"
        else:
            how = "fptosi" if self.real else ("zext" if unsigned else "sext") if wider else "trunc"
        result = self.made_by(f"{how} {self} to {vector_type(element, self.lanes)}", element)
        return result.made_by(f"freeze {result}") if how == "fptosi" else result

    def view(self, element: str) -> Value:
        """The same bits as another type, little end first."""
        lanes = self.lanes * BITS[self.element] // BITS[element]
        return self.made_by(f"bitcast {self} to {vector_type(element, lanes)}", element, lanes)

    def opaque(self) -> Value:
        """The same value, but LLVM will not copy what follows into each of the steps that made it."""
        real = self.view("float")
        return _intrinsic("arithmetic.fence", real).view(self.element)

    def spread(self, lanes: int = LANES) -> Value:
        if self.lanes == lanes:
            return self
        # Beside the scalar's own instruction, which is outside any loop that does not change it.
        function, wide = writing.get(), vector_type(self.element, lanes)
        first = function.let(f"insertelement {wide} poison, {self}, i32 0", after=self.name)
        every = f"shufflevector {wide} {first}, {wide} poison, <{lanes} x i32> zeroinitializer"
        return Value(function.let(every, after=first), self.element, lanes)

    def shuffle(self, order: Iterable[int], more: Value | None = None) -> Value:
        """Lanes of this vector, followed by those of `more`, in a fixed order."""
        mask = constant(list(order), "i32")
        return self.made_by(f"shufflevector {self}, {self if more is None else more}, {mask}", lanes=mask.lanes)

    def all(self) -> Value:
        return self.made_by(f"icmp eq i{self.lanes} {self._mask()}, -1", lanes=1)

    def any(self) -> Value:
        return self.made_by(f"icmp ne i{self.lanes} {self._mask()}, 0", lanes=1)

    def _mask(self) -> str:
        return writing.get().let(f"bitcast {self} to i{self.lanes}")


Operand = Value | float


def vector_type(element: str, lanes: int) -> str:
    return element if lanes == 1 else f"<{lanes} x {element}>"


def constant(numbers: float | Sequence[float], element: str) -> Value:
    if isinstance(numbers, Sequence):
        parts = ", ".join(str(constant(number, element)) for number in numbers)
        return Value(f"<{parts}>", element, len(numbers))
    if element == "float":
        numbers = struct.unpack("f", struct.pack("f", numbers))[0]
    if element in ("float", "double"):
        return Value("0x" + struct.pack(">d", numbers).hex(), element)
    return Value(str(int(numbers)), element)


def as_value(operand: Operand) -> Value:
    if isinstance(operand, Value):
        return operand
    return constant(operand, "i32" if isinstance(operand, int) else "float")


def alike(*operands: Operand) -> list[Value]:
    """The operands in one type. Elements are never converted unasked."""
    known = [each for each in operands if isinstance(each, Value)] or [as_value(operands[0])]
    element, lanes = known[0].element, max(each.lanes for each in known)
    if any(each.element != element for each in known):
        raise TypeError(f"mixed elements: {', '.join(each.element for each in known)}")
    return [
        each.spread(lanes) if isinstance(each, Value) else constant([each] * lanes if lanes > 1 else each, element)
        for each in operands
    ]


def vector(scalars: Sequence[Value]) -> Value:
    result = Value("poison", scalars[0].element, len(scalars))
    for lane, scalar in enumerate(scalars):
        result = result.made_by(f"insertelement {result}, {scalar}, i32 {lane}")
    return result


def lane_numbers(element: str = "i32") -> Value:
    return constant(range(LANES), element)


def where(condition: Value, then: Operand, otherwise: Operand) -> Value:
    a, b = (each.spread(max(each.lanes, condition.lanes)) for each in alike(then, otherwise))
    return a.made_by(f"select {condition}, {a}, {b}")


def minimum(first: Value, *others: Operand) -> Value:
    """A NaN in `first` gives way to the others."""
    return reduce(lambda a, b: where(a < b, a, b), others, first)


def maximum(first: Value, *others: Operand) -> Value:
    return reduce(lambda a, b: where(a > b, a, b), others, first)


def clamp(value: Value, low: Operand, high: Operand) -> Value:
    """NaN becomes `low`, so the result is safe to make an index from."""
    return minimum(maximum(value, low), high)


def largest(values: Value) -> Value:
    """The greatest lane."""
    half = values.lanes
    while half := half // 2:
        values = maximum(values, values.shuffle(lane ^ half for lane in range(values.lanes)))
    return values[0]


def fma(a: Operand, b: Operand, c: Operand) -> Value:
    """a b + c, in one instruction where there is one."""
    return _intrinsic("fmuladd", *alike(a, b, c))


def mix(a: Operand, b: Value, share: Value) -> Value:
    return fma(b - a, share, a)


def floor(value: Value) -> Value:
    return _intrinsic("floor", value)


def sqrt(value: Value) -> Value:
    return _intrinsic("sqrt", value)


def _intrinsic(name: str, *arguments: Value) -> Value:
    first = arguments[0]
    called = f"{first.type} @llvm.{name}.{f'v{first.lanes}' if first.lanes > 1 else ''}f{BITS[first.element]}"
    writing.get().intrinsics.add(f"declare {called}({', '.join(each.type for each in arguments)})")
    return first.made_by(f"call {called}({', '.join(map(str, arguments))})")
