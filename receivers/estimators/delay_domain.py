"""Estimators that keep only the delays at which a channel can have power."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from lte_uplink import ChannelEstimate, Pilots
from lte_uplink.support.arrays import Complex, Real
from lte_uplink.support.errors import warn
from lte_uplink.support.linalg import energy

from .taps import taps_for

_NOISE_FLOOR = 1e-6  # Relative to the received power: what single precision can tell from none.
_HARMLESS_FLOOR_DB = -30  # To 64QAM.
_LEAST_TAP_POWER = 0.2  # In standard errors. A tap that a few observations miss may still hold power.


@dataclass(frozen=True)
class FftEstimator:
    """DFT-based channel estimation: an inverse FFT, a tapered window for each user, and an FFT.

    A window is a little longer than the normal prefix: 5 us at LTE's subcarrier spacing.
    The users' cyclic shifts put their channels at different delays, so the windows part them, and leave out
    the noise at all other delays. Here two users have gains of 2 and 3:

    >>> values = np.exp(2j * np.pi * np.outer([0, 0.5], np.arange(300)))[:, None].astype(np.complex64)
    >>> pilots = Pilots(values, shifts=(0, 0.5), spacing_hz=15e3)
    >>> response = FftEstimator().estimate(2 * values[:1] + 3 * values[1:], pilots).response
    >>> [round(float(abs(user).mean()), 2) for user in response]
    [2.0, 3.0]
    """

    def estimate(self, received: Complex, pilots: Pilots) -> ChannelEstimate:
        seen = _Observation(received, pilots)
        gains = seen.window_gains
        response = seen.taps.responses(seen.modes, gains)
        return seen.estimate(response, float(gains * gains @ seen.taps.mode_noise_gains))

    def estimate_mean(self, received: Complex, pilots: Pilots) -> ChannelEstimate:
        """The mean over the pilot symbols of what `estimate` gives, as one symbol."""
        response, noise_variance, error_variance = self.estimate(received, pilots)
        mean = response.mean(axis=2, keepdims=True)
        return ChannelEstimate(mean, noise_variance, error_variance / response.shape[2])


@dataclass(frozen=True)
class LmmseEstimator:
    """LMMSE channel estimation, for each user's power delay profile as learnt from the same pilots.

    The taps are `P A^H (A P A^H + n I)^-1 y`. Here y is the received pilots, A what each tap adds to them, P
    the diagonal matrix of the taps' powers and n the noise variance.
    """

    def estimate(self, received: Complex, pilots: Pilots) -> ChannelEstimate:
        seen = _Observation(received, pilots)
        leakage = seen.taps.synthesis / seen.taps.window[:, None]  # From each tap into each mode.
        weighted = leakage * (self._profile(seen) / seen.noise_variance)[:, None]
        covariance = leakage.T @ weighted + np.eye(leakage.shape[1])
        wiener = scipy.linalg.cho_solve(scipy.linalg.cho_factor(covariance), weighted.T).T
        response = seen.taps.responses(seen.modes, np.ones(len(seen.modes)), wiener)
        return seen.estimate(response, float(seen.taps.noise_gains(wiener).sum()))

    @staticmethod
    def _profile(seen: "_Observation") -> Real:
        """Tap powers from a first pass with the fixed window, less their noise and freed of its shrinkage."""
        gains, squares = seen.window_gains, seen.taps.synthesis**2
        parts = seen.modes.reshape(len(gains), -1).view(np.float32)
        power = 2 * np.mean((seen.taps.synthesis @ (gains[:, None] * parts)) ** 2, axis=1)
        noise = seen.noise_variance * squares @ gains**2
        least = _LEAST_TAP_POWER * noise / np.sqrt(seen.modes[0].size)
        return (np.maximum(power - noise, 0) + least) * seen.taps.window / (squares @ gains)


def unexplained(received: Complex, response: Complex, pilots: Pilots) -> Complex:
    return received - (response * pilots.values[:, None]).sum(axis=0)


def noise_outside_windows(received: Complex, pilots: Pilots) -> float:
    """The variance of the noise, measured at the delays at which no user can be."""
    return _Observation(received, pilots).noise_variance


class _Observation:
    """Received pilots in the delay domain, with the noise measured where no user can be."""

    def __init__(self, received: Complex, pilots: Pilots) -> None:
        self.taps = taps_for(received.shape[-1], pilots)
        received, strengths = np.ascontiguousarray(received, np.complex64), self.taps.strengths
        _, symbols, count = received.shape
        sent = np.full((symbols, count), pilots.values[0], np.complex64)
        modes = self.taps.modes(received, sent)
        self.modes, observations = modes.values, modes.values[0].size

        occupied = min(len(strengths), count - 2)
        residual = modes.energy - float(modes.energies[:occupied].sum())
        variance = residual / (observations * (count - occupied))
        # Where the users fill a narrow band they leak into the residual, but not into a change over time.
        if occupied < len(strengths) and symbols > 1:
            change = np.diff(received * sent.conj(), axis=1)
            variance = min(variance, energy(change) / (2 * change.size))
        self.noise_variance = max(variance, _NOISE_FLOOR * modes.energy / (observations * count), 1e-30)
        self.window_gains = 1 / (strengths + 1 / self.taps.snr(modes, self.noise_variance))
        """The Wiener gain of each mode, if the taps' powers followed the window."""

    def estimate(self, response: Complex, noise_gain: float) -> ChannelEstimate:
        if self.taps.floor_db > _HARMLESS_FLOOR_DB:
            warn(
                f"{self.taps.pilots} pilots cannot fully separate {self.taps.users} users, so a dispersive "
                f"channel's estimate keeps an error near {self.taps.floor_db:.0f} dB: "
                "use more PRB or fewer users"
            )
        return ChannelEstimate(response, self.noise_variance, self.noise_variance * noise_gain)
