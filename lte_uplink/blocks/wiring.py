"""How the network between the selected beams and the RF chains is built."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from lte_uplink.support.arrays import Complex, Integers
from lte_uplink.support.errors import require_choice, require_integer, warn

from .scene import AntennaArray

_Network = Literal["selection", "full", "switched", "grouped", "subarray", "free"]
_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Wiring:
    """The hardware that a combiner's weights need. It decides the shifters, the losses and the probes.

    A combiner states its own as the attribute `wiring`. With L beams and K chains:

    | `network` | Each chain takes | Shifters |
    |---|---|---|
    | `selection` | One beam | None |
    | `full` | Every beam, through a shifter that is off only while beams are probed | K L |
    | `switched` | The same, and any shifter may be off | K L |
    | `grouped` | Up to L / K beams, rounded up, that no other chain has | That many on each chain |
    | `subarray` | A fixed block of ports, with no lens, through shifters that are never off | One a port |
    | `free` | Every beam, at any gain and phase. It is a bound and cannot be built | Counted as K L |

    >>> Wiring("grouped", bits=2).shifters(beams=32, rf_chains=8)
    32
    """

    network: _Network = "full"
    bits: int | float = math.inf
    """Of each shifter: it takes the phases 2 pi c / 2^bits. Infinity allows any."""

    def __post_init__(self) -> None:
        require_choice("network", self.network, get_args(_Network))
        if self.bits != math.inf:
            require_integer("bits", self.bits, 1, 16)

    @classmethod
    def of(cls, combiner: object) -> "Wiring":
        """What a combiner states or inherits. One that states nothing is `free`."""
        if isinstance(wiring := getattr(combiner, "wiring", cls("free")), cls):
            return wiring
        warn(f"{type(combiner).__name__}.wiring is no lte_uplink.Wiring, so it is charged like svd")
        return cls("free")

    def shifters(self, beams: int, rf_chains: int) -> int:
        """How many are built, whether they are on or off."""
        return 0 if self.network == "selection" else self.lines(beams, rf_chains) * self.branches(rf_chains)

    def lines(self, beams: int, rf_chains: int) -> int:
        """How many inputs the network has. Any chain of a grouped one may be full, so it can exceed L."""
        routed = self.network in ("selection", "grouped")
        return rf_chains * self.inputs(beams, rf_chains) if routed else beams

    def branches(self, rf_chains: int) -> int:
        """How many ways each beam is split."""
        return 1 if self.network in ("selection", "grouped", "subarray") else rf_chains

    def inputs(self, beams: int, rf_chains: int) -> int:
        """How many beams a chain's combiner is built for."""
        share = -(-beams // rf_chains)
        return {"selection": 1, "grouped": share, "subarray": share}.get(self.network, beams)

    @staticmethod
    def subarrays(array: AntennaArray, rf_chains: int) -> Integers:
        """[port]: the chain that each port feeds in a `subarray` network.

        A block is a run of adjacent columns of one polarisation, and sizes differ by at most one port. The
        second polarisation is counted from the far end, so that a block that has both is in one piece too.

        >>> Wiring.subarrays(AntennaArray(rows=1, columns=4, polarisations=2), rf_chains=4)
        array([0, 3, 0, 3, 1, 2, 1, 2])
        """
        require_integer("rf_chains", rf_chains, 1, array.ports)
        row, column, second = np.indices((array.rows, array.columns, array.polarisations)).reshape(3, -1)
        place = column * array.rows + row
        return np.where(second, array.ports - 1 - place, place) * rf_chains // array.ports

    def fault(
        self,
        weights: Complex,
        beams: int | None = None,
        *,
        measuring: bool = False,
        array: AntennaArray | None = None,
    ) -> str | None:
        """Why a network for this many `beams` cannot make `weights` [chain, beam], or None if it can.

        By default it is built for all the columns. While `measuring`, a full network may switch shifters off.
        Subarrays need their `array`.
        """
        chains, beams = len(weights), beams or weights.shape[1]
        on = weights != 0
        if on.any(axis=0).sum() > beams:
            return f"more than {beams} beams"
        if self.network == "free":
            return None
        if self.network == "subarray":
            assert array is not None
            blocks = self.subarrays(array, chains) == np.arange(chains)[:, None]
            if (on != blocks).any():
                return (
                    "a port on another chain than its own" if (on > blocks).any() else "a shifter that is off"
                )
        if on.sum(axis=0).max() > self.branches(chains):
            return "a beam on several chains"
        if on.sum(axis=1).max() > (inputs := self.inputs(beams, chains)):
            return f"more than {inputs} beam(s) on a chain"
        if self.network == "full" and not (measuring or on.all()):
            return "a shifter that is off"
        values = weights[on]
        if np.abs(np.abs(values) - 1).max(initial=0) > _TOLERANCE:
            return "a gain other than 1"
        levels = 1 if self.network == "selection" else 2**self.bits
        if levels != math.inf and np.abs(values**levels - 1).max(initial=0) > _TOLERANCE * levels:
            return f"a phase that is not among the {levels} allowed"
        return None
