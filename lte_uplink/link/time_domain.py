"""The literal way to the received signal: samples through a time-varying channel."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import cherk

from lte_uplink.phy.ofdm import demodulate, modulate
from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.linalg import gram_factor
from lte_uplink.support.random import Streams

from .interfaces import Signal
from .linear_map import ALL_PORTS, LinearMap
from .noise import add_chain_noise
from .propagation import Propagation
from .subspace import Subspace
from .true_channel import SubframeChannel

_MOST_SQUARED = 256  # Ports. Up to here, a square factor is cheaper to make than the samples are to pass on.
_SEGMENTS = 60  # Per subframe. Gains are linear within one, which errs by -55 dB at 1 kHz of Doppler.


class TimeDomain:
    """Includes interference between symbols and between subcarriers."""

    def __init__(self, propagation: Propagation, noise_variance: float, streams: Streams) -> None:
        self._propagation = propagation
        self.frame = propagation.frame
        self.noise_variance = noise_variance
        self.streams = streams
        # What runs over into the next subframe, by that subframe's index.
        self._spill: dict[int, Complex] = {}
        self._expanded: dict[int, _Expanded] = {}

    def carry(self, index: int, grid: Complex, channel: SubframeChannel) -> Signal:
        signal = _SampledSignal(self, index, grid, self._spill.get(index))
        self._expanded.pop(index, None)
        self._spill = {index + 1: self.expand(signal).spill}
        return signal

    def expand(self, signal: "_SampledSignal") -> "_Expanded":
        """Only the last few are kept, so that a signal which someone holds on to stays small."""
        if (expanded := self._expanded.pop(signal.index, None)) is None:
            edges_s = (signal.index + np.linspace(0, 1, _SEGMENTS + 1)) * self.frame.numerology.subframe_s
            gains, delays = self._propagation.paths(edges_s)
            arrivals, length = (
                self._delay(signal.sent, delays, signal.spill),
                self.frame.carrier.subframe_samples,
            )
            nodes = gains.reshape(_SEGMENTS + 1, len(arrivals), -1)
            expanded = _Expanded(arrivals[:, :length], arrivals[:, length:].copy(), nodes, {})
        self._expanded = dict([*list(self._expanded.items())[-1:], (signal.index, expanded)])
        return expanded

    def _delay(self, grid: Complex, delays: Real, spill: Complex | None) -> Complex:
        """Each user's waveform at each of its paths' delays, as [user and path, sample], and a symbol beyond.

        A symbol is a sum of tones, so turning their phases shifts it exactly by a fraction of a sample.
        """
        carrier = self.frame.carrier
        length = carrier.subframe_samples
        arrivals = np.zeros((delays.size, length + carrier.fft_size), np.complex64)
        if spill is not None and len(spill) == len(arrivals):  # Otherwise the paths are no longer the same.
            arrivals[:, : carrier.fft_size] = spill
        for arrival, ((user, _), delay) in zip(arrivals, np.ndenumerate(delays), strict=True):
            whole = int(np.ceil(delay * carrier.sample_rate_hz - 1e-6))
            advance = np.exp(2j * np.pi * carrier.frequencies_hz * (whole / carrier.sample_rate_hz - delay))
            samples = modulate(grid[user] * advance.astype(np.complex64), carrier)
            if whole < 0:  # The next subframe is not made yet, so this one's start stands in for it.
                samples, whole = np.roll(samples, whole), 0
            arrival[whole : whole + length] += samples
        return arrivals


class _Expanded(NamedTuple):
    arrivals: Complex
    """[path, sample]"""
    spill: Complex
    nodes: Complex
    """The gains as [segment edge, path, port]."""
    grids: dict[tuple[LinearMap, float], Complex]


@dataclass(frozen=True, eq=False)
class _SampledSignal:
    """Forms the chains' samples a segment at a time, and the same again whenever it is asked."""

    domain: TimeDomain
    index: int
    sent: Complex
    spill: Complex | None
    """Of the subframe before."""

    def grid(
        self, network: LinearMap, symbols: Integers, subcarriers: slice, advance_s: float = 0.0
    ) -> Complex:
        if (key := (network, advance_s)) not in (grids := self.domain.expand(self).grids):
            grids.clear()
            grids[key] = demodulate(self._samples(network), self.domain.frame.carrier, advance_s)
        return grids[key][..., subcarriers].take(symbols, axis=1)

    def within(
        self, subspace: Subspace, network: LinearMap, symbols: Integers, subcarriers: slice, advance_s: float
    ) -> Complex:
        return subspace.of_grid(self.grid(network, symbols, subcarriers, advance_s))

    def samples(self, network: LinearMap) -> list[Complex]:
        return [self._samples(network)]

    def _samples(self, network: LinearMap) -> Complex:
        """The network is linear, so it can act on the gains instead of on every port's samples."""
        arrivals, _, gains, _ = self.domain.expand(self)
        nodes = network(gains.mT)
        chains = nodes.shape[1]
        samples = np.empty((chains, _SEGMENTS, arrivals.shape[1] // _SEGMENTS), np.complex64)
        ramp = np.arange(samples.shape[-1], dtype=np.float32) / samples.shape[-1]
        arrivals = arrivals.reshape(len(arrivals), _SEGMENTS, -1).swapaxes(0, 1)
        lines = np.concatenate([nodes[:-1], np.diff(nodes, axis=0)], axis=-1)
        np.matmul(lines, np.concatenate([arrivals, arrivals * ramp], axis=1), out=samples.swapaxes(0, 1))
        seed = self.domain.streams.word("sample noise", self.index, chains)
        return add_chain_noise(samples.reshape(chains, -1), network, self.domain.noise_variance, seed)

    def snapshots(self) -> Complex:
        frame = self.domain.frame
        grid = demodulate(self._samples(ALL_PORTS), frame.carrier)[..., frame.allocation]
        samples = grid.reshape(len(grid), -1) * np.float32((grid[0].size) ** -0.5)
        if len(samples) > _MOST_SQUARED:
            return samples
        return gram_factor(cherk(1, samples.T, trans=2, lower=True).conj().astype(complex)).astype(
            np.complex64
        )
