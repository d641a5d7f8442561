"""Estimators that keep only the delays at which a channel can have power."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg

from lte_uplink import ChannelEstimate, Pilots
from lte_uplink.support.arrays import Complex, Real
from lte_uplink.support.errors import warn
from lte_uplink.support.linalg import energy

from .taps import Taps, taps_for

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
        return _windowed(received, pilots).on_pilots()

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
        return _with_learnt_profile(received, pilots).on_pilots()


class TapEstimate(NamedTuple):
    taps: Taps
    values: Complex
    """[user, tap, chain, symbol]"""
    loading: Real
    """[user and tap]: the noise variance over the power that the tap was expected to have."""
    noise_variance: float
    error_variance: float

    def on_pilots(self) -> ChannelEstimate:
        response = self.taps.transform.responses(self.values.transpose(0, 2, 3, 1))
        return ChannelEstimate(response, self.noise_variance, self.error_variance)


def noise_outside_windows(received: Complex, pilots: Pilots) -> float:
    """The variance of the noise, measured at the delays at which no user can be."""
    return _Observation(received, pilots).noise_variance


def _windowed(received: Complex, pilots: Pilots) -> TapEstimate:
    seen = _Observation(received, pilots)
    taps, gains = seen.taps, seen.window_gains
    noise_gain = float(gains * gains @ taps.mode_noise_gains)
    return seen.estimate(taps.filtered(seen.modes, gains), taps.window * seen.snr, noise_gain)


def _with_learnt_profile(received: Complex, pilots: Pilots) -> TapEstimate:
    seen = _Observation(received, pilots)
    taps, snrs = seen.taps, _profile(seen) / seen.noise_variance
    leakage = taps.synthesis / taps.window[:, None]  # From each tap into each mode.
    weighted = leakage * snrs[:, None]
    covariance = leakage.T @ weighted + np.eye(leakage.shape[1])
    wiener = scipy.linalg.cho_solve(scipy.linalg.cho_factor(covariance), weighted.T).T
    values = taps.filtered(seen.modes, np.ones(len(covariance)), wiener)
    return seen.estimate(values, snrs, float(taps.noise_gains(wiener).sum()))


def _profile(seen: "_Observation") -> Real:
    """Tap powers from a first pass with the fixed window, less their noise and freed of its shrinkage."""
    gains, squares = seen.window_gains, seen.taps.synthesis**2
    parts = seen.modes.values.reshape(len(gains), -1)
    power = 2 * np.mean((seen.taps.synthesis @ (gains[:, None] * parts)) ** 2, axis=1)
    noise = seen.noise_variance * squares @ gains**2
    least = _LEAST_TAP_POWER * noise / np.sqrt(parts.shape[1] / 2)
    return (np.maximum(power - noise, 0) + least) * seen.taps.window / (squares @ gains)


TAP_ESTIMATORS = {FftEstimator: _windowed, LmmseEstimator: _with_learnt_profile}
"""What each does before its last FFT. A subclass may do otherwise, and is not among them."""


class _Observation:
    """Received pilots in the delay domain, with the noise measured where no user can be."""

    def __init__(self, received: Complex, pilots: Pilots) -> None:
        chains, symbols, count = received.shape
        self.taps = taps_for(count, pilots)
        self.modes = modes = self.taps.modes(received, sent := pilots.values[0])
        strengths, observations = self.taps.strengths, chains * symbols

        occupied = min(len(strengths), count - 2)
        residual = modes.energy - float(modes.energies[:occupied].sum())
        variance = residual / (observations * (count - occupied))
        # Where the users fill a narrow band they leak into the residual, but not into a change over time.
        if occupied < len(strengths) and symbols > 1:
            change = np.diff(received * sent.conj(), axis=1)
            variance = min(variance, energy(change) / (2 * change.size))
        self.noise_variance = max(variance, _NOISE_FLOOR * modes.energy / (observations * count), 1e-30)
        self.snr = self.taps.snr(modes, self.noise_variance)
        self.window_gains = 1 / (strengths + 1 / self.snr)
        """The Wiener gain of each mode, if the taps' powers followed the window."""

    def estimate(self, values: Complex, snrs: Real, noise_gain: float) -> TapEstimate:
        if self.taps.floor_db > _HARMLESS_FLOOR_DB:
            warn(
                f"{self.taps.pilots} pilots cannot fully separate {self.taps.users} users, so a dispersive "
                f"channel's estimate keeps an error near {self.taps.floor_db:.0f} dB: "
                "use more PRB or fewer users"
            )
        return TapEstimate(self.taps, values, 1 / snrs, self.noise_variance, self.noise_variance * noise_gain)
