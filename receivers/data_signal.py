"""The data symbols of one subframe and their channel, as a detector is given them."""

from typing import NamedTuple

import numpy as np

from lte_uplink import ChannelEstimate
from lte_uplink.link.station import ReceivedSubframe
from lte_uplink.link.subspace import Subspace
from lte_uplink.phy.numerology import SYMBOLS
from lte_uplink.support.arrays import Complex, Integers

from .estimators.interference import Whitener
from .estimators.interpolation import Track
from .front_end.chains import DMRS, Chains


class DetectorInput(NamedTuple):
    received: Complex
    channel: ChannelEstimate
    at_chains: ChannelEstimate
    """The estimate as it was before any rejection or reduction."""


class DataSignal:
    """The same requests give the same noise, and every detector meets the same noise."""

    def __init__(
        self, arrival: ReceivedSubframe, chains: Chains, track: Track, reject: Whitener | None, batch: int
    ) -> None:
        self._arrival, self._chains, self._track, self._reject = arrival, chains, track, reject
        symbols = arrival.subframe.data_symbols
        self.batches = [symbols[start : start + batch] for start in range(0, len(symbols), batch)]
        self._subspace: Subspace | None = None
        if track.is_still and reject is None:
            response = track(symbols).response
            users, count = response.shape[:2]
            if 2 * users <= count:  # With more users, finding their span costs what it saves.
                self._subspace = Subspace.spanned_by(response)

    def inputs(self, symbols: Integers, matched_only: bool) -> DetectorInput:
        estimate, subspace = self._track(symbols), self._subspace
        if subspace is not None and matched_only:
            reduced = ChannelEstimate(subspace.channel, *estimate[1:])
            return DetectorInput(self._chains.within(subspace, self._arrival, symbols), reduced, estimate)
        received = self._at_chains(symbols)
        if (reject := self._reject) is None:
            return DetectorInput(received, estimate, estimate)
        # An estimate's error has the directions of the interference, so whitening shrinks the two alike.
        floor = self._chains.true_noise_variance(self._arrival)
        error_variance = floor * estimate.error_variance / max(estimate.noise_variance, 1e-30)
        whitened = ChannelEstimate(reject(estimate.response), floor, error_variance)
        return DetectorInput(reject(received), whitened, estimate)

    def whole_grid(self) -> Complex:
        """[chain, symbol, allocated subcarrier], with the DMRS."""
        dmrs = self._chains.dmrs(self._arrival)
        grid = np.zeros((len(dmrs), SYMBOLS, dmrs.shape[-1]), np.complex64)
        grid[:, DMRS] = dmrs
        for symbols in self.batches:
            grid[:, symbols] = self._at_chains(symbols)
        return grid

    def _at_chains(self, symbols: Integers) -> Complex:
        arrival, subspace = self._arrival, self._subspace
        grid = self._chains.grid(arrival, symbols, arrival.subframe.subcarriers)
        if subspace is None:
            return grid
        return subspace.complete(self._chains.within(subspace, arrival, symbols), grid)
