"""The fast way to the received signal: one product per resource element, for the RF chains only."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lte_uplink.phy.carrier_offset import shift_subcarriers
from lte_uplink.phy.ofdm import modulate
from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.errors import warn
from lte_uplink.support.random import Streams

from .interfaces import Signal
from .linear_map import LinearMap
from .noise import add_chain_noise, in_white_noise
from .propagation import Propagation
from .snapshots import draw_snapshots
from .subspace import Subspace
from .superposition import superpose
from .true_channel import SubframeChannel


class FrequencyDomain:
    """Exact while every delay fits in the prefix and the channel is constant over a symbol."""

    def __init__(self, propagation: Propagation, noise_variance: float, streams: Streams) -> None:
        self.frame = propagation.frame
        self._offsets_hz = (
            propagation.frequency_offsets_hz if propagation.frequency_offsets_hz.any() else None
        )
        self.noise_variance = noise_variance
        self.streams = streams

    def carry(self, index: int, grid: Complex, channel: SubframeChannel) -> Signal:
        if channel.profile.outlasts_prefix:
            warn("delays exceed the cyclic prefix, which the frequency domain ignores: use domain=time")
        if channel.changes_within_symbol:
            warn("the channel changes within a symbol, which the frequency domain ignores: use domain=time")
        if self._offsets_hz is not None:
            grid = shift_subcarriers(grid, self._offsets_hz / self.frame.numerology.spacing_hz)
        return _GridSignal(self, index, grid, channel)


@dataclass(frozen=True, eq=False)
class _GridSignal:
    domain: FrequencyDomain
    index: int
    sent: Complex
    channel: SubframeChannel

    def grid(
        self, network: LinearMap, symbols: Integers, subcarriers: slice, advance_s: float = 0.0
    ) -> Complex:
        """The window is taken to hold every path, wherever it opens."""
        phases = self.channel.profile.phases
        signal = superpose(*self._gains(network, symbols), phases, self.sent, symbols, subcarriers)
        seed = self._seed(symbols[0], subcarriers.start or 0, len(signal))
        return add_chain_noise(signal, network, self.domain.noise_variance, seed)

    def within(
        self, subspace: Subspace, network: LinearMap, symbols: Integers, subcarriers: slice, advance_s: float
    ) -> Complex:
        """Only the noise is formed on the chains."""
        sent = self.sent[:, :, subcarriers]
        senders = np.flatnonzero(sent[:, symbols[0]].any(axis=1))
        gains, steps = self._gains(network, symbols)
        responses = subspace.of_paths(gains[:, senders], self.channel.profile.phases[senders, :, subcarriers])
        (users, rows, dimensions, width), chains = responses.shape, gains.shape[-1]
        # Each response is a path of its own, which reaches one dimension in one row.
        choices = np.eye(rows * dimensions, dtype=np.complex64).reshape(-1, 1, rows, dimensions)
        gains, phases = choices.repeat(users, axis=1).swapaxes(0, 2), responses.reshape(users, -1, width)
        signal = superpose(gains, steps, phases, sent[senders], symbols, slice(None))

        def silence(part: slice) -> Complex:
            return np.zeros((part.stop - part.start, len(symbols), width), np.complex64)

        seed = self._seed(symbols[0], subcarriers.start or 0, chains)
        noise = in_white_noise(silence, chains, len(symbols) * width, self._white_variance(network), seed)
        return signal + subspace.of_parts(noise)

    def samples(self, network: LinearMap) -> Iterable[Complex]:
        symbols, carrier = np.arange(self.sent.shape[1]), self.domain.frame.carrier
        (gains, steps), phases = self._gains(network, symbols), self.channel.profile.phases
        seed = self._seed(-1, chains := gains.shape[-1])

        def signal(part: slice) -> Complex:
            grid = superpose(gains[..., part], steps, phases, self.sent, symbols, slice(None))
            return modulate(grid, carrier)

        if network.colouring.matrix is not None:
            return [add_chain_noise(signal(slice(None)), network, self.domain.noise_variance, seed)]
        return in_white_noise(signal, chains, carrier.subframe_samples, self._white_variance(network), seed)

    def snapshots(self) -> Complex:
        domain, rng = self.domain, self.domain.streams.rng("covariance noise", self.index)
        return draw_snapshots(self.channel, self.sent, domain.frame.allocation, domain.noise_variance, rng)

    def _gains(self, network: LinearMap, symbols: Integers) -> tuple[Complex, Real | None]:
        """A line and its steps, or else a row for each symbol."""
        gains, steps = self.channel.chain_rows(network), self.channel.steps
        if steps is None or len(symbols) == 1:
            return self.channel.in_symbols(gains, symbols), None
        return gains, steps

    def _white_variance(self, network: LinearMap) -> float:
        return self.domain.noise_variance * network.noise_gain

    def _seed(self, *part: int) -> int:
        return self.domain.streams.word("chain noise", self.index, *part)
