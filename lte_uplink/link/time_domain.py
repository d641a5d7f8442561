"""The literal way to the received signal: samples through a time-varying channel."""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg.blas import cherk

from lte_uplink.phy.numerology import SUBFRAME_S, SYMBOLS
from lte_uplink.phy.ofdm import demodulate, modulate
from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.linalg import gram_factor
from lte_uplink.support.random import Streams

from .network import ALL_PORTS, Network
from .noise import SEED_WORDS, add_chain_noise
from .propagation import Propagation, SubframeChannel
from .station import Signal

_MOST_SQUARED = 256  # Ports. Up to here, a square factor is cheaper to make than the samples are to pass on.
_SEGMENTS = 60  # Per subframe. Gains are linear within one, which errs by -55 dB at 1 kHz of Doppler.


class TimeDomain:
    """Includes interference between symbols and between subcarriers."""

    def __init__(self, propagation: Propagation, noise_variance: float, streams: Streams) -> None:
        self._propagation = propagation
        self.frame = propagation.frame
        self.noise_variance = noise_variance
        self.streams = streams
        # What runs over into the next subframe, by that subframe's index and path count.
        self._spill: dict[tuple[int, int], Complex] = {}

    def carry(self, index: int, grid: Complex, channel: SubframeChannel) -> Signal:
        arrivals = self._delay(index, grid, channel.profile.delays)
        nodes = self._propagation.paths((index + np.linspace(0, 1, _SEGMENTS + 1)) * SUBFRAME_S).gains
        return _SampledSignal(self, index, arrivals, nodes.reshape(_SEGMENTS + 1, len(arrivals), -1))

    def _delay(self, index: int, grid: Complex, delays: Real) -> Complex:
        """Each user's waveform at each of its paths' delays, as [user and path, sample].

        A symbol is a sum of tones, so turning their phases shifts it exactly by a fraction of a sample.
        """
        carrier = self.frame.carrier
        length = carrier.subframe_samples
        arrivals = np.zeros((delays.size, length + carrier.fft_size), np.complex64)
        arrivals[:, : carrier.fft_size] = self._spill.get((index, delays.size), 0)
        for arrival, ((user, _), delay) in zip(arrivals, np.ndenumerate(delays), strict=True):
            whole = int(np.ceil(delay * carrier.sample_rate_hz - 1e-6))
            advance = np.exp(2j * np.pi * carrier.frequencies_hz * (whole / carrier.sample_rate_hz - delay))
            samples = modulate(grid[user] * advance.astype(np.complex64), carrier)
            if whole < 0:  # The next subframe is not made yet, so this one's start stands in for it.
                samples, whole = np.roll(samples, whole), 0
            arrival[whole : whole + length] += samples
        self._spill = {(index + 1, delays.size): arrivals[:, length:]}
        return arrivals[:, :length]


@dataclass(frozen=True, eq=False)
class _SampledSignal:
    """Forms the chains' samples a segment at a time, and the same again whenever it is asked."""

    domain: TimeDomain
    index: int
    arrivals: Complex
    """[path, sample]"""
    nodes: Complex
    """The gains as [segment edge, path, port]."""
    _grids: dict[Network, Complex] = field(default_factory=dict)

    def grid(self, network: Network, symbols: Integers, subcarriers: slice) -> Complex:
        if network not in self._grids:
            self._grids.clear()
            self._grids[network] = demodulate(self.samples(network), self.domain.frame.carrier)
        return np.ascontiguousarray(self._grids[network][:, symbols, subcarriers])

    def samples(self, network: Network) -> Complex:
        """The network is linear, so it can act on the gains instead of on every port's samples."""
        nodes = network(self.nodes.mT)
        chains = nodes.shape[1]
        samples = np.empty((chains, _SEGMENTS, self.arrivals.shape[1] // _SEGMENTS), np.complex64)
        ramp = np.arange(samples.shape[-1], dtype=np.float32) / samples.shape[-1]
        arrivals = self.arrivals.reshape(len(self.arrivals), _SEGMENTS, -1).swapaxes(0, 1)
        lines = np.concatenate([nodes[:-1], np.diff(nodes, axis=0)], axis=-1)
        np.matmul(lines, np.concatenate([arrivals, arrivals * ramp], axis=1), out=samples.swapaxes(0, 1))
        seed = self.domain.streams.words(SEED_WORDS, "sample noise", self.index, chains)
        return add_chain_noise(samples.reshape(chains, -1), network, self.domain.noise_variance, seed)

    def snapshots(self) -> Complex:
        frame = self.domain.frame
        grid = demodulate(self.samples(ALL_PORTS), frame.carrier)[..., frame.allocation]
        samples = grid.reshape(len(grid), -1) * np.float32((SYMBOLS * grid.shape[-1]) ** -0.5)
        if len(samples) > _MOST_SQUARED:
            return samples
        return gram_factor(cherk(1, samples.T, trans=2, lower=True).conj().astype(complex)).astype(
            np.complex64
        )
