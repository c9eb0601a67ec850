"""The functions of Python, math and NumPy that compiled code can call."""

import ast
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from viewer.core.compiler import memory
from viewer.core.compiler.numbers import binary, cast, compare, halves, intrinsic, select, unary
from viewer.core.compiler.types import (
    BOOL,
    COMPLEX,
    FLOAT,
    INT,
    TupleType,
    UnsupportedError,
    Value,
    common,
    constant,
    element,
    kind,
)
from viewer.core.compiler.writer import Writer


def length(w: Writer, value: Value) -> Value:
    return constant(len(value.items)) if isinstance(value.type, TupleType) else memory.shape_of(value)[0]


def _extreme(operator: type[ast.cmpop], w: Writer, *values: Value) -> Value:
    best, *others = values if len(values) > 1 else values[0].items
    for other in others:
        best = select(w, compare(w, operator, other, best), other, best)
    return best


def _absolute(w: Writer, value: Value) -> Value:
    if kind(value.type) in "bu":
        return value
    if value.type == COMPLEX:
        return _from_c("hypot", w, *halves(value))
    if kind(value.type) == "i":
        negated = cast(w, unary(w, ast.USub, value), value.type)
        return select(w, compare(w, ast.Lt, value, constant(0)), negated, value)
    return intrinsic(w, "fabs", value)


def _from_c(name: str, w: Writer, *values: Value) -> Value:
    if common(*(value.type for value in values)) == "f4":
        return Value("f4", (w.external("float", f"{name}f", *(cast(w, value, "f4").operand for value in values)),))
    return Value(FLOAT, (w.external("double", name, *(cast(w, value, FLOAT).operand for value in values)),))


def _rounded(name: str, w: Writer, value: Value) -> Value:
    return cast(w, intrinsic(w, name, value) if kind(value.type) == "f" else value, INT)


def _of_floats(name: str, w: Writer, *values: Value) -> Value:
    if any(kind(value.type) != "f" and value.type != INT for value in values):
        raise UnsupportedError(f"NumPy's {name} of a small integer")
    return intrinsic(w, name, *values)


_GCD = """define internal i64 @gcd(i64 %a, i64 %b) nounwind {
%done = icmp eq i64 %b, 0
br i1 %done, label %end, label %more
end:
ret i64 %a
more:
%rest = urem i64 %a, %b
%found = tail call i64 @gcd(i64 %b, i64 %rest)
ret i64 %found
}"""


def _gcd(w: Writer, a: Value, b: Value) -> Value:
    w.module.lines[_GCD] = None
    a, b = (_absolute(w, cast(w, value, INT)) for value in (a, b))
    return w.value(INT, f"call i64 @gcd({a.operand}, {b.operand})")


def _convert(to: type, w: Writer, value: Value) -> Value:
    return cast(w, value, element(np.dtype(to)))


_CONVERSIONS = (bool, np.bool_, np.int8, np.int16, np.int32, np.int64, np.intp, np.float32, np.float64)
_CONVERSIONS += (np.uint8, np.uint16, np.uint32, np.uint64)  # type: ignore[assignment]

FUNCTIONS: dict[Any, Callable[..., Value]] = {
    len: length,
    min: partial(_extreme, ast.Lt),
    max: partial(_extreme, ast.Gt),
    abs: _absolute,
    int: lambda w, value: value if kind(value.type) in "iu" else cast(w, value, INT),
    float: lambda w, value: value if kind(value.type) == "f" else cast(w, value, FLOAT),
    complex: lambda w, real, imaginary: Value(COMPLEX, cast(w, real, FLOAT).parts + cast(w, imaginary, FLOAT).parts),
    **{to: partial(_convert, to) for to in _CONVERSIONS},
    math.floor: partial(_rounded, "floor"),
    math.ceil: partial(_rounded, "ceil"),
    math.gcd: _gcd,
    math.isnan: lambda w, value: compare(w, ast.NotEq, value, value),
    math.isfinite: lambda w, value: cast(w, compare(w, ast.Lt, _absolute(w, value), constant(math.inf)), BOOL),
    math.radians: lambda w, value: binary(
        w, ast.Mult, value, cast(w, constant(math.pi / 180), common(value.type, "f4"))
    ),
    **{
        getattr(math, name): partial(lambda name, w, *values: intrinsic(w, name, *values), name)
        for name in ("sqrt", "sin", "cos", "exp", "log", "log2", "copysign")
    },
    **{getattr(math, name): partial(_from_c, name) for name in ("tan", "asin", "acos", "atan2", "hypot")},
    **{getattr(np, name): partial(_of_floats, name) for name in ("sqrt", "floor", "ceil", "rint")},
}
