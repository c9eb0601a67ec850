"""Arrays and records, as a kernel sees them. A record's layout is declared once, for numpy and for kernels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.software.jit.function import writing
from viewer.software.jit.values import LANES, Operand, Value, as_value, constant, vector, vector_type

_NUMPY = {"i8": "u1", "i16": "u2", "i32": "i4", "i64": "i8", "float": "f4", "double": "f8"}


@dataclass(frozen=True)
class Pointer:
    """Nothing checks an index: a kernel clamps whatever it derives from its input."""

    name: str
    element: str

    def __str__(self) -> str:
        return f"ptr {self.name}"

    @classmethod
    def on_stack(cls, element: str, count: int) -> Pointer:
        return cls(writing.get().reserve(f"[{count} x {element}], align 32"), element)

    def __add__(self, index: int | Value) -> Pointer:
        return Pointer(writing.get().let(f"getelementptr {self.element}, {self}, {as_value(index)}"), self.element)

    def view(self, element: str) -> Pointer:
        return Pointer(self.name, element)

    def __getitem__(self, index: int | Value) -> Value:
        return self.load(index, 1)

    def __setitem__(self, index: int | Value, value: Operand) -> None:
        """Store a scalar, or a vector's lanes from `index` on."""
        value = value if isinstance(value, Value) else constant(value, self.element)
        if value.element != self.element:
            raise TypeError(f"{value.element} stored as {self.element}")
        writing.get().do(f"store {value}, {self + index}, align 1")

    def load(self, index: int | Value, lanes: int = LANES) -> Value:
        name = writing.get().let(f"load {vector_type(self.element, lanes)}, {self + index}, align 1")
        return Value(name, self.element, lanes)

    def indices(self) -> list[Value]:
        """LANES integers that are not negative, one by one. This is faster than extracting a vector's lanes."""
        function = writing.get()
        names = (function.let(f"load volatile i32, {self + lane}") for lane in range(LANES))
        return [Value(function.let(f"zext i32 {name} to i64"), "i64") for name in names]

    def gather(self, indices: Value) -> Value:
        return vector([self[index] for index in scalars(indices)])

    def prefetch(self) -> None:
        """Ask for this address's cache line. Any address will do."""
        function = writing.get()
        function.intrinsics.add("declare void @llvm.prefetch.p0(ptr, i32, i32, i32)")
        function.do(f"call void @llvm.prefetch.p0({self}, i32 0, i32 2, i32 1)")

    def take_ticket(self) -> Value:
        """Add one to a counter that threads share, and give what it held."""
        return Value(writing.get().let(f"atomicrmw add {self}, {self.element} 1 monotonic"), self.element)


def scalars(indices: Value) -> list[Value]:
    slot = Pointer.on_stack("i32", LANES)
    slot[0] = indices
    return slot.indices()


class Layout:
    """Fields are an element such as "float", a row of them such as "float 3", or an array's address: "float *"."""

    def __init__(self, **fields: str) -> None:
        self.fields = {name: tuple(f"{kind} ".split(" ")[:2]) for name, kind in fields.items()}
        formats = [
            (name, "u8") if count == "*" else (name, _NUMPY[element], (int(count),) if count else ())
            for name, (element, count) in self.fields.items()
        ]
        self.dtype = np.dtype(formats, align=True)
        self.offsets: dict[str, int] = {name: place[1] for name, place in (self.dtype.fields or {}).items()}

    def __call__(self, **values: Any) -> Filled:
        return Filled(self, values)

    def at(self, address: str | Pointer, index: int | Value = 0) -> Record:
        start = Pointer(address if isinstance(address, str) else address.name, "i8")
        return Record(self, start + index * self.dtype.itemsize)


class Filled:
    """One record in memory. It keeps alive the arrays that it points to; fields left out are zero."""

    def __init__(self, layout: Layout, values: dict[str, Any]) -> None:
        self.fields: Array = np.zeros((), layout.dtype)
        self.address, self._values = self.fields.ctypes.data, values
        for name, value in values.items():
            element, count = layout.fields[name]
            if count == "*" and isinstance(value, Filled):
                value = value.address
            elif count == "*":
                if not value.flags.c_contiguous or value.dtype != _NUMPY[element]:
                    raise TypeError(f"{name} must be a contiguous array of {element}")
                value = value.ctypes.data
            self.fields[name] = value


class Record:
    """Reading a field loads a number or a `Pointer` at that place in the kernel; assigning to it stores."""

    _layout: Layout
    _start: Pointer

    def __init__(self, layout: Layout, start: Pointer) -> None:
        vars(self).update(_layout=layout, _start=start)

    def __str__(self) -> str:
        return str(self._start)

    def __getattr__(self, name: str) -> Any:
        place, count = self.place(name), self._layout.fields[name][1]
        if count == "*":
            return Pointer(writing.get().let(f"load ptr, {place}"), place.element)
        return place if count else place[0]

    def __setattr__(self, name: str, value: Any) -> None:
        place = self.place(name)
        if isinstance(value, Pointer):
            writing.get().do(f"store {value}, {place}")
        else:
            for index, each in enumerate(value if isinstance(value, list | tuple) else [value]):
                place[index] = each

    def place(self, name: str) -> Pointer:
        return (self._start + self._layout.offsets[name]).view(self._layout.fields[name][0])
