"""The two ends of the data path, which decide what is sent and what counts as delivered."""

from typing import NamedTuple, Protocol

import numpy as np

from lte_uplink.phy.frame import Frame, Subframe
from lte_uplink.phy.modulation import Modulation
from lte_uplink.phy.signals import Detection
from lte_uplink.support.arrays import Bits, Integers, Real


class Payload(NamedTuple):
    """What the users send in one subframe."""

    labels: Bits
    """[user, data symbol, subcarrier]"""
    modulations: tuple[Modulation, ...]


class DataPath(Protocol):
    """The state of one drop's data. The link calls `send` and then `receive` in every subframe."""

    def adapt(self, sinr: Real) -> None:
        """Takes the linear SINR [user, sample across the band] that the last SRS predicts."""
        ...

    def send(self, subframe: Subframe, rng: np.random.Generator) -> Payload: ...

    def receive(self, detection: Detection, symbol_errors: Integers) -> Real:
        """The bits that each user delivered in the subframe just sent."""
        ...

    def figures(self) -> dict[str, Real]:
        """Further results over the drop so far, each with a value per user."""
        ...


class Coding(Protocol):
    def start(self, frame: Frame, users: int) -> DataPath:
        """Raises `InputError` if the settings do not suit the frame."""
        ...
