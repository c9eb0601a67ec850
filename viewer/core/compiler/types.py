"""The types of compiled code. Every value is a flat tuple of LLVM operands, its parts."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np


class UnsupportedError(Exception):
    """The function is outside the subset."""


@dataclass(frozen=True)
class RecordType:
    """An element of a structured array. Its one part is its address."""

    dtype: np.dtype[Any]


@dataclass(frozen=True)
class ArrayType:
    """Its parts are its address, its shape and, unless it is contiguous, its strides."""

    dtype: np.dtype[Any]
    ndim: int
    contiguous: bool = True


@dataclass(frozen=True)
class TupleType:
    items: tuple[Type, ...]
    names: tuple[str, ...] = ()


Type = str | RecordType | ArrayType | TupleType
"""A number's type is NumPy's code for it, such as "f8"."""

BOOL, INT, FLOAT, COMPLEX, FLOAT4, NONE = "b1", "i8", "f8", "c16", "v4", "none"

_NUMBERS = {
    **{f"{kind}{size}": (f"i{8 * size}",) for kind in "iu" for size in (1, 2, 4, 8)},
    BOOL: ("i1",),
    "f4": ("float",),
    FLOAT: ("double",),
    COMPLEX: ("double", "double"),
    FLOAT4: ("<4 x float>",),
}


class Value(NamedTuple):
    type: Type
    parts: tuple[str, ...]

    @property
    def operand(self) -> str:
        """Of a value with one part: its LLVM type and its name."""
        return f"{layout(self.type)[0]} {self.parts[0]}"

    @property
    def literal(self) -> int | None:
        """The integer, if it is known while compiling."""
        return int(self.parts[0]) if self.type == INT and self.parts[0].lstrip("-").isdigit() else None

    @property
    def items(self) -> list[Value]:
        if not isinstance(self.type, TupleType):
            raise UnsupportedError(f"{self.type} is not a tuple")
        parts = iter(self.parts)
        return [Value(item, tuple(next(parts) for _ in layout(item))) for item in self.type.items]


NOTHING = Value(NONE, ())


@cache
def layout(type_: Type) -> tuple[str, ...]:
    """The LLVM type of each part."""
    if isinstance(type_, TupleType):
        return tuple(part for item in type_.items for part in layout(item))
    if isinstance(type_, ArrayType):
        return ("ptr", *["i64"] * type_.ndim * (1 if type_.contiguous else 2))
    return ("ptr",) if isinstance(type_, RecordType) else () if type_ == NONE else _NUMBERS[type_]


def kind(type_: Type) -> str:
    """Of a number: b, i, u, f, c, or v for a float4."""
    if not isinstance(type_, str) or type_ == NONE:
        raise UnsupportedError(f"{type_} is not a number")
    return type_[0]


@cache
def element(dtype: np.dtype[Any]) -> Type:
    if dtype.names:
        return RecordType(dtype)
    if not dtype.isnative or dtype.str[1:] not in _NUMBERS:
        raise UnsupportedError(f"values of {dtype}")
    return dtype.str[1:]


@cache
def unified(a: Type, b: Type) -> Type | None:
    """The type that holds both, if there is one."""
    if a == b:
        return a
    if a in _NUMBERS and b in _NUMBERS:
        return FLOAT4 if FLOAT4 in (a, b) else element(np.promote_types(str(a), str(b)))
    if isinstance(a, TupleType) and isinstance(b, TupleType) and len(a.items) == len(b.items):
        items = [item for item in map(unified, a.items, b.items) if item]
        return TupleType(tuple(items)) if len(items) == len(a.items) else None
    if isinstance(a, ArrayType) and isinstance(b, ArrayType) and (a.dtype, a.ndim) == (b.dtype, b.ndim):
        return ArrayType(a.dtype, a.ndim, False)
    return None


def common(*types: Type) -> Type:
    found: Type | None = types[0]
    for other in types[1:]:
        found = found and unified(found, other)
    if found is None:
        raise UnsupportedError(f"no one type holds all of {types}")
    return found


def tuple_of(items: list[Value], names: tuple[str, ...] = ()) -> Value:
    parts = tuple(part for item in items for part in item.parts)
    return Value(TupleType(tuple(item.type for item in items), names), parts)


def constant(number: Any) -> Value:
    if not isinstance(number, int | float | complex | np.number | np.bool_):
        raise UnsupportedError(f"a constant of {type(number)}")
    type_ = element(np.asarray(number).dtype)
    if kind(type_) in "fc":
        reals = (number.real, number.imag) if type_ == COMPLEX else (number,)
        return Value(type_, tuple(f"0x{struct.pack('>d', real).hex()}" for real in reals))
    return Value(type_, (str(int(number.real)),))


def zero(type_: Type) -> Value:
    return Value(type_, ("zeroinitializer",) * len(layout(type_)))
