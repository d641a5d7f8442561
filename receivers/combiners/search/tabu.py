"""Tabu search for a column x with a large ratio x^H A x / x^H B x.

A move turns one entry by a fixed angle, either way. Each step makes the best move, uphill or not, and then
leaves that entry alone for a while. The walk runs in single precision with real and imaginary parts apart,
so that all moves are scored in a few vector instructions. Callers judge its result in double precision.
"""

import math
from typing import NamedTuple

import numpy as np

from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.jit import jit

from .kernels import FAST

SAME = np.float32(1e-5)
"""Ratios closer than this, relatively, are taken for one column that the walk has come back to."""
LONGEST_REST = 12


class Walk(NamedTuple):
    angle: float
    """Of one move, in radians."""
    moves: int
    least_denominator: float
    """Columns with a smaller x^H B x are not visited."""
    setback: float
    """The walk ends on the best column other than its start, unless that is worse by more than this."""


@jit(fastmath=FAST)
def tabu_search(numerator: Complex, denominator: Complex, column: Complex, walk: Walk, seed: int) -> None:
    """Overwrites `column`. Both matrices are semidefinite, with entries of at most order one."""
    size, zero = len(column), np.float32(0)
    turn = complex(math.cos(walk.angle), math.sin(walk.angle))
    along, across = np.float32(2 * turn.real - 2), np.float32(2 * turn.imag)
    floor = np.float32(walk.least_denominator)
    current = column.copy()
    parts = np.empty((2, size), np.float32)
    for entry in range(size):
        parts[0, entry], parts[1, entry] = column[entry].real, column[entry].imag
    a_rows, a_field, a_total = quadratic_form(numerator, parts)
    b_rows, b_field, b_total = quadratic_form(denominator, parts)

    start, best = a_total / b_total, np.float32(-1)
    worth_keeping = start - np.float32(walk.setback)
    free_at = np.zeros(size, np.int32)
    scores = np.empty(size, np.float32)
    ranks = scores.view(np.int32)  # Positive floats sort as integers do, whose maximum vectorises.
    for move in range(walk.moves):
        record = max(best, start) * (np.float32(1) + SAME)
        for entry in range(size):
            a_mean, a_swing = _after_move(a_total, a_field, parts, entry, along, across)
            b_mean, b_swing = _after_move(b_total, b_field, parts, entry, along, across)
            score = max(
                allowed_ratio(a_mean + a_swing, b_mean + b_swing, floor),
                allowed_ratio(a_mean - a_swing, b_mean - b_swing, floor),
            )
            scores[entry] = score if (free_at[entry] <= np.int32(move)) | (score > record) else zero
        chosen = highest(ranks)
        if ranks[chosen] == 0:
            break

        a_mean, a_swing = _after_move(a_total, a_field, parts, chosen, along, across)
        b_mean, b_swing = _after_move(b_total, b_field, parts, chosen, along, across)
        forward = allowed_ratio(a_mean + a_swing, b_mean + b_swing, floor)
        if forward >= allowed_ratio(a_mean - a_swing, b_mean - b_swing, floor):
            a_total, b_total, turned = a_mean + a_swing, b_mean + b_swing, current[chosen] * turn
        else:
            a_total, b_total, turned = a_mean - a_swing, b_mean - b_swing, current[chosen] * turn.conjugate()
        change = turned - current[chosen]
        add_to_field(a_field, a_rows, chosen, np.float32(change.real), np.float32(change.imag))
        add_to_field(b_field, b_rows, chosen, np.float32(change.real), np.float32(change.imag))
        current[chosen], parts[0, chosen], parts[1, chosen] = turned, turned.real, turned.imag
        seed = next_seed(seed)
        free_at[chosen] = move + rest(seed, size)

        ratio = scores[chosen]
        if ratio > max(best, worth_keeping) and abs(ratio - start) > SAME * start:
            best = ratio
            for entry in range(size):
                column[entry] = current[entry]


@jit(fastmath=FAST)
def highest(ranks: Integers) -> int:
    top, chosen = np.int32(0), 0
    for index in range(len(ranks)):
        top = max(top, ranks[index])
    for index in range(len(ranks)):
        chosen = max(chosen, index if ranks[index] == top else 0)
    return chosen


@jit(fastmath=FAST)
def next_seed(seed: int) -> int:
    """A linear congruential generator of 31 bits."""
    return (seed * 1103515245 + 12345) & 0x7FFFFFFF


@jit(fastmath=FAST)
def rest(seed: int, entries: int) -> int:
    """The moves for which an entry is left alone. Their number varies, to keep a walk off cycles."""
    return 2 + (seed * min(LONGEST_REST, entries // 2) >> 31)


@jit(fastmath=FAST)
def quadratic_form(matrix: Complex, parts: Real) -> tuple[Real, Real, np.float32]:
    """M as [column, real or imaginary, row]; Re(M x), Im(M x) and M's diagonal; and x^H M x."""
    size = len(matrix)
    rows, field = np.empty((size, 2, size), np.float32), np.zeros((3, size), np.float32)
    for entry in range(size):
        for other in range(size):
            rows[entry, 0, other] = matrix[entry, other].real
            rows[entry, 1, other] = -matrix[entry, other].imag
        field[2, entry] = matrix[entry, entry].real
        add_to_field(field, rows, entry, parts[0, entry], parts[1, entry])
    total = np.float32(0)
    for entry in range(size):
        total += parts[0, entry] * field[0, entry] + parts[1, entry] * field[1, entry]
    return rows, field, total


@jit(fastmath=FAST, inline="always")
def add_to_field(field: Real, rows: Real, entry: int, real: np.float32, imag: np.float32) -> None:
    for other in range(field.shape[1]):
        field[0, other] += rows[entry, 0, other] * real - rows[entry, 1, other] * imag
        field[1, other] += rows[entry, 0, other] * imag + rows[entry, 1, other] * real


@jit(fastmath=FAST, inline="always")
def _after_move(
    total: np.float32, field: Real, parts: Real, entry: int, along: np.float32, across: np.float32
) -> tuple[np.float32, np.float32]:
    """Turning `entry` forward makes x^H M x the sum of these two, and turning it back their difference."""
    real, imag = parts[0, entry], parts[1, entry]
    return (
        total + along * (real * field[0, entry] + imag * field[1, entry] - field[2, entry]),
        across * (real * field[1, entry] - imag * field[0, entry]),
    )


@jit(fastmath=FAST, inline="always")
def allowed_ratio(numerator: np.float32, denominator: np.float32, floor: np.float32) -> np.float32:
    ratio = numerator / denominator
    return ratio if denominator > floor else np.float32(0)
