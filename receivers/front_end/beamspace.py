"""The analog hardware: lens, switches, network and ADCs."""

from typing import NamedTuple

import numpy as np

from lte_uplink.blocks.adapters import CheckedLens
from lte_uplink.link.linear_map import LinearMap
from lte_uplink.phy.numerology import Carrier
from lte_uplink.support.arrays import Complex, Integers

from .architecture import Architecture
from .chains import Chains, QuantisedChains
from .hardware import Hardware
from .parts import IdealParts


class AnalogState(NamedTuple):
    """The hardware while it holds one set of weights."""

    chains: Chains
    beams: Integers
    weights: Complex
    """[whitened chain, beam]: what the base station believes it has, not knowing the shifters' errors."""


class Beamspace(NamedTuple):
    lens: CheckedLens
    parts: IdealParts
    hardware: Hardware
    carrier: Carrier
    shifter_errors: Complex
    """[chain, input of the network]"""

    def set(self, built: Architecture, beams: Integers, weights: Complex) -> AnalogState:
        if built.wiring and built.wiring.network == "free":  # A passive network has no gain above 1.
            peaks = np.abs(weights).max(axis=1, keepdims=True)
            weights = weights / np.where(peaks > 0, peaks, 1)
        lines = np.arange(len(beams)) if built.has_switches else beams
        matrix = (weights * self.shifter_errors[:, lines] if built.shifters else weights) @ self.lens.rows(
            beams
        )
        network, amplitude = self.parts.network(matrix, built)
        return AnalogState(
            converted(network, self.hardware, self.carrier),
            beams,
            network.whitener.mix(amplitude * weights),
        )


def converted(network: LinearMap, hardware: Hardware, carrier: Carrier) -> Chains:
    bits = hardware.adc_bits
    return Chains(network) if bits is None else QuantisedChains(network, carrier, bits)
