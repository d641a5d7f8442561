"""The RF chains under one setting of the analog network: conversion, demodulation and whitening."""

import numpy as np

from lte_uplink._air import Air
from lte_uplink._arrays import Complex, Integers
from lte_uplink._network import Network
from lte_uplink._numerology import Carrier
from lte_uplink._ofdm import demodulate

from ._hardware import quantise


class Chains:
    """With perfect converters everything is linear, so the whitener folds into the network."""

    def __init__(self, analog: Network) -> None:
        """Takes the network as built: a receiver can measure its own noise, whatever the shifters' errors."""
        self.analog = analog
        self.whitener = analog.whitener
        self.whitened = analog.orthonormal

    def grid(self, air: Air, symbols: Integers, subcarriers: slice) -> Complex:
        """[chain, symbol, subcarrier], in white noise."""
        return air.signal.grid(self.whitened, symbols, subcarriers)

    def true_noise_variance(self, air: Air) -> float:
        return air.noise_variance


class QuantisedChains(Chains):
    def __init__(self, analog: Network, carrier: Carrier, bits: int) -> None:
        super().__init__(analog)
        self._carrier = carrier
        self._bits = bits
        self._air: Air | None = None

    def grid(self, air: Air, symbols: Integers, subcarriers: slice) -> Complex:
        self._convert(air)
        return np.ascontiguousarray(self._grid[:, symbols, subcarriers])

    def true_noise_variance(self, air: Air) -> float:
        self._convert(air)
        return air.noise_variance + self._distortion

    def _convert(self, air: Air) -> None:
        if air is self._air:
            return
        samples, distortion = quantise(air.signal.samples(self.analog), self._bits)
        if self.whitener.matrix is not None:
            distortion = np.abs(self.whitener.matrix) ** 2 @ distortion
        self._air, self._distortion = air, float(distortion.mean())
        self._grid = demodulate(self.whitener(samples), self._carrier)
