"""The true channel during one subframe, as the two domains and the metrics need it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lte_uplink.blocks.values import Paths
from lte_uplink.phy.frame import Frame
from lte_uplink.phy.numerology import PRB_SUBCARRIERS, SUBFRAME_S, SYMBOLS
from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.jit import jit
from lte_uplink.support.linalg import gram

from .network import Network
from .superposition import grouped_phases
from .timing import symbol_leakage
from .transmitters import Transmitters

_HARMLESS = 10 ** (-35 / 10)
"""Leakage between symbols or subcarriers, relative to the signal: that of about 200 Hz of Doppler."""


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
        self, groups: Sequence[Transmitters], frame: Frame, timing_offsets_s: Real, frequency_offsets_hz: Real
    ) -> None:
        """The offsets have a value for each transmitter."""
        self.frame = frame
        self.users = groups[0].count
        self.frequency_offsets_hz = frequency_offsets_hz
        self._groups, self._timing_offsets_s = groups, timing_offsets_s[:, None]
        self._profile: DelayProfile | None = None

    def paths(self, times: Real) -> Paths:
        gains, delays = _joined([group.paths(times) for group in self._groups])
        if self.frequency_offsets_hz.any():
            turns = np.exp(2j * np.pi * np.outer(times, self.frequency_offsets_hz))
            gains = gains * turns.astype(np.complex64)[..., None, None]
        return Paths(gains, delays + self._timing_offsets_s)

    def during(self, index: int) -> "SubframeChannel":
        gains, delays = self.paths(index * SUBFRAME_S + self.frame.carrier.symbol_times_s)
        if self._profile is None or not np.array_equal(delays, self._profile.delays):
            leakage = symbol_leakage(delays, np.vecdot(gains[0], gains[0]).real.astype(float))
            self._profile = DelayProfile(delays, self.frame, bool(leakage.max() > _HARMLESS))
        return SubframeChannel(gains, self._profile, self.users, self.frequency_offsets_hz)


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
    gains: Complex
    """[symbol, transmitter, path, port]"""
    profile: DelayProfile
    users: int
    """How many of the transmitters are served."""
    frequency_offsets_hz: Real
    _projected: dict[Network, Complex] = field(default_factory=dict)

    @property
    def changes_within_symbol(self) -> bool:
        """Whether Doppler, apart from any carrier offset, leaks noticeably between subcarriers."""
        first, second = self.gains[:2]
        if self.frequency_offsets_hz.any():
            first = (
                first * np.exp(2j * np.pi * self.frequency_offsets_hz * SUBFRAME_S / SYMBOLS)[:, None, None]
            )
        step = second - first
        return bool(np.vdot(step, step).real / 12 > _HARMLESS * np.vdot(first, first).real)

    def chain_gains(self, network: Network) -> Complex:
        """[symbol, user, path, chain]. Projecting the paths is far cheaper than projecting subcarriers."""
        if network not in self._projected:
            chains = network(self.gains.reshape(-1, self.gains.shape[-1]).T)
            self._projected[network] = np.ascontiguousarray(chains.T).reshape(*self.gains.shape[:-1], -1)
        return self._projected[network]

    def response(self, network: Network, symbols: Integers, subcarriers: slice | Integers) -> Complex:
        """[served user, chain, symbol, subcarrier]"""
        gains = self.chain_gains(network)[symbols, : self.users].transpose(1, 3, 0, 2)
        users, chains, _, paths = gains.shape
        response = gains.reshape(users, -1, paths) @ self.profile.phases[:users, :, subcarriers]
        return response.reshape(users, chains, len(symbols), -1)

    def power(self, network: Network) -> Real:
        """Each served user's noise-free power in the network's row space, at the middle of the subframe."""
        gains = self.chain_gains(network.orthonormal)[SYMBOLS // 2, : self.users]
        return _band_power(gains, self.profile.overlaps)


@jit(fastmath=True)
def _band_power(gains: Complex, overlaps: Complex) -> Real:
    users, paths, chains = gains.shape
    power = np.zeros(users)
    for user, path, other in np.ndindex(users, paths, paths):
        real = imag = np.float32(0)
        for chain in range(chains):
            a, b = gains[user, path, chain], gains[user, other, chain]
            real += a.real * b.real + a.imag * b.imag
            imag += a.imag * b.real - a.real * b.imag
        power[user] += real * overlaps[user, path, other].real - imag * overlaps[user, path, other].imag
    return np.maximum(power, 0)
