"""The delay taps that a set of pilots can see.

An inverse FFT takes the pilots to taps, where each user's cyclic shift puts its channel in a window of its
own. The band is finite, so every path leaks into all taps, and cutting out the windows would leave an error
floor. But the leakage is known: between the kept taps it is the Dirichlet kernel. In that kernel's
eigenvectors, the modes, the noise is white and the leakage can be undone.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import diric

from lte_uplink import InputError, Pilots
from lte_uplink.support.arrays import Complex, Integers, Real
from receivers.synchronisation.arrivals import window_s

from .transforms import TapTransform

_TAPER_DB = 12  # Where one user's window meets the next, a path is more likely the next user's first.
_GUARD_TAPS = 3  # A path between taps needs a few on either side, each much weaker than the last.
_GUARD_STEP_DB = 10
_LONGEST_TAP = 1.35e-3  # Of a symbol. With longer taps, the guards of neighbouring users would overlap.
_WIDEST_STEP = 12  # Subcarriers between pilots. Beyond it, one user's window would wrap round.
_OVERSAMPLING = 1.25  # Without it, a path between taps would need taps far outside the window.
_FAINT_NOISE = 1e-5  # So far below any modulation's need that the error which is left is a floor.
_WEAKEST_MODE = 1e-7  # Relative to the strongest; single precision resolves no less.
# Multiples of 24, so that every cyclic shift is a whole number of taps.
_FFT_SIZES = (384, 768, 1152, 1536)


class Modes(NamedTuple):
    values: Real
    """[mode, chain, symbol, real or imaginary part]"""
    energies: Real
    """[mode]"""
    energy: float
    """Of the pilots, within the modes or not."""


class Taps:
    def __init__(self, pilots: int, size: int, last_tap: int, shifts: tuple[float, ...]) -> None:
        self.pilots, self.users = pilots, len(shifts)
        self._delays, window = _window(last_tap)
        positions = self._delays - np.round(np.array(shifts) * size).astype(int)[:, None]
        self.transform = TapTransform(pilots, size, self._delays, positions)
        self.window: Real = np.tile(window, self.users) / self.users
        """The share of the received power that each tap is expected to hold."""

        lags = np.abs(np.subtract.outer(positions.ravel(), positions.ravel()))
        kernel = pilots * diric(2 * np.pi * np.arange(lags.max() + 1) / size, pilots)[lags]
        self._window_kernel = kernel[: len(window), : len(window)].copy()
        deviations = np.sqrt(self.window)[:, None]
        strengths, vectors = np.linalg.eigh(deviations * kernel * deviations.T)
        kept = np.flatnonzero(strengths > _WEAKEST_MODE * strengths[-1])[::-1]
        self.strengths: Real = strengths[kept]
        """The power in each mode, for a received power of 1."""
        self.synthesis: Real = deviations * vectors[:, kept] * np.sqrt(self.strengths)
        """[tap, mode]: the covariance of the two."""
        self._analysis = np.ascontiguousarray((self.synthesis / self.strengths).T, np.float32)
        self._synthesis = np.ascontiguousarray(self.synthesis, np.float32)
        self._leakage = self._window_kernel.astype(np.float32)
        self.mode_noise_gains = self.noise_gains(self.synthesis)
        self._weights = weights = self.strengths / (self.strengths + 1)  # For measuring the SNR.
        self._weight_sums = [float(sum(weights * other)) for other in (1, weights, self.strengths)]
        explained = self.users * self.mode_noise_gains @ (1 / (self.strengths + _FAINT_NOISE))
        self.floor_db = 10 * math.log10(1 - explained)
        """The error that the users leave in each other's responses, if their taps follow the window."""

    def modes(self, received: Complex, sent: Complex) -> Modes:
        """The orthonormal projection of `received * conj(sent)`."""
        taps, energy = self.transform.correlate(received, sent)
        values = self._analysis @ taps.reshape(len(taps), -1).view(np.float32)
        return Modes(values.reshape(-1, *taps.shape[1:], 2), np.vecdot(values, values).astype(float), energy)

    def filtered(self, modes: Modes, gains: Real, synthesis: Real | None = None) -> Complex:
        """[user, tap, chain, symbol]: `synthesis @ diag(gains) @ modes`, by default with its own matrix."""
        matrix = self._synthesis if synthesis is None else synthesis.astype(np.float32)
        taps = matrix @ (modes.values.reshape(len(gains), -1) * gains.astype(np.float32)[:, None])
        return taps.view(np.complex64).reshape(self.users, -1, *modes.values.shape[1:3])

    def leaked(self, taps: Complex) -> Complex:
        """What the correlation with a user's response finds on its own taps. Both are [user, tap, ...]."""
        parts = taps.reshape(*taps.shape[:2], -1).view(np.float32)
        return (self._leakage @ parts).view(np.complex64).reshape(taps.shape)

    def snr(self, modes: Modes, noise_variance: float) -> float:
        """Measured in the strong modes, and never taken for less than the measurement can tell from none."""
        count, (of_noise, spread, of_signal) = modes.values[0].size // 2, self._weight_sums
        excess = float(self._weights @ modes.energies) / (count * noise_variance) - of_noise
        return max(excess, math.sqrt(spread / count)) / of_signal

    def noise_gains(self, filters: Real) -> Real:
        """For a filter [tap, mode]: the power that unit noise in each mode leaves in a response."""
        windows = filters.reshape(self.users, len(self._delays), -1)
        return (windows * (self._window_kernel @ windows)).sum(axis=(0, 1)) / (self.users * self.pilots)


def _window(last: int) -> tuple[Integers, Real]:
    """One user's delays in taps, and the share of its power expected at each."""
    delays = np.arange(-_GUARD_TAPS, last + _GUARD_TAPS)
    inside = delays.clip(0, last)
    powers = 10 ** (-(_TAPER_DB * inside / last + _GUARD_STEP_DB * abs(delays - inside)) / 10)
    return delays, powers / powers.sum()


def taps_for(count: int, pilots: Pilots) -> Taps:
    return _cached_taps(count, *_transform_for(count, pilots), pilots.shifts)


@lru_cache(maxsize=32)  # The pilots of a radio frame, which come again as the same objects.
def _transform_for(count: int, pilots: Pilots) -> tuple[int, int]:
    """Its size, and the last tap of a window."""
    subcarrier_hz = pilots.numerology.spacing_hz
    step = pilots.spacing_hz / subcarrier_hz
    least = max(_OVERSAMPLING * count, 1 / (step * _LONGEST_TAP))
    if least > _FFT_SIZES[-1] or step > _WIDEST_STEP:
        raise InputError(
            f"{count} pilots {pilots.spacing_hz:g} Hz apart are not LTE's: give this estimator up to 1200, "
            f"from {subcarrier_hz / 2e3:g} to {_WIDEST_STEP * subcarrier_hz / 1e3:g} kHz apart"
        )
    size = next(size for size in _FFT_SIZES if size >= least)
    return size, math.ceil(window_s(pilots) * pilots.spacing_hz * size)


_cached_taps = lru_cache(maxsize=64)(Taps)  # A scheduler may use many widths in turn.
