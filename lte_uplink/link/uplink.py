"""From the users' symbols to the signal at the base station's ports, for one drop."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from lte_uplink.mac.data_path import Payload
from lte_uplink.mac.uncoded import random_payload
from lte_uplink.phy.frame import Frame, Subframe
from lte_uplink.phy.modulation import QAM16, QPSK
from lte_uplink.support.arrays import Complex
from lte_uplink.support.random import Streams

from .frequency_domain import FrequencyDomain
from .propagation import Propagation
from .sharing import SharedCovariance
from .station import ReceivedSubframe, Signal
from .time_domain import TimeDomain
from .true_channel import SubframeChannel

CELL_IDS = 504


class Domain(Protocol):
    def carry(self, index: int, grid: Complex, channel: SubframeChannel) -> Signal:
        """What arrives when the users send `grid` [user, symbol, subcarrier] in subframe `index`."""
        ...


DOMAINS: dict[str, Callable[[Propagation, float, Streams], Domain]] = {
    "frequency": FrequencyDomain,
    "time": TimeDomain,
}


def map_symbols(payload: Payload) -> Complex:
    """[user, data symbol, subcarrier]"""
    symbols = np.empty(payload.labels.shape, np.complex64)
    for modulation, labels, own in zip(payload.modulations, payload.labels, symbols, strict=True):
        modulation.map(labels, out=own)
    return symbols


class Uplink:
    """The transmitters, the channel and the noise."""

    def __init__(
        self,
        propagation: Propagation,
        noise_variance: float,
        domain: str,
        streams: Streams,
        covariances: dict[int, Any] | None = None,
    ) -> None:
        self._propagation = propagation
        self._users = propagation.users
        self._noise_variance = noise_variance
        self._domain = DOMAINS[domain](propagation, noise_variance, streams)
        self._streams, self._covariances = streams, covariances
        frame, interferers = propagation.frame, len(propagation.frequency_offsets_hz) - self._users
        # Neighbouring identities have other sequence groups.
        self._other_cells = [
            replace(frame, cell_id=(frame.cell_id + 1 + n) % CELL_IDS) for n in range(interferers)
        ]

    def transmit(self, index: int, subframe: Subframe, symbols: Complex) -> ReceivedSubframe:
        grid = subframe.fill(self._propagation.frame.waveform.spread(symbols))
        if self._other_cells:
            grid = np.concatenate([grid, *(self._interference(cell, index) for cell in self._other_cells)])
        channel = self._propagation.during(index)
        signal = self._domain.carry(index, grid, channel)
        if self._covariances is not None:
            signal = SharedCovariance(signal, index, grid, self._covariances)
        return ReceivedSubframe(index, subframe, signal, self._noise_variance, channel)

    def _interference(self, cell: Frame, index: int) -> Complex:
        """The grid of another cell's one user: its own pilots, and random 16QAM."""
        subframe = cell.subframe(index, 1)
        payload = random_payload(subframe, (QAM16,), self._streams.rng("other cell", cell.cell_id, index))
        return subframe.fill(cell.waveform.spread(map_symbols(payload)))

    def transmit_filler(self, index: int) -> ReceivedSubframe:
        """A subframe of random QPSK, for the base station to measure."""
        subframe = self._propagation.frame.subframe(index, self._users)
        payload = random_payload(subframe, (QPSK,) * self._users, self._streams.rng("data", index))
        return self.transmit(index, subframe, map_symbols(payload))
