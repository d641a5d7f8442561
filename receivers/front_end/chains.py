"""The RF chains under one setting of the analog network: conversion, demodulation and whitening."""

import numpy as np

from lte_uplink.link.network import Network
from lte_uplink.link.station import ReceivedSubframe
from lte_uplink.link.subspace import Subspace
from lte_uplink.phy.numerology import DMRS_SYMBOLS, SRS_SYMBOL, Carrier
from lte_uplink.phy.ofdm import demodulate
from lte_uplink.support.arrays import Complex, Integers

from .hardware import quantise

DMRS, SRS = np.array(DMRS_SYMBOLS), np.array([SRS_SYMBOL])


class Chains:
    """With perfect converters everything is linear, so the whitener folds into the network."""

    def __init__(self, analog: Network) -> None:
        """Takes the network as built: a receiver can measure its own noise, whatever the shifters' errors."""
        self.analog = analog
        self.whitener = analog.whitener
        self.whitened = analog.whitened
        self._dmrs: tuple[ReceivedSubframe, Complex] | None = None

    def grid(self, arrival: ReceivedSubframe, symbols: Integers, subcarriers: slice) -> Complex:
        """[chain, symbol, subcarrier], in white noise."""
        return arrival.signal.grid(self.whitened, symbols, subcarriers)

    def within(self, subspace: Subspace, arrival: ReceivedSubframe, symbols: Integers) -> Complex:
        """[direction, symbol, allocated subcarrier]"""
        return arrival.signal.within(subspace, self.whitened, symbols, arrival.subframe.subcarriers)

    def dmrs(self, arrival: ReceivedSubframe) -> Complex:
        """The grid of the DMRS, which both the estimator and the acquisition read."""
        if self._dmrs is None or self._dmrs[0] is not arrival:
            self._dmrs = arrival, self.grid(arrival, DMRS, arrival.subframe.subcarriers)
        return self._dmrs[1]

    def noise_floor(self, arrival: ReceivedSubframe) -> float:
        """The variance of the thermal noise, which hardware knows."""
        return arrival.noise_variance * self.analog.noise_gain

    def true_noise_variance(self, arrival: ReceivedSubframe) -> float:
        return self.noise_floor(arrival)


class QuantisedChains(Chains):
    def __init__(self, analog: Network, carrier: Carrier, bits: int) -> None:
        super().__init__(analog)
        self._carrier = carrier
        self._bits = bits
        self._arrival: ReceivedSubframe | None = None

    def grid(self, arrival: ReceivedSubframe, symbols: Integers, subcarriers: slice) -> Complex:
        raw = self._converted(arrival, symbols, subcarriers)
        return self.whitener(raw.reshape(len(raw), -1)).reshape(-1, *raw.shape[1:])

    def within(self, subspace: Subspace, arrival: ReceivedSubframe, symbols: Integers) -> Complex:
        """The whitener folds into the few weights, which is cheaper than passing every symbol through it."""
        if (whitening := self.whitener.matrix) is not None:
            subspace = subspace._replace(weights=whitening.T.astype(np.complex64) @ subspace.weights)
        return subspace.project(self._converted(arrival, symbols, arrival.subframe.subcarriers))

    def true_noise_variance(self, arrival: ReceivedSubframe) -> float:
        self._convert(arrival)
        return self.noise_floor(arrival) + self._distortion

    def _converted(self, arrival: ReceivedSubframe, symbols: Integers, subcarriers: slice) -> Complex:
        self._convert(arrival)
        return self._grid[..., subcarriers].take(symbols, axis=1)

    def _convert(self, arrival: ReceivedSubframe) -> None:
        if arrival is self._arrival:
            return
        samples, distortion = quantise(arrival.signal.samples(self.analog), self._bits)
        if self.whitener.matrix is not None:
            distortion = np.abs(self.whitener.matrix) ** 2 @ distortion
        self._arrival, self._distortion = arrival, float(distortion.mean())
        self._grid = demodulate(samples, self._carrier)
