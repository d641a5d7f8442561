"""Following the beams through K chains: the DMRS through the data weights, and the SRS through probes."""

from collections import deque
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lte_uplink import AcquisitionSetup, BeamKnowledge, ChainOutputs
from lte_uplink.support.arrays import Complex, Integers
from lte_uplink.support.linalg import gram

from .delay_taps import Observation
from .doppler import Doppler
from .power_profile import PowerProfile
from .prediction import Prior, predict
from .probes import SteeredProbes, SwitchedProbes
from .probing import ProbingAcquisition

_PROBE_ROWS, _DMRS_ROWS = 80, 16  # Chain outputs that a prediction draws on. Its cost grows as their square.
_CELL_PROBE_ROWS = 48  # A cell's users sound less often. With 80, the oldest probes cost them 3% at a walk.
_MOST_PROBES, _MOST_DMRS = 12, 4  # With few chains: older ones have lost their correlation even at a walk.
_LONGEST_PAIR = 4  # Subframes. Further apart, a fast tap would turn by more than its centre is known.


@dataclass(frozen=True)
class TrackedCovariance:
    """Tracks each user's CSI through the K RF chains, and predicts it for as long as the weights are held.

    It tracks delay taps, and estimates the users' Doppler itself. What it cannot predict enters the
    covariance as independent power on each beam, so a design falls back on plain selection as the users speed
    up. Without a lens it tracks the beams of a DFT over the array, and its probes steer the shifters at them.
    """

    def start(self, setup: AcquisitionSetup) -> "Tracker":
        return Tracker(setup)


class Tracker(ProbingAcquisition):
    def __init__(self, setup: AcquisitionSetup) -> None:
        super().__init__(setup)
        self._profile = profile = PowerProfile(self._basis.grid, setup.users, self._taps.count)
        self._doppler = Doppler(setup.users, self._taps.count)
        self._designer = (
            SwitchedProbes(setup, profile) if setup.has_lens else SteeredProbes(setup, profile, self._basis)
        )
        rows = _CELL_PROBE_ROWS if setup.in_cell else _PROBE_ROWS
        self._probes: deque[Observation] = deque(maxlen=min(max(rows // setup.rf_chains, 2), _MOST_PROBES))
        self._dmrs: deque[Observation] = deque(maxlen=min(max(_DMRS_ROWS // setup.rf_chains, 1), _MOST_DMRS))
        self._horizon = (
            setup.weights_delay_ms + setup.update_ms / 2
        ) * setup.frame.numerology.subframes_per_ms
        """Subframes from a design to the middle of the time for which its weights hold."""
        self._pair_start: ChainOutputs | None = None

    @cached_property
    def _phasors(self) -> Complex:
        """[user, tone, beam], at random: they stand for what is known only by its power."""
        shape = self._setup.users, self._taps.to_tones.shape[1], self._setup.all_beams
        return np.exp(2j * np.pi * self._setup.rng.random(shape)).astype(np.complex64)

    def _design_probe(self, index: int) -> Complex:
        return self._designer.design(index + 1)

    def observe(self, outputs: ChainOutputs) -> None:
        self._now = outputs.index + 1
        if probe := self._through_probe(outputs):
            self._profile.update(probe)
            if probe.amplitudes.any():
                self._probes.append(probe)
        if outputs.groups:
            self._follow_dmrs(outputs)

    def _follow_dmrs(self, outputs: ChainOutputs) -> None:
        if self._pair_start is None or not _are_a_pair(self._pair_start, outputs):
            self._pair_start = outputs
        # The DMRS in between add little: they show the same directions a moment apart.
        if outputs.srs or outputs.index % self._update_period == 0:
            late = self._taps.of_dmrs(outputs, slot=1)
            self._doppler.update(self._taps.of_dmrs(self._pair_start, slot=0), late)
            self._pair_start = None
            if outputs.index > self.first_update and late.amplitudes.any():
                self._dmrs.append(self._noted(late))

    def knowledge(self) -> BeamKnowledge:
        basis, (users, taps) = self._basis, self._profile.strong_taps()
        doppler = self._doppler.centres[users, taps], self._doppler.widths[users]
        prior = Prior(users, taps, self._profile.smoothed(users, taps), *doppler)
        mean, variances, coherent_mean = predict(
            [*self._probes, *self._dmrs], prior, self._now, self._horizon
        )
        self._profile.refine(users, taps, np.abs(mean) ** 2 + variances, self._update_period)
        known, unknown = basis.at_inputs(mean, np.arange(self._setup.all_beams)), variances.sum(axis=0)

        def covariance(inputs: Integers) -> Complex:
            return gram(known[:, inputs].T.astype(complex)) + basis.covariance(unknown, inputs)

        def responses(inputs: Integers) -> Complex:
            of_user = np.arange(self._setup.users)[:, None, None] == users
            expected = (of_user * basis.at_inputs(coherent_mean, inputs).T) @ self._taps.to_tones[taps]
            if not self._setup.in_cell:
                return expected
            # A user who has long not been probed is no weaker for it, and must not look so to the scheduler.
            rest = of_user[:, 0] @ np.maximum(variances + np.abs(mean) ** 2 - np.abs(coherent_mean) ** 2, 0)
            return expected + basis.at_inputs(np.sqrt(rest)[:, None] * self._phasors, inputs).mT

        power = np.vecdot(known.T, known.T).real + basis.power(unknown)
        return self._knowledge(power=power, covariance=covariance, responses=responses)


def _are_a_pair(early: ChainOutputs, late: ChainOutputs) -> bool:
    """Whether nothing but the channel differs between their DMRS."""
    return (
        late.index - early.index <= _LONGEST_PAIR
        and len(early.groups) == len(late.groups)
        and all(
            (a.users, a.subcarriers) == (b.users, b.subcarriers)
            and np.array_equal(a.amplitudes, b.amplitudes)
            and np.array_equal(a.weights, b.weights)  # type: ignore[arg-type]
            for a, b in zip(early.groups, late.groups, strict=True)
        )
    )
