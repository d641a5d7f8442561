"""Tabu search for a column x with a large ratio x^H A x / x^H B x.

A move turns one entry by a fixed angle, either way. Each step makes the best move, uphill or not, and then
leaves that entry alone for a while. The walk runs in single precision with real and imaginary parts apart,
so that all moves are scored in a few vector instructions. Callers judge its result in double precision.
"""

import math
from typing import NamedTuple

import numpy as np

from lte_uplink.support.arrays import Complex, Integers, Real

from .compiling import jit_helper, jit_inline, jit_kernel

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


class Scratch(NamedTuple):
    """The space that a walk works in."""

    rows: Real
    """[A or B, column, real or imaginary, row]"""
    fields: Real
    """[A or B, 3, entry]: Re(M x), Im(M x) and M's diagonal."""
    parts: Real
    """[real or imaginary, entry] of x."""
    free_at: Integers
    """[entry]: the move from which it may change again."""
    scores: Real
    ranks: Integers
    """The bits of `scores`. Positive floats sort as integers do, whose maximum vectorises."""


def walk_scratch(size: int, scores_per_entry: int = 1) -> Scratch:
    rows, fields, parts, scores = (
        np.empty(shape, np.float32)
        for shape in [(2, size, 2, size), (2, 3, size), (2, size), scores_per_entry * size]
    )
    return Scratch(rows, fields, parts, np.empty(size, np.int32), scores, scores.view(np.int32))


@jit_kernel
def tabu_search(
    numerator: Complex, denominator: Complex, column: Complex, walk: Walk, seed: int, scratch: Scratch
) -> None:
    """Overwrites `column`. Both matrices are semidefinite, with entries of at most order one.

    Its entries pick up rounding errors of single precision.
    """
    size, zero, half = len(column), np.float32(0), np.float32(0.5)
    along, across = np.float32(2 * math.cos(walk.angle) - 2), np.float32(2 * math.sin(walk.angle))
    floor = np.float32(walk.least_denominator)
    rows, fields, parts, free_at, scores, ranks = scratch
    a_rows, a_field, b_rows, b_field = rows[0], fields[0], rows[1], fields[1]
    for entry in range(size):
        parts[0, entry], parts[1, entry], free_at[entry] = column[entry].real, column[entry].imag, 0
    a_total = quadratic_form(numerator, parts, a_rows, a_field)
    b_total = quadratic_form(denominator, parts, b_rows, b_field)

    start, best = a_total / b_total, np.float32(-1)
    worth_keeping = start - np.float32(walk.setback)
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
            a_total, b_total, sine = a_mean + a_swing, b_mean + b_swing, across
        else:
            a_total, b_total, sine = a_mean - a_swing, b_mean - b_swing, -across
        real = half * (along * parts[0, chosen] - sine * parts[1, chosen])
        imag = half * (along * parts[1, chosen] + sine * parts[0, chosen])
        add_to_field(a_field, a_rows, chosen, real, imag)
        add_to_field(b_field, b_rows, chosen, real, imag)
        parts[0, chosen] += real
        parts[1, chosen] += imag
        seed = next_seed(seed)
        free_at[chosen] = move + rest(seed, size)

        ratio = scores[chosen]
        if ratio > max(best, worth_keeping) and abs(ratio - start) > SAME * start:
            best = ratio
            for entry in range(size):
                column[entry] = complex(parts[0, entry], parts[1, entry])


@jit_inline
def highest(ranks: Integers) -> int:
    top, chosen = np.int32(0), 0
    for index in range(len(ranks)):
        top = max(top, ranks[index])
    for index in range(len(ranks)):
        chosen = max(chosen, index if ranks[index] == top else 0)
    return chosen


@jit_helper
def next_seed(seed: int) -> int:
    """A linear congruential generator of 31 bits."""
    return (seed * 1103515245 + 12345) & 0x7FFFFFFF


@jit_helper
def rest(seed: int, entries: int) -> int:
    """The moves for which an entry is left alone. Their number varies, to keep a walk off cycles."""
    return 2 + (seed * min(LONGEST_REST, entries // 2) >> 31)


@jit_helper
def quadratic_form(matrix: Complex, parts: Real, rows: Real, field: Real) -> np.float32:
    """Fills M's share of the scratch, and returns x^H M x."""
    size = len(matrix)
    for entry in range(size):
        field[0, entry] = field[1, entry] = 0
    for entry in range(size):
        for other in range(size):
            rows[entry, 0, other] = matrix[entry, other].real
            rows[entry, 1, other] = -matrix[entry, other].imag
        field[2, entry] = matrix[entry, entry].real
        add_to_field(field, rows, entry, parts[0, entry], parts[1, entry])
    total = np.float32(0)
    for entry in range(size):
        total += parts[0, entry] * field[0, entry] + parts[1, entry] * field[1, entry]
    return total


@jit_inline
def add_to_field(field: Real, rows: Real, entry: int, real: np.float32, imag: np.float32) -> None:
    for other in range(field.shape[1]):
        field[0, other] += rows[entry, 0, other] * real - rows[entry, 1, other] * imag
        field[1, other] += rows[entry, 0, other] * imag + rows[entry, 1, other] * real


@jit_inline
def _after_move(
    total: np.float32, field: Real, parts: Real, entry: int, along: np.float32, across: np.float32
) -> tuple[np.float32, np.float32]:
    """Turning `entry` forward makes x^H M x the sum of these two, and turning it back their difference."""
    real, imag = parts[0, entry], parts[1, entry]
    return (
        total + along * (real * field[0, entry] + imag * field[1, entry] - field[2, entry]),
        across * (real * field[1, entry] - imag * field[0, entry]),
    )


@jit_inline
def allowed_ratio(numerator: np.float32, denominator: np.float32, floor: np.float32) -> np.float32:
    ratio = numerator / denominator
    return ratio if denominator > floor else np.float32(0)
