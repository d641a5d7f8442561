"""Scheduling: who sends on which resource blocks, and what that choice can draw on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from lte_uplink.phy.frame import Frame
from lte_uplink.phy.grant import Grant
from lte_uplink.support.arrays import Complex, Real
from lte_uplink.support.errors import InputError


class Prediction(NamedTuple):
    """What the base station expects of one set of weights."""

    sinr: Callable[[Sequence[Grant]], Sequence[Real]]
    """From the grants of users who share their resource blocks, to each one's linear SINR across them."""
    responses: Callable[[], Complex]
    age: int = 0
    """For how many subframes it has been known before its weights applied, which counts towards a delay."""


Aiming: TypeAlias = Callable[[Callable[[Real], Prediction]], Real]
"""Chooses an aim [user, allocated PRB] for the next weights, given the means to try any."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Reports:
    """What has reached the scheduler. With a grant delay, its measurements are that much older."""

    frame: Frame
    """Grants must lie within its allocation."""
    users: int
    most_sharing: int
    """The most users that may have the same resource blocks."""
    delivered_bits: Real
    """[user]: so far in the drop."""
    retransmissions: Mapping[int, Sequence[int]]
    """For each user with failed blocks due, their sizes in PRB. A grant of that size resends one."""
    power_db: Callable[[int], Real]
    """From a size in PRB to [user]: the power that it would send with, above the level at which it sounds."""
    peak_bits: float
    """What the highest MCS carries on a resource element."""
    weights_delay: int
    """How many subframes after an `aim` its weights apply."""
    _prediction: Prediction | None = field(repr=False)

    @property
    def responses(self) -> Complex:
        """[user, chain, tone]: the measured channels through the weights, in white noise of unit power.

        They are at the level at which each user sounds, on tones spread evenly over the allocation. The
        array stays the same object until they change.
        """
        return self._predicted.responses()

    def predicted_sinr(self, sharing: Sequence[Grant]) -> Sequence[Real]:
        """For the grants of users who would share resource blocks, each one's linear SINR across them."""
        return self._predicted.sinr(sharing)

    @property
    def _predicted(self) -> Prediction:
        if self._prediction is None:
            raise InputError("the scheduler reads the channels, which only an SRS shows: set srs_ms above 0")
        return self._prediction


class Scheduler(Protocol):
    """Shares out the resource blocks during one drop, as a copy or as what the optional `start()` returns.

    An optional `aim(subframe, reports, trial)` is called before each design of the analog weights. It returns
    how much each user matters to them, as [user] or as [user, allocated PRB]. Equal values give near and far
    users an equal say, as they have in a cell whose scheduler does not aim. `trial(aim)` designs the weights
    for an aim, and returns the `Reports` that they would give.
    """

    def schedule(self, subframe: int, reports: Reports) -> Sequence[Grant]:
        """At most one grant for each user. Users share all of their resource blocks, or none."""
        ...


class StartsScheduler(Protocol):
    def start(self) -> Scheduler: ...


SchedulerBlock = Scheduler | StartsScheduler


@dataclass(frozen=True)
class FixedScheduler:
    """Grants every user the whole allocation in every subframe, as in the paper."""

    def schedule(self, subframe: int, reports: Reports) -> Sequence[Grant]:
        return reports.frame.full_grants(reports.users)


def even_aim(users: int, frame: Frame) -> Real:
    return np.ones((users, frame.n_prb))
