"""When a user's paths arrive, from its pilots."""

import math
from functools import cache

import numpy as np

from lte_uplink.phy.numerology import SUBCARRIER_SPACING_HZ
from lte_uplink.support.arrays import Complex, Integers
from lte_uplink.support.fft import transform
from lte_uplink.support.jit import jit

_TAPS = 2048
TAP_S = 1 / (_TAPS * SUBCARRIER_SPACING_HZ)
LONGEST_SPAN_S = 5e-6
"""Of the paths, as the channel estimator has it."""
REACH_S = 1.04 * LONGEST_SPAN_S
"""Short of the next cyclic shift, which may be another user's."""
_REACH = round(REACH_S / TAP_S)
_WEAKEST_PATH = 10**-2.5  # Of the strongest, and well above the taper's sidelobes.
_OVER_NOISE = 9  # Times its geometric mean, which noise reaches in one tap out of 60 000.
_NOISE_STEP = 8


def delay_taps(response: Complex) -> Complex:
    """[row, tap] from the received DMRS over the sent one, as [row, subcarrier]."""
    rows, taps = np.asarray(response, np.complex64, order="C"), np.empty((len(response), _TAPS), np.complex64)
    transform(rows[:, None], _TAPS, -np.arange(_TAPS), taps[:, None], before=_taper(rows.shape[1]))
    return taps


def find_paths(taps: Complex, earliest_s: float, latest_s: float) -> Integers:
    """The peaks around the strongest one between these delays. Early ones have negative indices."""
    return _paths(taps, round(earliest_s / TAP_S), round(latest_s / TAP_S))


@jit()
def _paths(taps: Complex, first: int, last: int) -> Integers:
    power = np.zeros(_TAPS, np.float32)
    for slot in taps:
        for tap in range(_TAPS):
            power[tap] += slot[tap].real ** 2 + slot[tap].imag ** 2
    strongest = first
    for tap in range(first, last + 1):
        if power[tap] > power[strongest]:
            strongest = tap
    # The paths fill few taps, and a geometric mean hardly feels them.
    logarithms = 0.0
    for tap in range(0, _TAPS, _NOISE_STEP):
        logarithms += math.log(power[tap] + 1e-30)
    least = max(_WEAKEST_PATH * power[strongest], _OVER_NOISE * math.exp(logarithms * _NOISE_STEP / _TAPS))
    paths, count = np.empty(2 * _REACH + 1, np.int64), 0
    for tap in range(strongest - _REACH, strongest + _REACH + 1):
        if tap == strongest or power[tap] > max(least, power[tap - 1], power[tap + 1]):
            paths[count], count = tap, count + 1
    return paths[:count]


@cache
def _taper(pilots: int) -> Complex:
    return (np.hamming(pilots) / _TAPS).astype(np.complex64)
