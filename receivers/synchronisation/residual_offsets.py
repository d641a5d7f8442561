"""The offsets that are left after timing advance and a handset's own frequency correction.

An offset that would cost nothing counts as zero, which spares the work of correcting it.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lte_uplink import Pilots
from lte_uplink.phy.numerology import Numerology
from lte_uplink.support.arrays import Complex, Real
from receivers.running_mean import RunningMean

from .arrivals import (
    HALF_WIDTH,
    TAPS,
    WEAKEST_PATH,
    delay_profile,
    delay_taps,
    find_paths,
    noise_threshold,
    window_s,
)
from .offsets import frequency_offset_hz, phasors

_STEPS = 384  # In a symbol. Such a step is a whole number of taps for any of the estimators' transforms.
_REACH = 32  # Taps, or 1.04 us at 15 kHz: two steps of the timing advance (TS 36.213 clause 4.2.3).
_SEARCH_PERIODS = 4, 64  # Subframes, at first and at most. Timing hardly moves, but a path may be in a fade.
_SILENCE = 10**-3.8  # Of the strongest path: just above its sidelobes. A window may pass over less.
_MOST_HIDDEN = 0.02  # Of the strongest path: one that the noise hides then holds under 0.1 dB.
_MEMORY = 20  # Subframes. Over these, fading averages out of the frequency.
_LEAST_COHERENCE = 0.45  # Between the DMRS. Fast fading alone can give -0.40, the trough of J0.
_HARMLESS = 0.01  # Of the noise power behind the detector: 0.04 dB.


class TimingOffsets:
    """Where each user's estimation window starts. It leaves its place only for a clear reason."""

    def __init__(self, numerology: Numerology) -> None:
        self._tap_s = 1 / (TAPS * numerology.spacing_hz)
        self._profiles: dict[tuple[int, int], Real] = defaultdict(lambda: np.zeros(TAPS, np.float32))
        """By user and width. Beside a wide grant's peak, a narrow one's would look like an early path."""
        self._next_search: dict[int, int] = defaultdict(int)
        self._starts_s: dict[int, float] = defaultdict(float)

    @property
    def window_advance_s(self) -> float:
        """How much earlier the FFT window opens, for the earliest user."""
        return -min([0.0, *self._starts_s.values()])

    def is_due(self, users: Sequence[int], index: int) -> bool:
        return any(index >= self._next_search[user] for user in users)

    def recheck_late_windows(self) -> None:
        """New analog weights may hear an earlier path than the old ones did."""
        self._next_search |= {user: 0 for user, start_s in self._starts_s.items() if start_s > 0}

    def search(self, users: Sequence[int], index: int, received: Complex, dmrs: Pilots) -> None:
        """Adds this subframe's DMRS to the users' delay profiles, and places their windows anew."""
        shortest, longest = _SEARCH_PERIODS
        self._next_search |= dict.fromkeys(users, index + min(shortest * (index + 1), longest))
        count = received.shape[-1]
        profile = delay_profile(delay_taps((received * dmrs.values[0].conj()).reshape(-1, count)))
        origins = [round(-shift * TAPS) % TAPS for shift in dmrs.shifts]
        for user, origin in zip(users, origins, strict=True):
            self._profiles[user, count] += np.roll(profile, -origin)
        span = window_s(dmrs) / self._tap_s
        for user, origin in zip(users, origins, strict=True):
            profile = self._profiles[user, count]
            gaps = [(other - origin - 1) % TAPS + 1 for other in origins]
            previous, following = max(gap % TAPS for gap in gaps) - TAPS, min(gaps)
            first = _border(profile, previous, 0, span)
            last = min(_border(profile, 0, following, span) - 1, math.ceil(span) + _REACH)
            if (start := _window_start(profile, first, last, span, resolution=TAPS / count)) is not None:
                self._starts_s[user] = round(start * _STEPS / TAPS) * TAPS / _STEPS * self._tap_s

    def delayed(self, users: Sequence[int], pilots: Pilots) -> tuple[Pilots, Complex | None]:
        """The pilots as they arrive, and the phases [user, 1, 1, pilot] that the delays give, if any."""
        starts_s = [self._starts_s[user] for user in users]
        if not any(starts_s):
            return pilots, None
        cycles = np.array(starts_s) * pilots.spacing_hz
        phases = phasors(-np.outer(cycles, np.arange(pilots.values.shape[-1], dtype=float)))[:, None]
        shifts = tuple((pilots.shifts - (cycles - cycles[0])).tolist())
        return replace(pilots, values=pilots.values * phases, shifts=shifts), phases[:, None]


def _border(profile: Real, earlier: int, later: int, span: float) -> int:
    """The first tap that belongs to the later of two users with neighbouring cyclic shifts.

    A path that may be the last of one or the first of the other is a first path only if it is strong,
    beside the first paths of either.
    """
    earliest, end = later - _REACH, earlier + math.ceil(span) + 1
    if end <= earliest or later >= TAPS - _REACH:
        return earliest
    ranges = (earliest, end), (earlier - _REACH, earlier + _REACH), (end, later + _REACH)
    disputed, head_before, head_after = (profile.take(range(*taps)).max() for taps in ranges)
    return earliest if disputed > min(head_before / 2, head_after) else end


def _window_start(profile: Real, first: int, last: int, span: float, resolution: float) -> float | None:
    """For a user whose paths lie between these taps, if any show. `resolution` is one over the bandwidth."""
    if not len(paths := find_paths(profile, first, last)):
        return None
    peak, noise = profile[paths].max(), noise_threshold(profile)
    # Paths that lie close merge into one peak, but its rising edge still tells of the first.
    edge = int(paths[0])
    while max(WEAKEST_PATH * peak, noise) < profile[edge - 1] < profile[edge]:
        edge -= 1
    earliest, least = min(int(paths[0]), edge + HALF_WIDTH * resolution), int(paths[-1]) - span
    tolerance = resolution / 4  # Merging can move a peak or an edge by this much.
    margin = tolerance + TAPS / _STEPS / 2  # And rounding moves the window by half a step.
    if earliest < -tolerance:
        return max(earliest - margin, -_REACH, min(least, 0))
    if tolerance < least <= earliest + tolerance:
        return least
    # A later window helps least squares, but loses what lies before it. So that must be silence.
    silence = int(np.argmax(profile[: _REACH + 1] > max(_SILENCE * peak, noise)))
    if not silence or noise > _MOST_HIDDEN * peak:
        return 0
    return max(min(earliest, silence + HALF_WIDTH * resolution, last - span) - margin, 0)


class FrequencyOffsets:
    """Each user's carrier offset with its mean Doppler shift, from the rotation between its two DMRS."""

    def __init__(self, numerology: Numerology) -> None:
        self._numerology = numerology
        self._correlations: dict[int, RunningMean[complex]] = defaultdict(lambda: RunningMean(0j))
        self._powers: dict[int, RunningMean[float]] = defaultdict(lambda: RunningMean(0.0))

    def follow(self, user: int, correlation: complex, variance: float, power: float) -> None:
        """Takes the correlation between a user's DMRS, the variance of its either axis, and their power."""
        self._correlations[user].add(correlation, variance, _MEMORY)
        self._powers[user].add(power, 0, _MEMORY)

    def offsets_hz(self, user: int, noise_variance: float) -> tuple[float, float]:
        """The offset if its rotation within a subframe matters, and if its leakage does. Otherwise 0."""
        numerology, correlation = self._numerology, self._correlations[user]
        offset_hz = frequency_offset_hz(correlation.value, numerology.subframe_s / 2)
        power, angle = abs(correlation.value), math.pi * offset_hz * numerology.subframe_s
        is_noise = power * min(abs(angle), 1) <= 3 * correlation.deviation  # It seldom passes three.
        if is_noise or power < _LEAST_COHERENCE * self._powers[user].value:
            return 0.0, 0.0
        # A phase that runs evenly from -x to x leaves an error of x^2 / 3.
        largest = math.sqrt(3 * _HARMLESS * noise_variance / power)
        within_symbol = math.pi * offset_hz / numerology.spacing_hz
        return offset_hz * (abs(angle) > largest), offset_hz * (abs(within_symbol) > largest)
