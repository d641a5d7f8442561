"""From what happened in each subframe to the figures of a drop."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lte_uplink.phy.numerology import SUBFRAME_S
from lte_uplink.support.arrays import Complex, Integers, Real

_NO_POWER = 1e-300  # Added to a power, so that a share of nothing is zero.


@dataclass(frozen=True, eq=False)
class SubframeRecord:
    """One counted subframe. The first axis of each array is the user."""

    index: int
    sent: Complex
    """[user, data symbol, subcarrier]"""
    detected: Complex
    """The same, as the receiver recovered it before any decision."""
    channel_estimate: Complex
    """[user, whitened chain, subcarrier], in the last data symbol."""
    noise_estimate: float
    symbol_errors: Integers
    delivered_bits: Real
    port_power: Real
    """Noise-free, summed over all ports."""
    captured_power: Real
    """The part of it that reaches the RF chains."""


def summarise(records: Iterable[SubframeRecord]) -> dict[str, Real]:
    """Each user's figures. Only running sums are kept, so memory does not grow with the subframes."""
    subframes = symbols = 0
    efficiency = 0.0
    sums: Real = np.zeros(1)
    for record in records:
        subframes += 1
        symbols += record.sent[0].size
        captured, total = record.captured_power, record.port_power + _NO_POWER
        efficiency += captured.sum() / total.sum()
        sums = sums + np.array([captured / total, record.symbol_errors, record.delivered_bits])
    user_efficiency, errors, bits = sums
    return {
        "efficiency": np.full_like(bits, efficiency / subframes),
        "user_efficiency": user_efficiency / subframes,
        "ser": errors / symbols,
        "spectral_efficiency": bits / symbols,
        "throughput_mbps": bits / (subframes * SUBFRAME_S) / 1e6,
    }
