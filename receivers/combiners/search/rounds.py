"""Refining all columns together, on the true efficiency.

With the other columns fixed and P the projector onto their complement, a column x adds exactly
x^H P R P x / x^H P x to the captured power. Each round releases every column in turn and searches on that
ratio. Early rounds accept small setbacks, which lets the columns trade directions; later ones accept none.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lte_uplink.support.arrays import Complex, Real

from .alphabet import Moves, power
from .columns import NO_POWER, project_out
from .compiling import jit_helper, jit_kernel
from .kernels import add_outer, copy, inner, multiply
from .switching import Switches, switches_for, switching_search
from .tabu import Scratch, Walk, tabu_search, walk_scratch

ROUNDS_PER_STAGE = 4
"""Between stages, the matrices that the rounds update are formed afresh."""


def refined(matrix: Complex, columns: Complex, stages: Iterable[tuple[Walk, Moves | None]]) -> Complex:
    """The best columns seen on the way from `columns`. `matrix` is semidefinite with trace 1.

    A stage with `Moves` may switch shifters off. One without only turns them.
    """
    best, columns = columns.copy(), columns.copy()
    least_lost = float(_geometry(matrix, columns).residual.trace().real)
    beams = len(matrix)
    work = np.empty((3, beams), complex)
    for stage, (walk, moves) in enumerate(stages):
        switches = switches_for(moves, beams) if moves else None
        scratch = walk_scratch(beams, len(switches.changes) if switches else 1)
        geometry = _geometry(matrix, columns)
        least_lost = _refine(
            matrix, columns, geometry, walk, stage, best, least_lost, work, scratch, switches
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


@jit_kernel
def _refine(
    matrix: Complex,
    columns: Complex,
    geometry: _Geometry,
    walk: Walk,
    stage: int,
    best: Complex,
    least_lost: float,
    work: Complex,
    scratch: Scratch,
    switches: Switches | None,
) -> float:
    """The rounds of one stage, in place. Columns that lose less than `least_lost` are copied to `best`."""
    count, size = columns.shape
    duals, complement, residual = geometry
    candidate, direction, image = work[0], work[1], work[2]
    for visit in range(ROUNDS_PER_STAGE * count):
        index, seed = visit % count, stage * ROUNDS_PER_STAGE * count + visit
        column = columns[index]

        # Gives the direction that only this column covers back to the complement.
        copy(duals[index], direction)
        weight = 1 / inner(direction, direction, size).real
        half = multiply(matrix, direction, candidate) * weight / 2
        multiply(complement, candidate, image)
        for entry in range(size):
            image[entry] += half * direction[entry]
        add_outer(residual, direction, image, weight)
        add_outer(complement, direction, direction, weight / 2)
        _orthogonalise(duals, direction, direction, weight)

        copy(column, candidate)
        if switches is None:  # Only the branch that is taken is compiled.
            tabu_search(residual, complement, candidate, walk, seed, scratch)
        else:
            switching_search(residual, complement, candidate, walk, seed, scratch, switches)
        if _keeps_apart(duals, candidate, multiply(complement, candidate, direction), walk.least_denominator):
            copy(candidate, column)
        else:
            multiply(complement, column, direction)

        # Takes the direction that it covers now.
        weight = 1 / inner(direction, direction, size).real
        project_out(residual, direction, image)
        add_outer(complement, direction, direction, -weight / 2)
        _orthogonalise(duals, column, direction, weight)
        lost = 0.0
        for entry in range(size):
            duals[index, entry] = weight * direction[entry]
            lost += residual[entry, entry].real
        if lost < least_lost - NO_POWER:
            least_lost = lost
            for index in range(count):
                copy(columns[index], best[index])
    return least_lost


@jit_helper
def _orthogonalise(duals: Complex, column: Complex, direction: Complex, weight: float) -> None:
    """Moves each dual along `direction` until it is orthogonal to `column`."""
    for index in range(len(duals)):
        overlap = weight * inner(column, duals[index], len(column))
        for entry in range(len(column)):
            duals[index, entry] -= overlap * direction[entry]


@jit_helper
def _keeps_apart(duals: Complex, candidate: Complex, distance: float, least: float) -> bool:
    """Whether every column would stay a squared distance of `least` from the span of the others.

    `distance` is the candidate's own.
    """
    size = len(candidate)
    for index in range(len(duals)):
        dual = duals[index]
        if inner(dual, dual, size).real + power(inner(candidate, dual, size)) / distance > 1 / least:
            return False
    return distance >= least
