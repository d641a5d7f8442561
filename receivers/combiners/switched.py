"""A shifter on every branch, each of which may be off."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lte_uplink.blocks.knowledge import BeamKnowledge
from lte_uplink.blocks.wiring import Wiring
from lte_uplink.support.arrays import Complex
from lte_uplink.support.errors import require_number

from .baselines import StrongestBeams
from .captured_power import captured_power
from .design_problem import design_problem, designed_by_power, lifted
from .greedy import SequentialGreedy
from .search.alphabet import alphabet, require_bits
from .search.block_ascent import refined
from .search.columns import NO_POWER

STEPS_PER_BEAM, LEAST_STEPS = 1.5, 24
"""Of one tabu search. Twice as many gain nothing. A few beams need the least to find their optimum."""
RESTARTS, SMALL = 12, 32
"""At unit effort, for a network of no more shifters than this. With them it equals exhaustive search."""
LEAST_DISTANCE = 0.5
"""The squared length that each row keeps outside the span of the others: half of a lone beam's, so that plain
selection is well inside."""


@dataclass(frozen=True)
class SwitchedNetwork:
    """The joint search with one more state for each shifter: off, which is a weight of exactly 0.

    It never keeps less power than the strongest beams or the greedy design. Where the chains add noise of
    their own, `design_for` leaves enough shifters on to outweigh it. The search time is proportional to
    `effort`.

    >>> signal = np.array([1, 0, -1, 0])
    >>> abs(SwitchedNetwork(bits=1).design(np.outer(signal, signal), rf_chains=1))
    array([[1., 0., 1., 0.]])
    """

    bits: int = 2
    effort: float = 1.0
    nested: ClassVar[bool] = False

    def __post_init__(self) -> None:
        require_bits(self.bits)
        require_number("effort", self.effort, 0.1, 10_000)

    @property
    def wiring(self) -> Wiring:
        return Wiring("switched", self.bits)

    def design(self, covariance: Complex, rf_chains: int) -> Complex:
        """[chain, beam], from the covariance [beam, beam], for chains that add no noise."""
        return self._design(covariance, rf_chains, 0.0)

    def design_for(self, knowledge: BeamKnowledge, rf_chains: int) -> Complex:
        """The same for the most SNR, with the noise that the chains add behind the network."""
        return designed_by_power(self._design, knowledge, rf_chains)

    def _design(self, covariance: Complex, rf_chains: int, chain_noise: float) -> Complex:
        unit, _ = design_problem(covariance, rf_chains)
        # A chain's own noise is one more beam, which has no signal and feeds that chain alone.
        own_noise = math.sqrt(chain_noise) * np.eye(rf_chains, rf_chains if chain_noise else 0)
        matrix, _ = lifted(np.pad(unit, (0, own_noise.shape[1])))
        strongest = StrongestBeams().design(covariance, rf_chains)
        beams, trace = strongest.shape[1], matrix.trace().real
        if rf_chains == len(matrix) or trace <= NO_POWER:
            return strongest
        matrix /= trace
        steps = max(math.ceil(STEPS_PER_BEAM * beams), LEAST_STEPS)

        def kept(rows: Complex) -> float:
            return captured_power(np.hstack([rows, own_noise]), matrix)

        def searched(rows: Complex, effort: float) -> Complex:
            columns = np.hstack([rows.conj(), own_noise])
            return refined(matrix, columns, beams, self.wiring, effort, steps, LEAST_DISTANCE).conj()

        start = max(strongest, SequentialGreedy(self.bits).design(covariance, rf_chains), key=kept)
        restarts = (searched(rows, effort=0) for rows in self._restarts(rf_chains, beams))
        return max([searched(start, self.effort), *restarts], key=kept)

    def _restarts(self, rf_chains: int, beams: int) -> Iterator[Complex]:
        """Random rows, each with a beam of its own. A small network has too few moves to leave a trap by."""
        rng, values = np.random.default_rng(0), np.append(alphabet(self.bits), 0)
        for _ in range(round(RESTARTS * self.effort) if rf_chains * beams <= SMALL else 0):
            shared = rng.choice(values, (rf_chains, beams - rf_chains))
            yield np.hstack([np.eye(rf_chains), shared]).take(rng.permutation(beams), axis=1)
