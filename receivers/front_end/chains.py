"""The RF chains under one setting of the analog network: conversion, demodulation and whitening."""

from collections.abc import Iterator

import numpy as np

from lte_uplink.link.interfaces import ReceivedSubframe
from lte_uplink.link.linear_map import LinearMap
from lte_uplink.link.subspace import Subspace
from lte_uplink.phy.numerology import Carrier
from lte_uplink.phy.ofdm import demodulate
from lte_uplink.phy.subframe import Group
from lte_uplink.support.arrays import Complex, Integers

from .hardware import quantise


class Chains:
    """With perfect ADCs everything is linear, so the whitener folds into the network."""

    def __init__(self, analog: LinearMap) -> None:
        """Takes the network as built: a receiver can measure its own noise, whatever the shifters' errors."""
        self.analog = analog
        self.whitener = analog.whitener
        self.whitened = analog.whitened
        self._dmrs_arrival: ReceivedSubframe | None = None
        self._dmrs: dict[Group, Complex] = {}

    def grid(self, arrival: ReceivedSubframe, symbols: Integers, subcarriers: slice) -> Complex:
        """[chain, symbol, subcarrier], in white noise."""
        return arrival.signal.grid(self.whitened, symbols, subcarriers, arrival.window_advance_s)

    def within(
        self, subspace: Subspace, arrival: ReceivedSubframe, symbols: Integers, subcarriers: slice
    ) -> Complex:
        """The coordinates of such a grid."""
        return arrival.signal.within(subspace, self.whitened, symbols, subcarriers, arrival.window_advance_s)

    def dmrs(self, arrival: ReceivedSubframe, group: Group) -> Complex:
        """The grid of a group's DMRS, which both the estimator and the acquisition read."""
        if arrival is not self._dmrs_arrival:
            self._dmrs_arrival, self._dmrs = arrival, {}
        if group not in self._dmrs:
            symbols = np.array(group.dmrs.numerology.dmrs_symbols)
            self._dmrs[group] = self.grid(arrival, symbols, group.subcarriers)
        return self._dmrs[group]

    def srs(self, arrival: ReceivedSubframe) -> Complex:
        """The grid of the SRS symbol, across the carrier."""
        return self.grid(arrival, np.array([arrival.subframe.frame.numerology.srs_symbol]), slice(None))

    def noise_floor(self, arrival: ReceivedSubframe) -> float:
        """The variance of the thermal noise, which hardware knows."""
        return arrival.noise_variance * self.analog.noise_gain

    def true_noise_variance(self, arrival: ReceivedSubframe) -> float:
        return self.noise_floor(arrival)


class QuantisedChains(Chains):
    def __init__(self, analog: LinearMap, carrier: Carrier, bits: int) -> None:
        super().__init__(analog)
        self._carrier = carrier
        self._bits = bits
        self._arrival: ReceivedSubframe | None = None

    def grid(self, arrival: ReceivedSubframe, symbols: Integers, subcarriers: slice) -> Complex:
        raw = np.concatenate(list(self._parts(arrival, symbols, subcarriers)))
        return self.whitener(raw.reshape(len(raw), -1)).reshape(-1, *raw.shape[1:])

    def within(
        self, subspace: Subspace, arrival: ReceivedSubframe, symbols: Integers, subcarriers: slice
    ) -> Complex:
        if self.whitener.matrix is not None:
            return subspace.of_grid(self.grid(arrival, symbols, subcarriers))
        return subspace.of_parts(self._parts(arrival, symbols, subcarriers))

    def true_noise_variance(self, arrival: ReceivedSubframe) -> float:
        self._convert(arrival)
        return self.noise_floor(arrival) + self._distortion

    def _parts(self, arrival: ReceivedSubframe, symbols: Integers, subcarriers: slice) -> Iterator[Complex]:
        """The grid before whitening, a few chains at a time."""
        self._convert(arrival)
        return (grid[..., subcarriers].take(symbols, axis=1) for grid in self._grids)

    def _convert(self, arrival: ReceivedSubframe) -> None:
        if arrival is self._arrival:
            return
        self._grids, distortions = [], []
        for samples in arrival.signal.samples(self.analog):
            distortions.append(quantise(samples, self._bits))
            self._grids.append(demodulate(samples, self._carrier, arrival.window_advance_s))
        distortion = np.concatenate(distortions)
        if self.whitener.matrix is not None:
            distortion = np.abs(self.whitener.matrix) ** 2 @ distortion
        self._arrival, self._distortion = arrival, float(distortion.mean())
