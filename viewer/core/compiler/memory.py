"""Arrays and records: their elements, views and fields. A negative index counts from the end; none is checked."""

import ast
from typing import Any, NamedTuple

import numpy as np

from viewer.core.compiler.numbers import cast, compare, select, strides
from viewer.core.compiler.types import (
    BOOL,
    COMPLEX,
    INT,
    ArrayType,
    RecordType,
    TupleType,
    Type,
    UnsupportedError,
    Value,
    constant,
    element,
    kind,
    layout,
)
from viewer.core.compiler.writer import Writer


class Place(NamedTuple):
    """Where an element or a field lies."""

    type: Type
    address: str


class Slice(NamedTuple):
    start: Value | None
    stop: Value | None


def read(w: Writer, place: Place) -> Value:
    if isinstance(place.type, RecordType):
        return Value(place.type, (place.address,))
    if place.type == BOOL:
        return cast(w, read(w, Place("u1", place.address)), BOOL)
    return Value(place.type, tuple(w.let(f"load {t}, ptr {at}, align 1") for t, at in _addresses(w, place)))


def write(w: Writer, place: Place | Value, value: Value) -> None:
    if not isinstance(place, Place) or isinstance(place.type, RecordType):
        raise UnsupportedError("an assignment to more than one number")
    value = cast(w, value, place.type)
    if place.type == BOOL:
        return write(w, Place("u1", place.address), value)
    for (type_, at), part in zip(_addresses(w, place), value.parts, strict=True):
        w.do(f"store {type_} {part}, ptr {at}, align 1")


def _addresses(w: Writer, place: Place) -> list[tuple[str, str]]:
    first = (layout(place.type)[0], place.address)
    return [first, ("double", offset(w, place.address, 8))] if place.type == COMPLEX else [first]


def offset(w: Writer, address: str, count: int | str, size: int = 1) -> str:
    """The address that is `count` times `size` bytes further on."""
    return w.let(f"getelementptr [{size} x i8], ptr {address}, i64 {count}")


def field(w: Writer, record: Value, name: str) -> Place:
    assert isinstance(record.type, RecordType)
    fields: Any = record.type.dtype.fields
    dtype, start, *_ = fields[name]
    return Place(element(dtype), offset(w, record.parts[0], start))


def shape_of(array: Value) -> list[Value]:
    if not isinstance(array.type, ArrayType):
        raise UnsupportedError(f"{array.type} is not an array")
    return [Value(INT, (size,)) for size in array.parts[1 : 1 + array.type.ndim]]


def index(w: Writer, array: Value, indices: list[Value | Slice]) -> Place | Value:
    """An element's place, or a view."""
    type_, shape = array.type, [size.parts[0] for size in shape_of(array)]
    assert isinstance(type_, ArrayType)
    if len(indices) > len(shape):
        raise UnsupportedError("too many indices")
    starts, kept = [], dict(enumerate(shape))
    for axis, one in enumerate(indices):
        if isinstance(one, Slice):
            start = _bound(w, one.start, shape[axis]) if one.start else "0"
            stop = _bound(w, one.stop, shape[axis]) if one.stop else shape[axis]
            kept[axis] = _extreme(w, "smax", w.let(f"sub nsw i64 {stop}, {start}"), "0")
        else:
            start = _position(w, one, shape[axis])
            del kept[axis]
        starts.append(start)

    address = array.parts[0]
    if type_.contiguous:
        flat = starts[0]
        for axis in range(1, len(shape)):
            flat = w.let(f"mul nsw i64 {flat}, {shape[axis]}")
            flat = w.let(f"add nsw i64 {flat}, {starts[axis]}") if axis < len(starts) else flat
        address = offset(w, address, flat, type_.dtype.itemsize)
    else:
        for start, step in zip(starts, strides(w, array), strict=False):
            address = offset(w, address, w.let(f"mul nsw i64 {start}, {step}"))
    if not kept:
        return Place(element(type_.dtype), address)
    contiguous = type_.contiguous and not any(isinstance(one, Slice) for one in indices[:-1])
    steps = [] if contiguous else [step for axis, step in enumerate(strides(w, array)) if axis in kept]
    return Value(ArrayType(type_.dtype, len(kept), contiguous), (address, *kept.values(), *steps))


def _position(w: Writer, number: Value, size: str) -> str:
    if kind(number.type) not in "iu":
        raise UnsupportedError(f"an index of {number.type}")
    at = cast(w, number, INT)
    if kind(number.type) == "u" or (at.literal is not None and at.literal >= 0):
        return at.parts[0]
    from_end = w.value(INT, f"add nsw {at.operand}, {size}")
    return select(w, compare(w, ast.Lt, at, constant(0)), from_end, at).parts[0]


def _bound(w: Writer, number: Value, size: str) -> str:
    return _extreme(w, "smin", _extreme(w, "smax", _position(w, number, size), "0"), size)


def _extreme(w: Writer, name: str, a: str, b: str) -> str:
    return w.external("i64", f"llvm.{name}.i64", f"i64 {a}", f"i64 {b}")


def item(w: Writer, values: Value, number: Value) -> Value:
    """Of a tuple."""
    items = values.items
    if number.literal is not None:
        return items[number.literal]
    at, found = Value(INT, (_position(w, number, str(len(items))),)), items[0]
    for place, other in enumerate(items[1:], 1):
        found = select(w, compare(w, ast.Eq, at, constant(place)), other, found)
    return found


def size_of(w: Writer, shape: list[Value]) -> Value:
    size = constant(1)
    for side in shape:
        size = w.value(INT, f"mul nsw {size.operand}, {side.parts[0]}")
    return size


def allocate(w: Writer, shape: Value, dtype: np.dtype[Any], zeroed: bool) -> Value:
    """An array that lasts until the function returns."""
    if w.in_loop:
        raise UnsupportedError("an array made in a loop")
    sides = [cast(w, side, INT) for side in (shape.items if isinstance(shape.type, TupleType) else [shape])]
    count = size_of(w, sides)
    if zeroed:
        address = w.external("ptr", "calloc", count.operand, f"i64 {dtype.itemsize}")
    else:
        address = w.external("ptr", "malloc", size_of(w, [count, constant(dtype.itemsize)]).operand)
    w.require(w.let(f"icmp ne ptr {address}, null"))
    w.allocations.append(slot := w.name())
    w.blocks[0][1:1] = [f"{slot} = alloca ptr", f"store ptr null, ptr {slot}"]
    w.do(f"store ptr {address}, ptr {slot}")
    return Value(ArrayType(dtype, len(sides)), (address, *(side.parts[0] for side in sides)))


def constant_array(w: Writer, array: np.ndarray) -> Value:
    module, data = w.module, array.tobytes()
    if data not in module.constants:
        name = module.constants[data] = f"@table{len(module.constants)}"
        text = "".join(f"\\{byte:02X}" for byte in data)
        module.lines[f'{name} = private constant [{array.nbytes} x i8] c"{text}", align 16'] = None
    return Value(ArrayType(array.dtype, array.ndim), (module.constants[data], *map(str, array.shape)))
