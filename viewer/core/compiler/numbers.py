"""Conversions and arithmetic, by numba's rules: integers work in 64 bits and wrap, and division by zero is no error."""

import ast

from viewer.core.compiler.types import (
    BOOL,
    COMPLEX,
    FLOAT,
    FLOAT4,
    INT,
    ArrayType,
    TupleType,
    Type,
    UnsupportedError,
    Value,
    common,
    constant,
    kind,
    layout,
    tuple_of,
    zero,
)
from viewer.core.compiler.writer import Writer

_ARITHMETIC = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "div"}
_BITWISE = {ast.BitAnd: "and", ast.BitOr: "or", ast.BitXor: "xor"}
_COMPARISONS = {ast.Eq: "eq", ast.NotEq: "ne", ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge"}


def cast(w: Writer, value: Value, to: Type) -> Value:
    if value.type == to:
        return value
    if isinstance(to, TupleType):
        return Value(to, tuple_of([cast(w, *pair) for pair in zip(value.items, to.items, strict=True)]).parts)
    if isinstance(to, ArrayType):
        return Value(to, (*value.parts, *strides(w, value)))
    old, new = kind(value.type), kind(to)
    if to == BOOL:
        return compare(w, ast.NotEq, value, zero(value.type))
    if old in "cv":
        raise UnsupportedError(f"{value.type} as {to}")
    if to == COMPLEX:
        return Value(to, cast(w, value, FLOAT).parts + constant(0.0).parts)
    if to == FLOAT4:
        return vector(w, *[cast(w, value, "f4")] * 4)
    if to == FLOAT and value.literal is not None:
        return constant(float(value.literal))
    if layout(to) == layout(value.type):
        return Value(to, value.parts)
    wider = old == "b" or str(to)[1] > str(value.type)[1]
    if old == "f":
        how = ("fpext" if wider else "fptrunc") if new == "f" else "fptosi" if new == "i" else "fptoui"
    elif new == "f":
        how = "sitofp" if old == "i" else "uitofp"
    else:
        how = ("sext" if old == "i" else "zext") if wider else "trunc"
    result = w.value(to, f"{how} {value.operand} to {layout(to)[0]}")
    # A float out of range gives some integer, but nothing worse.
    return w.value(to, f"freeze {result.operand}") if how.startswith("fpto") else result


def strides(w: Writer, array: Value) -> list[str]:
    """In bytes."""
    assert isinstance(array.type, ArrayType)
    if not array.type.contiguous:
        return list(array.parts[1 + array.type.ndim :])
    found = [str(array.type.dtype.itemsize)]
    for size in array.parts[:1:-1]:
        found.insert(0, w.let(f"mul nsw i64 {found[0]}, {size}"))
    return found


def vector(w: Writer, *lanes: Value) -> Value:
    result = zero(FLOAT4)
    for number, lane in enumerate(lanes):
        result = w.value(FLOAT4, f"insertelement {result.operand}, {cast(w, lane, 'f4').operand}, i32 {number}")
    return result


def select(w: Writer, condition: Value, a: Value, b: Value) -> Value:
    type_ = common(a.type, b.type)
    pairs = zip(layout(type_), cast(w, a, type_).parts, cast(w, b, type_).parts, strict=True)
    return Value(type_, tuple(w.let(f"select {condition.operand}, {t} {x}, {t} {y}") for t, x, y in pairs))


def halves(number: Value) -> list[Value]:
    """A complex number's real and imaginary parts."""
    return [Value(FLOAT, (part,)) for part in number.parts]


def compare(w: Writer, operator: type[ast.cmpop], a: Value, b: Value) -> Value:
    type_, how = common(a.type, b.type), _COMPARISONS.get(operator)
    if how is None or kind(type_) == "v" or (type_ == COMPLEX and how not in ("eq", "ne")):
        raise UnsupportedError(f"{operator.__name__} of {type_}")
    a, b = cast(w, a, type_), cast(w, b, type_)
    if type_ == COMPLEX:
        real, imaginary = (compare(w, operator, *pair) for pair in zip(halves(a), halves(b), strict=True))
        return binary(w, ast.BitAnd if how == "eq" else ast.BitOr, real, imaginary)
    if kind(type_) == "f":
        return w.value(BOOL, f"fcmp {'u' if how == 'ne' else 'o'}{how} {a.operand}, {b.parts[0]}")
    sign = "" if how in ("eq", "ne") else "s" if kind(type_) == "i" else "u"
    return w.value(BOOL, f"icmp {sign}{how} {a.operand}, {b.parts[0]}")


def unary(w: Writer, operator: type[ast.unaryop], value: Value) -> Value:
    if operator is ast.Not or (operator is ast.Invert and value.type == BOOL):
        return w.value(BOOL, f"xor {cast(w, value, BOOL).operand}, true")
    if operator is ast.USub and value.literal is not None:
        return constant(-value.literal)
    if operator is ast.USub and kind(value.type) in "fcv":
        parts = zip(layout(value.type), value.parts, strict=True)
        return Value(value.type, tuple(w.let(f"fneg {type_} {part}") for type_, part in parts))
    if operator is ast.UAdd or kind(value.type) == "u":
        raise UnsupportedError(f"{operator.__name__} of {value.type}")
    return binary(w, ast.Sub, constant(0 if operator is ast.USub else -1), value)


def binary(w: Writer, operator: type[ast.operator], a: Value, b: Value) -> Value:
    kinds = {kind(a.type), kind(b.type)}
    if operator is ast.Pow:
        return _power(w, a, b)
    if kinds <= set("biu") and operator is not ast.Div:
        return _of_integers(w, operator, a, b)
    type_ = FLOAT if kinds <= set("biu") else common(a.type, b.type)
    a, b = cast(w, a, type_), cast(w, b, type_)
    if type_ == COMPLEX:
        return _of_complexes(w, operator, a, b)
    if operator in _ARITHMETIC:
        return w.value(type_, f"f{_ARITHMETIC[operator]} {a.operand}, {b.parts[0]}")
    if operator is not ast.Mod:
        raise UnsupportedError(f"{operator.__name__} of {type_}")
    rest = w.value(type_, f"frem {a.operand}, {b.parts[0]}")
    rest = select(w, _crosses_zero(w, rest, b), binary(w, ast.Add, rest, b), rest)
    return intrinsic(w, "copysign", rest, b)


def intrinsic(w: Writer, name: str, *values: Value) -> Value:
    """One of LLVM's functions of floats."""
    type_ = common(*(FLOAT if kind(value.type) in "biu" else value.type for value in values))
    if type_ not in ("f4", FLOAT):
        raise UnsupportedError(f"{name} of {type_}")
    operands = (cast(w, value, type_).operand for value in values)
    return Value(type_, (w.external(layout(type_)[0], f"llvm.{name}.f{32 if type_ == 'f4' else 64}", *operands),))


def _of_integers(w: Writer, operator: type[ast.operator], a: Value, b: Value) -> Value:
    if operator in _BITWISE and a.type == b.type == BOOL:
        return w.value(BOOL, f"{_BITWISE[operator]} {a.operand}, {b.parts[0]}")
    is_shift = operator in (ast.LShift, ast.RShift)
    signed = kind(a.type) != "u" or (kind(b.type) != "u" and not is_shift)
    type_ = INT if signed else "u8"
    a, b = cast(w, a, type_), cast(w, b, type_)
    how = (_ARITHMETIC | _BITWISE | {ast.LShift: "shl", ast.RShift: "ashr" if signed else "lshr"}).get(operator)
    if is_shift and b.literal not in range(64):  # As processors do. LLVM leaves a longer shift undefined.
        b = w.value(type_, f"and {b.operand}, 63")
    if how:
        return w.value(type_, f"{how} {a.operand}, {b.parts[0]}")
    if operator not in (ast.FloorDiv, ast.Mod):
        raise UnsupportedError(operator.__name__)
    if b.literal and b.literal > 0 and b.literal.bit_count() == 1:
        shifted = operator is ast.FloorDiv
        return binary(
            w,
            ast.RShift if shifted else ast.BitAnd,
            a,
            constant(b.literal.bit_length() - 1 if shifted else b.literal - 1),
        )
    if not b.literal:  # Anything divided by zero is zero.
        usable = cast(w, b, BOOL)
        a, b = select(w, usable, a, zero(type_)), select(w, usable, b, Value(type_, ("1",)))
    quotient, rest = (
        w.value(type_, f"{'s' if signed else 'u'}{how} {a.operand}, {b.parts[0]}") for how in ("div", "rem")
    )
    if not signed:
        return rest if operator is ast.Mod else quotient
    crosses = _crosses_zero(w, rest, b)
    if operator is ast.Mod:
        return select(w, crosses, binary(w, ast.Add, rest, b), rest)
    return binary(w, ast.Sub, quotient, crosses)


def _crosses_zero(w: Writer, rest: Value, divisor: Value) -> Value:
    """Whether C's remainder has the other sign than Python's."""
    signs = (compare(w, ast.Lt, value, zero(value.type)) for value in (rest, divisor))
    return binary(w, ast.BitAnd, cast(w, rest, BOOL), binary(w, ast.BitXor, *signs))


def _of_complexes(w: Writer, operator: type[ast.operator], x: Value, y: Value) -> Value:
    (a, b), (c, d) = halves(x), halves(y)
    if operator in (ast.Add, ast.Sub):
        return Value(COMPLEX, binary(w, operator, a, c).parts + binary(w, operator, b, d).parts)
    if operator is not ast.Mult:
        raise UnsupportedError(f"{operator.__name__} of complex numbers")
    ac, bd, ad, bc = (binary(w, ast.Mult, *pair) for pair in ((a, c), (b, d), (a, d), (b, c)))
    return Value(COMPLEX, binary(w, ast.Sub, ac, bd).parts + binary(w, ast.Add, ad, bc).parts)


def _power(w: Writer, base: Value, exponent: Value) -> Value:
    if kind(exponent.type) == "f":
        return intrinsic(w, "pow", base, exponent)
    if exponent.literal is None or exponent.literal < 0:
        raise UnsupportedError("an integer power that is negative, or not a constant")
    result = cast(w, constant(1), base.type)
    for bit in reversed(f"{exponent.literal:b}"):
        result = binary(w, ast.Mult, result, base) if bit == "1" else result
        base = binary(w, ast.Mult, base, base)
    return result
