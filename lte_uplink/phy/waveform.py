"""How data symbols are laid on subcarriers: directly, or spread by a DFT (TS 36.211 clause 5.3.3)."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from lte_uplink.support.arrays import Complex, Real
from lte_uplink.support.errors import InputError

from .signals import Detection


@dataclass(frozen=True)
class Ofdm:
    """One data symbol on each subcarrier."""

    def check(self, n_prb: int) -> None:
        """Any allocation will do."""

    def spread(self, symbols: Complex) -> Complex:
        return symbols

    def spread_variance(self, variance: Real) -> Real:
        return variance

    def despread(self, detection: Detection) -> Detection:
        return detection


@dataclass(frozen=True)
class ScFdma:
    """Each data symbol spread over the whole allocation."""

    def check(self, n_prb: int) -> None:
        if not _has_small_factors(n_prb):
            below = next(n for n in range(n_prb, 0, -1) if _has_small_factors(n))
            raise InputError(
                f"SC-FDMA cannot carry {n_prb} PRB, as the count may have no prime factor "
                f"but 2, 3 and 5: use {below}"
            )

    def spread(self, symbols: Complex) -> Complex:
        return scipy.fft.fft(symbols, norm="ortho")

    def spread_variance(self, variance: Real) -> Real:
        """The variance on each subcarrier of independent errors in the data symbols."""
        return variance.mean(axis=-1, keepdims=True)

    def despread(self, detection: Detection) -> Detection:
        """Weights the subcarriers for least mean square error, inverts the DFT and removes the bias."""
        variance = detection.noise_variance
        weights = 1 / (1 + variance)
        gain = weights.mean(axis=-1, keepdims=True)
        symbols = scipy.fft.ifft(detection.symbols * (weights / gain).astype(np.float32), norm="ortho")
        return Detection(symbols, (weights * variance).mean(axis=-1, keepdims=True) / gain)


Waveform = Ofdm | ScFdma
WAVEFORMS: dict[str, Waveform] = {"ofdm": Ofdm(), "sc-fdma": ScFdma()}


def _has_small_factors(number: int) -> bool:
    return 30**7 % number == 0
