"""Estimators that keep only the delays at which a channel can have power."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from lte_uplink import ChannelEstimate, Pilots
from lte_uplink._arrays import Complex, Real

from .taps import Taps, real_product, taps_for

_NOISE_FLOOR = 1e-6  # Relative to the received power: what single precision can tell from none.


@dataclass(frozen=True)
class FftEstimator:
    """Inverse FFT, a window as long as the prefix for each user with its leakage undone, and an FFT."""

    def estimate(self, received: Complex, pilots: Pilots) -> ChannelEstimate:
        seen = _Observation(received, pilots)
        gains = seen.flat_prior_gains()
        return seen.estimate(seen.flat_prior_taps(), float(gains**2 @ seen.taps.mode_noise_gains))


@dataclass(frozen=True)
class LmmseEstimator:
    """A Wiener filter for each user's power delay profile, which it learns from the same pilots."""

    def estimate(self, received: Complex, pilots: Pilots) -> ChannelEstimate:
        seen = _Observation(received, pilots)
        synthesis = seen.taps.synthesis
        weighted = synthesis * (self._profile(seen) / seen.noise_variance)[:, None]
        covariance = synthesis.T @ weighted + np.eye(synthesis.shape[1])
        wiener = scipy.linalg.cho_solve(scipy.linalg.cho_factor(covariance), weighted.T).T
        return seen.estimate(real_product(wiener, seen.modes), float(seen.taps.noise_gains(wiener).sum()))

    @staticmethod
    def _profile(seen: "_Observation") -> Real:
        """Tap powers from a first pass with a flat prior, less their noise and freed of its shrinkage."""
        gains, squares = seen.flat_prior_gains(), seen.taps.synthesis**2
        power = np.mean(np.abs(seen.flat_prior_taps()) ** 2, axis=1)
        noise = seen.noise_variance * squares @ gains**2
        # A tap that these few observations miss may still hold power, so none is ruled out.
        doubt = 0.2 * noise / np.sqrt(seen.modes.shape[1])
        return (np.maximum(power - noise, 0) + doubt) / (squares @ gains)


class _Observation:
    """Received pilots in the delay domain, with the noise measured where no user can be."""

    def __init__(self, received: Complex, pilots: Pilots) -> None:
        self._shape = (len(pilots.shifts), *received.shape)
        count = received.shape[-1]
        self.taps: Taps = taps_for(count, pilots.spacing_hz, pilots.shifts)
        observations = (received * pilots.values[0].conj()).reshape(-1, count)
        self.modes = self.taps.modes(observations)

        energy = _energy(observations)
        # When the users' windows fill a narrow band, the weakest modes have to stand in for noise.
        occupied = min(len(self.modes), count - max(count // 24, 2))
        residual = (energy - _energy(self.modes[:occupied])) / (count - occupied)
        power = energy / count / len(observations)
        self.noise_variance = max(residual / len(observations), _NOISE_FLOOR * power, 1e-30)
        self._signal_power = max(power - self.noise_variance, 1e-3 * self.noise_variance)

    def flat_prior_gains(self) -> Real:
        """The Wiener gain of each mode, if all taps were equally strong."""
        tap_power = self._signal_power / len(self.taps.synthesis)
        return 1 / (self.taps.strengths + self.noise_variance / tap_power)

    def flat_prior_taps(self) -> Complex:
        return self.taps.from_modes(self.modes * self.flat_prior_gains()[:, None].astype(np.float32))

    def estimate(self, taps: Complex, noise_gain: float) -> ChannelEstimate:
        response = self.taps.responses(taps).reshape(self._shape)
        return ChannelEstimate(response, self.noise_variance, self.noise_variance * noise_gain)


def _energy(values: Complex) -> float:
    return float(np.square(values.view(values.real.dtype)).sum(dtype=float))
