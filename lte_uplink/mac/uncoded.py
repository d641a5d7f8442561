"""The paper's link abstraction: count symbol errors, map them to an SINR, and take its Shannon rate."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lte_uplink.phy.frame import Frame, Subframe
from lte_uplink.phy.modulation import MODULATIONS, QAM16, QAM64, QPSK, Modulation
from lte_uplink.phy.signals import Detection
from lte_uplink.support.arrays import Integers, Real
from lte_uplink.support.errors import InputError, require_choice, require_number

from .data_path import DataPath, Payload


@dataclass(frozen=True)
class Uncoded:
    """Random symbols; the rate is Shannon's at the SINR that their error rate implies."""

    modulation: Literal["adaptive", "qpsk", "16qam", "64qam"] = "adaptive"
    target_ser: float = 0.1
    """Adaptation takes the largest constellation for which the last SRS predicts no more errors."""

    def __post_init__(self) -> None:
        require_choice("modulation", self.modulation, ("adaptive", *MODULATIONS))
        require_number("target_ser", self.target_ser, 1e-9, 0.75)

    def start(self, frame: Frame, users: int) -> DataPath:
        if self.modulation == "adaptive" and not frame.srs_ms:
            raise InputError(
                "srs_ms=0 leaves nothing to adapt the modulation to: fix it, as in modulation=qpsk"
            )
        return _UncodedPath(self, users)


def random_payload(
    subframe: Subframe, modulations: tuple[Modulation, ...], rng: np.random.Generator
) -> Payload:
    shape = (len(modulations), *subframe.data_shape)
    count = math.prod(shape)
    octets = np.asarray(rng.bit_generator.random_raw(count // 8 + 1)).view(np.uint8)[:count].reshape(shape)
    masks = np.array([(1 << modulation.bits) - 1 for modulation in modulations], np.uint8)
    return Payload(octets & masks[:, None, None], modulations)


class _UncodedPath:
    def __init__(self, settings: Uncoded, users: int) -> None:
        self._settings = settings
        self._modulations = (MODULATIONS.get(settings.modulation, QPSK),) * users
        self._subframes = 0
        self._capped = np.zeros(users)
        self._bits_per_symbol = np.zeros(users)

    def adapt(self, sinr: Real) -> None:
        if self._settings.modulation == "adaptive":
            self._modulations = tuple(map(self._choose, sinr))

    def send(self, subframe: Subframe, rng: np.random.Generator) -> Payload:
        return random_payload(subframe, self._modulations, rng)

    def receive(self, detection: Detection, symbol_errors: Integers) -> Real:
        self._subframes += 1
        self._capped += symbol_errors == 0
        self._bits_per_symbol += [modulation.bits for modulation in self._modulations]
        symbols = detection.symbols[0].size
        # No errors would mean an infinite SINR; half an error is all that the count can resolve.
        rates = np.maximum(symbol_errors, 0.5) / symbols
        sinr = [modulation.sinr(rate) for modulation, rate in zip(self._modulations, rates, strict=True)]
        return symbols * np.log2(1 + np.array(sinr))

    def figures(self) -> dict[str, Real]:
        return {
            "capped": self._capped / self._subframes,
            "bits_per_symbol": self._bits_per_symbol / self._subframes,
        }

    def _choose(self, sinr: Real) -> Modulation:
        good_enough = (m for m in (QAM64, QAM16) if m.ser(sinr).mean() <= self._settings.target_ser)
        return next(good_enough, QPSK)
