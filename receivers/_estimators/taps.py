"""The delay taps that a set of pilots can see.

An inverse FFT takes the pilots to taps, where each user's cyclic shift puts its channel in a window of its
own. The band is finite, so every path leaks into all taps, and cutting out the windows would leave an error
floor. But the leakage is known: between the kept taps it is the Dirichlet kernel. In that kernel's
eigenvectors, the modes, the noise is white and the leakage can be undone.
"""

import math
from functools import lru_cache

import numpy as np
import scipy.fft
from scipy.special import diric

from lte_uplink._arrays import Complex, Real

_LONGEST_DELAY_S = 5e-6  # A little over the prefix, as in the ETU profile.
_GUARD_TAPS = 3
_LONGEST_TAP_S = 90e-9  # With longer taps, the guards of neighbouring users would overlap.
_OVERSAMPLING = 1.25
_WEAKEST_MODE = 1e-6  # Relative to the strongest; single precision resolves no less.
# Multiples of 24, so that every cyclic shift is a whole number of taps.
_FFT_SIZES = (384, 768, 1152, 1536)


class Taps:
    """Arrays of taps and of modes are [tap or mode, observation]."""

    def __init__(self, pilots: int, spacing_hz: float, shifts: tuple[float, ...]) -> None:
        self.pilots, self.users = pilots, len(shifts)
        least = max(_OVERSAMPLING * pilots, 1 / (spacing_hz * _LONGEST_TAP_S))
        self._size = size = next(size for size in _FFT_SIZES if size >= least)
        self._delays = np.arange(-_GUARD_TAPS, math.ceil(_LONGEST_DELAY_S * spacing_hz * size) + _GUARD_TAPS)
        self._positions = (self._delays - np.round(np.array(shifts) * size).astype(int)[:, None]).ravel()
        # Counting frequency from the middle of the band makes the kernel real.
        self._centring = np.exp(-1j * np.pi * (pilots - 1) * self._positions / size).astype(np.complex64)[
            :, None
        ]

        kernel = pilots * diric(
            2 * np.pi * np.subtract.outer(self._positions, self._positions) / size, pilots
        )
        strengths, vectors = np.linalg.eigh(kernel)
        kept = np.flatnonzero(strengths > _WEAKEST_MODE * strengths[-1])[::-1]
        self.strengths: Real = strengths[kept]
        self.synthesis: Real = vectors[:, kept] * np.sqrt(self.strengths)
        """[tap, mode]. Its transpose takes the true taps to the modes."""
        self._analysis = np.ascontiguousarray((self.synthesis / self.strengths).T, np.float32)
        window = len(self._delays)
        self._window_kernel = kernel[:window, :window]
        self.mode_noise_gains = self.noise_gains(self.synthesis)

    def modes(self, observations: Complex) -> Complex:
        """The orthonormal projection of [observation, pilot] on the modes."""
        taps = scipy.fft.ifft(observations, self._size, norm="forward").T[self._positions] * self._centring
        return real_product(self._analysis, taps)

    def from_modes(self, modes: Complex) -> Complex:
        """`synthesis @ modes`"""
        return real_product(self._analysis.T, modes * self.strengths[:, None].astype(np.float32))

    def responses(self, taps: Complex) -> Complex:
        """[user, observation, pilot]"""
        windows = (taps * self._centring.conj()).reshape(self.users, len(self._delays), -1)
        padded = np.zeros((self.users, taps.shape[1], self._size), np.complex64)
        padded[..., self._delays] = windows.mT
        return scipy.fft.fft(padded, overwrite_x=True)[..., : self.pilots]

    def noise_gains(self, filters: Real) -> Real:
        """For a filter [tap, mode]: the power that unit noise in each mode leaves in a response."""
        windows = filters.reshape(self.users, len(self._delays), -1)
        return (windows * (self._window_kernel @ windows)).sum(axis=(0, 1)) / (self.users * self.pilots)


def real_product(matrix: Real, values: Complex) -> Complex:
    """A real matrix times a complex one, at half the cost of a complex product."""
    parts = np.ascontiguousarray(values, np.complex64).view(np.float32)
    return (np.asarray(matrix, np.float32) @ parts).view(np.complex64)


taps_for = lru_cache(maxsize=16)(Taps)
