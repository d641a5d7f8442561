"""How many drops an interval of a given width takes."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from experiments.results.measures import RATES
from experiments.scenario.values import match
from lte_uplink import InputError
from lte_uplink.support.errors import unknown

FEWEST_DROPS, MOST_DROPS = 16, 1000
"""Fewer would often stop on a spread that is small by chance. The most is only the default of `drops`."""
# Each look is a chance to stop by luck, so they are well apart; and an early spread is not trusted far.
_LEAST_GROWTH, _MOST_GROWTH = 1.25, 2.0
_AIMS = ["throughput_mbps", "weakest_user_mbps", "efficiency", *RATES]


class Precision(NamedTuple):
    figure: str
    share: float
    """Half the width of the 95% interval, over the mean."""

    @classmethod
    def read(cls, value: object) -> "Precision":
        """From `1%`, `0.01` or `bler=10%`."""
        spelled = re.fullmatch(
            r"(?:(.+?)\s*[=:]\s*)?((?:\d+\.?\d*|\.\d+)(?:e-?\d+)?)\s*(%?)", str(value).strip()
        )
        share = float(spelled[2]) / (100 if spelled[3] else 1) if spelled else math.nan
        if not (spelled and 0 < share < 1):
            raise InputError(
                f"precision={value} is no share between 0 and 100%: write it as 1% or as bler=10%"
            )
        if (figure := match(spelled[1] or _AIMS[0], _AIMS)) is None:
            raise unknown("aim of precision", spelled[1], _AIMS)
        return cls(figure, share)

    def excess(self, row: Mapping[str, float]) -> float:
        """How many times too wide the interval in a summary's row is. 0 where the metric does not apply."""
        name = self.figure
        mean = abs(row[name])
        half = (row[f"{name}_high"] - row[f"{name}_low"]) / 2 if name in RATES else row[f"{name}_ci"]
        if math.isnan(mean) or half == 0:
            return 0.0
        return half / (self.share * mean) if mean else math.inf


def next_look(drops: int, excess: float) -> int:
    """The drops to have before judging again, or `drops` if they suffice."""
    if excess <= 1:
        return drops
    return math.ceil(drops * min(max(excess**2, _LEAST_GROWTH), _MOST_GROWTH))
