"""The spatial covariance that beams are selected and weights are designed from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from lte_uplink import Frame, InputError
from lte_uplink.link.network import Network
from lte_uplink.link.station import ReceivedSubframe
from lte_uplink.phy.numerology import SRS_SYMBOL
from lte_uplink.support.arrays import Complex
from lte_uplink.support.errors import require_integer
from lte_uplink.support.linalg import gram, gram_factor
from receivers.estimators import FftEstimator


class Measurement(NamedTuple):
    """The covariance S S^H - noise_variance I. Kept as a factor, it needs no product over all ports."""

    snapshots: Complex
    """S, as [port, n]."""
    noise_variance: float


class CovarianceEstimator(Protocol):
    """A covariance estimator during one drop."""

    history: Sequence[int]

    def observe(self, arrival: ReceivedSubframe) -> None: ...

    def measure(self) -> Measurement: ...


@dataclass(frozen=True)
class SubframeCovariance:
    """The sample covariance of the subframe before the update, as in the paper."""

    def start(self, frame: Frame) -> CovarianceEstimator:
        return _LastSubframe()


@dataclass(frozen=True)
class LongTermCovariance:
    """A running average of subframe covariances, long enough to average out the fading."""

    memory_ms: int = 500
    """Time constant of the average. It starts twice this long before the drop."""
    every_ms: int = 20

    def __post_init__(self) -> None:
        require_integer("memory_ms", self.memory_ms, 1, 100_000)
        require_integer("every_ms", self.every_ms, 1, self.memory_ms)

    def start(self, frame: Frame) -> CovarianceEstimator:
        return _RunningAverage(self)


@dataclass(frozen=True)
class BalancedCovariance:
    """The sum of the users' covariances from the last SRS, each scaled to the same power."""

    def start(self, frame: Frame) -> CovarianceEstimator:
        if not frame.srs_ms:
            raise InputError("covariance=balanced tells the users apart by their SRS: set srs_ms above 0")
        return _LastSounding()


Covariance = SubframeCovariance | LongTermCovariance | BalancedCovariance


class _LastSubframe:
    history: Sequence[int] = ()

    def observe(self, arrival: ReceivedSubframe) -> None:
        self._arrival = arrival

    def measure(self) -> Measurement:
        return Measurement(self._arrival.signal.snapshots(), self._arrival.noise_variance)


class _RunningAverage:
    def __init__(self, settings: LongTermCovariance) -> None:
        self._every_ms = every = settings.every_ms
        self.history: Sequence[int] = range(-(2 * settings.memory_ms // every) * every, 0, every)
        self._decay = math.exp(-every / settings.memory_ms)
        self._sum: Complex = np.zeros(1, complex)
        self._weight = 0.0

    def observe(self, arrival: ReceivedSubframe) -> None:
        if arrival.index % self._every_ms == 0:
            self._sum = self._decay * self._sum + gram(arrival.signal.snapshots())
            self._weight = self._decay * self._weight + 1
            self._noise_variance = arrival.noise_variance

    def measure(self) -> Measurement:
        return Measurement(gram_factor(self._sum / self._weight), self._noise_variance)


class _LastSounding:
    history: Sequence[int] = ()

    def observe(self, arrival: ReceivedSubframe) -> None:
        if arrival.subframe.srs:
            self._arrival = arrival

    def measure(self) -> Measurement:
        received = self._arrival.signal.grid(Network(), np.array([SRS_SYMBOL]), slice(None))
        snapshots, noise_variance = [], 0.0
        for comb in self._arrival.subframe.srs:
            responses, _, error = FftEstimator().estimate(received[..., comb.subcarriers], comb.pilots)
            for response in responses[:, :, 0]:
                # A user lost in the noise is not raised to the others' level: only noise would rise.
                power = max(float(np.mean(np.abs(response) ** 2)) - error, 0.1 * error, 1e-20)
                snapshots.append(response / math.sqrt(power * response.shape[1]))
                noise_variance += error / power
        return Measurement(np.hstack(snapshots), noise_variance)
