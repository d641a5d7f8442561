"""Rate matching and code block concatenation (TS 36.212 clauses 5.1.4.1 and 5.1.5)."""

from functools import lru_cache

import numpy as np

from lte_uplink.support.arrays import Bits, Integers, read_only
from lte_uplink.support.jit import jit, jit_within
from lte_uplink.support.tables import table

from .decoder import SOFT_LIMIT
from .encoder import codeword_bits
from .windows import slot_count, slots

_COLUMNS = 32
_NULL = -1


@lru_cache(maxsize=256)
def code_block_shares(symbols: int, bits_per_symbol: int, code_blocks: int) -> Integers:
    """The number E of channel bits that each code block gets."""
    return read_only(bits_per_symbol * ((symbols + np.arange(code_blocks)) // code_blocks))


def rate_match(codewords: Integers, shares: Integers, rv: int, width: int = 1) -> Bits:
    """Punctures or repeats stacked codewords to their shares, and joins them as labels of `width` bits."""
    selected = np.empty((width, shares[-1] // width), np.uint32)
    labels = np.zeros(sum(shares.tolist()) // width, np.uint8)
    _select(codewords, shares, reading_order(len(codewords), rv), selected, labels)
    return labels


def combine(soft: Integers | None, size: int, received: Integers, shares: Integers, rv: int) -> Integers:
    """Adds one transmission to the earlier ones, if any, in `soft` [code block, slot], and returns that.

    The soft bits are `received` as a matrix, which the channel interleaver has filled column by column.
    """
    sums = np.empty((len(shares), slot_count(size)), np.int16) if soft is None else soft
    _accumulate(sums, soft is None, received, shares, _slot_order(size, rv), np.empty_like(sums[0]))
    return sums


@lru_cache(maxsize=256)
def _slot_order(size: int, rv: int) -> Integers:
    return read_only(slots(size)[reading_order(codeword_bits(size), rv)].astype(np.uint16))


@lru_cache(maxsize=256)
def reading_order(total: int, rv: int) -> Integers:
    """The codeword bits in one lap of the circular buffer, from where this redundancy version starts."""
    length = total // 3
    rows = -(-length // _COLUMNS)
    streams = np.full((rows * _COLUMNS, 3), _NULL)
    streams[-length:] = np.arange(total).reshape(length, 3)
    by_columns = (table("subblock_permutation")[:, 1, None] + _COLUMNS * np.arange(rows)).ravel()
    parities = np.column_stack([streams[by_columns, 1], streams[(by_columns + 1) % len(streams), 2]])
    lap = np.roll(np.concatenate([streams[by_columns, 0], parities.ravel()]), -rows * (24 * rv + 2))
    return read_only(lap[lap != _NULL].astype(np.uint16))


@jit(_nrt=False)
def _select(codewords: Integers, shares: Integers, order: Integers, selected: Integers, labels: Bits) -> None:
    """All the code blocks read the same places, so those are looked up once, as [bit of a label, label]."""
    width, place, end = len(selected), 0, 0
    for n in range(selected.shape[1]):
        for bit in range(width):
            selected[bit, n] = codewords[order[np.uint64(place)]]
            place = place + 1 if place + 1 < len(order) else 0
    for block in range(len(shares)):
        start, end = end, end + shares[block] // width
        own, mask = labels[start:end], np.uint32(1 << block)
        for bit in range(width):
            for n in range(len(own)):
                own[n] = 2 * own[n] + (np.uint32(selected[bit, n] & mask) != 0)


@jit(_nrt=False)
def _accumulate(
    soft: Integers, is_empty: bool, received: Integers, shares: Integers, order: Integers, lap: Integers
) -> None:
    """Each lap of the circular buffer is sorted on its own, so that the sums vectorise."""
    lowest, highest, end = np.int16(-SOFT_LIMIT), np.int16(SOFT_LIMIT), 0
    for block in range(len(shares)):
        start, end = end, end + shares[block]
        if is_empty:
            _sort_lap(received, start, order[: end - start], soft[block])
        for first in range(start + is_empty * len(order), end, len(order)):
            _sort_lap(received, first, order[: end - first], lap)
            for n in range(len(lap)):
                soft[block, n] = min(max(np.int16(soft[block, n] + lap[n]), lowest), highest)


@jit_within()
def _sort_lap(received: Integers, first: int, order: Integers, lap: Integers) -> None:
    """Counts the matrix column by column, from its `first` entry on. What was not sent is zero."""
    for n in range(len(lap)):
        lap[n] = 0
    for offset in range(min(len(received), len(order))):
        column, row = divmod(first + offset, len(received))
        values, places = received[row, column:], order[offset :: len(received)]
        for n in range(len(places)):
            lap[places[n]] = values[n]
