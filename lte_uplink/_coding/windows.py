"""How the decoder spreads a code block over its lanes.

The block is cut into equal windows, one to a lane, so a row holds the same step of every window. The
interleaver is contention-free: it maps each row onto one other row and only reorders its lanes.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._arrays import Integers, read_only
from .crc import Crc
from .encoder import interleaver
from .lanes import LANES

# Short windows cost sensitivity at high code rates. A small block leaves lanes spare instead.
_LONGEST_WINDOW = 6144 // LANES


class Windows(NamedTuple):
    """The first axis of each array is the constituent code. Spare lanes repeat the others."""

    per_block: int
    positions: Integers
    """[code, row * lane]: where each systematic bit is in the code block."""
    crc_weights: Integers
    """[code, half, row, lane]: the weight of that bit in the CRC, as twice 12 bits; zero in spare lanes."""
    source_rows: Integers
    """[code, row]: the row in which the other code has the same bits."""
    source_lanes: Integers
    """[code, row, lane]: their lanes in that row."""


@lru_cache(maxsize=64)
def windows(size: int, crc: Crc) -> Windows:
    count = 1 << ((size - 1) // _LONGEST_WINDOW).bit_length()
    rows = size // count
    steps = np.arange(rows)[:, None] + rows * (np.arange(LANES) % count)
    order = interleaver(size)
    positions = np.stack([steps, order[steps]])
    weights = crc.weights(size)[positions] * (np.arange(LANES) < count)
    lanes, source_rows = np.divmod(np.stack([np.argsort(order)[steps], order[steps]]), rows)
    return Windows(
        count,
        read_only(positions.reshape(2, -1).astype(np.uint16)),
        read_only(np.stack(np.divmod(weights, 1 << 12), axis=1).astype(np.int16)),
        read_only(source_rows[:, :, 0].astype(np.uint16)),
        read_only(lanes.astype(np.int16)),
    )
