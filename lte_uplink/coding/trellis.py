"""Max-log-MAP steps on the eight-state trellis, for sixteen windows at once.

A state is the encoder's register read as a number, the newest bit most significant. A branch earns
the LLR of each of its two bits that is zero: `x` for the systematic bit and `z` for the parity.
"""

from typing import TypeAlias

import numpy as np

from lte_uplink.support.arrays import Integers
from lte_uplink.support.jit import jit_within
from lte_uplink.support.vectors import Vector, larger, load_row, splat, store_row

STATES = 8
ZERO = np.int16(0)

Metrics: TypeAlias = tuple[Vector, ...]
"""One vector for each state."""

_inlined = jit_within(forceinline=True)


@_inlined
def forward(alpha: Metrics, x: Vector, z: Vector) -> Metrics:
    a0, a1, a2, a3, a4, a5, a6, a7 = alpha
    n0, n4 = _butterfly(a0, a1, x + z, splat(ZERO))
    n5, n1 = _butterfly(a2, a3, x, z)
    n2, n6 = _butterfly(a4, a5, x, z)
    n7, n3 = _butterfly(a6, a7, x + z, splat(ZERO))
    return _relative((n0, n1, n2, n3, n4, n5, n6, n7))


@_inlined
def backward(beta: Metrics, x: Vector, z: Vector) -> Metrics:
    b0, b1, b2, b3, b4, b5, b6, b7 = beta
    n0, n1 = _butterfly(b0, b4, x + z, splat(ZERO))
    n2, n3 = _butterfly(b5, b1, x, z)
    n4, n5 = _butterfly(b2, b6, x, z)
    n6, n7 = _butterfly(b7, b3, x + z, splat(ZERO))
    return _relative((n0, n1, n2, n3, n4, n5, n6, n7))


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
    at = STATES * index
    low = load_row(rows, at), load_row(rows, at + 1), load_row(rows, at + 2), load_row(rows, at + 3)
    high = load_row(rows, at + 4), load_row(rows, at + 5), load_row(rows, at + 6), load_row(rows, at + 7)
    return low + high


@_inlined
def store_metrics(rows: Integers, index: int, metrics: Metrics) -> None:
    for state in range(STATES):
        store_row(rows, STATES * index + state, metrics[state])


@_inlined
def _butterfly(first: Vector, second: Vector, straight: Vector, crossed: Vector) -> tuple[Vector, Vector]:
    return larger(first + straight, second + crossed), larger(first + crossed, second + straight)


@_inlined
def _relative(metrics: Metrics) -> Metrics:
    """Measures from state 0, so that the metrics stay within 16 bits."""
    m0, m1, m2, m3, m4, m5, m6, m7 = metrics
    return splat(ZERO), m1 - m0, m2 - m0, m3 - m0, m4 - m0, m5 - m0, m6 - m0, m7 - m0
