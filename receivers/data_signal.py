"""One group's data symbols and its channel, in the form in which a detector gets them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lte_uplink import ChannelEstimate
from lte_uplink.link.interfaces import ReceivedSubframe
from lte_uplink.link.subspace import Subspace
from lte_uplink.phy.subframe import Group
from lte_uplink.support.arrays import Complex, Integers

from .estimators.interference import Interference
from .estimators.interpolation import Csi, MeanAndSlope
from .front_end.chains import Chains

_BATCH_ENTRIES = 2**22  # Of the channel that a detector gets at once: 32 MB.
_MANY_CHAINS = 32  # With fewer, finding a subspace costs about what it saves.


class DataSignal:
    def __init__(
        self,
        chains: Chains,
        arrival: ReceivedSubframe,
        group: Group,
        csi: Csi,
        interference: Interference | None,
        may_reduce: bool,
    ) -> None:
        """It `may_reduce` the chains to the span of the channels, if the detector looks at no more."""
        self._chains, self._arrival, self._group, self._csi = chains, arrival, group, csi
        self._subspace: Subspace | None = None
        self._at, self._interference, outputs = csi, interference, len(chains.dmrs(arrival, group))
        if may_reduce and outputs >= _MANY_CHAINS and isinstance(csi, MeanAndSlope):
            self._subspace, self._at, self._interference = _reduced(csi, interference)
        symbols = arrival.subframe.data_symbols
        size = max(_BATCH_ENTRIES // (outputs * group.dmrs.values[:, 0].size), 1)
        self._batches = [symbols[start : start + size] for start in range(0, len(symbols), size)]

    def __iter__(self) -> Iterator[tuple[Complex, ChannelEstimate]]:
        """A few symbols at a time, with other cells rejected."""
        for symbols in self._batches:
            seen = self._data(symbols), self._at(symbols)
            yield seen if self._interference is None else self._interference.whiten(*seen, symbols)

    def received(self) -> Complex:
        """[chain, symbol, subcarrier] before any rejection, with the noise that the detector met."""
        numerology, dmrs = self._group.dmrs.numerology, self._chains.dmrs(self._arrival, self._group)
        grid = np.zeros((len(dmrs), numerology.symbols, dmrs.shape[-1]), np.complex64)
        grid[:, numerology.dmrs_symbols] = dmrs
        for symbols in self._batches:
            grid[:, symbols] = self._chains.grid(self._arrival, symbols, self._group.subcarriers)
        return grid

    def last_estimate(self) -> ChannelEstimate:
        """On the chains, in the last data symbol."""
        return self._csi(self._batches[-1][-1:])

    def _data(self, symbols: Integers) -> Complex:
        if self._subspace is None:
            return self._chains.grid(self._arrival, symbols, self._group.subcarriers)
        return self._chains.within(self._subspace, self._arrival, symbols, self._group.subcarriers)


def _reduced(
    csi: MeanAndSlope, interference: Interference | None
) -> tuple[Subspace, Csi, Interference | None]:
    """The span of the users' and the interferers' channels, and both in its coordinates."""
    if interference is None:
        subspace, coordinates = Subspace.spanned_by(csi.parts)
        return subspace, replace(csi, parts=coordinates), None
    (users, chains, own, width), (others, _, theirs, _) = csi.parts.shape, interference.parts.shape
    parts = np.zeros((users + others, chains, max(own, theirs), width), np.complex64)
    parts[:users, :, :own], parts[users:, :, :theirs] = csi.parts, interference.parts
    subspace, coordinates = Subspace.spanned_by(parts)
    reduced = interference._replace(parts=coordinates[users:, :, :theirs].copy())
    return subspace, replace(csi, parts=coordinates[:users, :, :own].copy()), reduced
