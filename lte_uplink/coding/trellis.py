"""Max-log-MAP steps on the eight-state trellis, for sixteen windows at once.

A state is the encoder's register read as a number, the newest bit most significant. A branch earns
the LLR of each of its two bits that is zero: `x` for the systematic bit and `z` for the parity.
"""

from typing import TypeAlias

import numpy as np

from lte_uplink.support.arrays import Integers
from lte_uplink.support.jit import jit_within
from lte_uplink.support.vectors import Vector, larger, load_row, splat, store_row

KEPT = 7
"""The rows of one step's metrics in memory, for states 1 to 7."""
ZERO = np.int16(0)

Metrics: TypeAlias = tuple[Vector, ...]
"""One vector for each state. They are measured from state 0, which keeps them within 16 bits."""

_inlined = jit_within(forceinline=True)


@_inlined
def forward(alpha: Metrics, x: Vector, z: Vector) -> Metrics:
    a0, a1, a2, a3, a4, a5, a6, a7 = alpha
    n0, n4, n7, n3, n5, n1, n2, n6 = _step((a0, a1, a6, a7, a2, a3, a4, a5), x, z)
    return n0, n1, n2, n3, n4, n5, n6, n7


@_inlined
def backward(beta: Metrics, x: Vector, z: Vector) -> Metrics:
    b0, b1, b2, b3, b4, b5, b6, b7 = beta
    n0, n1, n6, n7, n2, n3, n4, n5 = _step((b0, b4, b7, b3, b5, b1, b2, b6), x, z)
    return n0, n1, n2, n3, n4, n5, n6, n7


@_inlined
def extrinsic(alpha: Metrics, beta: Metrics, z: Vector) -> Vector:
    """The LLR of the systematic bit between `alpha` and `beta`, from all evidence but its own."""
    a0, a1, a2, a3, a4, a5, a6, a7 = alpha
    b0, b1, b2, b3, b4, b5, b6, b7 = beta
    # The best path through the branches that carry each pair of systematic bit and parity.
    best_00 = larger(larger(a0 + b0, a1 + b4), larger(a6 + b7, a7 + b3))
    best_01 = larger(larger(a2 + b5, a3 + b1), larger(a4 + b2, a5 + b6))
    best_10 = larger(larger(a2 + b1, a3 + b5), larger(a4 + b6, a5 + b2))
    best_11 = larger(larger(a0 + b4, a1 + b0), larger(a6 + b3, a7 + b7))
    return larger(best_00 + z, best_01) - larger(best_10 + z, best_11)


@_inlined
def load_metrics(rows: Integers, index: int) -> Metrics:
    at = KEPT * index
    low = splat(ZERO), load_row(rows, at), load_row(rows, at + 1), load_row(rows, at + 2)
    high = load_row(rows, at + 3), load_row(rows, at + 4), load_row(rows, at + 5), load_row(rows, at + 6)
    return low + high


@_inlined
def store_metrics(rows: Integers, index: int, metrics: Metrics) -> None:
    for n in range(KEPT):
        store_row(rows, KEPT * index + n, metrics[1 + n])


@_inlined
def _step(pairs: Metrics, x: Vector, z: Vector) -> Metrics:
    """Four butterflies. The branches of the first two earn x + z or nothing, those of the others x or z."""
    m0, m1 = _butterfly(pairs[0], pairs[1], x + z)
    m2, m3 = _butterfly(pairs[2], pairs[3], x + z)
    m4, m5 = _butterfly(pairs[4], pairs[5], x - z)
    m6, m7 = _butterfly(pairs[6], pairs[7], x - z)
    lower = m0 - z  # The last four still lack z.
    return splat(ZERO), m1 - m0, m2 - m0, m3 - m0, m4 - lower, m5 - lower, m6 - lower, m7 - lower


@_inlined
def _butterfly(first: Vector, second: Vector, lead: Vector) -> tuple[Vector, Vector]:
    """The straight branches earn `lead` more than the crossed ones."""
    return larger(first + lead, second), larger(first, second + lead)
