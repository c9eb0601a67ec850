"""float4.py again, for code that numba compiles."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_LANES = ir.VectorType(ir.FloatType(), 4)
_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


class _Float4Type(types.Type):
    pass


_FLOAT4 = _Float4Type("float4")
register_model(_Float4Type)(lambda manager, kind: models.PrimitiveModel(manager, kind, _LANES))


def _gather(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    vector = ir.Constant(_LANES, None)
    for lane, (kind, value) in enumerate(zip(kinds, values, strict=True)):
        vector = builder.insert_element(vector, context.cast(builder, value, kind, types.float32), ir.IntType(32)(lane))
    return vector


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments, with a number standing for itself in every lane."""
    return [
        value if kind == _FLOAT4 else _gather(context, builder, [kind] * 4, [value] * 4)
        for kind, value in zip(signature.args, values, strict=True)
    ]


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(first, ir.VectorType(context.get_data_type(kind.dtype), 4).as_pointer())


@_intrinsic
def float4(typing: Any, x: Any, y: Any, z: Any, w: Any) -> Any:
    return _FLOAT4(x, y, z, w), lambda context, builder, _, values: _gather(context, builder, (x, y, z, w), values)


@_intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = builder.load(_address(context, builder, array, *values), align=2)
        return vector if array.dtype == types.float32 else builder.uitofp(vector, _LANES)

    return (_FLOAT4(array, types.int64), generate) if _holds(array, types.uint16) else None


@_intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        address = _address(context, builder, array, *values[:2])
        stored = values[2]
        if array.dtype != types.float32:
            # Out of range, the conversion is undefined, and x86 and ARM differ.
            for comparison, limit in ((">", 0.0), ("<", 255.0)):
                bound = ir.Constant(_LANES, [limit] * 4)
                stored = builder.select(builder.fcmp_ordered(comparison, stored, bound), stored, bound)
            stored = builder.fptoui(stored, ir.VectorType(ir.IntType(8), 4))
        builder.store(stored, address, align=1)

    return (types.void(array, types.int64, _FLOAT4), generate) if _holds(array, types.uint8) else None


def _holds(array: Any, integer: Any) -> bool:
    return array.layout == "C" and array.dtype in (types.float32, integer)


@_intrinsic
def sqrt(typing: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        name, module = "llvm.sqrt.v4f32", builder.module
        function = module.globals.get(name) or ir.Function(module, ir.FunctionType(_LANES, [_LANES]), name)
        return builder.call(function, values)

    return _FLOAT4(_FLOAT4), generate


def _choice(comparison: str) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = _vectors(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered(comparison, a, b), a, b)

    return _intrinsic(lambda typing, a, b: (_FLOAT4(a, b), generate))


minimum, maximum = _choice("<"), _choice(">")


def _define(operation: Any, instruction: str) -> None:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*_vectors(context, builder, signature, values))

    type_callable(operation)(lambda _: lambda a, b: _FLOAT4 if _FLOAT4 in (a, b) else None)
    for kinds in ((_FLOAT4, _FLOAT4), (_FLOAT4, types.Number), (types.Number, _FLOAT4)):
        lower_builtin(operation, *kinds)(generate)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
type_callable(operator.getitem)(lambda _: lambda vector, lane: types.float32 if vector == _FLOAT4 else None)
lower_builtin(operator.getitem, _FLOAT4, types.Integer)(lambda _, builder, __, values: builder.extract_element(*values))
