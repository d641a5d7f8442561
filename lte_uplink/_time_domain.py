"""The literal way to the received signal: samples through a time-varying channel, at every port."""

from dataclasses import dataclass, field

import numpy as np

from ._air import Signal
from ._arrays import Complex, Integers, Real
from ._frame import Frame
from ._network import Network
from ._noise import add_noise
from ._numerology import SUBFRAME_S, SYMBOLS
from ._ofdm import demodulate, modulate
from ._propagation import Propagation, SubframeChannel
from ._random import Streams

_SEGMENTS = 60  # Per subframe. Gains are linear within one, which errs by -55 dB at 1 kHz of Doppler.


class TimeDomain:
    """Includes interference between symbols and between subcarriers."""

    def __init__(self, propagation: Propagation, noise_variance: float, streams: Streams) -> None:
        self._propagation = propagation
        self._noise_variance = noise_variance
        self._streams = streams
        # What runs over into the next subframe, by that subframe's index and path count.
        self._spill: dict[tuple[int, int], Complex] = {}

    def carry(self, index: int, grid: Complex, channel: SubframeChannel) -> Signal:
        arrivals = self._delay(index, grid, channel.profile.delays)
        nodes = self._propagation.paths((index + np.linspace(0, 1, _SEGMENTS + 1)) * SUBFRAME_S).gains
        ports = _fade(arrivals, nodes.reshape(_SEGMENTS + 1, len(arrivals), -1))
        add_noise(ports, self._noise_variance, self._streams.rng("port noise", index))
        return _SampledSignal(ports, self._propagation.frame)

    def _delay(self, index: int, grid: Complex, delays: Real) -> Complex:
        """Each user's waveform at each of its paths' delays, as [user and path, sample].

        A symbol is a sum of tones, so turning their phases shifts it exactly by a fraction of a sample.
        """
        carrier = self._propagation.frame.carrier
        length = carrier.subframe_samples
        arrivals = np.zeros((delays.size, length + carrier.fft_size), np.complex64)
        arrivals[:, : carrier.fft_size] = self._spill.get((index, delays.size), 0)
        for arrival, ((user, _), delay) in zip(arrivals, np.ndenumerate(delays), strict=True):
            whole = int(np.ceil(delay * carrier.sample_rate_hz - 1e-6))
            advance = np.exp(2j * np.pi * carrier.frequencies_hz * (whole / carrier.sample_rate_hz - delay))
            arrival[whole : whole + length] += modulate(grid[user] * advance.astype(np.complex64), carrier)
        self._spill = {(index + 1, delays.size): arrivals[:, length:]}
        return arrivals[:, :length]


def _fade(arrivals: Complex, nodes: Complex) -> Complex:
    """[port, sample] from [path, sample] and the gains [segment edge, path, port]."""
    length = arrivals.shape[1] // _SEGMENTS
    ramp = np.arange(length, dtype=np.float32) / length
    ports = np.empty((nodes.shape[-1], arrivals.shape[1]), np.complex64)
    for segment in range(_SEGMENTS):
        span = slice(segment * length, (segment + 1) * length)
        start_and_slope = np.vstack([nodes[segment], nodes[segment + 1] - nodes[segment]])
        ports[:, span] = start_and_slope.T @ np.vstack([arrivals[:, span], arrivals[:, span] * ramp])
    return ports


@dataclass(frozen=True, eq=False)
class _SampledSignal:
    ports: Complex
    frame: Frame
    _grids: dict[Network, Complex] = field(default_factory=dict)

    def grid(self, network: Network, symbols: Integers, subcarriers: slice) -> Complex:
        if network not in self._grids:
            self._grids.clear()
            self._grids[network] = demodulate(self.samples(network), self.frame.carrier)
        return self._grids[network][..., subcarriers].take(symbols, axis=1)

    def samples(self, network: Network) -> Complex:
        return network(self.ports)

    def snapshots(self) -> Complex:
        grid = demodulate(self.ports, self.frame.carrier)[..., self.frame.allocation]
        return grid.reshape(len(grid), -1) * np.float32((SYMBOLS * grid.shape[-1]) ** -0.5)
