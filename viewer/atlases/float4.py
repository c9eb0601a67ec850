"""Four float32 values in one SIMD register, for compiled code: a texel's channels, worked on at once.

They have +, -, * and /, with each other and with numbers, and `vector[lane]`. LLVM's own vectoriser finds none of
this in loops that gather or scatter. Indices count a contiguous array's elements from its start, and are not checked.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from viewer.core.compiler import memory
from viewer.core.compiler.numbers import cast, vector
from viewer.core.compiler.types import FLOAT4, INT, NOTHING, ArrayType, UnsupportedError, Value, constant
from viewer.core.compiler.writer import Primitive, Writer

Float4 = Any


def _primitive(write: Callable[..., Value]) -> Any:
    return Primitive(write, lambda: getattr(import_module("viewer.atlases.float4_numba"), write.__name__))


@_primitive
def float4(w: Writer, x: Value, y: Value, z: Value, last: Value) -> Value:
    return vector(w, x, y, z, last)


@_primitive
def load(w: Writer, array: Value, index: Value) -> Value:
    """Four elements of an array of float32 or uint16."""
    address, floats = _address(w, array, index, "uint16")
    loaded = w.let(f"load <4 x {'float' if floats else 'i16'}>, ptr {address}, align 2")
    return Value(FLOAT4, (loaded,)) if floats else w.value(FLOAT4, f"uitofp <4 x i16> {loaded} to <4 x float>")


@_primitive
def store(w: Writer, array: Value, index: Value, lanes: Value) -> Value:
    """Into an array of float32, or rounded down into one of bytes, where NaN becomes 0 and the rest are clamped."""
    address, floats = _address(w, array, index, "uint8")
    stored = lanes.operand
    if not floats:
        # Out of range, the conversion is undefined, and x86 and ARM differ.
        clamped = _choice(w, "olt", _choice(w, "ogt", lanes, constant(0)), constant(255))
        stored = "<4 x i8> " + w.let(f"fptoui {clamped.operand} to <4 x i8>")
    w.do(f"store {stored}, ptr {address}, align 1")
    return NOTHING


def _address(w: Writer, array: Value, index: Value, integer: str) -> tuple[str, bool]:
    """And whether the array holds floats."""
    type_ = array.type
    if not (isinstance(type_, ArrayType) and type_.contiguous and type_.dtype in ("float32", integer)):
        raise UnsupportedError(f"a float4 in {type_}")
    address = memory.offset(w, array.parts[0], cast(w, index, INT).parts[0], type_.dtype.itemsize)
    return address, type_.dtype == "float32"


@_primitive
def sqrt(w: Writer, lanes: Value) -> Value:
    return Value(FLOAT4, (w.external("<4 x float>", "llvm.sqrt.v4f32", lanes.operand),))


@_primitive
def minimum(w: Writer, a: Value, b: Value) -> Value:
    """Lane by lane. Where either is NaN, this and `maximum` give the second."""
    return _choice(w, "olt", a, b)


@_primitive
def maximum(w: Writer, a: Value, b: Value) -> Value:
    return _choice(w, "ogt", a, b)


def _choice(w: Writer, comparison: str, a: Value, b: Value) -> Value:
    a, b = cast(w, a, FLOAT4), cast(w, b, FLOAT4)
    firsts = w.let(f"fcmp {comparison} {a.operand}, {b.parts[0]}")
    return w.value(FLOAT4, f"select <4 x i1> {firsts}, {a.operand}, {b.operand}")
