"""The two ends of the data path, which decide what is sent and what counts as delivered."""

from abc import ABC, abstractmethod
from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np

from lte_uplink.blocks.adaptation import AdaptationBlock
from lte_uplink.phy.frame import Frame, Subframe
from lte_uplink.phy.modulation import Modulation
from lte_uplink.phy.signals import Detection
from lte_uplink.support.arrays import Bits, Integers, Real

from .scheduler import Scheduler


class Payload(NamedTuple):
    """What the users send in one subframe."""

    labels: Bits
    """[user, data symbol, subcarrier]. Only as many low bits count as a symbol carries."""
    modulations: tuple[Modulation, ...]


class Shortfall(Enum):
    """Why blocks fail, as far as the data path can tell."""

    FIXED = auto()
    LOWEST = auto()
    OVERRATED = auto()


class DataPath(ABC):
    """The state of one drop's data. The link calls `send` and then `receive` in every subframe."""

    def __init__(self, schedulers: list[Scheduler]) -> None:
        """Takes one for each user, or none if what they send is fixed."""
        self._schedulers = schedulers

    @property
    def adapts(self) -> bool:
        return bool(self._schedulers)

    @property
    def wants_measurement(self) -> bool:
        """Whether the subframe just sent needs its SINR measured."""
        return True

    def predict(self, sinr: Real) -> None:
        """Takes the linear SINR [user, sample across the band] that the station expects."""
        for user, scheduler in enumerate(self._schedulers):
            scheduler.predicted_sinr = sinr[user]

    def measure(self, detection: Detection) -> None:
        for user, scheduler in enumerate(self._schedulers):
            scheduler.measure(detection.noise_variance[user])

    @abstractmethod
    def send(self, subframe: Subframe, rng: np.random.Generator) -> Payload: ...

    @abstractmethod
    def receive(self, detection: Detection, symbol_errors: Integers) -> Real:
        """The bits that each user delivered in the subframe just sent."""

    @abstractmethod
    def figures(self) -> dict[str, Real]:
        """Further results over the drop so far, each with a value per user."""

    def shortfall(self) -> Shortfall | None:
        """None unless most of some user's first transmissions failed."""
        return None


class Coding(Protocol):
    def start(self, frame: Frame, users: int, adaptation: AdaptationBlock) -> DataPath:
        """Raises `InputError` if the settings do not suit the frame."""
        ...
