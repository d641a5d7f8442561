"""The analog hardware: lens, switches, network and converters."""

from typing import NamedTuple

import numpy as np

from lte_uplink import Wiring
from lte_uplink.link.network import Network
from lte_uplink.phy.numerology import Carrier
from lte_uplink.support.arrays import Complex, Integers

from .chains import Chains, QuantisedChains
from .hardware import Hardware
from .lens import MountedLens
from .parts import IdealParts


class Setting(NamedTuple):
    """The hardware while it holds one set of weights."""

    chains: Chains
    beams: Integers
    weights: Complex
    """[whitened chain, beam]: what the station believes it has, not knowing the shifters' errors."""


class Beamspace(NamedTuple):
    lens: MountedLens
    wiring: Wiring
    parts: IdealParts
    hardware: Hardware
    carrier: Carrier
    shifter_errors: Complex
    """[chain, switch output]"""

    def set(self, beams: Integers, weights: Complex) -> Setting:
        if self.wiring.network == "free":  # A passive network has no gain above 1.
            peaks = np.abs(weights).max(axis=1, keepdims=True)
            weights = weights / np.where(peaks > 0, peaks, 1)
        matrix = (weights * self.shifter_errors[:, : len(beams)]) @ self.lens.rows(beams)
        network, amplitude = self.parts.network(matrix, self.wiring, self.shifter_errors.shape[1])
        return Setting(
            converted(network, self.hardware, self.carrier),
            beams,
            network.whitener.mix(amplitude * weights),
        )


def converted(network: Network, hardware: Hardware, carrier: Carrier) -> Chains:
    bits = hardware.adc_bits
    return Chains(network) if bits is None else QuantisedChains(network, carrier, bits)
