"""Other cells' covariance over all the beams, pieced together from what K chains show of it."""

import math

import numpy as np

from lte_uplink import AcquisitionSetup
from lte_uplink.support.arrays import Complex, Integers

from .delay_taps import Look
from .free import require_square_fits

_COHERENCE_S = 0.1
_LEAST = 0.01  # Of the noise, on each beam: a new interferer needs something to grow from.


class InterferenceMap:
    """Each look replaces the part of the covariance that it saw. The rest follows by regression."""

    def __init__(self, setup: AcquisitionSetup) -> None:
        require_square_fits("probing among interferers", setup)
        self._covariance = np.zeros((setup.all_beams, setup.all_beams), complex)
        self._seen = np.zeros(setup.all_beams, bool)
        self._time_s = -math.inf

    def covariance(self, beams: Integers) -> Complex:
        return self._covariance[np.ix_(beams, beams)]

    def update(self, look: Look, noise_variance: float) -> None:
        covariance, gains = self._covariance, np.abs(look.weights) ** 2
        noise = noise_variance * np.eye(len(gains))
        powers = np.maximum(covariance.diagonal().real, _LEAST * noise_variance)
        new = gains.any(axis=0) & ~self._seen
        on_chains = look.unexplained.diagonal().real / np.maximum(gains.sum(axis=1), 1e-300)
        powers[new] = on_chains[gains[:, new].argmax(axis=0)]
        self._seen |= new
        covariance *= math.exp(-max(look.time_s - self._time_s, 0) / _COHERENCE_S)
        np.fill_diagonal(covariance, powers)
        self._time_s = look.time_s

        across = covariance @ look.weights.conj().T
        expected = look.weights @ across + noise
        gain = across @ np.linalg.pinv(expected, hermitian=True)
        change = gain @ (look.unexplained - expected) @ gain.conj().T
        covariance += (change + change.conj().T) / 2
