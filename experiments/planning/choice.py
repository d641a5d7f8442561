"""Chooses the design that is worth confirming.

The *leader* is the cheapest design known to reach the target. Each series sends its dearest design that is
cheaper still, and these *challengers* race by successive halving. One that reaches the target sheds the
chains that it can spare, and leads. Short drops mostly rank designs, which their bias hardly disturbs.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .designs import Design, Series, Trial
from .evidence import Evidence

_ENTRANTS = (12, 4, 2)  # Of each trial after the first.
_SURVEYED = 4  # Designs of each combiner.
_SHORT_BIAS = 0.01  # The share by which short drops may wrong one design against another.
_MOST_EFFORT = 25  # In final trials. It ends a search among many dear designs that are much alike.


class Trials(NamedTuple):
    """All start at drop 0, so that designs are compared in pairs and no drop is run twice."""

    glance: Trial
    screening: Trial
    heat: Trial
    final: Trial

    @classmethod
    def of(cls, short_subframes: int, subframes: int, final_drops: int) -> "Trials":
        heat_drops = max(final_drops // (3 if short_subframes < subframes else 2), 3)
        return cls(
            Trial(short_subframes, range(2)),
            Trial(short_subframes, range(final_drops // 2)),
            Trial(subframes, range(heat_drops)),
            Trial(subframes, range(final_drops)),
        )


@dataclass(frozen=True)
class Choice:
    series: Sequence[Series]
    evidence: Evidence
    trials: Trials
    target: float
    margin: float
    """By how many standard deviations between drops a design must clear the target in the final trial."""
    note: Callable[[str], None]

    def screen(self) -> Design:
        """A first leader, from two short drops. A survey of every combiner shows the lie of the land."""
        glance, surveyed = self.trials.glance, list(self._survey())
        self.evidence.measure(surveyed, glance)

        def reaches(design: Design) -> bool:
            return self.evidence.mean(design, glance) >= self.target

        leader = min(filter(reaches, surveyed), default=None) or self._ranked(surveyed, glance)[0]
        leader = self._fewest_chains(leader, reaches)
        while rivals := self._challengers(leader.power_w if reaches(leader) else math.inf, 1):
            if not reaches(rivals[0]):
                return leader if reaches(leader) else rivals[0]
            leader = self._fewest_chains(rivals[0], reaches)
        return leader

    def refine(self, start: Design) -> Design:
        """The cheapest design found that clears the target at full length, or else the best."""
        final = self.trials.final
        budget = _MOST_EFFORT * final.subframes * len(final.drops)
        leader = self._settle(start)
        while True:
            self.note(f"Leading: {leader}, {leader.power_w:.2f} W, {self._mean(leader):.1f} Mb/s")
            if self.clears(leader) and self.evidence.effort(self.trials[1:]) > budget:
                return leader
            finalists = self._race(leader)
            if not (cleared := list(filter(self.clears, finalists))):
                return leader if self.clears(leader) else self._ranked([leader, *finalists], final)[0]
            leader = min(self._settle(cleared[0]), *cleared)

    def clears(self, design: Design) -> bool:
        return self._mean(design) >= self._needed(design)

    def _mean(self, design: Design) -> float:
        return self.evidence.mean(design, self.trials.final)

    def _needed(self, design: Design) -> float:
        return self.target + self.margin * self.evidence.spread(design, self.trials.final)

    def _survey(self) -> Iterator[Design]:
        for combiner in dict.fromkeys(row[0].combiner for row in self.series):
            rows = [row for row in self.series if row[0].combiner == combiner]
            designs = [row[len(row) // 3] for row in rows] if rows[1:] else rows[0]
            yield from (designs[int((n + 0.5) * len(designs) / _SURVEYED)] for n in range(_SURVEYED))

    def _settle(self, start: Design) -> Design:
        """The right number of chains. Short drops guess it, less their error in `start`."""
        screening = self.trials.screening
        error = self.evidence.mean(start, screening) - self._mean(start)
        needed = self._needed(start) + error
        guess = self._fewest_chains(start, lambda design: self.evidence.mean(design, screening) >= needed)
        if self.clears(start):
            return min(self._fewest_chains(min(guess, start), self.clears), start)
        return self._fewest_chains(max(guess, start), self.clears)

    def _fewest_chains(self, start: Design, reaches: Callable[[Design], bool]) -> Design:
        """The first in its series that `reaches`, or the last. Steps away from `start` double."""
        row = next(row for row in self.series if start in row)
        place, low, high, step = row.index(start), 0, len(row), 1
        while low <= place < high:
            if reaches(row[place]):
                high, place = place, max(place - step, low)
            else:
                low, place = place + 1, min(place + step, high - 1)
            step *= 2
            if low > 0 and high < len(row):
                break
        return row[min(bisect_left(row, True, low, high, key=reaches), len(row) - 1)]

    def _challengers(self, ceiling_w: float, count: int) -> list[Design]:
        """The best at a glance under the ceiling. None is run that did too badly even with more chains."""
        glance, known = self.trials.glance, self.evidence
        entered = {}
        for row in self.series:
            if cheaper := sum(design.power_w < ceiling_w for design in row):
                entered[row[cheaper - 1]] = row[cheaper - 1 :]

        def at_most(design: Design) -> float:
            return next((known.mean(d, glance) for d in entered[design] if known.has(d, glance)), math.inf)

        while True:
            best = sorted(entered, key=lambda design: (-at_most(design), design))[:count]
            if all(known.has(design, glance) for design in best):
                return best
            known.measure([*best, *(design for design in entered if at_most(design) == math.inf)], glance)

    def _race(self, leader: Design) -> list[Design]:
        """The challengers that last to the final trial, best first."""
        ceiling_w = leader.power_w if self.clears(leader) else math.inf
        field = self._challengers(ceiling_w, _ENTRANTS[0])
        for trial, entrants in zip(self.trials[1:], _ENTRANTS, strict=True):
            if field := field[:entrants]:
                self.note(f"Challengers: {len(field)}, on {len(trial.drops)} drops of {trial.subframes} ms")
            field = self._ranked(field, trial)
            if trial != self.trials.final:
                field = [design for design in field if self._has_hope(design, leader, trial)]
        return field

    def _has_hope(self, design: Design, leader: Design, trial: Trial) -> bool:
        """Judged by the difference from the leader, in which the drops' luck and most of the bias cancel."""
        gains = self.evidence.samples(design, trial) - self.evidence.samples(leader, trial)
        luck = stdtrit(len(gains) - 1, 0.95) * np.std(gains, ddof=1) / math.sqrt(len(gains))
        bias = _SHORT_BIAS * self._mean(leader) if trial.subframes < self.trials.final.subframes else 0
        return bool(gains.mean() + luck + bias >= min(self._needed(leader) - self._mean(leader), 0))

    def _ranked(self, designs: Sequence[Design], trial: Trial) -> list[Design]:
        self.evidence.measure(designs, trial)
        return sorted(designs, key=lambda design: (-self.evidence.mean(design, trial), design))
