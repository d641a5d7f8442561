"""One group's data symbols and its channel, in the form in which a detector gets them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lte_uplink import ChannelEstimate
from lte_uplink.link.interfaces import ReceivedSubframe
from lte_uplink.link.subspace import Subspace
from lte_uplink.phy.subframe import Group
from lte_uplink.support.arrays import Complex, Integers

from .estimators.data_csi import DataCsi
from .estimators.interpolation import MeanAndSlope
from .front_end.chains import Chains

_BATCH_ENTRIES = 2**22  # Of the channel that a detector gets at once: 32 MB.
_MANY_CHAINS = 32  # With fewer, finding a subspace costs about what it saves.


class DataSignal:
    def __init__(
        self, chains: Chains, arrival: ReceivedSubframe, group: Group, csi: DataCsi, may_reduce: bool
    ) -> None:
        """It `may_reduce` the chains to the span of the channel for a detector that looks at nothing else."""
        self._chains, self._arrival, self._group, self._csi = chains, arrival, group, csi
        self._subspace: Subspace | None = None
        self._at, outputs = csi.at, len(chains.dmrs(arrival, group))
        if may_reduce and outputs >= _MANY_CHAINS and isinstance(csi.at, MeanAndSlope):
            self._subspace, coordinates = Subspace.spanned_by(csi.at.parts)
            self._at = replace(csi.at, parts=coordinates)
        symbols = arrival.subframe.data_symbols
        size = max(_BATCH_ENTRIES // (outputs * group.dmrs.values[:, 0].size), 1)
        self._batches = [symbols[start : start + size] for start in range(0, len(symbols), size)]

    def __iter__(self) -> Iterator[tuple[Complex, ChannelEstimate]]:
        """A few symbols at a time, with other cells rejected."""
        for symbols in self._batches:
            yield self._data(symbols), self._at(symbols)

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
        estimate, whitener = self._csi.at(self._batches[-1][-1:]), self._csi.whitener
        return (
            estimate if whitener is None else estimate._replace(response=whitener.inverse(estimate.response))
        )

    def _data(self, symbols: Integers) -> Complex:
        subspace, whitener, subcarriers = self._subspace, self._csi.whitener, self._group.subcarriers
        if subspace is not None and whitener is None:
            return self._chains.within(subspace, self._arrival, symbols, subcarriers)
        grid = self._chains.grid(self._arrival, symbols, subcarriers)
        grid = grid if whitener is None else whitener(grid)
        return grid if subspace is None else subspace.of_grid(grid)
