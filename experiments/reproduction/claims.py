"""What the paper's text states, beside what a run measured."""

import math
from dataclasses import dataclass

from experiments.results.statistics import Estimate

ABOUT, SMALL_PERCENT = 0.25, 5.0
RULES = (
    f"A stated number is accepted within {ABOUT:.0%} of itself, and words such as little, marginal or close "
    f"within {SMALL_PERCENT:g}%. A claim is reproduced if our whole 95% interval lies in the accepted range, "
    "not reproduced if none of it does, and inconclusive otherwise."
)


@dataclass(frozen=True)
class Claim:
    """A statement of the paper, our estimate with its 95% interval, and the range that would confirm it."""

    statement: str
    paper: str
    ours: Estimate
    unit: str
    accepted: tuple[float, float]

    @classmethod
    def about(cls, statement: str, stated: float, ours: Estimate, unit: str) -> "Claim":
        """A stated number, accepted within 25% of itself."""
        return cls(statement, f"{stated:g}", ours, unit, (stated * (1 - ABOUT), stated * (1 + ABOUT)))

    @classmethod
    def small(cls, statement: str, words: str, percent: Estimate) -> "Claim":
        """A difference that the paper calls small, accepted within 5%."""
        return cls(statement, words, percent, "%", (-SMALL_PERCENT, SMALL_PERCENT))

    @classmethod
    def positive(cls, statement: str, words: str, ours: Estimate, unit: str) -> "Claim":
        """A difference of which the paper gives only the sign."""
        return cls(statement, words, ours, unit, (0, math.inf))

    @property
    def verdict(self) -> str:
        (value, ci), (lowest, highest) = self.ours, self.accepted
        if value + ci < lowest:
            return "not reproduced: ours is lower"
        if value - ci > highest:
            return "not reproduced: ours is higher"
        return "reproduced" if lowest < value - ci and value + ci < highest else "inconclusive"

    def row(self) -> dict[str, float | str]:
        return {
            "claim": self.statement,
            "paper": self.paper,
            **self.ours.columns("ours"),
            "unit": self.unit,
            "accepted_from": self.accepted[0],
            "accepted_to": self.accepted[1],
            "verdict": self.verdict,
        }
