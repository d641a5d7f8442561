"""What the search chooses among, and what it asks of a simulator."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from lte_uplink.support.arrays import Real


class Design(NamedTuple):
    """Designs sort by their power."""

    power_w: float
    combiner: str
    beams: int
    rf_chains: int

    def __str__(self) -> str:
        return describe(self.combiner, self.beams, self.rf_chains)


Series = Sequence[Design]
"""Designs that differ only in their chains, fewest first."""


class Trial(NamedTuple):
    """Which drops a design is run on, and for how long."""

    subframes: int
    drops: range


Simulator = Callable[[Sequence[Design], Trial], Real]
"""Gives the throughput per user in Mb/s, as [design, drop]."""


def describe(combiner: str, beams: int, rf_chains: int) -> str:
    return f"{combiner} (L={beams}, K={rf_chains})"
