"""The mean of a stream of noisy measurements."""

import math
from dataclasses import dataclass
from typing import Generic, TypeVar

Number = TypeVar("Number", float, complex)


@dataclass(slots=True)
class RunningMean(Generic[Number]):
    """A plain mean at first, which turns into an exponential one. It knows its own standard error."""

    value: Number
    variance: float = 0.0
    count: int = 0

    @property
    def deviation(self) -> float:
        return math.sqrt(self.variance)

    def add(self, value: Number, variance: float, memory: float) -> None:
        """Takes a measurement with this variance. About the last `memory` of them count."""
        self.count += 1
        weight = 1 / max(min(self.count, memory), 1)
        self.value += weight * (value - self.value)
        self.variance = (1 - weight) ** 2 * self.variance + weight**2 * variance
