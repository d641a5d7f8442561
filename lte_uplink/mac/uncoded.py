"""The paper's link abstraction: count symbol errors, map them to an SINR, and take its Shannon rate."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from lte_uplink.blocks.adaptation import AdaptationBlock, Schemes
from lte_uplink.phy.frame import Frame, Subframe
from lte_uplink.phy.modulation import MODULATIONS, QAM16, QAM64, QPSK, Modulation
from lte_uplink.phy.signals import Detection
from lte_uplink.support.arrays import Integers, Real, read_only
from lte_uplink.support.errors import InputError, require_choice, require_number

from .adaptation import MeasuredAdaptation
from .data_path import DataPath, Payload
from .effective_sinr import EffectiveSinr
from .scheduler import Scheduler

_CHOICES = (QPSK, QAM16, QAM64)
_MEASURE_EVERY = 5  # Subframes, and the first. The three modulations lie too far apart to need more.


@dataclass(frozen=True)
class Uncoded:
    """Random symbols; the rate is Shannon's at the SINR that their error rate implies.

    Each data symbol of a subframe counts as `log2(1 + sinr)` bits, where `sinr` is the one at which Gaussian
    noise would cause that subframe's symbol error rate. So QPSK with 1% of errors counts as 2.93 bits:

    >>> print(f"{np.log2(1 + Modulation(bits=2).sinr(0.01)):.2f}")
    2.93
    """

    modulation: Literal["adaptive", "qpsk", "16qam", "64qam"] = "adaptive"
    target_ser: float = 0.1
    """Adaptation takes the largest constellation for which it expects no more errors."""

    def __post_init__(self) -> None:
        require_choice("modulation", self.modulation, ("adaptive", *MODULATIONS))
        require_number("target_ser", self.target_ser, 1e-9, 0.75)

    def start(self, frame: Frame, users: int, adaptation: AdaptationBlock = MeasuredAdaptation()) -> DataPath:
        if self.modulation == "adaptive" and not frame.srs_ms:
            raise InputError(
                "srs_ms=0 leaves nothing to adapt the modulation to: fix it, as in modulation=qpsk"
            )
        return _UncodedPath(self, users, adaptation)


def random_payload(
    subframe: Subframe, modulations: tuple[Modulation, ...], rng: np.random.Generator
) -> Payload:
    shape = (len(modulations), *subframe.data_shape)
    count = math.prod(shape)
    octets = np.asarray(rng.bit_generator.random_raw(count // 8 + 1)).view(np.uint8)[:count].reshape(shape)
    return Payload(octets, modulations)


@lru_cache(maxsize=64)
def _schemes(elements: int, target_ser: float) -> Schemes:
    needed = [max(float(modulation.sinr(target_ser)), 1e-30) for modulation in _CHOICES]
    return Schemes(
        coded=False,
        bits=read_only(np.array([elements * modulation.bits for modulation in _CHOICES])),
        thresholds_db=read_only(10 * np.log10(needed)),
        effective_sinr_db=EffectiveSinr(
            lambda sinr_db, modulation: modulation.ser(10 ** (sinr_db / 10)), _CHOICES
        ),
    )


@lru_cache(maxsize=2**14)
def _shannon_rate(modulation: Modulation, ser: float) -> float:
    return math.log2(1 + modulation.sinr(ser))


class _UncodedPath(DataPath):
    def __init__(self, settings: Uncoded, users: int, adaptation: AdaptationBlock) -> None:
        super().__init__([Scheduler(adaptation) for _ in range(users) if settings.modulation == "adaptive"])
        self._target_ser = settings.target_ser
        self._modulations = (MODULATIONS.get(settings.modulation, QPSK),) * users
        self._subframes = 0
        self._capped, self._bits_per_symbol = [0] * users, [0] * users

    @property
    def wants_measurement(self) -> bool:
        return self.adapts and self._subframes % _MEASURE_EVERY == (
            _MEASURE_EVERY - 1 if self._subframes else 0
        )

    def predict(self, sinr: Real) -> None:
        super().predict(sinr)
        self._has_news = True

    def measure(self, detection: Detection) -> None:
        super().measure(detection)
        self._has_news = True

    def send(self, subframe: Subframe, rng: np.random.Generator) -> Payload:
        if self._schedulers and self._has_news:
            schemes = _schemes(math.prod(subframe.data_shape), self._target_ser)
            self._modulations = tuple(_CHOICES[scheduler.choose(schemes)] for scheduler in self._schedulers)
            self._has_news = False
        return random_payload(subframe, self._modulations, rng)

    def receive(self, detection: Detection, symbol_errors: Integers) -> Real:
        self._subframes += 1
        symbols, delivered = detection.symbols[0].size, []
        for user, (modulation, errors) in enumerate(
            zip(self._modulations, symbol_errors.tolist(), strict=True)
        ):
            self._capped[user] += errors == 0
            self._bits_per_symbol[user] += modulation.bits
            # No errors would mean an infinite SINR; half an error is all that the count can resolve.
            delivered.append(symbols * _shannon_rate(modulation, max(errors, 0.5) / symbols))
        return np.array(delivered)

    def figures(self) -> dict[str, Real]:
        return {
            "capped": np.divide(self._capped, self._subframes),
            "bits_per_symbol": np.divide(self._bits_per_symbol, self._subframes),
        }
