"""The paper's link abstraction: count symbol errors, map them to an SINR, and take its Shannon rate."""

import math
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Literal

import numpy as np

from lte_uplink.blocks.link_reports import Schemes
from lte_uplink.coding.transport_format import MCS_TABLES
from lte_uplink.phy.frame import Frame
from lte_uplink.phy.grant import Grant
from lte_uplink.phy.modulation import MODULATIONS, Modulation
from lte_uplink.phy.numerology import PRB_SUBCARRIERS
from lte_uplink.phy.subframe import Subframe
from lte_uplink.support.arrays import Complex, Real, read_only
from lte_uplink.support.errors import InputError, require_choice, require_number

from .data_path import DataPath, Delivery, Payload
from .effective_sinr import EffectiveSinr

_MEASURE_EVERY = 5  # Transmissions, and the first. The modulations lie too far apart to need more.


@dataclass(frozen=True)
class Uncoded:
    """Uncoded QAM. Its throughput is the Shannon rate at the SINR that its symbol error rate implies.

    Each data symbol of a subframe counts as `log2(1 + sinr)` bits, where `sinr` is the one at which Gaussian
    noise would cause that subframe's symbol error rate. So QPSK with 1% of errors counts as 2.93 bits:

    >>> print(f"{np.log2(1 + Modulation(bits=2).sinr(0.01)):.2f}")
    2.93
    """

    modulation: Literal["adaptive", "qpsk", "16qam", "64qam", "256qam"] = "adaptive"
    target_ser: float = 0.1
    """Adaptation takes the largest constellation for which it expects no more errors."""
    mcs_table: Literal["64qam", "256qam"] = "64qam"
    """The largest constellation that adaptation may take."""

    def __post_init__(self) -> None:
        require_choice("modulation", self.modulation, ("adaptive", *MODULATIONS))
        require_number("target_ser", self.target_ser, 1e-9, 0.75)
        require_choice("mcs_table", self.mcs_table, MCS_TABLES)

    def start(self, frame: Frame, user: int, grant_delay: int, rng: np.random.Generator) -> DataPath:
        if self.modulation == "adaptive" and not frame.srs_ms:
            raise InputError(
                "srs_ms=0 leaves nothing to adapt the modulation to: fix it, as in modulation=qpsk"
            )
        return _UncodedPath(self, rng)


def random_payload(subframe: Subframe, grant: Grant, rng: np.random.Generator) -> Payload:
    count = math.prod(shape := subframe.data_shape(grant))
    octets = np.asarray(rng.bit_generator.random_raw(count // 8 + 1)).view(np.uint8)[:count]
    return Payload.of(grant, octets.reshape(shape))


@cache
def _effective_sinr(choices: tuple[Modulation, ...]) -> EffectiveSinr:
    return EffectiveSinr(lambda sinr_db, modulation: modulation.ser(10 ** (sinr_db / 10)), choices)


@lru_cache(maxsize=64)
def _schemes(choices: tuple[Modulation, ...], elements: int, target_ser: float) -> Schemes:
    needed = [max(float(modulation.sinr(target_ser)), 1e-30) for modulation in choices]
    return Schemes(
        coded=False,
        bits=read_only(np.array([elements * modulation.bits for modulation in choices])),
        thresholds_db=read_only(10 * np.log10(needed)),
        effective_sinr_db=_effective_sinr(choices),
    )


@lru_cache(maxsize=2**14)
def _shannon_rate(modulation: Modulation, ser: float) -> float:
    return math.log2(1 + modulation.sinr(ser))


@lru_cache(maxsize=256)
def _completed(grant: Grant, mcs: int, modulation: Modulation) -> Grant:
    return replace(grant, mcs=mcs, modulation=modulation)


class _UncodedPath(DataPath):
    def __init__(self, settings: Uncoded, rng: np.random.Generator) -> None:
        fixed = MODULATIONS.get(settings.modulation)
        most_bits = max(MODULATIONS[settings.mcs_table].bits, fixed.bits if fixed else 0)
        self._choices = tuple(choice for choice in MODULATIONS.values() if choice.bits <= most_bits)
        self.scheme_count, self.peak_bits = len(self._choices), most_bits
        self.fixed_mcs = None if fixed is None else self._choices.index(fixed)
        self._target_ser, self._rng = settings.target_ser, rng
        self._sent = 0
        self.restart_counts()

    def schemes(self, n_prb: int, data_symbols: int) -> Schemes:
        return _schemes(self._choices, PRB_SUBCARRIERS * n_prb * data_symbols, self._target_ser)

    def send(self, subframe: Subframe, grant: Grant, mcs: int) -> Payload:
        self._sent += 1
        self._modulation = self._choices[mcs]
        return random_payload(subframe, _completed(grant, mcs, self._modulation), self._rng)

    @property
    def wants_measurement(self) -> bool:
        return self.fixed_mcs is None and (self._sent == 1 or self._sent % _MEASURE_EVERY == 0)

    def receive(self, symbols: Complex, variance: Real, llrs: Real | None, symbol_errors: int) -> Delivery:
        self._counted += 1
        self._capped += symbol_errors == 0
        self._bits_per_symbol += self._modulation.bits
        # No errors would mean an infinite SINR; half an error is all that the count can resolve.
        return Delivery(
            symbols.size * _shannon_rate(self._modulation, max(symbol_errors, 0.5) / symbols.size)
        )

    def restart_counts(self) -> None:
        self._counted = self._capped = self._bits_per_symbol = 0

    def figures(self) -> dict[str, float]:
        counted = max(self._counted, 1)
        return {"capped": self._capped / counted, "bits_per_symbol": self._bits_per_symbol / counted}
