"""Gold and Zadoff-Chu sequences (TS 36.211 clauses 7.2 and 5.5.1)."""

import math

import numpy as np

from lte_uplink.support.arrays import Bits, Complex
from lte_uplink.support.errors import InputError, require_integer
from lte_uplink.support.jit import jit
from lte_uplink.support.tables import table

from .numerology import MOST_PRBS, PRB_SUBCARRIERS

_GOLD_OFFSET = 1600
_LONGEST = 2**27  # Its phases stay exact in 64-bit integers, and the sequence takes 2 GB.


def zadoff_chu(root: int, length: int) -> Complex:
    """The Zadoff-Chu sequence [length] of a root that shares no factor with the length.

        x(m) = exp(-j pi root m (m + c) / length),   c = length mod 2

    Its modulus is 1, and it is orthogonal to all its cyclic shifts. LTE uses prime lengths
    (TS 36.211 clause 5.5.1.1).

    >>> x = zadoff_chu(root=25, length=139)
    >>> [round(float(abs(np.vdot(x, np.roll(x, shift))))) for shift in range(3)]
    [139, 0, 0]
    """
    require_integer("length", length, 2, _LONGEST)
    require_integer("root", root, 1, length - 1)
    root, length = int(root), int(length)
    if (factor := math.gcd(root, length)) > 1:
        raise InputError(
            f"root={root} and length={length} share the factor {factor}: use a root that shares none"
        )
    m = np.arange(length, dtype=np.int64)
    # Reduced as integers, so that the phase keeps its precision.
    return np.exp(-1j * np.pi * (m * (m + length % 2) % (2 * length) * root % (2 * length)) / length)


def gold_sequence(c_init: int, length: int) -> Bits:
    """The first bits [length] of the pseudo-random sequence c (TS 36.211 clause 7.2). Modulo 2,

        c(n) = x1(n + 1600) + x2(n + 1600)
        x1(n + 31) = x1(n + 3) + x1(n)
        x2(n + 31) = x2(n + 3) + x2(n + 2) + x2(n + 1) + x2(n)

    x1 starts with the 31 bits of the number 1 and x2 with those of `c_init`, least significant first.

    >>> gold_sequence(c_init=0, length=8).tolist()
    [0, 0, 0, 0, 0, 0, 1, 0]
    """
    require_integer("c_init", c_init, 0, 2**31 - 1)
    require_integer("length", length, 1, _LONGEST)
    return gold(int(c_init), int(length))


def gold(c_init: int, length: int) -> Bits:
    """The first `length` bits of the length-31 Gold sequence."""
    return gold_words(c_init, length, 1)


def gold_words(c_init: int, count: int, width: int) -> Bits:
    """The same as numbers of up to eight bits, the earliest most significant."""
    words = np.empty(count, np.uint8)
    _fill_gold(int(f"{c_init:031b}"[::-1], 2), width, words)
    return words


@jit(_nrt=False)
def _fill_gold(x2: int, width: int, words: Bits) -> None:
    """Each register has its earliest bit at the top, and moves by a whole word at once."""
    x1 = 1 << 30
    for n in range(-_GOLD_OFFSET, len(words)):
        step = 1 if n < 0 else width
        rest, mask = 31 - step, (1 << step) - 1
        if n >= 0:
            words[n] = (x1 ^ x2) >> rest & mask
        x1 = x1 << step | (x1 ^ x1 << 3) >> rest & mask
        x2 = x2 << step | (x2 ^ x2 << 1 ^ x2 << 2 ^ x2 << 3) >> rest & mask


def gold_byte(c_init: int, offset: int) -> int:
    """Eight bits of the Gold sequence as a number, the earliest least significant."""
    return int(np.packbits(gold(c_init, offset + 8)[offset:], bitorder="little")[0])


def base_sequence(length: int, group: int, number: int = 0) -> Complex:
    """The sequence [length] from which DMRS and SRS are made (TS 36.211 clause 5.5.1).

    `length` is a multiple of 12, `group` is u, 0 to 29, and `number` is v, which may be 1 from length 72.
    Lengths 12 and 24 are tabulated. The others repeat the Zadoff-Chu sequence of the largest prime N below:

        root = floor(r + 1/2) + v (-1)^floor(2 r),   r = N (u + 1) / 31

    >>> np.allclose(base_sequence(36, group=4)[:31], zadoff_chu(5, 31))
    True
    """
    require_integer("length", length, PRB_SUBCARRIERS, PRB_SUBCARRIERS * MOST_PRBS)
    require_integer("group", group, 0, 29)
    require_integer("number", number, 0, 1)
    length, group, number = int(length), int(group), int(number)
    if length % PRB_SUBCARRIERS:
        raise InputError(f"length={length} is not whole PRBs: use a multiple of {PRB_SUBCARRIERS}")
    if number and length < 72:
        raise InputError(f"number=1 does not exist at length={length}: use number=0, or a length from 72")
    if length <= 24:
        return np.exp(0.25j * np.pi * table(f"phi_{length}")[group, 1:])
    prime = _largest_prime_below(length)
    ratio = prime * (group + 1) / 31
    root = math.floor(ratio + 0.5) + number * (-1) ** math.floor(2 * ratio)
    return np.resize(zadoff_chu(root, prime), length)


def _largest_prime_below(limit: int) -> int:
    return next(n for n in range(limit - 1, 1, -1) if all(n % d for d in range(2, math.isqrt(n) + 1)))
