"""How the decoder spreads a code block over its lanes.

The block is cut into equal windows, one to a lane, so a row holds the same step of every window. The
interleaver is contention-free: it maps each row onto one other row and only reorders its lanes.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lte_uplink.support.arrays import Integers, read_only
from lte_uplink.support.vectors import SHORT_LANES

from .crc import Crc
from .encoder import LARGEST_CODE_BLOCK, TAIL_STEPS, interleaver

# Short windows cost sensitivity at high code rates. A small block leaves lanes spare instead.
_LONGEST_WINDOW = LARGEST_CODE_BLOCK // SHORT_LANES


class Windows(NamedTuple):
    """The first axis of each array is the constituent code."""

    per_block: int
    crc_weights: Integers
    """[code, half, row, lane]: the weight of each bit in the CRC, as twice 12 bits; zero in spare lanes."""
    source_rows: Integers
    """[code, row]: the row in which the other code has the same bits."""
    source_lanes: Integers
    """[code, row, lane]: their lanes in that row."""


@lru_cache(maxsize=64)
def windows(size: int, crc: Crc) -> Windows:
    count, rows = _cut(size)
    steps = np.arange(rows)[:, None] + rows * (np.arange(SHORT_LANES) % count)
    order, inverse = interleaver(size), np.argsort(interleaver(size))
    weights = crc.weights(size)[np.stack([steps, order[steps]])] * (np.arange(SHORT_LANES) < count)
    lanes, source_rows = np.divmod(np.stack([inverse[steps], order[steps]]), rows)
    return Windows(
        count,
        read_only(np.stack(np.divmod(weights, 1 << 12), axis=1).astype(np.int16)),
        read_only(source_rows[:, :, 0].astype(np.uint16)),
        read_only(lanes.astype(np.int16)),
    )


def slot_count(size: int) -> int:
    """Of a code block's soft bits in the decoder's order: rows of x, z and z', and a row of tail bits."""
    return (3 * _cut(size)[1] + 1) * SHORT_LANES


def no_soft_bits(count: int, size: int) -> Integers:
    """Zeros as [code block, slot]."""
    return np.zeros((count, slot_count(size)), np.int16)


def slots(size: int) -> Integers:
    """The slot of each codeword bit."""
    stream = _cut(size)[1] * SHORT_LANES
    return np.append(_places(size)[:, None] + stream * np.arange(3), 3 * stream + np.arange(4 * TAIL_STEPS))


def _cut(size: int) -> tuple[int, int]:
    """The number of windows and their length."""
    count = 1 << ((size - 1) // _LONGEST_WINDOW).bit_length()
    return count, size // count


def _places(size: int) -> Integers:
    lanes, rows = np.divmod(np.arange(size), _cut(size)[1])
    return rows * SHORT_LANES + lanes
