"""The users and the other cells, told apart in an SRS that was received on all the beams."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from lte_uplink import AcquisitionSetup, BeamOutputs, ChannelEstimate, Pilots
from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.linalg import energy, gram
from receivers.estimators import FftEstimator
from receivers.estimators.debiasing import debiased
from receivers.estimators.interpolation import across_subcarriers
from receivers.estimators.slots import unexplained
from receivers.synchronisation.offsets import phasors

TONES = 48
"""On which responses are offered: about one for each coherence bandwidth at 20 MHz."""
_LEAD = 1 / 128  # Of a symbol: one step of the timing advance (TS 36.213 clause 4.2.3).


def tones(band: slice) -> Integers:
    count = min(TONES, band.stop - band.start)
    return band.start + ((np.arange(count) + 0.5) * (band.stop - band.start) / count).astype(int)


def _estimate(received: Complex, pilots: Pilots) -> ChannelEstimate:
    """The windows open early, as the users' timing is not known before there are weights."""
    step = _LEAD * pilots.spacing_hz / pilots.numerology.spacing_hz
    early = phasors(step * np.arange(received.shape[-1], dtype=float))
    estimate = FftEstimator().estimate(received, replace(pilots, values=pilots.values * early))
    return estimate._replace(response=estimate.response * early)


class Sounded:
    """Nothing is estimated until it is asked for."""

    def __init__(self, outputs: BeamOutputs, setup: AcquisitionSetup) -> None:
        self._outputs, self._tones = outputs, tones(setup.frame.allocation)
        self._other_cells, self._in_cell = setup.other_cells, setup.in_cell

    @cached_property
    def estimates(self) -> list[ChannelEstimate]:
        """For each comb."""
        return [_estimate(comb.values, comb.pilots) for comb in self._outputs.srs]

    def responses(self, beams: Integers) -> Complex:
        return self._responses[:, beams]

    def interference(self, beams: Integers) -> Complex:
        """What the pilots leave unexplained, without the eigenvalues that noise alone could give."""
        if not self._other_cells:
            return np.zeros((len(beams), len(beams)), complex)
        residual, floor = self._residual[beams].astype(complex), self._outputs.noise_variance
        powers, vectors = np.linalg.eigh(gram(residual))
        strong = powers > floor * (1 + math.sqrt(2 * len(beams) / residual.shape[1])) ** 2
        return gram(vectors[:, strong] * np.sqrt(powers[strong] - floor))

    @property
    def unwanted_power(self) -> Real | float:
        """Of noise and interference, on each beam."""
        if not self._other_cells:
            return self._outputs.noise_variance
        return np.vecdot(self._residual, self._residual).real

    @cached_property
    def _responses(self) -> Complex:
        responses = []
        for (response, _, error), comb in zip(self.estimates, self._outputs.srs, strict=True):
            on_tones = across_subcarriers(response[:, :, 0], comb.subcarriers, self._tones)
            responses.append(debiased(on_tones, error) if self._in_cell else on_tones)
        return np.concatenate(responses)

    @cached_property
    def _residual(self) -> Complex:
        """F [beam, n] of the first comb, such that F F^H is the covariance of interference and noise."""
        comb, (response, noise_variance, _) = self._outputs.srs[0], self.estimates[0]
        residual = unexplained(comb.values, response, comb.pilots)[:, 0]
        return residual * math.sqrt(noise_variance * len(residual) / max(energy(residual), 1e-300))
