"""From what happened in each subframe to the figures of a drop."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lte_uplink.mac.data_path import Payload
from lte_uplink.phy.modulation import Modulation
from lte_uplink.phy.numerology import SUBFRAME_S, SYMBOLS
from lte_uplink.phy.signals import Pilots
from lte_uplink.support.arrays import Bits, Complex, Integers, Real

from .network import Network
from .station import ReceivedSubframe

_NO_POWER = 1e-300  # Added to a power, so that a share of nothing is zero.


class Sources(NamedTuple):
    """What a record forms its further signals from, when they are read."""

    payload: Payload
    arrival: ReceivedSubframe
    network: Network
    chains: Callable[[], Complex]


@dataclass(frozen=True, eq=False)
class SubframeRecord:
    """One counted subframe. The first axis of each field is the user; subcarriers are the allocated ones."""

    index: int
    """Of the subframe in its drop, from 1."""
    sent: Complex
    """[user, data symbol, subcarrier]"""
    detected: Complex
    """The same, as the receiver recovered it before any decision."""
    channel_estimate: Complex
    """[user, whitened chain, subcarrier], in the last data symbol."""
    noise_estimate: float
    """The noise variance that the estimator reported."""
    symbol_errors: Integers
    delivered_bits: Real
    port_power: Real
    """Noise-free, summed over all ports."""
    captured_power: Real
    """The part of it that reaches the RF chains."""
    bit_errors: Integers = field(default_factory=lambda: np.zeros(0, int))
    """Before any decoding."""
    error_energy: Real = field(default_factory=lambda: np.zeros(0))
    """Of the equalised symbols less the sent ones."""
    _sources: Sources | None = field(default=None, repr=False)

    @cached_property
    def received(self) -> Complex:
        """[whitened chain, symbol, subcarrier], with the noise that the receiver met. An SRS is zeros."""
        return self._from.chains()

    @cached_property
    def true_channel(self) -> Complex:
        """[user, whitened chain, symbol, subcarrier]: what an estimator should find."""
        arrival = self._from.arrival
        return arrival.truth.response(
            self._from.network.whitened, np.arange(SYMBOLS), arrival.subframe.subcarriers
        )

    @cached_property
    def sent_bits(self) -> tuple[Bits, ...]:
        """For each user [data symbol, subcarrier, bit], as they were mapped: coded and scrambled, if so."""
        return tuple(map(Modulation.unpack, self.modulations, self._from.payload.labels))

    @property
    def modulations(self) -> tuple[Modulation, ...]:
        return self._from.payload.modulations

    @property
    def pilots(self) -> Pilots:
        """The DMRS, which is in symbols 3 and 10."""
        return self._from.arrival.subframe.dmrs

    @property
    def data_symbols(self) -> Integers:
        """Which of the 14 symbols carry data."""
        return self._from.arrival.subframe.data_symbols

    @property
    def _from(self) -> Sources:
        if self._sources is None:
            raise AttributeError("only a record from Link.trace holds this signal")
        return self._sources


def summarise(records: Iterable[SubframeRecord]) -> dict[str, Real]:
    """Each user's figures. Only running sums are kept, so memory does not grow with the subframes."""
    subframes = symbols = 0
    efficiency = 0.0
    sums: Real = np.zeros(1)
    for record in records:
        subframes += 1
        symbols += (size := record.sent[0].size)
        captured, total = record.captured_power, record.port_power + _NO_POWER
        efficiency += captured.sum() / total.sum()
        bits = [size * modulation.bits for modulation in record.modulations]
        counts = record.symbol_errors, record.bit_errors, record.error_energy, record.delivered_bits, bits
        sums = sums + np.array([captured / total, *counts])
    user_efficiency, symbol_errors, bit_errors, error_energy, delivered, sent_bits = sums
    error_power = np.maximum(error_energy / symbols, 1e-15)
    return {
        "efficiency": np.full_like(delivered, efficiency / subframes),
        "user_efficiency": user_efficiency / subframes,
        "ser": symbol_errors / symbols,
        "spectral_efficiency": delivered / symbols,
        "throughput_mbps": delivered / (subframes * SUBFRAME_S) / 1e6,
        "ber": bit_errors / sent_bits,
        "sinr_db": -10 * np.log10(error_power),
        "evm_percent": 100 * np.sqrt(error_power),
        "symbols": np.full_like(delivered, symbols),
        "bits": sent_bits,
    }
