"""Link adaptation: the `adaptation` stage, and what it is given."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from lte_uplink.support.arrays import Integers, Real


@dataclass(frozen=True, eq=False)
class Schemes:
    """What a user can send: MCS 0 to 28 with coding, and QPSK, 16QAM and 64QAM without."""

    coded: bool
    bits: Integers
    """[scheme]: what each carries in this subframe."""
    thresholds_db: Real
    """[scheme]: the SINR at which each meets its error target on a flat channel, or infinity."""
    effective_sinr_db: Callable[[Real], Real]
    """From a linear SINR across the band to [scheme]: the SINR of a flat channel that is as good for each."""


class _LinkReport(NamedTuple):
    schemes: Schemes
    predicted_sinr: Real
    """From the last SRS, or from the tracked responses, for the weights now in force."""
    measured_sinr: Real | None
    """Of the latest transmission to be reported, judged without knowing what was sent. None if not new."""
    crc_passed: bool | None
    """Of the block in that transmission, if that was its first transmission."""
    offset_db: float
    """What the outer loop adds to an effective SINR; 0 without one."""


class LinkReport(_LinkReport):
    """What the base station knows of one user's link as it chooses. SINRs are linear, across the band."""

    age: int = 1
    """How many choices ago that transmission was chosen: 1 for the last, and more with a grant delay."""


class Adaptation(Protocol):
    """Link adaptation: chooses one user's modulation or MCS during one drop.

    Each user has a copy of the block, or what its optional `start()` returns.
    """

    def choose(self, report: LinkReport) -> int:
        """The index of a scheme.

        With coding it is asked for every grant, though a retransmission keeps its MCS. Without, it is
        asked after each new prediction, and after a measurement of every fifth transmission.
        """
        ...


class StartsAdaptation(Protocol):
    def start(self) -> Adaptation: ...


AdaptationBlock = Adaptation | StartsAdaptation
