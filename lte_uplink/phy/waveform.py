"""How data symbols are laid on subcarriers: directly, or spread by a DFT (TS 36.211 clause 5.3.3)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.fft

from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.errors import InputError
from lte_uplink.support.fft import transform

from .signals import Detection


@dataclass(frozen=True)
class Ofdm:
    """OFDM: one data symbol on each subcarrier."""

    def check(self, n_prb: int) -> None:
        """Any allocation will do."""

    def spread(self, symbols: Complex) -> Complex:
        return symbols

    def spread_variance(self, variance: Real) -> Real:
        return variance

    def despread(self, detection: Detection) -> Detection:
        return detection

    def with_gains(self, detection: Detection, gains: Callable[[], Real]) -> Detection:
        """Each subcarrier is decided alone, so its gain makes no difference."""
        return detection


@dataclass(frozen=True)
class ScFdma:
    """SC-FDMA: a DFT spreads each data symbol over the whole allocation."""

    def check(self, n_prb: int) -> None:
        if not _has_small_factors(n_prb):
            raise InputError(
                f"SC-FDMA cannot carry {n_prb} PRB, as the count may have no prime factor "
                f"but 2, 3 and 5: use {largest_grant(n_prb)}"
            )

    def spread(self, symbols: Complex) -> Complex:
        return _unitary_dft(symbols, inverse=False)

    def spread_variance(self, variance: Real) -> Real:
        """The variance on each subcarrier of independent errors in the data symbols."""
        return variance.mean(axis=-1, keepdims=True)

    def despread(self, detection: Detection) -> Detection:
        """Weights the subcarriers for least mean square error, inverts the DFT and removes the bias."""
        variance = detection.noise_variance
        weights = 1 / (1 + variance)
        weights /= weights.sum(axis=-1, keepdims=True)
        weighted = detection.symbols * (weights * weights.shape[-1]).astype(np.complex64)
        return Detection(_unitary_dft(weighted, inverse=True), np.vecdot(weights, variance)[..., None])

    def with_gains(self, detection: Detection, gains: Callable[[], Real]) -> Detection:
        """For a detector that is not MMSE: keeps the gain [user, symbol or 1, subcarrier] that is its own.

        The result has one variance for the whole band, so `despread` leaves its subcarriers as they are.
        Uneven gains mix the data symbols, and that counts in the variance.
        """
        shares = gains()
        shares = shares / np.maximum(shares.mean(axis=-1, keepdims=True), np.float32(1e-30))
        variance = (shares**2 * detection.noise_variance + (shares - 1) ** 2).mean(axis=-1, keepdims=True)
        return Detection(detection.symbols * shares, variance)


Waveform = Ofdm | ScFdma


def largest_grant(n_prb: int) -> int:
    """The largest size up to this that any waveform can carry: one with no prime factor above 5."""
    return next(size for size in range(n_prb, 0, -1) if _has_small_factors(size))


def _unitary_dft(values: Complex, *, inverse: bool) -> Complex:
    """Along the last axis, in the precision of the values."""
    if getattr(values, "dtype", None) != np.complex64 or not values.size:
        return (scipy.fft.ifft if inverse else scipy.fft.fft)(values, norm="ortho")
    size = values.shape[-1]
    rows, (bins, scales) = np.ascontiguousarray(values).reshape(-1, 1, size), _bins_and_scales(size, inverse)
    return transform(rows, size, bins, np.empty_like(rows), after=scales).reshape(values.shape)


@lru_cache(maxsize=128)
def _bins_and_scales(size: int, inverse: bool) -> tuple[Integers, Complex]:
    return np.arange(size) * (-1 if inverse else 1), np.full(size, size**-0.5, np.complex64)


def _has_small_factors(number: int) -> bool:
    return 30**7 % number == 0
