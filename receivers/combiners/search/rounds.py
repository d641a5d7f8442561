"""Refining all columns together, on the true efficiency.

With the other columns fixed and P the projector onto their complement, a column x adds exactly
x^H P R P x / x^H P x to the captured power. Each round releases every column in turn and searches on that
ratio. Early rounds accept small setbacks, which lets the columns trade directions; later ones accept none.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lte_uplink.support.arrays import Complex, Real
from lte_uplink.support.jit import jit

from .alphabet import Moves, power
from .columns import NO_POWER, project_out
from .kernels import FAST, add_outer, inner, quotient, times
from .switching import switching_search
from .tabu import Walk, tabu_search

ROUNDS_PER_STAGE = 4
"""Between stages, the matrices that the rounds update are formed afresh."""


def refined(matrix: Complex, columns: Complex, stages: Iterable[tuple[Walk, Moves | None]]) -> Complex:
    """The best columns seen on the way from `columns`. `matrix` is semidefinite with trace 1.

    A stage with `Moves` may switch shifters off. One without only turns them.
    """
    best, columns = columns.copy(), columns.copy()
    least_lost = float(_geometry(matrix, columns).residual.trace().real)
    for stage, (walk, moves) in enumerate(stages):
        least_lost = _refine(
            matrix, columns, _geometry(matrix, columns), walk, moves, stage, best, least_lost
        )
    return best


def separations(columns: Complex) -> Real:
    """The squared distance of each column from the span of the others."""
    return 1 / np.linalg.inv(columns @ columns.conj().T).diagonal().real


class _Geometry(NamedTuple):
    """What the search needs to know of the columns' span."""

    duals: Complex
    """[column, beam]. Each is orthogonal to all columns but its own, and its length is one over that
    column's distance from the span of the others."""
    complement: Complex
    """P, the projector onto the directions that the columns leave out."""
    residual: Complex
    """P R P, whose trace is the power that is lost."""


def _geometry(matrix: Complex, columns: Complex) -> _Geometry:
    duals = np.linalg.solve(columns @ columns.conj().T, columns)
    complement = np.eye(len(matrix), dtype=complex) - columns.T @ duals.conj()
    return _Geometry(np.ascontiguousarray(duals), complement, complement @ matrix @ complement)


@jit(fastmath=FAST)
def _refine(
    matrix: Complex,
    columns: Complex,
    geometry: _Geometry,
    walk: Walk,
    moves: Moves | None,
    stage: int,
    best: Complex,
    least_lost: float,
) -> float:
    """The rounds of one stage, in place. Columns that lose less than `least_lost` are copied to `best`."""
    count, size = columns.shape
    for visit in range(ROUNDS_PER_STAGE * count):
        index = visit % count
        _release(matrix, geometry, index)
        candidate, seed = columns[index].copy(), stage * ROUNDS_PER_STAGE * count + visit
        if moves is None:  # Only the branch that is taken is compiled.
            tabu_search(geometry.residual, geometry.complement, candidate, walk, seed)
        else:
            switching_search(geometry.residual, geometry.complement, candidate, walk, moves, seed)
        if _keeps_apart(geometry, candidate, walk.least_denominator):
            for entry in range(size):
                columns[index, entry] = candidate[entry]
        _restore(columns[index], geometry, index)
        lost = np.trace(geometry.residual).real
        if lost < least_lost - NO_POWER:
            least_lost = lost
            for place in np.ndindex(count, size):
                best[place] = columns[place]
    return least_lost


@jit(fastmath=FAST)
def _release(matrix: Complex, geometry: _Geometry, index: int) -> None:
    """Gives the direction that only column `index` covers back to the complement."""
    size = len(matrix)
    direction = geometry.duals[index].copy()
    weight = 1 / inner(direction, direction, size).real
    image = times(matrix, direction)
    half = inner(direction, image, size).real * weight / 2
    image = times(geometry.complement, image)
    for entry in range(size):
        image[entry] += half * direction[entry]
    add_outer(geometry.residual, direction, image, weight)
    add_outer(geometry.complement, direction, direction, weight / 2)
    _orthogonalise(geometry.duals, direction, direction, weight)


@jit(fastmath=FAST)
def _restore(column: Complex, geometry: _Geometry, index: int) -> None:
    """Puts `column` in the released place `index`."""
    direction = times(geometry.complement, column)
    weight = 1 / inner(direction, direction, len(column)).real
    project_out(geometry.residual, direction)
    add_outer(geometry.complement, direction, direction, -weight / 2)
    _orthogonalise(geometry.duals, column, direction, weight)
    for entry in range(len(column)):
        geometry.duals[index, entry] = weight * direction[entry]


@jit(fastmath=FAST)
def _orthogonalise(duals: Complex, column: Complex, direction: Complex, weight: float) -> None:
    """Moves each dual along `direction` until it is orthogonal to `column`."""
    for index in range(len(duals)):
        overlap = weight * inner(column, duals[index], len(column))
        for entry in range(len(column)):
            duals[index, entry] -= overlap * direction[entry]


@jit(fastmath=FAST)
def _keeps_apart(geometry: _Geometry, candidate: Complex, least: float) -> bool:
    """Whether every column would stay a squared distance of `least` from the span of the others."""
    size = len(candidate)
    distance = size * quotient(geometry.complement, candidate)
    for dual in geometry.duals:
        if inner(dual, dual, size).real + power(inner(candidate, dual, size)) / distance > 1 / least:
            return False
    return distance >= least
