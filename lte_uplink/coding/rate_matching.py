"""Rate matching and code block concatenation (TS 36.212 clauses 5.1.4.1 and 5.1.5)."""

from functools import lru_cache

import numpy as np

from lte_uplink.support.arrays import Bits, Integers, read_only
from lte_uplink.support.jit import jit
from lte_uplink.support.tables import table

from .decoder import SOFT_LIMIT
from .encoder import codeword_bits
from .windows import slots

_COLUMNS = 32
_NULL = -1


def code_block_shares(symbols: int, bits_per_symbol: int, code_blocks: int) -> Integers:
    """The number E of channel bits that each code block gets."""
    return bits_per_symbol * ((symbols + np.arange(code_blocks)) // code_blocks)


def rate_match(codewords: Bits, shares: Integers, rv: int) -> Bits:
    """Punctures or repeats [code block, codeword bit] to the given shares, and joins them."""
    return _select(codewords, shares, reading_order(codewords.shape[1], rv))


def combine(soft: Integers, size: int, received: Integers, shares: Integers, rv: int) -> None:
    """Adds the soft bits of one transmission to `soft` [code block, slot], for code blocks of this size."""
    _accumulate(soft, received, shares, _slot_order(size, rv))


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


@jit()
def _select(codewords: Bits, shares: Integers, order: Integers) -> Bits:
    coded = np.empty(shares.sum(), np.uint8)
    end = 0
    for block in range(len(shares)):
        start, end = end, end + shares[block]
        for first in range(start, end, order.size):
            codeword, lap = codewords[block], coded[first : min(first + order.size, end)]
            for n in range(lap.size):
                lap[n] = codeword[order[n]]
    return coded


@jit()
def _accumulate(soft: Integers, received: Integers, shares: Integers, order: Integers) -> None:
    end = 0
    for block in range(len(shares)):
        start, end = end, end + shares[block]
        for first in range(start, end, order.size):
            _add_lap(soft[block], received[first : min(first + order.size, end)], order)


@jit()
def _add_lap(codeword: Integers, lap: Integers, order: Integers) -> None:
    for n in range(lap.size):
        codeword[order[n]] += lap[n]
    lowest, highest = np.int16(-SOFT_LIMIT), np.int16(SOFT_LIMIT)
    for n in range(codeword.size):
        codeword[n] = min(max(codeword[n], lowest), highest)
