"""Other cells' covariance over all the beams, pieced together from what K chains show of it."""

import math

import numpy as np

from lte_uplink import AcquisitionSetup
from lte_uplink.support.arrays import Complex, Integers

from .basis import BeamBasis
from .delay_taps import Observation
from .free import require_square_fits

_COHERENCE = 100  # Subframes over which a pedestrian's beams keep their relative phases.
_LEAST = 0.01  # Of the noise, on each beam: a new interferer needs something to grow from.


class InterferenceMap:
    """Each observation replaces the part of the covariance that it saw. The rest follows by regression."""

    def __init__(self, setup: AcquisitionSetup, basis: BeamBasis) -> None:
        require_square_fits("probing among interferers", setup)
        self._covariance = np.zeros((setup.all_beams, setup.all_beams), complex)
        self._known = np.zeros(setup.all_beams, bool)
        self._basis, self._time = basis, -math.inf

    def covariance(self, inputs: Integers) -> Complex:
        return self._basis.at_inputs(
            self._basis.at_inputs(self._covariance.T, inputs).conj().T, inputs
        ).conj()

    def update(self, seen: Observation, noise_variance: float) -> None:
        covariance, gains = self._covariance, np.abs(seen.weights) ** 2
        noise = noise_variance * np.eye(len(gains))
        powers = np.maximum(covariance.diagonal().real, _LEAST * noise_variance)
        new = gains.any(axis=0) & ~self._known
        on_chains = seen.residual.diagonal().real / np.maximum(gains.sum(axis=1), 1e-300)
        powers[new] = on_chains[gains[:, new].argmax(axis=0)]
        self._known |= new
        covariance *= math.exp(-max(seen.time - self._time, 0) / _COHERENCE)
        np.fill_diagonal(covariance, powers)
        self._time = seen.time

        across = covariance @ seen.weights.conj().T
        expected = seen.weights @ across + noise
        gain, surprise = across @ np.linalg.inv(expected), seen.residual - expected
        covariance += gain @ ((surprise + surprise.conj().T) / 2) @ gain.conj().T
