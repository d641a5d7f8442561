"""Estimators that keep only the delays at which a channel can have power."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from lte_uplink import ChannelEstimate, Pilots
from lte_uplink.support.arrays import Complex, Real
from lte_uplink.support.errors import warn
from lte_uplink.support.linalg import energy

from .taps import Taps, real_product, taps_for

_NOISE_FLOOR = 1e-6  # Relative to the received power: what single precision can tell from none.
_UNSHRUNK = 1e-3  # The noise for which a Wiener filter is as good as a projection.
_HARMLESS_FLOOR_DB = -30  # To 64QAM.


@dataclass(frozen=True)
class FftEstimator:
    """Inverse FFT, a tapered window of 5 us for each user with its leakage undone, and an FFT.

    The users' cyclic shifts put their channels at different delays, so the windows part them, and leave out
    the noise at all other delays. Here two users have gains of 2 and 3:

    >>> values = np.exp(2j * np.pi * np.outer([0, 0.5], np.arange(300)))[:, None].astype(np.complex64)
    >>> pilots = Pilots(values, shifts=(0, 0.5), spacing_hz=15e3)
    >>> response = FftEstimator().estimate(2 * values[:1] + 3 * values[1:], pilots).response
    >>> [round(float(abs(user).mean()), 2) for user in response]
    [2.0, 3.0]
    """

    def estimate(self, received: Complex, pilots: Pilots) -> ChannelEstimate:
        return self._filtered(_Observation(received, pilots))

    def estimate_mean(self, received: Complex, pilots: Pilots) -> ChannelEstimate:
        """The mean over the pilot symbols of what `estimate` gives, as one symbol, for the work of one."""
        return self._filtered(_Observation(received, pilots, mean=True))

    @staticmethod
    def _filtered(seen: "_Observation") -> ChannelEstimate:
        gains = seen.window_gains
        taps = seen.taps.from_modes(seen.modes, gains)
        return seen.estimate(taps, float(gains**2 @ seen.taps.mode_noise_gains))


@dataclass(frozen=True)
class LmmseEstimator:
    """A Wiener filter for each user's power delay profile, which it learns from the same pilots.

    The taps are `P A^H (A P A^H + n I)^-1 y`. Here y is the received pilots, A what each tap adds to them, P
    the diagonal matrix of the taps' powers and n the noise variance.
    """

    def estimate(self, received: Complex, pilots: Pilots) -> ChannelEstimate:
        seen = _Observation(received, pilots)
        leakage = seen.taps.synthesis / seen.taps.window[:, None]  # From each tap into each mode.
        weighted = leakage * (self._profile(seen) / seen.noise_variance)[:, None]
        covariance = leakage.T @ weighted + np.eye(leakage.shape[1])
        wiener = scipy.linalg.cho_solve(scipy.linalg.cho_factor(covariance), weighted.T).T
        return seen.estimate(real_product(wiener, seen.modes), float(seen.taps.noise_gains(wiener).sum()))

    @staticmethod
    def _profile(seen: "_Observation") -> Real:
        """Tap powers from a first pass with the fixed window, less their noise and freed of its shrinkage."""
        gains, squares = seen.window_gains, seen.taps.synthesis**2
        power = np.mean(np.abs(seen.taps.from_modes(seen.modes, gains)) ** 2, axis=1)
        noise = seen.noise_variance * squares @ gains**2
        # A tap that these few observations miss may still hold power, so none is ruled out.
        doubt = 0.2 * noise / np.sqrt(seen.modes.shape[1])
        return (np.maximum(power - noise, 0) + doubt) * seen.taps.window / (squares @ gains)


def unexplained(received: Complex, response: Complex, pilots: Pilots) -> Complex:
    return received - (response * pilots.values[:, None]).sum(axis=0)


def outside_windows(received: Complex, pilots: Pilots) -> Complex:
    """The part of `received` that no user's channel could explain."""
    seen = _Observation(received, pilots)
    taps = seen.taps.from_modes(seen.modes, 1 / (seen.taps.strengths + _UNSHRUNK))
    return unexplained(received, seen.estimate(taps, 0).response, pilots)


class _Observation:
    """Received pilots in the delay domain, with the noise measured where no user can be."""

    def __init__(self, received: Complex, pilots: Pilots, mean: bool = False) -> None:
        self.taps: Taps = taps_for(received.shape[-1], pilots.spacing_hz, pilots.shifts)
        if self.taps.floor_db > _HARMLESS_FLOOR_DB:
            warn(
                f"{self.taps.pilots} pilots cannot fully separate {self.taps.users} users, so a dispersive "
                f"channel's estimate keeps an error near {self.taps.floor_db:.0f} dB: "
                "use more PRB or fewer users"
            )
        observations = received * pilots.values[0].conj()
        self._averaged = averaged = received.shape[1] if mean else 1
        # Where the users fill a narrow band they leak into the residual, but not into a change over time.
        is_full = len(self.taps.strengths) > self.taps.pilots - 2 and received.shape[1] > 1
        change = np.diff(observations, axis=1) if is_full else None
        if mean:
            observations = observations.sum(axis=1, keepdims=True) * np.float32(1 / averaged)
        self._shape = (len(pilots.shifts), *observations.shape)
        self.modes = self.taps.modes(observations.reshape(-1, self.taps.pilots))

        power = energy(observations) / observations.size
        variance = averaged * self._residual_variance(power)
        if change is not None:
            variance = min(variance, energy(change) / (2 * change.size))
        self.noise_variance = max(variance, _NOISE_FLOOR * power, 1e-30)
        self.window_gains = 1 / (self.taps.strengths + 1 / self._snr())
        """The Wiener gain of each mode, if the taps' powers followed the window."""

    def estimate(self, taps: Complex, noise_gain: float) -> ChannelEstimate:
        response = self.taps.responses(taps).reshape(self._shape)
        return ChannelEstimate(
            response, self.noise_variance, self.noise_variance * noise_gain / self._averaged
        )

    def _residual_variance(self, power: float) -> float:
        pilots = self.taps.pilots
        occupied = min(len(self.modes), pilots - 2)
        return (power * pilots - energy(self.modes[:occupied]) / self.modes.shape[1]) / (pilots - occupied)

    def _snr(self) -> float:
        """Measured in the strong modes, and never taken for less than the measurement can tell from none."""
        strengths, count = self.taps.strengths, self.modes.shape[1]
        weights = strengths / (strengths + 1)
        excess = (
            np.vecdot(self.modes, self.modes).real.astype(float) / (count * self.noise_variance)
            - 1 / self._averaged
        )
        return float(
            max(weights @ excess, math.sqrt(weights @ weights / (count * self._averaged)))
            / (weights @ strengths)
        )
