"""Block coordinate ascent on the captured power, with a tabu search for each column.

With the other columns fixed and P the projector onto their complement, a column x adds exactly
x^H P R P x / x^H P x to the captured power. Each round releases every column in turn and searches on that
ratio. Early rounds accept small losses, which lets the columns trade directions; later ones accept none.
"""

from typing import NamedTuple

import numpy as np

from lte_uplink.blocks.wiring import Wiring
from lte_uplink.support.arrays import Complex, Integers, Real

from .alphabet import alphabet, power, resolution_at, shifter_moves, snapped
from .columns import NO_POWER, project_out
from .compiling import jit_helper, jit_kernel
from .quotient import Quotient, empty_quotient, maximise_quotient
from .small_matrices import add_outer, copy, inner, multiply
from .tabu import TabuScratch, TabuSettings, tabu_scratch

# The numbers here and in the designs are efficiencies at 2 bits, for 32 beams of the paper's scenario.
STAGES = 10
"""At unit effort. Twice as many keep 0.002 more of the power, and half as many 0.006 less."""
ROUNDS_PER_STAGE = 4
"""Between stages the projections are formed afresh, so that their updates gather no rounding error."""
FIRST_LOSS = 0.15
"""The share of a column's mean power that a search may lose at first. Anything from 0.1 to 0.2 keeps 0.015
more than no loss at all."""
LOSSY_SHARE = 0.9
"""Of the stages. The allowed loss falls to zero over these, and the rest climb to the nearest peak."""


def refined(
    matrix: Complex, columns: Complex, beams: int, wiring: Wiring, effort: float, steps: int, distance: float
) -> Complex:
    """The best columns seen on the way from `columns`. `matrix` is semidefinite with trace 1.

    Each search takes `steps`, and keeps the columns a squared `distance` from each other's span, or as far as
    they start. Only the first `beams` entries change, and only those are returned.
    """
    best, columns = columns.copy(), columns.copy()
    count, size = columns.shape
    least_lost = float(_projections(matrix, columns).residual.trace().real)
    distance, loss = min(distance, separations(columns).min()), FIRST_LOSS * (1 - least_lost) / count
    usable, work, quotient = np.arange(beams), np.empty((3, size), complex), empty_quotient(size)
    for stage, progress in enumerate(np.linspace(0, 1, max(2, round(STAGES * effort)))):
        resolution = resolution_at(progress, wiring.bits)
        # Past 3 bits, the allowed loss halves as the turns do.
        allowed = loss * max(0, 1 - progress / LOSSY_SHARE) / 2 ** max(0, resolution - 3)
        moves = shifter_moves(resolution, may_be_off=wiring.network == "switched")
        settings = TabuSettings(moves, steps, size, float(distance), float(allowed))
        projections, scratch = _projections(matrix, columns), tabu_scratch(size, settings)
        least_lost = _refine(
            matrix, columns, usable, projections, settings, stage, best, least_lost, work, quotient, scratch
        )
    return snapped(best[:, :beams], alphabet(wiring.bits))


def separations(columns: Complex, chain_noise: float = 0.0) -> Real:
    """The squared distance of each column from the span of the others: the noise that only its chain has."""
    return 1 / np.linalg.inv(columns @ columns.conj().T + chain_noise * np.eye(len(columns))).diagonal().real


class _Projections(NamedTuple):
    """What the search needs to know of the columns' span."""

    duals: Complex
    """[column, beam]. Each is orthogonal to all columns but its own, and its length is one over that
    column's distance from the span of the others."""
    complement: Complex
    """P, the projector onto the directions that the columns leave out."""
    residual: Complex
    """P R P, whose trace is the power that is lost."""


def _projections(matrix: Complex, columns: Complex) -> _Projections:
    duals = np.linalg.solve(columns @ columns.conj().T, columns)
    complement = np.eye(len(matrix), dtype=complex) - columns.T @ duals.conj()
    return _Projections(np.ascontiguousarray(duals), complement, complement @ matrix @ complement)


@jit_kernel
def _refine(
    matrix: Complex,
    columns: Complex,
    usable: Integers,
    projections: _Projections,
    settings: TabuSettings,
    stage: int,
    best: Complex,
    least_lost: float,
    work: Complex,
    quotient: Quotient,
    scratch: TabuScratch,
) -> float:
    """The rounds of one stage, in place. Columns that lose less than `least_lost` are copied to `best`."""
    count, size = columns.shape
    duals, complement, residual = projections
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
        maximise_quotient(residual, complement, candidate, usable, settings, seed, quotient, scratch)
        if _keeps_apart(
            duals, candidate, multiply(complement, candidate, direction), settings.least_distance
        ):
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
