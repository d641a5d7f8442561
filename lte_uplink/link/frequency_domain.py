"""The fast way to the received signal: one product per resource element, for the RF chains only."""

from dataclasses import dataclass

import numpy as np

from lte_uplink.phy.carrier_offset import shift_subcarriers
from lte_uplink.phy.numerology import SYMBOLS
from lte_uplink.phy.ofdm import modulate
from lte_uplink.support.arrays import Complex, Integers
from lte_uplink.support.errors import warn
from lte_uplink.support.linalg import gram, gram_factor
from lte_uplink.support.random import Streams

from .network import Network
from .noise import SEED_WORDS, add_chain_noise, add_noise, wishart_factor
from .propagation import Propagation, SubframeChannel
from .station import Signal
from .superposition import superpose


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
            grid = shift_subcarriers(grid, self._offsets_hz)
        return _GridSignal(self, index, grid, channel)


@dataclass(frozen=True, eq=False)
class _GridSignal:
    domain: FrequencyDomain
    index: int
    sent: Complex
    channel: SubframeChannel

    def grid(self, network: Network, symbols: Integers, subcarriers: slice) -> Complex:
        return self._add_noise(self._noise_free(network, symbols, subcarriers), network, symbols[0])

    def samples(self, network: Network) -> Complex:
        grid = self._noise_free(network, np.arange(SYMBOLS), slice(None))
        return self._add_noise(modulate(grid, self.domain.frame.carrier), network, SYMBOLS)

    def snapshots(self) -> Complex:
        """Has the distribution of the literal sample covariance, without forming its samples.

        In each symbol the signal spans one direction per path. Turning the subcarriers onto those
        directions leaves the noise white, and what lies outside them is noise alone.
        """
        allocation, variance = self.domain.frame.allocation, self.domain.noise_variance
        phases, gains = self.channel.profile.phases[..., allocation], self.channel.gains
        ports, subcarriers = gains.shape[-1], phases.shape[-1]
        arrivals = (
            (phases * self.sent[:, symbol, None, allocation]).reshape(-1, subcarriers)
            for symbol in range(SYMBOLS)
        )
        if phases.size < subcarriers**2:
            factors = gram_factor(np.array([gram(rows) for rows in arrivals]))
        else:
            factors = np.array(list(arrivals))
        columns = gains.reshape(SYMBOLS, -1, ports).mT @ factors
        rng = self.domain.streams.rng("covariance noise", self.index)
        signal = add_noise(columns.swapaxes(0, 1).reshape(ports, -1).copy(), variance, rng)
        count = SYMBOLS * subcarriers
        rest = wishart_factor(ports, count - signal.shape[1], variance, rng)
        return np.hstack([signal, rest]) * np.float32(count**-0.5)

    def _noise_free(self, network: Network, symbols: Integers, subcarriers: slice) -> Complex:
        channel = self.channel
        gains, steps = channel.chain_rows(network), None
        if channel.steps is not None and len(symbols) > len(gains):
            steps = channel.steps[symbols]
        else:
            gains = channel.in_symbols(gains, symbols)
        return superpose(gains, steps, channel.profile.grouped_phases, self.sent, symbols, subcarriers)

    def _add_noise(self, signal: Complex, network: Network, part: int) -> Complex:
        seed = self.domain.streams.words(SEED_WORDS, "chain noise", self.index, part, len(signal))
        return add_chain_noise(signal, network, self.domain.noise_variance, seed)
