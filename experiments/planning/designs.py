"""What the search chooses among, and what it asks of a simulator."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from lte_uplink.support.arrays import Real

TARGETS = {"throughput_mbps": "per user", "edge_mbps": "at the edge", "cell_mbps": "in the cell"}
"""The metrics that a plan can aim at, and what follows "Mb/s" for each."""


class Options(NamedTuple):
    """What a design can change without changing its wiring."""

    adc_bits: int = 0
    """0 where quantising is not simulated."""
    second_lna: bool = False


class Design(NamedTuple):
    """Designs sort by their power."""

    power_w: float
    combiner: str
    beams: int
    rf_chains: int
    architecture: str = ""
    narrowed_to: str = ""
    """Its array, if that has fewer columns than the scenario's."""
    options: Options = Options()

    @property
    def label(self) -> str:
        """Of its case in the results folder, which has the options as swept keys."""
        return f"{self.combiner} ({self.narrowed_to or f'L={self.beams}'}, K={self.rf_chains})"

    def __str__(self) -> str:
        bits, second_lna = self.options
        extras = [f"{bits}-bit ADCs"] * (bits > 0) + ["second LNAs"] * second_lna
        return ", ".join([self.label.removesuffix(")"), *extras]) + ")"


Series = Sequence[Design]
"""Designs that differ only in their chains, fewest first. Those of `digital` differ in their arrays."""


class Trial(NamedTuple):
    """Which drops a design is run on, and for how long."""

    subframes: int
    drops: range


Simulator = Callable[[Sequence[Design], Trial], Real]
"""Gives the metric that the target is for, as [design, drop]."""

Variants = Callable[[Design], Sequence[Series]]
"""Gives the series that are one step from a design's own in one option."""
