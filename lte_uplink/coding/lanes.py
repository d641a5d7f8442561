"""A vector of sixteen int16 for use inside jitted functions.

Its operations are portable LLVM vector instructions, so they vectorise by construction: one AVX2
register, or two of SSE or NEON. `+` and `-` wrap around, so callers bound their values.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

LANES = 16

Vector: TypeAlias = Any

_INT16, _INT32 = ir.IntType(16), ir.IntType(32)
_REGISTER = ir.VectorType(_INT16, LANES)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"int16x{LANES}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _REGISTER)


_VECTOR = _VectorType()


def _is_rows(array: Any) -> bool:
    return isinstance(array, types.Array) and (array.dtype, array.ndim, array.layout) == (types.int16, 2, "C")


def _row_pointer(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _REGISTER.as_pointer()), [row])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """One row of a contiguous int16 array [row, lane]."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature.args[0], *values), align=2)

    return (_VECTOR(array, types.intp), build) if _is_rows(array) else None


@intrinsic
def store(_: Any, array: Any, row: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _row_pointer(context, builder, signature.args[0], *values[:2]), align=2)

    return (types.void(array, types.intp, _VECTOR), build) if _is_rows(array) else None


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """The same value in every lane."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(_REGISTER(None), values[0], _INT32(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INT32, LANES)(None))

    return _VECTOR(types.int16), build


@intrinsic
def shuffle(_: Any, vector: Any, sources: Any) -> Any:
    """Lane n of the result is lane `sources[n]` of the vector."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = _REGISTER(None)
        for lane in map(_INT32, range(LANES)):
            picked = builder.extract_element(values[0], builder.extract_element(values[1], lane))
            result = builder.insert_element(result, picked, lane)
        return result

    return _VECTOR(_VECTOR, _VECTOR), build


def _unary(emit: Callable[[Any, Any], Any], result: Any = _VECTOR) -> Callable[[Vector], Any]:
    @intrinsic
    def apply(_: Any, vector: Any) -> Any:
        return result(_VECTOR), lambda context, builder, signature, values: emit(builder, *values)

    return apply


def _binary(emit: Callable[[Any, Any, Any], Any]) -> Callable[[Vector, Vector], Vector]:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        return _VECTOR(_VECTOR, _VECTOR), lambda context, builder, signature, values: emit(builder, *values)

    return apply


def _llvm(name: str, result: Any = _REGISTER) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(result, [_REGISTER] * len(values))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}i16")
        return builder.call(function, values)

    return emit


def _bind(symbol: Callable[..., Any], function: Callable[[Vector, Vector], Vector]) -> None:
    @overload(symbol)
    def choose(left: Any, right: Any) -> Any:
        def apply(left: Any, right: Any) -> Any:
            return function(left, right)

        return apply if left == right == _VECTOR else None


larger = _binary(_llvm("smax"))
smaller = _binary(_llvm("smin"))
negative = _unary(lambda builder, vector: builder.ashr(vector, _REGISTER([15] * LANES)))
"""All ones in the lanes that are below zero."""
zero = _unary(
    lambda builder, vector: builder.sext(builder.icmp_signed("==", vector, _REGISTER(None)), _REGISTER)
)
"""All ones in the lanes that are zero."""
quarter = _unary(lambda builder, vector: builder.sdiv(vector, _REGISTER([4] * LANES)))
"""Rounds towards zero, which favours neither value of a bit."""
or_of_lanes = _unary(_llvm("vector.reduce.or", _INT16), types.int16)
xor_of_lanes = _unary(_llvm("vector.reduce.xor", _INT16), types.int16)

_bind(operator.add, _binary(ir.IRBuilder.add))
_bind(operator.sub, _binary(ir.IRBuilder.sub))
_bind(operator.and_, _binary(ir.IRBuilder.and_))
_bind(operator.or_, _binary(ir.IRBuilder.or_))
_bind(operator.xor, _binary(ir.IRBuilder.xor))
