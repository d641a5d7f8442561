"""Everyone's channel during one drop, sampled as sparsely as the noise allows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lte_uplink.blocks.values import Paths
from lte_uplink.phy.frame import Frame
from lte_uplink.support.arrays import Complex, Real

from .sharing import MOST_SHARED_BYTES, Cache, once
from .timing import symbol_leakage
from .transmitters import Transmitters
from .true_channel import HARMLESS_LEAKAGE, ChannelBatch, DelayProfile, SubframeChannel, energies

_UNNOTICED = 1e-3
"""Of one chain's noise: the most that a line may miss of the channel, summed over all the ports."""
_SAMPLED = np.array([0, 5, -1])  # The ends of a subframe, and a symbol near its middle.
_BATCH = 10  # Subframes: the usual period of the weights, so that one projection serves them all.
_MOST_GAINS = 2**15  # At one instant, for a batch to be worth its memory.


class Propagation:
    """The served users come first, and then other cells'."""

    def __init__(
        self,
        groups: Sequence[Transmitters],
        frame: Frame,
        timing_offsets_s: Real,
        frequency_offsets_hz: Real,
        noise_variance: float,
        shared: Cache | None = None,
    ) -> None:
        """The offsets have a value for each transmitter. `shared` serves all the receivers of this drop."""
        self.frame = frame
        self.users = groups[0].drop.users
        self.frequency_offsets_hz = frequency_offsets_hz
        self._has_offsets = bool(frequency_offsets_hz.any())
        self._groups, self._timing_offsets_s = groups, timing_offsets_s[:, None]
        self._unnoticed = _UNNOTICED * noise_variance
        times = frame.carrier.symbol_times_s
        self._steps = ((times - times[0]) / (times[-1] - times[0])).astype(np.float32)
        self._latest: tuple[range, ChannelBatch] | None = None
        gains = sum(group.gain_count for group in groups)
        self._looks_ahead = all(group.drop.steady for group in groups) and gains <= _MOST_GAINS
        self._shared = shared if self._looks_ahead else None
        self._shared_bytes = 0
        self._profile = self._profile_of(*self.paths(times[:1])) if self._looks_ahead else None

    def paths(self, times: Real) -> Paths:
        gains, delays = joined([group.paths(times) for group in self._groups])
        if self._has_offsets:
            rotations = np.exp(2j * np.pi * np.outer(times, self.frequency_offsets_hz))
            gains = gains * rotations.astype(np.complex64)[..., None, None]
        return Paths(gains, delays + self._timing_offsets_s)

    def during(self, index: int) -> SubframeChannel:
        if self._latest is None or index not in self._latest[0]:
            count = _BATCH if self._looks_ahead and index > 0 else 1
            first = index - (index - 1) % count
            self._latest = (indices := range(first, first + count)), self._shared_batch(indices)
        return SubframeChannel(self._latest[1], index - self._latest[0].start)

    def _shared_batch(self, indices: range) -> ChannelBatch:
        shared = self._shared if self._shared_bytes < MOST_SHARED_BYTES else None
        batch = once(shared, indices, lambda: self._batch(indices))
        self._shared_bytes += batch.rows.nbytes
        return replace(batch)  # What one receiver projects is of no use to the next.

    def _batch(self, indices: range) -> ChannelBatch:
        """A channel that follows a straight line, to far below the noise, is kept as that line."""
        times = (
            np.array(indices)[:, None] * self.frame.numerology.subframe_s + self.frame.carrier.symbol_times_s
        )
        sampled, delays = self._at(times[:, _SAMPLED])
        rows = sampled[:, ::2].copy()
        rows[:, 1] -= rows[:, 0]
        misfits = rows[:, 0] + self._steps[_SAMPLED[1]] * rows[:, 1] - sampled[:, 1]
        is_line = energies(misfits).max() <= self._unnoticed
        if not is_line:
            rows, delays = self._at(times)
        if self._profile is None or not np.array_equal(delays, self._profile.delays):
            self._profile = self._profile_of(rows[0], delays)
        steps = self._steps if is_line else None
        return ChannelBatch(rows, steps, self._profile, self.users, self.frequency_offsets_hz)

    def _profile_of(self, gains: Complex, delays: Real) -> DelayProfile:
        in_window = delays - min(self._timing_offsets_s.min(), 0)  # It opens for the earliest user.
        leakage = symbol_leakage(
            in_window, np.vecdot(gains[0], gains[0]).real.astype(float), self.frame.numerology
        )
        return DelayProfile(delays, self.frame, bool(leakage.max() > HARMLESS_LEAKAGE))

    def _at(self, times: Real) -> tuple[Complex, Real]:
        gains, delays = self.paths(times.ravel())
        return gains.reshape(*times.shape, *gains.shape[1:]), delays


def joined(groups: list[Paths]) -> Paths:
    """Silent paths pad the groups that have fewer."""
    if len(groups) == 1:
        return groups[0]
    (times, _, _, ports), paths = groups[0].gains.shape, max(group.delays.shape[1] for group in groups)
    delays = np.zeros((sum(len(group.delays) for group in groups), paths))
    gains, first = np.zeros((times, *delays.shape, ports), np.complex64), 0
    for group in groups:
        rows, own = slice(first, first := first + len(group.delays)), slice(group.delays.shape[1])
        gains[:, rows, own], delays[rows, own] = group
    return Paths(gains, delays)
