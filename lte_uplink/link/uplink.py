"""From the users' symbols to the signal at the base station's ports, for one drop."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from lte_uplink.mac.data_path import Payload
from lte_uplink.mac.uncoded import random_payload
from lte_uplink.phy.frame import Frame
from lte_uplink.phy.modulation import QAM16
from lte_uplink.phy.subframe import Subframe, lay_out
from lte_uplink.support.arrays import Complex
from lte_uplink.support.random import Streams

from .frequency_domain import FrequencyDomain
from .interfaces import ReceivedSubframe, Signal
from .propagation import Propagation
from .sharing import SharedCovariance
from .time_domain import TimeDomain
from .transmitters import CellDrop
from .true_channel import SubframeChannel

CELL_IDS = 504

# Once it has freed a block of nearly 32 MB, glibc reuses smaller ones. Otherwise it would hand the arrays of
# a digital receiver back to the system after every subframe, and fault their pages in again.
np.empty(31 * 2**20, np.uint8)


class Domain(Protocol):
    def carry(self, index: int, grid: Complex, channel: SubframeChannel) -> Signal:
        """What arrives when the users send `grid` [user, symbol, subcarrier] in subframe `index`."""
        ...


DOMAINS: dict[str, Callable[[Propagation, float, Streams], Domain]] = {
    "frequency": FrequencyDomain,
    "time": TimeDomain,
}


def other_cells(frame: Frame, count: int) -> tuple[Frame, ...]:
    """They have the next identities, and so other groups of pilot sequences."""
    return tuple(replace(frame, cell_id=(frame.cell_id + 1 + n) % CELL_IDS) for n in range(count))


class Uplink:
    """The transmitters, the channel and the noise."""

    def __init__(
        self,
        propagation: Propagation,
        noise_variance: float,
        domain: str,
        streams: Streams,
        covariances: dict[int, Any] | None = None,
        cell: CellDrop | None = None,
    ) -> None:
        self.cell = cell
        self.propagation = propagation
        self._users = propagation.users
        self._noise_variance = noise_variance
        self._domain = DOMAINS[domain](propagation, noise_variance, streams)
        self._streams, self._covariances = streams, covariances
        frame, transmitters = propagation.frame, len(propagation.frequency_offsets_hz)
        self._grid_shape = transmitters, frame.numerology.symbols, frame.carrier.subcarriers
        self._other_cells = other_cells(frame, transmitters - self._users)
        self._other_grant = replace(frame.full_grants(1)[0], modulation=QAM16)

    def transmit(self, subframe: Subframe, payloads: Mapping[int, Payload]) -> ReceivedSubframe:
        index, grid = subframe.index, np.zeros(self._grid_shape, np.complex64)
        subframe.fill({user: own.symbols for user, own in payloads.items()}, grid)
        for row, cell in enumerate(self._other_cells, self._users):
            other, rng = lay_out(cell, index, 1), self._streams.rng("other cell", cell.cell_id, index)
            other.fill({0: random_payload(other, self._other_grant, rng).symbols}, grid[row:])
        channel = self.propagation.during(index)
        signal = self._domain.carry(index, grid, channel)
        if self._covariances is not None:
            signal = SharedCovariance(signal, index, grid, self._covariances)
        grants = {user: payload.grant for user, payload in payloads.items()}
        return ReceivedSubframe(subframe, grants, signal, self._noise_variance, channel)

    def transmit_filler(self, index: int) -> ReceivedSubframe:
        """Random QPSK on the whole allocation from the users who sound next, for the base station."""
        subframe, rng = lay_out(self.propagation.frame, index, self._users), self._streams.rng("data", index)
        if self.cell:
            subframe = lay_out(subframe.frame, index, self._users, self.cell.powers.applied(subframe.grants))
        return self.transmit(
            subframe, {grant.user: random_payload(subframe, grant, rng) for grant in subframe.grants}
        )
