"""Open-loop power control (TS 36.213 clause 5.1.1.1): how strongly each user of a cell sends."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from lte_uplink.phy.frame import Frame
from lte_uplink.phy.grant import Grant
from lte_uplink.support.arrays import Real
from lte_uplink.support.errors import require_number


@dataclass(frozen=True)
class PowerControl:
    """A user sends `min(max_power_dbm, p0_dbm + 10 log10(PRBs) + alpha * path loss)`.

    With a path loss of 130 dB, a user reaches the limit on 26 resource blocks:

    >>> [round(float(PowerControl().power_dbm(130, n_prb)), 1) for n_prb in (1, 10, 30, 100)]
    [9.0, 19.0, 23.0, 23.0]
    """

    max_power_dbm: float = 23.0
    p0_dbm: float = -121.0
    """On one resource block. With `alpha=1` a port receives this, and kT in 180 kHz is -121.4 dBm."""
    alpha: float = 1.0
    """The share of the path loss that a user compensates, as in fractional power control."""

    def __post_init__(self) -> None:
        require_number("max_power_dbm", self.max_power_dbm, -40, 60)
        require_number("p0_dbm", self.p0_dbm, -150, 24)
        require_number("alpha", self.alpha, 0, 1)

    def power_dbm(self, loss_db: Real | float, n_prb: float, correction_db: float = 0.0) -> Real:
        """The total transmit power on so many resource blocks."""
        wanted_dbm = self.p0_dbm + 10 * math.log10(n_prb) + self.alpha * loss_db + correction_db
        return np.minimum(self.max_power_dbm, wanted_dbm)


class UserPowers:
    """Those of one drop. The link counts each user's power from the level at which it sounds.

    On a resource element the SRS is as strong as data, within the same limit on the total. It fills only
    every second subcarrier.
    """

    def __init__(self, control: PowerControl, losses_db: Real, frame: Frame) -> None:
        self._control, self._losses_db = control, losses_db
        filled_prbs = len(frame.sounded_prbs) / 2
        self.sounding_dbm = control.power_dbm(losses_db, filled_prbs)
        self.sounding_prb_dbm = self.sounding_dbm - 10 * math.log10(filled_prbs)
        """[user]: what a full resource block would have at the level of the SRS."""

    def power_db(self, n_prb: int) -> Real:
        """[user]: what a grant of this size has for its `power_db`, if the scheduler adds nothing."""
        return (
            self._control.power_dbm(self._losses_db, n_prb) - 10 * math.log10(n_prb) - self.sounding_prb_dbm
        )

    def applied(self, grants: Iterable[Grant]) -> tuple[Grant, ...]:
        """A scheduler's `power_db` is the correction of the closed loop."""
        return tuple(replace(grant, power_db=self._power_db(grant)) for grant in grants)

    def total_dbm(self, grant: Grant) -> float:
        """Of a grant to which power control has been applied."""
        return float(self.sounding_prb_dbm[grant.user] + grant.power_db + 10 * math.log10(grant.n_prb))

    def _power_db(self, grant: Grant) -> float:
        total_dbm = self._control.power_dbm(self._losses_db[grant.user], grant.n_prb, grant.power_db)
        return float(total_dbm - 10 * math.log10(grant.n_prb) - self.sounding_prb_dbm[grant.user])
