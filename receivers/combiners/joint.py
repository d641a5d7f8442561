"""Every shifter on, and all rows refined together."""

import math
from dataclasses import dataclass
from typing import ClassVar

from lte_uplink.blocks.wiring import Wiring
from lte_uplink.support.arrays import Complex
from lte_uplink.support.errors import require_number

from .captured_power import captured_power
from .design_problem import design_problem, lifted
from .greedy import SequentialGreedy
from .search.alphabet import MAX_BITS, alphabet, require_bits, rounded
from .search.block_ascent import refined
from .search.columns import NO_POWER

STEPS_PER_BEAM = 2.5
"""Of one tabu search. One keeps 0.007 less of the power, and six 0.004 more in 1.5 times the time."""
LEAST_SEPARATION = 0.05
"""The share of its squared length that each row keeps outside the span of the others. Nearly parallel rows
would magnify the shifters' errors and the chains' noise. A tenth gains nothing, and 0.2 costs 0.003."""


@dataclass(frozen=True)
class JointRefinement:
    """Refines the greedy design's rows jointly for the most captured power, and never captures less.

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
        steps, distance = math.ceil(STEPS_PER_BEAM * len(matrix)), LEAST_SEPARATION * len(matrix)
        columns = refined(matrix, start.conj(), len(matrix), self.wiring, self.effort, steps, distance)
        weights = rounded(columns, alphabet(self.bits)).conj()
        return weights if captured_power(weights, matrix) > captured_power(start, matrix) else start
