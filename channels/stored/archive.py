"""The one form to which every tool's layout is brought."""

from typing import NamedTuple

from lte_uplink import AntennaArray
from lte_uplink.support.arrays import Complex, Real


class Trace(NamedTuple):
    """The stored channel between the base station and one user."""

    gains: Complex
    """[user's antenna, snapshot, path or tone, port], on any scale."""
    delays: Real | None = None
    """Broadcasts against the gains. NaN marks a missing path. A frequency response has none."""
    power: float | None = None
    """The mean power that this stretch of the fading is to have, if the file states one."""


class Archive(NamedTuple):
    cells: list[list[Trace]]
    """Only users of the same cell are served together."""
    source: str
    """The variables that the gains came from."""
    frequencies_hz: Real | None = None
    """[tone], if the traces are frequency responses."""
    times: Real | None = None
    array: AntennaArray | None = None
