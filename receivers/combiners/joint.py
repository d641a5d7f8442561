"""Refining all rows together, on the true efficiency.

With the other columns fixed and P the projector onto their complement, a column x adds exactly
x^H P R P x / x^H P x to the captured power. Each round releases every column in turn and searches on that
ratio. Early rounds accept small setbacks, which lets the columns trade directions; later ones accept none.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from lte_uplink.support.arrays import Complex
from lte_uplink.support.errors import require_number
from lte_uplink.support.jit import jit

from .captured_power import captured_power
from .greedy import SequentialGreedy
from .inputs import design_problem, lifted
from .search.alphabet import MAX_BITS, alphabet, power, require_bits, rounded
from .search.columns import NO_POWER, project_out
from .search.kernels import FAST, add_outer, inner, quotient, times
from .search.tabu import Walk, tabu_search

STAGES = 10
"""At unit effort. Between stages, the matrices that the rounds update are formed afresh."""
ROUNDS_PER_STAGE = 4
MOVES_PER_BEAM = 3
FIRST_SETBACK = 0.2
"""Of the mean power of a column. It halves with each bit past the third, as the moves do."""
COARSEST_BITS = 4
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
        start = SequentialGreedy(int(min(self.bits, MAX_BITS))).design(covariance, rf_chains)
        trace = matrix.trace().real
        if rf_chains == len(matrix) or trace <= NO_POWER:
            return start
        matrix /= trace
        phases = alphabet(self.bits)
        refined = np.array([rounded(column, phases) for column in self._search(matrix, start.conj())]).conj()
        return refined if captured_power(refined, matrix) > captured_power(start, matrix) else start

    def _search(self, matrix: Complex, columns: Complex) -> Complex:
        """The best columns seen on the way from `columns`. `matrix` is semidefinite with trace 1."""
        count, beams = columns.shape
        geometry = _geometry(matrix, columns)
        best, least_lost = columns.copy(), float(geometry.residual.trace().real)
        separation = min(LEAST_SEPARATION * beams, 1 / np.vecdot(geometry.duals, geometry.duals).real.max())
        first_setback = FIRST_SETBACK * (1 - least_lost) / count
        for stage, progress in enumerate(np.linspace(0, 1, max(2, round(STAGES * self.effort)))):
            resolution = self._resolution(progress)
            setback = first_setback * max(0, 1 - 1.1 * progress) / 2 ** max(0, resolution - 3)
            walk = Walk(2 * math.pi / 2**resolution, MOVES_PER_BEAM * beams, separation, float(setback))
            least_lost = _refine(matrix, columns, _geometry(matrix, columns), walk, stage, best, least_lost)
        return best

    def _resolution(self, progress: float) -> float:
        """The size of a move, in bits, as the search goes from 0 to 1."""
        if self.bits <= COARSEST_BITS:
            return self.bits
        bits = COARSEST_BITS + (min(self.bits, MAX_BITS + 0.5) - COARSEST_BITS) * progress**2
        return bits if self.bits == math.inf else round(bits)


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
        tabu_search(geometry.residual, geometry.complement, candidate, walk, seed)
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
