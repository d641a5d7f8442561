"""Moving vectors between arrays and kernels.

The first lane must lie inside the array. Further lanes beyond its end read as zero, and are not written.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from .kinds import COMPLEXES, INTEGERS, LANES, REALS, SHORTS, register, shuffled

_KINDS = {kind.dtype: kind for kind in (REALS, INTEGERS, COMPLEXES)}
_ORDER = [0, 1, 4, 5, 2, 3, 6, 7]
"""The entry in each lane. In this order AVX parts real from imaginary in one step. It is its own inverse."""
_AHEAD = 3  # Vectors. A kernel walks more rows at once than the processor's own prefetching can follow.
_BYTES = cgutils.int8_t.as_pointer()
_LINE = 64  # Bytes: a cache line, and a complex vector.


class _Place:
    """Where the lanes lie: from an index on, along one axis of an array."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any, axis: int) -> None:
        (kind, index_kind), self.builder = signature.args[:2], builder
        array = context.make_array(kind)(context, builder, values[0])
        given = zip(cgutils.unpack_tuple(builder, values[1]), index_kind, strict=True)
        index = [context.cast(builder, value, its_kind, types.intp) for value, its_kind in given]
        self._first = builder.bitcast(cgutils.get_item_pointer(context, builder, kind, array, index), _BYTES)
        self._stride = cgutils.unpack_tuple(builder, array.strides)[axis]
        self.count = builder.sub(cgutils.unpack_tuple(builder, array.shape)[axis], index[axis])
        self._is_complex = kind.dtype == types.complex64
        self.entry = ir.DoubleType() if self._is_complex else context.get_value_type(kind.dtype)
        self.entries = ir.VectorType(self.entry, LANES)

    def at(self, lane: Any) -> Any:
        return cgutils.pointer_add(
            self.builder, self._first, self.builder.mul(lane, self._stride), self.entry.as_pointer()
        )

    def whole(self) -> Any:
        return self.builder.bitcast(self._first, self.entries.as_pointer())

    def is_whole(self) -> Any:
        return self.builder.icmp_signed(">=", self.count, self.count.type(LANES))

    def within(self, lane: int) -> Any:
        """The address of a lane's entry, or of the first lane's if it has none."""
        number = self.count.type(lane)
        exists = self.builder.icmp_signed("<", number, self.count)
        return self.at(self.builder.select(exists, number, number.type(0)))

    def prefetch(self) -> None:
        kind = ir.FunctionType(ir.VoidType(), [_BYTES, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(self.builder.module, kind, "llvm.prefetch.p0")
        ahead = self.builder.gep(self._first, [self.count.type(_AHEAD * _LINE)])
        self.builder.call(function, [ahead, *map(cgutils.int32_t, (0, 3, 1))])  # To read, nearest, data.

    def as_vector(self, entries: Any) -> Any:
        if not self._is_complex:
            return shuffled(self.builder, entries, entries, _ORDER)
        parts = self.builder.bitcast(entries, ir.VectorType(ir.FloatType(), 2 * LANES))
        apart = [
            shuffled(self.builder, parts, parts, [2 * entry + part for entry in _ORDER]) for part in (0, 1)
        ]
        return cgutils.make_anonymous_struct(self.builder, apart)

    def as_entries(self, vector: Any) -> Any:
        if not self._is_complex:
            return shuffled(self.builder, vector, vector, _ORDER)
        lanes = [part * LANES + lane for lane in _ORDER for part in (0, 1)]
        real, imag = cgutils.unpack_tuple(self.builder, vector, 2)
        parts = shuffled(self.builder, real, imag, lanes)
        return self.builder.bitcast(parts, self.entries)


def _reading(axis: int, emit: Callable[[Any, _Place], Any]) -> Callable[[Any, tuple[int, ...]], Any]:
    @intrinsic
    def read(_: Any, array: Any, index: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            place = _Place(context, builder, signature, values, axis)
            return place.as_vector(emit(builder, place))

        return (_KINDS[array.dtype](array, index), build) if _fits(array, index, axis) else None

    return read


def _writing(
    axis: int, emit: Callable[[Any, _Place, Any], None]
) -> Callable[[Any, tuple[int, ...], Any], None]:
    @intrinsic
    def write(_: Any, array: Any, index: Any, vector: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
            place = _Place(context, builder, signature, values, axis)
            emit(builder, place, place.as_entries(values[2]))

        fits = _fits(array, index, axis) and array.mutable
        return (types.void(array, index, _KINDS[array.dtype]), build) if fits else None

    return write


def _fits(array: Any, index: Any, axis: int) -> bool:
    return bool(array.dtype in _KINDS and len(index) == array.ndim and (axis == 0 or array.layout == "C"))


def _load(builder: Any, place: _Place) -> Any:
    place.prefetch()
    result, rest = (cgutils.alloca_once(builder, place.entries) for _ in range(2))
    with builder.if_else(place.is_whole(), likely=True) as (whole, cut):
        with whole:
            builder.store(builder.load(place.whole(), align=4), result)
        with cut:
            builder.store(place.entries(None), rest)
            _copy(builder, place, rest, place.whole())
            builder.store(builder.load(rest), result)
    return builder.load(result)


def _store(builder: Any, place: _Place, entries: Any) -> None:
    place.prefetch()
    rest = cgutils.alloca_once(builder, place.entries)
    with builder.if_else(place.is_whole(), likely=True) as (whole, cut):
        with whole:
            builder.store(entries, place.whole(), align=4)
        with cut:
            builder.store(entries, rest)
            _copy(builder, place, place.whole(), rest)


def _copy(builder: Any, place: _Place, target: Any, source: Any) -> None:
    size = 8 if place.entry == ir.DoubleType() else 4
    cgutils.raw_memcpy(builder, target, source, place.count, size)


def _gather(builder: Any, place: _Place) -> Any:
    entries = place.entries(None)
    for lane in range(LANES):
        entry = builder.load(place.within(lane), align=4)
        entries = builder.insert_element(entries, entry, cgutils.int32_t(lane))
    return entries


def _scatter(builder: Any, place: _Place, entries: Any) -> None:
    for lane in reversed(range(LANES)):  # The first lane comes last, over any that had no entry.
        builder.store(builder.extract_element(entries, cgutils.int32_t(lane)), place.within(lane), align=4)


load, store = _reading(-1, _load), _writing(-1, _store)
"""From an index on, along the last axis of a contiguous array."""
gather, scatter = _reading(0, _gather), _writing(0, _scatter)
"""The same along the first axis of any array, which is slower. Lanes beyond its end read as the first."""


def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(builder.bitcast(data, register(SHORTS).as_pointer()), [values[1]])


@intrinsic
def load_row(_: Any, array: Any, row: Any) -> Any:
    """One whole row of a contiguous int16 array [row, SHORT_LANES]."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row(context, builder, signature, values), align=2)

    return SHORTS(types.Array(types.int16, 2, "C", readonly=True), types.intp), build


@intrinsic
def store_row(_: Any, array: Any, row: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _row(context, builder, signature, values), align=2)

    return types.void(types.Array(types.int16, 2, "C"), types.intp, SHORTS), build


@intrinsic
def vectors(_: Any, shape: Any) -> Any:
    """An empty array of complex vectors."""
    kind = types.Array(COMPLEXES, len(shape), "C")

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sizes = cgutils.unpack_tuple(builder, values[0])
        strides = [line := cgutils.intp_t(_LINE)]
        for size in reversed(sizes):
            strides.insert(0, builder.mul(size, strides[0]))
        memory = context.nrt.meminfo_alloc_aligned(builder, strides[0], _LINE)
        array = context.make_array(kind)(context, builder)
        data = builder.bitcast(context.nrt.meminfo_data(builder, memory), array.data.type)
        context.populate_array(
            array, data=data, shape=sizes, strides=strides[1:], itemsize=line, meminfo=memory
        )
        return array._getvalue()

    return kind(types.UniTuple(types.intp, len(shape))), build
