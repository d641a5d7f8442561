"""Which parts a front end is built of, and how many of each."""

from typing import Literal, NamedTuple

from lte_uplink import AntennaArray, InputError, Wiring
from lte_uplink.blocks.adapters import CheckedLens

from .lens import NoLens
from .selection import MAX_BEAMS

DEFAULT_BEAMS = 32
"""Behind a lens, as in the paper."""


class Architecture(NamedTuple):
    wiring: Wiring | None
    """None for a digital array, where each LNA feeds a chain of its own."""
    has_lens: bool
    all_beams: int
    """M: the outputs of the lens, or else the ports."""
    beams: int
    rf_chains: int

    @classmethod
    def digital(cls, ports: int) -> "Architecture":
        return cls(None, False, ports, ports, ports)

    @classmethod
    def hybrid(
        cls,
        wiring: Wiring,
        lens: CheckedLens,
        array: AntennaArray,
        beams: int | Literal["auto"],
        rf_chains: int,
    ) -> "Architecture":
        has_lens, all_beams = not isinstance(lens.block, NoLens), lens.count
        if wiring.network == "subarray":
            if has_lens:
                raise InputError("subarrays sum the antenna ports, not the beams of a lens: set lens=none")
            beams = all_beams
        elif beams == "auto":
            if all_beams > MAX_BEAMS:
                raise InputError(
                    f"lens=none passes on the {all_beams} ports of array={array}, and a combiner takes "
                    f"{MAX_BEAMS}: set fewer beams, or use subarrays"
                )
            beams = all_beams
        if beams > all_beams:
            raise InputError(
                f"beams={beams} exceeds the {all_beams} beams of array={array}: "
                "use fewer beams or a larger array"
            )
        require_beams(beams, rf_chains)
        return cls(wiring, has_lens, all_beams, beams, rf_chains)

    @property
    def lines(self) -> int:
        """The inputs that the network is built with."""
        return self.wiring.lines(self.beams, self.rf_chains) if self.wiring else 0

    @property
    def shifters(self) -> int:
        return self.wiring.shifters(self.beams, self.rf_chains) if self.wiring else 0

    @property
    def beams_in_use(self) -> int:
        """The most that reach a chain in any one symbol, be it of data or a probe."""
        return min(self.beams, self.lines) if self.wiring else self.beams

    @property
    def takes_all_ports(self) -> bool:
        """If so there is nothing to select, and the combiner gets them in their own order."""
        return not self.has_lens and self.beams_in_use == self.all_beams

    @property
    def has_switches(self) -> bool:
        """A grouped network needs them even for all the ports, to lead each to its chain."""
        return not self.takes_all_ports or (self.wiring is not None and self.wiring.network == "grouped")


def require_beams(beams: int, rf_chains: int) -> None:
    if rf_chains > beams:
        raise InputError(f"rf_chains={rf_chains} exceeds beams={beams}: use fewer chains or more beams")
