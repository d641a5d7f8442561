"""From a subframe's rough place to its earliest path and its carrier offset."""

import math
from functools import cache

import numpy as np
import scipy.fft

from lte_uplink.phy.numerology import DMRS_SYMBOLS, SUBCARRIER_SPACING_HZ
from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.jit import jit

from .excerpt import Alignment, Excerpt
from .offsets import SLOT_S, frequency_offset_hz

LARGEST_OFFSET_HZ = 5e3

_TAPS = 2048
_TAP_S = 1 / (_TAPS * SUBCARRIER_SPACING_HZ)
_LONGEST_SPAN_S = 5e-6  # Of the paths, as the channel estimator has it.
_REACH = round(
    1.04 * _LONGEST_SPAN_S / _TAP_S
)  # Short of the next cyclic shift, which may be another user's.
_UNRESOLVED_S = 0.4e-6  # Paths this close merge into one peak, so some may lie before the first.
_WEAKEST_PATH = 10**-2.5  # Of the strongest, and well above the taper's sidelobes.
_OVER_NOISE = 9  # Times its geometric mean, which noise reaches in one tap out of 60 000.
_NOISE_STEP = 8
_SETTLED_HZ, _SETTLED_S = 200, 1e-6  # Larger errors put false paths into the profile.
_DOUBT = 3.5  # Standard deviations.


def refine(excerpt: Excerpt, pilots: Complex, guess: Alignment) -> Alignment:
    """Improves a guess that is within a prefix and 1 kHz. `pilots` is the DMRS as [slot, subcarrier]."""
    for _ in range(3):
        previous, guess = guess, _improve(excerpt, pilots, excerpt.snap(guess))
        moved_hz, moved_s = guess.frequency_hz - previous.frequency_hz, guess.start_s - previous.start_s
        if abs(moved_hz) < _SETTLED_HZ and abs(moved_s) < _SETTLED_S:
            break
    return guess


def likely_alignments(excerpt: Excerpt, pilots: Complex, start_s: float) -> list[Alignment]:
    """For an unknown carrier offset, the likeliest first.

    The DMRS gives the offset finely but only modulo 2 kHz, and the prefixes give it roughly. In heavy noise
    they leave several, among which the CRC has to choose.
    """
    rough_hz, deviation_hz = excerpt.prefix_frequency(Alignment(start_s))
    nearest = refine(excerpt, pilots, Alignment(start_s, rough_hz))
    aliases = sorted(
        (nearest.frequency_hz + turns / SLOT_S for turns in range(-7, 8) if turns),
        key=lambda alias: abs(alias - rough_hz),
    )
    return [nearest] + [
        refine(excerpt, pilots, Alignment(start_s, alias))
        for alias in aliases
        if abs(alias - rough_hz) < _DOUBT * deviation_hz + 0.5 / SLOT_S
        and abs(alias) < LARGEST_OFFSET_HZ + 0.5 / SLOT_S
    ]


def _improve(excerpt: Excerpt, pilots: Complex, guess: Alignment) -> Alignment:
    response = excerpt.grid(guess, DMRS_SYMBOLS) * pilots.conj() * _taper(pilots.shape[1])
    taps = scipy.fft.ifft(response, _TAPS)
    paths = _paths(taps, round(guess.advance_s / _TAP_S))
    slack_s = max(_LONGEST_SPAN_S - float(paths[-1] - paths[0]) * _TAP_S, 0)
    return Alignment(
        guess.start_s - guess.advance_s + float(paths[0]) * _TAP_S,
        guess.frequency_hz + float(frequency_offset_hz(taps[None, :, paths])),
        max(slack_s / 4, min(slack_s, _UNRESOLVED_S)),
    )


@jit()
def _paths(taps: Complex, expected: int) -> Integers:
    """The peaks of [slot, tap] around the strongest one near `expected`. Early ones have negative indices."""
    power = np.zeros(_TAPS, np.float32)
    for slot in taps:
        for tap in range(_TAPS):
            power[tap] += slot[tap].real ** 2 + slot[tap].imag ** 2
    strongest = expected
    for tap in range(expected - _REACH, expected + _REACH + 1):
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
def _taper(pilots: int) -> Real:
    return np.hamming(pilots).astype(np.float32)
