"""The types of vector, and how an operand comes to lie in registers."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import make_attribute_wrapper, models, register_model

LANES, SHORT_LANES = 8, 16
"""Of 32 and of 16 bits: either fills one AVX2 register, or two of SSE or NEON."""

Vector: TypeAlias = Any


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype, self.count = dtype, SHORT_LANES if dtype == types.int16 else LANES
        super().__init__(name=f"{dtype}x{self.count}")


class _PlainLanes(Lanes):
    pass


class _ComplexLanes(Lanes):
    """The real and the imaginary parts lie apart, so that arithmetic needs no shuffling."""


REALS, INTEGERS, SHORTS, TRUTHS = map(_PlainLanes, (types.float32, types.int32, types.int16, types.boolean))
COMPLEXES = _ComplexLanes(types.complex64)
_ELEMENTS = {REALS: ir.FloatType(), INTEGERS: ir.IntType(32), SHORTS: ir.IntType(16), TRUTHS: ir.IntType(1)}


@register_model(_PlainLanes)
class _PlainModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, register(kind))


@register_model(_ComplexLanes)
class _ComplexModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("real", REALS), ("imag", REALS)])


make_attribute_wrapper(_ComplexLanes, "real", "real")
make_attribute_wrapper(_ComplexLanes, "imag", "imag")


def register(kind: Any) -> Any:
    return ir.VectorType(_ELEMENTS[kind], kind.count)


class Registers(NamedTuple):
    """The registers of an operand. One that is not complex has no imaginary part."""

    real: Any
    imag: Any = None


def kind_of(*operands: Any) -> Any:
    dtypes = [getattr(operand, "dtype", operand) for operand in operands]
    if any(isinstance(dtype, types.Complex) for dtype in dtypes):
        return COMPLEXES
    if any(isinstance(dtype, types.Float) for dtype in dtypes):
        return REALS
    return SHORTS if types.int16 in dtypes else INTEGERS


def _parts(context: Any, builder: Any, value: Any, kind: Any, result: Any) -> Registers:
    """An operand as the registers that a `result` needs."""
    if kind == COMPLEXES:
        return Registers(*cgutils.unpack_tuple(builder, value, 2))
    if kind == INTEGERS and result != INTEGERS:
        return Registers(builder.sitofp(value, register(REALS)))
    if isinstance(kind, Lanes):
        return Registers(value)
    plain = REALS if result == COMPLEXES else result
    if isinstance(kind, types.Complex):
        scalars = cgutils.unpack_tuple(builder, context.cast(builder, value, kind, types.complex64), 2)
    else:
        scalars = [context.cast(builder, value, kind, plain.dtype)]
    firsts = (builder.insert_element(register(plain)(None), one, cgutils.int32_t(0)) for one in scalars)
    return Registers(*(shuffled(builder, first, first, [0] * plain.count) for first in firsts))


def lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    """`emit` takes the builder and each operand's parts, and returns one register or two."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = kind_of(*signature.args)
        operands = (
            _parts(context, builder, *each, kind) for each in zip(values, signature.args, strict=True)
        )
        result = emit(builder, *operands)
        return cgutils.make_anonymous_struct(builder, result) if isinstance(result, tuple) else result

    return build


def shuffled(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(cgutils.int32_t, len(lanes))(lanes))
