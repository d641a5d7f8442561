"""Vectors of eight single-precision numbers, for use inside kernels.

A kernel reads like the arithmetic of one subcarrier, and works on eight. Operators act lane by lane, on real,
complex and 32-bit whole numbers, and take a scalar for the same value in every lane. They are portable LLVM
vector instructions, so they vectorise by construction, and compile sooner than loops that LLVM must analyse.
"""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import (
    intrinsic,
    lower_builtin,
    make_attribute_wrapper,
    models,
    register_model,
    type_callable,
)

LANES = 8

Vector: TypeAlias = Any


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"{dtype}x{LANES}")


class _PlainLanes(_Lanes):
    pass


class _ComplexLanes(_Lanes):
    """The real and the imaginary parts lie apart, so that arithmetic needs no shuffling."""


REALS, INTEGERS, TRUTHS = map(_PlainLanes, (types.float32, types.int32, types.boolean))
COMPLEXES = _ComplexLanes(types.complex64)
_ELEMENTS = {REALS: ir.FloatType(), INTEGERS: ir.IntType(32), TRUTHS: ir.IntType(1)}


@register_model(_PlainLanes)
class _PlainModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _register(kind))


@register_model(_ComplexLanes)
class _ComplexModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("real", REALS), ("imag", REALS)])


make_attribute_wrapper(_ComplexLanes, "real", "real")
make_attribute_wrapper(_ComplexLanes, "imag", "imag")


def _register(kind: Any) -> Any:
    return ir.VectorType(_ELEMENTS[kind], LANES)


class _Parts(NamedTuple):
    """The registers of an operand. One that is not complex has no imaginary part."""

    real: Any
    imag: Any = None


def _kind_of(*operands: Any) -> Any:
    dtypes = [getattr(operand, "dtype", operand) for operand in operands]
    if any(isinstance(dtype, types.Complex) for dtype in dtypes):
        return COMPLEXES
    return REALS if any(isinstance(dtype, types.Float) for dtype in dtypes) else INTEGERS


def _parts(context: Any, builder: Any, value: Any, kind: Any, result: Any) -> _Parts:
    """An operand as the registers that a `result` needs."""
    if kind == COMPLEXES:
        return _Parts(*cgutils.unpack_tuple(builder, value, 2))
    if kind == INTEGERS and result != INTEGERS:
        return _Parts(builder.sitofp(value, _register(REALS)))
    if isinstance(kind, _Lanes):
        return _Parts(value)
    plain = INTEGERS if result == INTEGERS else REALS
    if isinstance(kind, types.Complex):
        scalars = cgutils.unpack_tuple(builder, context.cast(builder, value, kind, types.complex64), 2)
    else:
        scalars = [context.cast(builder, value, kind, plain.dtype)]
    firsts = (builder.insert_element(_register(plain)(None), one, cgutils.int32_t(0)) for one in scalars)
    return _Parts(*(builder.shuffle_vector(first, first, _register(INTEGERS)(None)) for first in firsts))


def _lowering(emit: Callable[..., Any], common: Callable[..., Any] = _kind_of) -> Callable[..., Any]:
    """`emit` takes the builder and each operand's parts, and returns one register or two."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = common(*signature.args)
        operands = (
            _parts(context, builder, *each, kind) for each in zip(values, signature.args, strict=True)
        )
        result = emit(builder, *operands)
        return cgutils.make_anonymous_struct(builder, result) if isinstance(result, tuple) else result

    return build


def _operator(emit: Callable[..., Any], *symbols: Callable[..., Any], kinds: Any, result: Any = None) -> None:
    def typer(left: Any, right: Any) -> Any:
        fits = all(isinstance(operand, _Lanes | types.Number) for operand in (left, right))
        if fits and (isinstance(left, _Lanes) or isinstance(right, _Lanes)):
            kind = _kind_of(left, right)
            return (result or kind) if kind in kinds else None
        return None

    for symbol in symbols:
        type_callable(symbol)(lambda _: typer)
        for operands in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
            lower_builtin(symbol, *operands)(_lowering(emit))


def _unary(emit: Callable[..., Any], result: Any = None) -> Callable[[Vector], Vector]:
    @intrinsic
    def apply(_: Any, value: Any) -> Any:
        return (result or _kind_of(value))(value), _lowering(emit)

    return apply


def _binary(emit: Callable[..., Any], result: Any = None) -> Callable[[Vector, Vector], Vector]:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        kind = _kind_of(left, right)
        return None if kind == COMPLEXES else ((result or kind)(left, right), _lowering(emit))

    return apply


def _plain(builder: Any, name: str, left: Any, right: Any) -> Any:
    if left.type == _register(INTEGERS):
        return getattr(builder, name)(left, right)
    return getattr(builder, f"f{name}")(left, right, flags=["contract"])


def _by_parts(name: str) -> Callable[..., Any]:
    def emit(builder: Any, left: _Parts, right: _Parts) -> Any:
        real = _plain(builder, name, left.real, right.real)
        if left.imag is None and right.imag is None:
            return real
        return real, _plain(builder, name, *(side.imag or real.type(None) for side in (left, right)))

    return emit


def _product(builder: Any, left: _Parts, right: _Parts) -> Any:
    def times(first: Any, second: Any) -> Any:
        return _plain(builder, "mul", first, second)

    if left.imag is None and right.imag is None:
        return times(left.real, right.real)
    if left.imag is None or right.imag is None:
        factor, other = (left, right) if left.imag is None else (right, left)
        return times(factor.real, other.real), times(factor.real, other.imag)
    return (
        _plain(builder, "sub", times(left.real, right.real), times(left.imag, right.imag)),
        _plain(builder, "add", times(left.real, right.imag), times(left.imag, right.real)),
    )


def _exceeds(builder: Any, left: _Parts, right: _Parts) -> Any:
    compare = builder.icmp_signed if left.real.type == _register(INTEGERS) else builder.fcmp_ordered
    return compare(">", left.real, right.real)


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: _Parts) -> Any:
        kind = ir.FunctionType(_register(REALS), [_register(REALS)])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
        return builder.call(function, [value.real])

    return emit


def _sum(builder: Any, value: _Parts) -> Any:
    widen = builder.sitofp if value.real.type == _register(INTEGERS) else builder.fpext
    sums = widen(value.real, ir.VectorType(ir.DoubleType(), LANES))
    while half := sums.type.count // 2:
        halves = (list(range(first, first + half)) for first in (0, half))
        sums = builder.fadd(*(shuffled(builder, sums, sums, lanes) for lanes in halves))
    return builder.extract_element(sums, cgutils.int32_t(0))


def shuffled(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(cgutils.int32_t, len(lanes))(lanes))


def _of_registers(name: str) -> Callable[..., Any]:
    return lambda builder, left, right: getattr(builder, name)(left.real, right.real)


_NUMBERS = [COMPLEXES, REALS, INTEGERS]
_operator(_by_parts("add"), operator.add, operator.iadd, kinds=_NUMBERS)
_operator(_by_parts("sub"), operator.sub, operator.isub, kinds=_NUMBERS)
_operator(_product, operator.mul, operator.imul, kinds=_NUMBERS)
_operator(_of_registers("fdiv"), operator.truediv, kinds=[REALS])
_operator(_of_registers("and_"), operator.and_, kinds=[INTEGERS])
_operator(_of_registers("or_"), operator.or_, kinds=[INTEGERS])
_operator(_of_registers("xor"), operator.xor, kinds=[INTEGERS])
_operator(_of_registers("shl"), operator.lshift, kinds=[INTEGERS])
_operator(_of_registers("ashr"), operator.rshift, kinds=[INTEGERS])
_operator(_exceeds, operator.gt, kinds=[REALS, INTEGERS], result=TRUTHS)

splat = _unary(lambda builder, value: value.real if value.imag is None else value)
"""The same value in every lane."""
joined = _binary(lambda builder, real, imag: (real.real, imag.real), COMPLEXES)
"""Complex numbers from their two parts."""
conjugate = _unary(lambda builder, value: (value.real, builder.fneg(value.imag)))
power = _unary(
    lambda builder, value: _plain(builder, "add", *(_plain(builder, "mul", part, part) for part in value)),
    REALS,
)
"""The squared magnitudes of complex numbers."""
root = _unary(_llvm("sqrt"))
truncated = _unary(lambda builder, value: builder.fptosi(value.real, _register(INTEGERS)), INTEGERS)
total = _unary(_sum, types.float64)
"""The sum over the lanes, in double precision."""
larger = _binary(lambda builder, a, b: builder.select(_exceeds(builder, a, b), a.real, b.real))
smaller = _binary(lambda builder, a, b: builder.select(_exceeds(builder, b, a), a.real, b.real))


@intrinsic
def add_product(_: Any, start: Any, left: Any, right: Any) -> Any:
    """`start + left * right`, of which `left` may be real, in fewer steps that wait for each other."""

    def emit(builder: Any, start: _Parts, left: _Parts, right: _Parts) -> Any:
        def step(name: str, value: Any, first: Any, second: Any) -> Any:
            return _plain(builder, name, value, _plain(builder, "mul", first, second))

        real, imag = (step("add", part, left.real, other) for part, other in zip(start, right, strict=True))
        if left.imag is None:
            return real, imag
        return step("sub", real, left.imag, right.imag), step("add", imag, left.imag, right.real)

    return COMPLEXES(COMPLEXES, left, COMPLEXES), _lowering(emit)


@intrinsic
def where(_: Any, condition: Any, chosen: Any, other: Any) -> Any:
    def emit(builder: Any, *operands: _Parts) -> Any:
        return builder.select(*(operand.real for operand in operands))

    return _kind_of(chosen, other)(condition, chosen, other), _lowering(emit)
