"""The tabu search on x^H A x / x^H B x, for shifters that may also be off."""

from typing import NamedTuple

import numpy as np

from lte_uplink.support.arrays import Complex, Integers, Real

from .alphabet import Moves, code_of, power
from .compiling import jit_helper, jit_inline
from .tabu import SAME, Scratch, Walk, add_to_field, allowed_ratio, highest, next_seed, quadratic_form, rest


class Switches(NamedTuple):
    """The moves of a walk, and the further space that they need."""

    moves: Moves
    codes: Integers
    """[entry]"""
    changes: Real
    """[move, 3, entry]: the real part, imaginary part and power of what it would add to the entry."""


def switches_for(moves: Moves, size: int) -> Switches:
    return Switches(moves, np.empty(size, int), np.empty((moves.targets.shape[1], 3, size), np.float32))


@jit_helper
def switching_search(
    numerator: Complex,
    denominator: Complex,
    column: Complex,
    walk: Walk,
    seed: int,
    scratch: Scratch,
    switches: Switches,
) -> None:
    """Overwrites `column`, as `tabu_search` does. The moves of `switches` replace the walk's angle."""
    rows, fields, parts, free_at, scores, ranks = scratch
    moves, codes, changes = switches
    a_rows, a_field, b_rows, b_field = rows[0], fields[0], rows[1], fields[1]
    size, kinds, zero = len(column), len(changes), np.float32(0)
    floor = np.float32(walk.least_denominator)
    for entry in range(size):
        parts[0, entry], parts[1, entry], free_at[entry] = column[entry].real, column[entry].imag, 0
        codes[entry] = code_of(column[entry], moves)
        _list_changes(changes, entry, codes[entry], moves)
    a_total = quadratic_form(numerator, parts, a_rows, a_field)
    b_total = quadratic_form(denominator, parts, b_rows, b_field)

    start, best = a_total / b_total, np.float32(-1)
    worth_keeping = start - np.float32(walk.setback)
    for move in range(walk.moves):
        record = max(best, start) * (np.float32(1) + SAME)
        for kind in range(kinds):
            of_kind = scores[kind * size :]
            for entry in range(size):
                score = allowed_ratio(
                    a_total + _rise(a_field, changes, kind, entry),
                    b_total + _rise(b_field, changes, kind, entry),
                    floor,
                )
                allowed = (free_at[entry] <= np.int32(move)) | (score > record)
                of_kind[entry] = score if allowed & (changes[kind, 2, entry] > zero) else zero
        index = highest(ranks)
        if ranks[index] == 0:
            break

        kind, chosen = index // size, index % size
        a_total += _rise(a_field, changes, kind, chosen)
        b_total += _rise(b_field, changes, kind, chosen)
        add_to_field(a_field, a_rows, chosen, changes[kind, 0, chosen], changes[kind, 1, chosen])
        add_to_field(b_field, b_rows, chosen, changes[kind, 0, chosen], changes[kind, 1, chosen])
        codes[chosen] = moves.targets[codes[chosen], kind]
        _list_changes(changes, chosen, codes[chosen], moves)
        seed = next_seed(seed)
        free_at[chosen] = move + rest(seed, size)

        ratio = scores[index]
        if ratio > max(best, worth_keeping) and abs(ratio - start) > SAME * start:
            best = ratio
            for entry in range(size):
                column[entry] = moves.values[codes[entry]]


@jit_helper
def _list_changes(changes: Real, entry: int, code: int, moves: Moves) -> None:
    for kind in range(len(changes)):
        change = moves.values[moves.targets[code, kind]] - moves.values[code]
        changes[kind, 0, entry], changes[kind, 1, entry] = change.real, change.imag
        changes[kind, 2, entry] = power(change)


@jit_inline
def _rise(field: Real, changes: Real, kind: int, entry: int) -> np.float32:
    """What a move adds to x^H M x."""
    pull = changes[kind, 0, entry] * field[0, entry] + changes[kind, 1, entry] * field[1, entry]
    return pull + pull + changes[kind, 2, entry] * field[2, entry]
