"""The true channel during one subframe, as the two domains and the metrics need it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lte_uplink.blocks.protocols import ChannelModel
from lte_uplink.blocks.scene import Scene
from lte_uplink.blocks.values import Paths
from lte_uplink.phy.frame import Frame
from lte_uplink.phy.numerology import PRB_SUBCARRIERS, SUBCARRIER_SPACING_HZ, SUBFRAME_S, SYMBOLS
from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.checks import block_error, checked, require_type
from lte_uplink.support.errors import warn
from lte_uplink.support.jit import jit
from lte_uplink.support.linalg import gram

from .network import Network
from .superposition import grouped_phases


@dataclass(frozen=True, eq=False)
class DelayProfile:
    """What follows from the path delays alone, and so lasts as long as they do."""

    delays: Real
    frame: Frame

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
    """One drop of a channel model, checked, with each user's power offset applied."""

    def __init__(
        self, model: ChannelModel, scene: Scene, frame: Frame, amplitudes: Real, rng: np.random.Generator
    ) -> None:
        self.frame = frame
        self._model = model
        self._scene = scene
        self._amplitudes = amplitudes.astype(np.float32)[:, None, None]
        self._drop = model.draw(scene, rng)
        if not hasattr(self._drop, "paths"):
            raise block_error(model, f"a {type(self._drop).__name__}: return a drop with a paths method")
        self._profile = DelayProfile(np.empty(0), frame)
        self._warn_unless_normalised()

    def _warn_unless_normalised(self) -> None:
        """The limits leave room for the fading of a single Rayleigh path."""
        gains = self.paths(np.zeros(1)).gains[0].astype(complex) / self._amplitudes
        power = np.sum(np.abs(gains) ** 2) / (self._scene.users * self._scene.array.ports)
        if power > 12 or 0 < power < 1e-5:
            warn(
                f"block {type(self._model).__name__} gave far {'more' if power > 1 else 'less'} than unit "
                "power per user and port, so the SNR is not the stated one: normalise its gains"
            )

    def paths(self, times: Real) -> Paths:
        model, users = self._model, self._scene.users
        paths = self._drop.paths(times)
        require_type(model, paths, Paths)
        delays = checked(model, "delays", paths.delays, np.float64, user=users, path=None)
        if delays.min() < 0 or delays.max() >= 1 / SUBCARRIER_SPACING_HZ:
            raise block_error(
                model, f"delays from {delays.min():g} to {delays.max():g}: return seconds, from 0 to 6.6e-05"
            )
        axes = {"time": len(times), "user": users, "path": delays.shape[1], "port": self._scene.array.ports}
        gains = checked(model, "gains", paths.gains, np.complex64, **axes)
        return Paths((gains.view(np.float32) * self._amplitudes).view(np.complex64), delays)

    def during(self, index: int) -> "SubframeChannel":
        gains, delays = self.paths(index * SUBFRAME_S + self.frame.carrier.symbol_times_s)
        if not np.array_equal(delays, self._profile.delays):
            self._profile = DelayProfile(delays.copy(), self.frame)
        return SubframeChannel(gains, self._profile)


@dataclass(frozen=True, eq=False)
class SubframeChannel:
    gains: Complex
    """[symbol, user, path, port]"""
    profile: DelayProfile
    _projected: dict[Network, Complex] = field(default_factory=dict)

    def chain_gains(self, network: Network) -> Complex:
        """[symbol, user, path, chain]. Projecting the paths is far cheaper than projecting subcarriers."""
        if network not in self._projected:
            chains = network(self.gains.reshape(-1, self.gains.shape[-1]).T)
            self._projected[network] = np.ascontiguousarray(chains.T).reshape(*self.gains.shape[:-1], -1)
        return self._projected[network]

    def response(self, network: Network, symbols: Integers, subcarriers: slice | Integers) -> Complex:
        """[user, chain, symbol, subcarrier]"""
        gains = self.chain_gains(network)[symbols].transpose(1, 3, 0, 2)
        users, chains, _, paths = gains.shape
        response = gains.reshape(users, -1, paths) @ self.profile.phases[..., subcarriers]
        return response.reshape(users, chains, len(symbols), -1)

    def power(self, network: Network) -> Real:
        """Each user's noise-free power in the network's row space, at the middle of the subframe."""
        return _band_power(self.chain_gains(network.orthonormal)[SYMBOLS // 2], self.profile.overlaps)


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
