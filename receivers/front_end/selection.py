"""Beam selection: the switches between the lens and the phase shifters."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lte_uplink import BeamKnowledge, Selection
from lte_uplink.support.arrays import Integers
from lte_uplink.support.checks import block_error, checked
from lte_uplink.support.errors import require_integer, require_number

MAX_BEAMS = 256


@dataclass(frozen=True)
class PowerSelection:
    """The strongest beams, as in the paper."""

    def select(self, knowledge: BeamKnowledge, beams: int) -> Integers:
        return np.argsort(-knowledge.power, kind="stable")[:beams]


@dataclass(frozen=True)
class AutomaticSelection:
    """The combiner's own selection if it has one, and otherwise the strongest beams."""

    def for_combiner(self, combiner: object) -> object:
        return (
            combiner if hasattr(combiner, "select") and hasattr(combiner, "design_for") else PowerSelection()
        )


def select_beams(selection: Selection, knowledge: BeamKnowledge, count: int) -> Integers:
    beams = checked(selection, "beams", selection.select(knowledge, count), np.int64, beam=count)
    if beams.min() < 0 or beams.max() >= knowledge.beams:
        stray = beams.min() if beams.min() < 0 else beams.max()
        raise block_error(selection, f"beam {stray}: return indices from 0 to {knowledge.beams - 1}")
    if (uses := np.bincount(beams)).max() > 1:
        raise block_error(selection, f"beam {uses.argmax()} more than once: return {count} different beams")
    return beams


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
