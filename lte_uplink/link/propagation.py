"""The true channel during one subframe, as the two domains and the metrics need it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lte_uplink.blocks.values import Paths
from lte_uplink.phy.frame import Frame
from lte_uplink.phy.numerology import PRB_SUBCARRIERS, SUBFRAME_S, SYMBOLS
from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.linalg import gram

from .network import Network
from .superposition import grouped_phases
from .timing import symbol_leakage
from .transmitters import Transmitters

_HARMLESS = 10 ** (-35 / 10)
"""Leakage between symbols or subcarriers, relative to the signal: that of about 200 Hz of Doppler."""
_UNNOTICED = 1e-3
"""Of one chain's noise: the most that a line may miss of the channel, summed over all the ports."""
_MIDDLE = np.array([SYMBOLS // 2])
_SAMPLED = np.array([0, 5, SYMBOLS - 1])


@dataclass(frozen=True, eq=False)
class DelayProfile:
    """What follows from the path delays alone, and so lasts as long as they do."""

    delays: Real
    frame: Frame
    outlasts_prefix: bool
    """Whether a noticeable part of some user's power arrives outside the prefix."""

    @cached_property
    def phases(self) -> Complex:
        """[user, path, subcarrier of the carrier]"""
        cycles = self.delays[..., None] * self.frame.carrier.frequencies_hz
        return np.exp(-2j * np.pi * cycles).astype(np.complex64)

    @cached_property
    def grouped_phases(self) -> Real:
        return grouped_phases(self.phases)

    @cached_property
    def overlaps(self) -> Complex:
        """[user, path, path]: the correlation of the paths across the allocation."""
        return gram(self.phases[..., self.frame.allocation]) / (PRB_SUBCARRIERS * self.frame.n_prb)


class Propagation:
    """Everyone's channel during one drop: the served users first, and then other cells'."""

    def __init__(
        self,
        groups: Sequence[Transmitters],
        frame: Frame,
        timing_offsets_s: Real,
        frequency_offsets_hz: Real,
        noise_variance: float,
    ) -> None:
        """The offsets have a value for each transmitter."""
        self.frame = frame
        self.users = groups[0].count
        self.frequency_offsets_hz = frequency_offsets_hz
        self._turns = bool(frequency_offsets_hz.any())
        self._groups, self._timing_offsets_s = groups, timing_offsets_s[:, None]
        self._profile: DelayProfile | None = None
        self._unnoticed = _UNNOTICED * noise_variance
        times = frame.carrier.symbol_times_s
        self._steps = ((times - times[0]) / (times[-1] - times[0])).astype(np.float32)

    def paths(self, times: Real) -> Paths:
        gains, delays = _joined([group.paths(times) for group in self._groups])
        if self._turns:
            turns = np.exp(2j * np.pi * np.outer(times, self.frequency_offsets_hz))
            gains = gains * turns.astype(np.complex64)[..., None, None]
        return Paths(gains, delays + self._timing_offsets_s)

    def during(self, index: int) -> "SubframeChannel":
        """A channel that follows a straight line, to far below the noise, is kept as that line."""
        times = index * SUBFRAME_S + self.frame.carrier.symbol_times_s
        (start, between, end), delays = self.paths(times[_SAMPLED])
        gains, steps = np.array([start, end - start]), self._steps
        misfit = start + steps[_SAMPLED[1]] * gains[1] - between
        is_line = np.vdot(misfit, misfit).real <= self._unnoticed
        if not is_line:
            gains = self.paths(times).gains
        if self._profile is None or not np.array_equal(delays, self._profile.delays):
            leakage = symbol_leakage(delays, np.vecdot(gains[0], gains[0]).real.astype(float))
            self._profile = DelayProfile(delays, self.frame, bool(leakage.max() > _HARMLESS))
        return SubframeChannel(
            gains, steps if is_line else None, self._profile, self.users, self.frequency_offsets_hz
        )


def _joined(groups: list[Paths]) -> Paths:
    """Silent paths pad the groups that have fewer."""
    if len(groups) == 1:
        return groups[0]
    missing = [max(other.delays.shape[1] for other in groups) - group.delays.shape[1] for group in groups]
    gains = [np.pad(g.gains, [(0, 0), (0, 0), (0, n), (0, 0)]) for g, n in zip(groups, missing, strict=True)]
    delays = [np.pad(g.delays, [(0, 0), (0, n)]) for g, n in zip(groups, missing, strict=True)]
    return Paths(np.concatenate(gains, axis=1), np.concatenate(delays))


@dataclass(frozen=True, eq=False)
class SubframeChannel:
    rows: Complex
    """[row, transmitter, path, port]: the gains in each symbol, or the start and the slope of a line."""
    steps: Real | None
    """[symbol]: how far along the line each is, if there is one."""
    profile: DelayProfile
    users: int
    """How many of the transmitters are served."""
    frequency_offsets_hz: Real
    _projected: dict[Network, Complex] = field(default_factory=dict)

    @cached_property
    def gains(self) -> Complex:
        """[symbol, transmitter, path, port]"""
        return self.in_symbols(self.rows, np.arange(SYMBOLS))

    @property
    def changes_within_symbol(self) -> bool:
        """Whether Doppler, apart from any carrier offset, leaks noticeably between subcarriers."""
        first, step = self.rows[:2]
        if self.steps is None:
            turns = np.exp(2j * np.pi * self.frequency_offsets_hz * SUBFRAME_S / SYMBOLS).astype(np.complex64)
            step = step - first * turns[:, None, None]
        steps_squared = 1 if self.steps is None else self.steps[1] ** 2
        return bool(steps_squared * np.vdot(step, step).real / 12 > _HARMLESS * np.vdot(first, first).real)

    def chain_rows(self, network: Network) -> Complex:
        """[row, transmitter, path, chain]. Projecting paths is far cheaper than projecting subcarriers."""
        if network.matrix is not None and network not in self._projected:
            chains = network(self.rows.reshape(-1, self.rows.shape[-1]).T)
            self._projected[network] = np.ascontiguousarray(chains.T).reshape(*self.rows.shape[:-1], -1)
        return self._projected.get(network, self.rows)

    def in_symbols(self, rows: Complex, symbols: Integers) -> Complex:
        """[row, ...] to [symbol, ...]."""
        return (
            rows[symbols] if self.steps is None else rows[0] + np.multiply.outer(self.steps[symbols], rows[1])
        )

    def response(self, network: Network, symbols: Integers, subcarriers: slice | Integers) -> Complex:
        """[served user, chain, symbol, subcarrier]"""
        gains = self.in_symbols(self.chain_rows(network), symbols)[:, : self.users].transpose(1, 3, 0, 2)
        users, chains, _, paths = gains.shape
        response = gains.reshape(users, -1, paths) @ self.profile.phases[:users, :, subcarriers]
        return response.reshape(users, chains, len(symbols), -1)

    def power(self, network: Network) -> Real:
        """Each served user's noise-free power in the network's row space, at the middle of the subframe."""
        (gains,) = self.in_symbols(self.chain_rows(network.orthonormal), _MIDDLE)[:, : self.users]
        return np.maximum(
            np.vecdot(gains, self.profile.overlaps[: self.users].mT @ gains).real.sum(axis=1, dtype=float), 0
        )
