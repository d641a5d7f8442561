"""Refining all rows together, on the true efficiency.

With the other columns fixed and P the projector onto their complement, a column x adds exactly
x^H P R P x / x^H P x to the captured power. Each round releases every column in turn and searches on that
ratio. Early rounds accept small setbacks, which lets the columns trade directions; later ones accept none.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lte_uplink._arrays import Complex
from lte_uplink._errors import require_number
from lte_uplink._jit import jit

from ._alphabet import MAX_BITS, alphabet, require_bits, rounded
from ._columns import NO_POWER, project_out
from ._greedy import SequentialGreedy
from ._inputs import design_problem, lifted
from ._kernels import FAST, add_outer, inner, times
from ._tabu import Walk, tabu_search

STAGES = 12
"""At unit effort. Between stages, the matrices that the rounds update are formed afresh."""
ROUNDS_PER_STAGE = 4
MOVES_PER_BEAM = 2
FIRST_SETBACK = 0.1
"""Of the mean power of a column."""
COARSEST_BITS = 3
"""Finer alphabets start with moves of this resolution, or the search would crawl."""
LEAST_SEPARATION = 0.05
"""The share of its squared length that each row keeps outside the span of the others."""


@dataclass(frozen=True)
class JointRefinement:
    """Refines all rows together on the true efficiency, from the greedy design. Never worse than that.

    `bits=math.inf` leaves the phases unquantised. The search time is proportional to `effort`.
    """

    bits: int | float = 2
    effort: float = 1.0
    nested: ClassVar[bool] = False

    def __post_init__(self) -> None:
        require_bits(self.bits, or_unquantised=True)
        require_number("effort", self.effort, 0.1, 10_000)

    def design(self, covariance: Complex, rf_chains: int) -> Complex:
        matrix, _ = lifted(design_problem(covariance, rf_chains)[0])
        columns = SequentialGreedy(int(min(self.bits, MAX_BITS))).design(covariance, rf_chains).conj()
        beams, trace = len(matrix), matrix.trace().real
        if rf_chains == beams or trace <= NO_POWER:
            return columns.conj()
        matrix /= trace
        duals, complement, residual = _geometry(matrix, columns)
        best, least_lost = columns, residual.trace().real
        separation = min(LEAST_SEPARATION * beams, 1 / np.vecdot(duals, duals).real.max())
        first_setback = FIRST_SETBACK * (1 - least_lost) / rf_chains

        for stage, progress in enumerate(np.linspace(0, 1, max(2, round(STAGES * self.effort)))):
            resolution = self._resolution(progress)
            setback = first_setback * max(0, 1 - 1.1 * progress) / 2 ** max(0, resolution - COARSEST_BITS)
            walk = Walk(2 * math.pi / 2**resolution, MOVES_PER_BEAM * beams, separation, float(setback))
            columns = columns.copy()
            _refine(matrix, columns, duals, complement, residual, walk, stage)
            columns = np.array([rounded(column, alphabet(self.bits)) for column in columns])
            duals, complement, residual = _geometry(matrix, columns)
            if (lost := residual.trace().real) < least_lost - NO_POWER:
                best, least_lost = columns, lost
        return best.conj()

    def _resolution(self, progress: float) -> float:
        """The size of a move, in bits, as the search goes from 0 to 1."""
        finest = min(self.bits, MAX_BITS + 0.5)
        bits = COARSEST_BITS + 1 + max(0, finest - COARSEST_BITS - 1) * progress**2
        return bits if self.bits == math.inf else min(self.bits, round(bits))


def _geometry(matrix: Complex, columns: Complex) -> tuple[Complex, Complex, Complex]:
    """The dual basis of the columns, the projector P onto their complement, and P R P.

    A dual is orthogonal to all columns but its own, and its length is one over that column's distance from
    the span of the others.
    """
    duals = np.linalg.solve(columns @ columns.conj().T, columns)
    complement = np.eye(len(matrix)) - columns.T @ duals.conj()
    return np.ascontiguousarray(duals), complement, complement @ matrix @ complement


@jit(fastmath=FAST)
def _refine(
    matrix: Complex,
    columns: Complex,
    duals: Complex,
    complement: Complex,
    residual: Complex,
    walk: Walk,
    stage: int,
) -> None:
    """The rounds of one stage. Keeps the three arrays of `_geometry` in step with `columns`."""
    count, size = columns.shape
    for visit in range(ROUNDS_PER_STAGE * count):
        index = visit % count
        _release(matrix, duals, index, complement, residual)
        candidate = columns[index].copy()
        tabu_search(residual, complement, candidate, walk, stage * ROUNDS_PER_STAGE * count + visit)
        direction = times(complement, candidate)
        if _keeps_apart(duals, candidate, inner(direction, direction, size).real, walk.least_denominator):
            for entry in range(size):
                columns[index, entry] = candidate[entry]
        else:
            direction = times(complement, columns[index])
        _restore(columns[index], direction, duals, index, complement, residual)


@jit(fastmath=FAST)
def _release(matrix: Complex, duals: Complex, index: int, complement: Complex, residual: Complex) -> None:
    """Gives the direction that only column `index` covers back to the complement."""
    size = len(matrix)
    direction = duals[index].copy()
    weight = 1 / inner(direction, direction, size).real
    image = times(matrix, direction)
    half = inner(direction, image, size).real * weight / 2
    image = times(complement, image)
    for entry in range(size):
        image[entry] += half * direction[entry]
    add_outer(residual, direction, image, weight)
    add_outer(complement, direction, direction, weight / 2)
    _orthogonalise(duals, direction, direction, weight)


@jit(fastmath=FAST)
def _restore(
    column: Complex, direction: Complex, duals: Complex, index: int, complement: Complex, residual: Complex
) -> None:
    """Puts `column` in place `index`. `direction` is its part in the complement."""
    weight = 1 / inner(direction, direction, len(column)).real
    project_out(residual, direction)
    add_outer(complement, direction, direction, -weight / 2)
    _orthogonalise(duals, column, direction, weight)
    for entry in range(len(column)):
        duals[index, entry] = weight * direction[entry]


@jit(fastmath=FAST)
def _orthogonalise(duals: Complex, column: Complex, direction: Complex, weight: float) -> None:
    """Moves each dual along `direction` until it is orthogonal to `column`."""
    for index in range(len(duals)):
        overlap = weight * inner(column, duals[index], len(column))
        for entry in range(len(column)):
            duals[index, entry] -= overlap * direction[entry]


@jit(fastmath=FAST)
def _keeps_apart(duals: Complex, candidate: Complex, distance: float, least: float) -> bool:
    """Whether every column would stay a squared distance of `least` from the span of the others."""
    size = len(candidate)
    for dual in duals:
        if inner(dual, dual, size).real + abs(inner(candidate, dual, size)) ** 2 / distance > 1 / least:
            return False
    return distance >= least
