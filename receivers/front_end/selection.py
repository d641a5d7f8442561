"""Beam selection: the switches between the lens and the phase shifters."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lte_uplink import AntennaArray
from lte_uplink.support.arrays import Complex
from lte_uplink.support.errors import require_integer, require_number
from lte_uplink.support.linalg import gram
from receivers.acquisition.free import Measurement

from .lens import Lens

MAX_BEAMS = 256


class Selection(NamedTuple):
    rows: Complex
    """[beam, port]: the lens's rows for the selected beams, strongest first."""
    covariance: Complex
    """[beam, beam], less the noise."""


def select_beams(measurement: Measurement, lens: Lens, array: AntennaArray, count: int) -> Selection:
    beams = lens.beams(measurement.snapshots, array)
    strongest = np.argsort(-np.vecdot(beams, beams).real, kind="stable")[:count]
    covariance = gram(beams[strongest].astype(complex)) - measurement.noise_variance * np.eye(count)
    return Selection(lens.rows(strongest, array), covariance)


def beams_needed(antennas: int, sectors_deg: Iterable[tuple[float, float]]) -> float:
    """Proposition 1: the beams of a large half-wave linear array that users in these sectors fill.

    Each sector is a pair of angles from broadside. Overlaps count once.
    """
    require_integer("antennas", antennas, 1)
    sectors = sorted(sorted(sector) for sector in sectors_deg)
    covered, reached = 0.0, -1.0
    for sector in sectors:
        for angle in sector:
            require_number("sector edge", angle, -90, 90)
        low, high = np.sin(np.radians(sector))
        covered += max(high - max(low, reached), 0)
        reached = max(reached, high)
    return float(antennas / 2 * covered)
