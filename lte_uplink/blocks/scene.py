"""What a channel model is told about the drop that it is to draw."""

import re
from dataclasses import dataclass

from scipy.constants import speed_of_light

from lte_uplink.phy.numerology import LTE, MAX_CELL_USERS, Numerology
from lte_uplink.support.errors import (
    InputError,
    require_choice,
    require_instance,
    require_integer,
    require_number,
)

MAX_PORTS = 4096


@dataclass(frozen=True)
class AntennaArray:
    """A uniform array. A linear array has one row.

    Ports are numbered `(row * columns + column) * polarisations + polarisation`. A plane wave from
    azimuth `a` (from broadside) and elevation `e` has the phase
    `-2 * pi * element_spacing * (column * sin(a) * cos(e) + row * sin(e))`, up to a constant.
    """

    rows: int = 2
    columns: int = 32
    polarisations: int = 2
    element_spacing: float = 0.5
    """In wavelengths at the carrier, along the rows and across them."""

    def __post_init__(self) -> None:
        require_integer("array rows", self.rows, 1)
        require_integer("array columns", self.columns, 1)
        require_choice("array polarisations", self.polarisations, (1, 2))
        require_number("element_spacing", self.element_spacing, 0.1, 10)
        if self.ports > MAX_PORTS:
            raise InputError(f"array={self} has {self.ports} ports: use at most {MAX_PORTS}")

    @classmethod
    def parse(cls, text: str) -> "AntennaArray":
        """Reads `ROWSxCOLUMNSxPOLARISATIONS`, `ROWSxCOLUMNS`, or the `COLUMNS` of a linear array."""
        parts = re.split(r"\s*[x*\N{MULTIPLICATION SIGN}]\s*", text.strip().lower())
        if len(parts) > 3 or not all(part.isdecimal() for part in parts):
            raise InputError(f"array={text} is not ROWSxCOLUMNSxPOLARISATIONS: write it as in 2x32x2")
        sizes = [int(part) for part in parts]
        return cls(1, sizes[0], 1) if len(sizes) == 1 else cls(*[*sizes, 1][:3])

    @property
    def ports(self) -> int:
        return self.rows * self.columns * self.polarisations

    def __str__(self) -> str:
        return f"{self.rows}x{self.columns}x{self.polarisations}"


@dataclass(frozen=True)
class Scene:
    """The base station's array and the single-antenna users that it serves.

    >>> scene = Scene(AntennaArray(rows=1, columns=16, polarisations=2), users=4, speed_kmh=30)
    >>> scene.array.ports, round(scene.doppler_hz)
    (32, 72)
    """

    array: AntennaArray = AntennaArray()
    users: int = 2
    """For a link, the most that share a resource block: up to 8. A channel model is told how many to draw."""
    speed_kmh: float = 3.0
    carrier_ghz: float = 2.6
    drop: int = 0
    """Number of the drop, for models that replay stored channels in order."""
    numerology: Numerology = LTE
    """A link sets this to its frame's numerology. Every path's delay must be shorter than a symbol."""

    def __post_init__(self) -> None:
        require_instance("array", self.array, AntennaArray)
        require_integer("users", self.users, 1, MAX_CELL_USERS)
        require_instance("numerology", self.numerology, Numerology)
        require_number("speed_kmh", self.speed_kmh, 0, 1000)
        require_number("carrier_ghz", self.carrier_ghz, 0.1, 100)

    @property
    def doppler_hz(self) -> float:
        """The largest Doppler shift."""
        return self.speed_kmh / 3.6 * self.carrier_ghz * 1e9 / speed_of_light
