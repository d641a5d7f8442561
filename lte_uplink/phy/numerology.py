"""Time and frequency structure of an LTE carrier with the normal cyclic prefix (TS 36.211 clause 5.6)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lte_uplink.support.arrays import Integers, Real
from lte_uplink.support.errors import require_choice, require_integer

SUBCARRIER_SPACING_HZ = 15e3
SUBFRAME_S = 1e-3
PREFIX_S = 144 / 2048 / SUBCARRIER_SPACING_HZ
SYMBOLS = 14
PRB_SUBCARRIERS = 12
MOST_PRBS = 110
"""The width up to which the standard's tables go."""
DMRS_SYMBOLS = (3, 10)
SRS_SYMBOL = 13
MAX_USERS = 8
"""On the same resource blocks: the DMRS has that many cyclic shifts."""

_FFT_SIZES = {6: 128, 15: 256, 25: 512, 50: 1024, 75: 1536, 100: 2048}


@dataclass(frozen=True)
class Carrier:
    """One of the six LTE bandwidths, given in resource blocks: 100 is 20 MHz."""

    prbs: int = 100

    def __post_init__(self) -> None:
        require_choice("prbs", self.prbs, _FFT_SIZES)
        require_integer("prbs", self.prbs, 6)

    @property
    def subcarriers(self) -> int:
        return PRB_SUBCARRIERS * self.prbs

    @property
    def fft_size(self) -> int:
        return _FFT_SIZES[self.prbs]

    @property
    def sample_rate_hz(self) -> float:
        return self.fft_size * SUBCARRIER_SPACING_HZ

    @property
    def subframe_samples(self) -> int:
        return 15 * self.fft_size

    @cached_property
    def frequencies_hz(self) -> Real:
        """Offset of each subcarrier from the carrier, which lies between the middle two."""
        return (np.arange(self.subcarriers) - self.subcarriers / 2 + 0.5) * SUBCARRIER_SPACING_HZ

    @cached_property
    def prefix_samples(self) -> Integers:
        """Length of each symbol's prefix. The first of each slot is longer."""
        return np.where(np.arange(SYMBOLS) % 7 == 0, 160, 144) * self.fft_size // 2048

    @cached_property
    def symbol_starts(self) -> Integers:
        """Index of the first sample after each symbol's prefix."""
        return np.cumsum(self.prefix_samples + self.fft_size) - self.fft_size

    @cached_property
    def symbol_times_s(self) -> Real:
        """Middle of each symbol's FFT window, from the start of the subframe."""
        return (self.symbol_starts + (self.fft_size - 1) / 2) / self.sample_rate_hz


CARRIERS = {prbs: Carrier(prbs) for prbs in _FFT_SIZES}
