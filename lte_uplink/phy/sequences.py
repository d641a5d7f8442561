"""Gold and Zadoff-Chu sequences (TS 36.211 clauses 7.2 and 5.5.1)."""

import math

import numpy as np

from lte_uplink.support.arrays import Bits, Complex
from lte_uplink.support.jit import jit
from lte_uplink.support.tables import table

_GOLD_OFFSET = 1600


@jit()
def gold(c_init: int, length: int) -> Bits:
    """The first `length` bits of the length-31 Gold sequence."""
    bits = np.empty(length, np.uint8)
    x1, x2 = 1, c_init
    for n in range(-_GOLD_OFFSET, length):
        if n >= 0:
            bits[n] = (x1 ^ x2) & 1
        x1 = x1 >> 1 | ((x1 ^ x1 >> 3) & 1) << 30
        x2 = x2 >> 1 | ((x2 ^ x2 >> 1 ^ x2 >> 2 ^ x2 >> 3) & 1) << 30
    return bits


def gold_byte(c_init: int, offset: int) -> int:
    """Eight bits of the Gold sequence as a number, the earliest least significant."""
    return int(np.packbits(gold(c_init, offset + 8)[offset:], bitorder="little")[0])


def base_sequence(length: int, group: int, number: int) -> Complex:
    """The reference signal base sequence of group u and number v."""
    if length <= 24:
        return np.exp(0.25j * np.pi * table(f"phi_{length}")[group, 1:])
    prime = _largest_prime_below(length)
    ratio = prime * (group + 1) / 31
    root = math.floor(ratio + 0.5) + number * (-1) ** math.floor(2 * ratio)
    m = np.arange(length, dtype=np.int64) % prime
    # Reduced as integers, so that the phase keeps its precision.
    return np.exp(-1j * np.pi * (root * m * (m + 1) % (2 * prime)) / prime)


def _largest_prime_below(limit: int) -> int:
    return next(n for n in range(limit - 1, 1, -1) if all(n % d for d in range(2, math.isqrt(n) + 1)))
