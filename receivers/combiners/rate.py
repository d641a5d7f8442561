"""Weights for the users' rates, and not for the power that is captured."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal, get_args

import numpy as np

from lte_uplink.blocks.knowledge import BeamKnowledge
from lte_uplink.blocks.protocols import InformedCombiner
from lte_uplink.blocks.wiring import Wiring
from lte_uplink.support.arrays import Complex, Integers
from lte_uplink.support.errors import InputError, require_choice, require_number
from lte_uplink.support.linalg import gram

from .design_problem import checked_part, require_chains, unit_covariance
from .grouped import GroupedNetwork
from .joint import LEAST_SEPARATION, JointRefinement
from .search.alphabet import alphabet, require_bits, resolution_at, shifter_moves, snapped
from .search.block_ascent import separations
from .search.innovations import LEAST_RATE, maximise_rates
from .search.rate_model import Aim, RateModel, select_by_rate
from .search.tabu import TabuSettings, tabu_scratch
from .subarray import FixedSubarrays
from .switched import LEAST_DISTANCE, SwitchedNetwork

NetworkKind = Literal["full", "switched", "grouped", "subarray"]

MOST_PORTS = 256
"""Of subarrays, which no selection cuts down. Time and memory grow with their square."""
ROUNDS = 5
"""At unit effort. The search stops sooner when a round gains nothing."""
STEPS_PER_INPUT, LEAST_STEPS = 0.4, 12
"""Of one tabu search. Fewer than on power, since a step costs more and the start is already a good design."""
_BY_POWER: dict[NetworkKind, Callable[[int, float], JointRefinement | InformedCombiner]] = {
    "full": JointRefinement,
    "switched": SwitchedNetwork,
    "grouped": GroupedNetwork,
    "subarray": FixedSubarrays,
}


@dataclass(frozen=True)
class RateDesign:
    """Searches the weights for the served users' rates after MMSE detection, other cells counted as noise.

    `aim="sum"` maximises the sum of the rates, and `"fair"` the sum of their logarithms. `network` is the
    wiring. It selects its own beams, in the same way. The search time grows with `effort`.

    >>> responses = np.array([1.0, 1.0]).reshape(1, 2, 1)
    >>> known = BeamKnowledge(2, noise_variance=0.1, covariance=np.ones((2, 2)), responses=responses)
    >>> weights = RateDesign(bits=1).design_for(known, rf_chains=1)
    >>> float(abs(weights.sum()))
    2.0
    """

    bits: int = 2
    aim: Aim = "sum"
    network: NetworkKind = "full"
    effort: float = 1.0
    nested: ClassVar[bool] = False

    def __post_init__(self) -> None:
        require_bits(self.bits)
        require_choice("aim", self.aim, get_args(Aim))
        require_choice("network", self.network, get_args(NetworkKind))
        require_number("effort", self.effort, 0.1, 10_000)

    @property
    def wiring(self) -> Wiring:
        return Wiring(self.network, self.bits)

    def select(self, knowledge: BeamKnowledge, beams: int) -> Integers:
        """The indices of `beams` beams, best first, as `RateSelection` chooses them."""
        return select_by_rate(knowledge, beams, self.aim)

    def design_for(self, knowledge: BeamKnowledge, rf_chains: int) -> Complex:
        """[chain, beam], from the users' responses, the interference and the noise variance."""
        require_chains(rf_chains, knowledge.beams)
        if self.network == "subarray" and knowledge.beams > MOST_PORTS:
            raise InputError(
                f"rate takes up to {MOST_PORTS} ports, not {knowledge.beams}: use the combiner subarray"
            )
        model = RateModel.of(knowledge, rf_chains)
        ends = (self._refined(model, start) for start in self._starts(model, knowledge, rf_chains))
        return max(ends, key=lambda columns: model.utility(columns, self.aim)).conj()

    @property
    def _may_be_off(self) -> bool:
        return self.network in ("switched", "grouped")

    def _starts(self, model: RateModel, knowledge: BeamKnowledge, rf_chains: int) -> Iterator[Complex]:
        """Columns that capture the users' MMSE filters, each user counting as its rate does.

        Further starts, at more than unit effort, weigh the users and the tones at random.
        """
        beams, users, tones = model.responses.shape
        flat = model.responses.reshape(beams, -1)
        filters = np.linalg.solve(model.noise, flat)
        snr = (flat.conj() * filters).real.reshape(beams, users, tones).sum(axis=0).mean(axis=1)
        snr /= 1 + model.chain_noise / self.wiring.inputs(beams, rf_chains)
        slopes = 1 / (1 + snr)
        if self.aim == "fair":
            slopes /= LEAST_RATE + np.log1p(snr)
        filters *= np.sqrt(slopes).repeat(tones)
        covariance = gram(filters)
        if not knowledge.interference.any():
            covariance += slopes.min() * _correction(gram(flat), checked_part(knowledge, "covariance"))

        # Captured power is a good guide, and worth searching for, only while there are chains to spare.
        guide = _BY_POWER[self.network](self.bits, max(0.1, min(self.effort, 1) * (1 - users / rf_chains)))

        def by_power(covariance: Complex) -> Complex:
            if isinstance(guide, JointRefinement):
                return guide.design(covariance, rf_chains).conj()
            known = BeamKnowledge(beams, noise_variance=1, covariance=covariance, array=knowledge.array)
            known.chain_noise_variance = model.chain_noise
            return guide.design_for(known, rf_chains).conj()

        first = [by_power(covariance)]
        if self._may_be_off:
            first.append(np.eye(beams, dtype=complex)[model.best_beams(rf_chains, self.aim)])
        yield max(first, key=lambda columns: model.utility(columns, self.aim))
        rng = np.random.default_rng(0)
        for _ in range(math.ceil(math.sqrt(self.effort)) - 1):
            yield by_power(gram(filters * rng.exponential(size=users * tones)))

    def _refined(self, model: RateModel, start: Complex) -> Complex:
        """The best columns seen while each in turn is searched, round after round."""
        chains, beams = start.shape
        if chains == beams and not model.chain_noise:
            return start
        inputs = self.wiring.inputs(beams, chains)
        apart = LEAST_SEPARATION * beams if self.network == "full" else LEAST_DISTANCE
        apart = (1 - 1e-9) * min(apart, separations(start, model.chain_noise).min())
        steps = math.ceil(max(STEPS_PER_INPUT * inputs, LEAST_STEPS) * math.sqrt(self.effort))
        innovations, phases = model.innovations(self.aim), alphabet(self.bits)
        best, highest, columns = start, model.utility(start, self.aim), start
        for turn, progress in enumerate(np.linspace(0, 1, max(2, round(ROUNDS * math.sqrt(self.effort))))):
            resolution = resolution_at(progress, self.bits)
            settings = TabuSettings(shifter_moves(resolution, self._may_be_off), steps, inputs, float(apart))
            scratch = tabu_scratch(beams, settings)
            for chain in range(chains):
                others, trial = np.delete(columns, chain, axis=0), columns.copy()
                usable = np.flatnonzero(~others.any(axis=0) | (self.wiring.branches(chains) > 1))
                maximise_rates(
                    innovations.after(others), trial[chain], usable, settings, turn * chains + chain, scratch
                )
                trial[chain] = snapped(trial[chain], phases)
                if separations(trial, model.chain_noise).min() >= apart:
                    columns = trial
            if (reached := model.utility(columns, self.aim)) > highest:
                best, highest = columns, reached
            elif resolution == self.bits:
                break
        return best


def _correction(sounded: Complex, covariance: Complex) -> Complex:
    """What turns the covariance of the responses into the measured one, which rests on more symbols."""
    measured, _ = unit_covariance(covariance)
    if (trace := measured.trace().real) <= 0:
        return np.zeros_like(sounded)
    return measured * (sounded.trace().real / trace) - sounded
