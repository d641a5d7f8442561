"""Operators and functions on vectors, lane by lane."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, type_callable

from .kinds import (
    COMPLEXES,
    INTEGERS,
    LANES,
    REALS,
    SHORTS,
    TRUTHS,
    Lanes,
    Registers,
    Vector,
    kind_of,
    lowering,
    register,
    shuffled,
)


def _operator(emit: Callable[..., Any], *symbols: Callable[..., Any], kinds: Any, result: Any = None) -> None:
    def typer(left: Any, right: Any) -> Any:
        fits = all(isinstance(operand, Lanes | types.Number) for operand in (left, right))
        if fits and (isinstance(left, Lanes) or isinstance(right, Lanes)):
            kind = kind_of(left, right)
            return (result or kind) if kind in kinds else None
        return None

    for symbol in symbols:
        type_callable(symbol)(lambda _: typer)
        for operands in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
            lower_builtin(symbol, *operands)(lowering(emit))


def _unary(emit: Callable[..., Any], result: Any = None) -> Callable[[Vector], Vector]:
    @intrinsic
    def apply(_: Any, value: Any) -> Any:
        return (result or kind_of(value))(value), lowering(emit)

    return apply


def _binary(emit: Callable[..., Any], result: Any = None) -> Callable[[Vector, Vector], Vector]:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        kind = kind_of(left, right)
        return None if kind == COMPLEXES else ((result or kind)(left, right), lowering(emit))

    return apply


def _is_whole(value: Any) -> bool:
    return isinstance(value.type.element, ir.IntType)


def _plain(builder: Any, name: str, left: Any, right: Any) -> Any:
    if _is_whole(left):
        return getattr(builder, name)(left, right)
    return getattr(builder, f"f{name}")(left, right, flags=["contract"])


def _by_parts(name: str) -> Callable[..., Any]:
    def emit(builder: Any, left: Registers, right: Registers) -> Any:
        real = _plain(builder, name, left.real, right.real)
        if left.imag is None and right.imag is None:
            return real
        return real, _plain(builder, name, *(side.imag or real.type(None) for side in (left, right)))

    return emit


def _product(builder: Any, left: Registers, right: Registers) -> Any:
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


def _exceeds(builder: Any, left: Registers, right: Registers) -> Any:
    compare = builder.icmp_signed if _is_whole(left.real) else builder.fcmp_ordered
    return compare(">", left.real, right.real)


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Registers) -> Any:
        kind = ir.FunctionType(register(REALS), [register(REALS)])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
        return builder.call(function, [value.real])

    return emit


def _sum(builder: Any, value: Registers) -> Any:
    widen = builder.sitofp if _is_whole(value.real) else builder.fpext
    sums = widen(value.real, ir.VectorType(ir.DoubleType(), value.real.type.count))
    while half := sums.type.count // 2:
        halves = (list(range(first, first + half)) for first in (0, half))
        sums = builder.fadd(*(shuffled(builder, sums, sums, lanes) for lanes in halves))
    return builder.extract_element(sums, cgutils.int32_t(0))


def _permuted(builder: Any, value: Registers, sources: Registers) -> Any:
    result = value.real.type(None)
    for lane in map(cgutils.int32_t, range(result.type.count)):
        picked = builder.extract_element(value.real, builder.extract_element(sources.real, lane))
        result = builder.insert_element(result, picked, lane)
    return result


def _of_registers(name: str) -> Callable[..., Any]:
    return lambda builder, left, right: getattr(builder, name)(left.real, right.real)


_WORD = ir.IntType(SHORTS.count)
_WHOLE = [INTEGERS, SHORTS]
_NUMBERS = [COMPLEXES, REALS, *_WHOLE]
_operator(_by_parts("add"), operator.add, operator.iadd, kinds=_NUMBERS)
_operator(_by_parts("sub"), operator.sub, operator.isub, kinds=_NUMBERS)
_operator(_product, operator.mul, operator.imul, kinds=_NUMBERS)
_operator(_of_registers("fdiv"), operator.truediv, kinds=[REALS])
_operator(_of_registers("and_"), operator.and_, kinds=_WHOLE)
_operator(_of_registers("or_"), operator.or_, kinds=_WHOLE)
_operator(_of_registers("xor"), operator.xor, kinds=_WHOLE)
_operator(_of_registers("shl"), operator.lshift, kinds=_WHOLE)
_operator(_of_registers("ashr"), operator.rshift, kinds=_WHOLE)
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
truncated = _unary(lambda builder, value: builder.fptosi(value.real, register(INTEGERS)), INTEGERS)
total = _unary(_sum, types.float64)
"""The sum over the lanes, in double precision."""
signs = _unary(
    lambda builder, value: builder.bitcast(
        builder.icmp_signed("<", value.real, value.real.type(None)), _WORD
    ),
    types.uint16,
)
"""Of 16-bit whole numbers: bit n tells whether lane n is negative."""
larger = _binary(lambda builder, a, b: builder.select(_exceeds(builder, a, b), a.real, b.real))
smaller = _binary(lambda builder, a, b: builder.select(_exceeds(builder, b, a), a.real, b.real))
permuted = _binary(_permuted)
"""Of two vectors of whole numbers: lane n takes that lane of the first which lane n of the second names."""


@intrinsic
def add_product(_: Any, start: Any, left: Any, right: Any) -> Any:
    """`start + left * right`, of which `left` may be real, in fewer steps that wait for each other."""

    def emit(builder: Any, start: Registers, left: Registers, right: Registers) -> Any:
        def step(name: str, value: Any, first: Any, second: Any) -> Any:
            return _plain(builder, name, value, _plain(builder, "mul", first, second))

        real, imag = (step("add", part, left.real, other) for part, other in zip(start, right, strict=True))
        if left.imag is None:
            return real, imag
        return step("sub", real, left.imag, right.imag), step("add", imag, left.imag, right.real)

    return COMPLEXES(COMPLEXES, left, COMPLEXES), lowering(emit)


@intrinsic
def where(_: Any, condition: Any, chosen: Any, other: Any) -> Any:
    def emit(builder: Any, *operands: Registers) -> Any:
        return builder.select(*(operand.real for operand in operands))

    return kind_of(chosen, other)(condition, chosen, other), lowering(emit)
