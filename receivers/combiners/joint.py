"""Every shifter on, and all rows refined together."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lte_uplink.blocks.wiring import Wiring
from lte_uplink.support.arrays import Complex
from lte_uplink.support.errors import require_number

from .captured_power import captured_power
from .greedy import SequentialGreedy
from .inputs import design_problem, lifted
from .search.alphabet import MAX_BITS, alphabet, require_bits, resolution_at, rounded
from .search.columns import NO_POWER
from .search.rounds import refined, separations
from .search.tabu import Walk

STAGES = 10
"""At unit effort."""
MOVES_PER_BEAM = 3
FIRST_SETBACK = 0.2
"""Of the mean power of a column. It halves with each bit past the third, as the moves do."""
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

    @property
    def wiring(self) -> Wiring:
        return Wiring("full", self.bits)

    def design(self, covariance: Complex, rf_chains: int) -> Complex:
        matrix, _ = lifted(design_problem(covariance, rf_chains)[0])
        start = SequentialGreedy(int(min(self.bits, MAX_BITS))).design(covariance, rf_chains)
        trace = matrix.trace().real
        if rf_chains == len(matrix) or trace <= NO_POWER:
            return start
        matrix /= trace
        phases = alphabet(self.bits)
        kept = captured_power(start, matrix)
        columns = refined(matrix, start.conj(), self._walks(start, kept / rf_chains))
        weights = rounded(columns, phases).conj()
        return weights if captured_power(weights, matrix) > kept else start

    def _walks(self, start: Complex, mean_power: float) -> Iterator[tuple[Walk, None]]:
        beams = start.shape[1]
        separation = min(LEAST_SEPARATION * beams, separations(start).min())
        for progress in np.linspace(0, 1, max(2, round(STAGES * self.effort))):
            resolution = resolution_at(progress, self.bits)
            setback = FIRST_SETBACK * mean_power * max(0, 1 - 1.1 * progress) / 2 ** max(0, resolution - 3)
            yield Walk(2 * math.pi / 2**resolution, MOVES_PER_BEAM * beams, separation, float(setback)), None
