"""The offsets that are left after timing advance and a handset's own frequency correction."""

import numpy as np
import scipy.fft

from lte_uplink import Pilots
from lte_uplink.phy.numerology import SUBCARRIER_SPACING_HZ
from lte_uplink.support.arrays import Complex, Real

from .offsets import Offsets, frequency_offset_hz

WINDOW_ADVANCE_S = 0.52e-6
"""One step of the timing advance, by which a user may be early (TS 36.213 clause 4.2.3)."""

_STEP_S = 1 / (384 * SUBCARRIER_SPACING_HZ)  # A whole number of taps for any of the estimators' transforms.
_CANDIDATES = np.arange(-3, 9)
_FIRST_PATH = 10 ** (-25 / 10)  # Of the strongest, and well above the sidelobes of a Hann window.
_MEMORY = 20  # Subframes.


class ResidualOffsets:
    """Each user's, averaged over a drop's pilots."""

    def __init__(self, users: int) -> None:
        self.offsets = Offsets(np.zeros(users), np.zeros(users))
        self._count = 0

    def find_timing(self, received: Complex, pilots: Pilots, users: slice, noise_floor: float) -> None:
        """Takes the first path, as a user's channel adds its own delay to the mean."""
        count = received.shape[-1]
        taper = np.hanning(count + 2)[1:-1].astype(np.float32)
        size = round(1 / (_STEP_S * pilots.spacing_hz))
        folds = -(-count // size)
        delays = scipy.fft.ifft(
            received * (pilots.values * taper).conj()[:, None], 2 * folds * size, norm="forward"
        )
        taps = np.mean(np.abs(delays) ** 2, axis=(1, 2)).reshape(len(delays), size, -1).max(axis=-1)
        peaks = taps[:, : 4 * len(_CANDIDATES) // 2].max(axis=1, keepdims=True)
        arrived = taps[:, _CANDIDATES] > np.maximum(_FIRST_PATH * peaks, 4 * noise_floor * (taper @ taper))
        first = np.where(arrived.any(axis=1), _CANDIDATES[arrived.argmax(axis=1)], 0)
        self.offsets.timing_s[users] = first * _STEP_S

    def as_they_arrive(self, pilots: Pilots, users: slice) -> tuple[Pilots, Complex]:
        """The pilots with each user's delay, and the turns [user, 1, 1, pilot] that the delay gives."""
        own = Offsets(self.offsets.timing_s[users], self.offsets.frequency_hz[users])
        turns = own.over_frequency(pilots.spacing_hz * np.arange(pilots.values.shape[-1]))
        shifts = np.array(pilots.shifts) - (own.timing_s - own.timing_s[0]) * pilots.spacing_hz
        return Pilots(pilots.values * turns[:, None], tuple(shifts.tolist()), pilots.spacing_hz), turns[
            :, None, None
        ]

    def follow_frequency(self, response: Complex) -> None:
        """Takes [user, chain, slot, subcarrier]."""
        self._count = min(self._count + 1, _MEMORY)
        self.offsets.frequency_hz[:] += (
            frequency_offset_hz(response) - self.offsets.frequency_hz
        ) / self._count

    def turns(self, times_s: Real) -> Complex:
        """[user, 1, symbol, 1]"""
        return self.offsets.over_time(times_s)[:, None, :, None]
