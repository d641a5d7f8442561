"""The two ends of one user's data: what it sends on a grant, and what counts as delivered."""

from abc import ABC, abstractmethod
from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np

from lte_uplink.blocks.link_reports import Schemes
from lte_uplink.phy.frame import Frame
from lte_uplink.phy.grant import Grant
from lte_uplink.phy.subframe import Subframe
from lte_uplink.support.arrays import Bits, Complex, Real


class Payload(NamedTuple):
    """What one user sends in one subframe."""

    grant: Grant
    """With its MCS, modulation and redundancy version."""
    labels: Bits
    """[data symbol, subcarrier]. Only as many low bits count as a symbol carries."""
    symbols: Complex

    @classmethod
    def of(cls, grant: Grant, labels: Bits) -> "Payload":
        return cls(grant, labels, grant.modulation.map(labels))


class Delivery(NamedTuple):
    bits: float
    crc_passed: bool | None = None
    """Of a first transmission."""


class Shortfall(Enum):
    """Why blocks fail, as far as the data path can tell."""

    LOWEST = auto()
    OVERRATED = auto()


class DataPath(ABC):
    """The state of one user during one drop. Each `send` is followed by a `receive`."""

    scheme_count: int
    peak_bits: float
    """On a resource element."""
    fixed_mcs: int | None
    """None leaves the choice to link adaptation."""
    outer_loop: bool = False

    @abstractmethod
    def schemes(self, n_prb: int, data_symbols: int) -> Schemes: ...

    def retransmissions(self, index: int) -> list[int]:
        """The sizes in PRB of the failed blocks that are due by this subframe."""
        return []

    @abstractmethod
    def send(self, subframe: Subframe, grant: Grant, mcs: int) -> Payload: ...

    @property
    def wants_measurement(self) -> bool:
        """Whether what was just sent needs its SINR measured."""
        return True

    @abstractmethod
    def receive(self, symbols: Complex, variance: Real, llrs: Real | None, symbol_errors: int) -> Delivery:
        """Takes what the detector gave for this user."""

    @abstractmethod
    def restart_counts(self) -> None:
        """Leaves what has been sent so far out of the metrics."""

    @abstractmethod
    def figures(self) -> dict[str, float]: ...

    def shortfall(self) -> Shortfall | None:
        """None unless most first transmissions failed despite link adaptation."""
        return None


class Coding(Protocol):
    def start(self, frame: Frame, user: int, grant_delay: int, rng: np.random.Generator) -> DataPath:
        """The delay is in subframes. Raises `InputError` if the settings do not suit the frame."""
        ...
