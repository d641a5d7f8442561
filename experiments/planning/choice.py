"""Chooses the design that is worth confirming.

The *leader* is the cheapest design known to reach the target. Each series sends its costliest design that is
cheaper still, and these *challengers* race by successive halving. One that reaches the target sheds the
chains that it can spare, and leads. Short drops mostly rank designs, which their bias hardly disturbs.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .designs import Design, Series, Trial, Variants
from .evidence import Evidence

GLANCE_DROPS = 2
_ENTRANTS = (10, 3, 2)  # Of each trial after the first.
_FEWER_CHAINS = 0.75
_SHORT_BIAS = 0.01  # The share by which short drops may wrong one design against another.
_MOST_EFFORT = 12  # In final trials. It ends a search among many costly designs that are much alike.


class Trials(NamedTuple):
    """All start at drop 0, so that designs are compared in pairs and no drop is run twice."""

    coarse: Trial
    screening: Trial
    heat: Trial
    final: Trial

    @classmethod
    def of(cls, short_subframes: int, subframes: int, final_drops: int) -> "Trials":
        # Where short drops are no cheaper than full ones, the screening must do with fewer.
        shares = (2, 3) if short_subframes < subframes else (4, 2)
        screening_drops, heat_drops = (max(final_drops // share, 3) for share in shares)
        return cls(
            Trial(short_subframes, range(GLANCE_DROPS)),
            Trial(short_subframes, range(screening_drops)),
            Trial(subframes, range(heat_drops)),
            Trial(subframes, range(final_drops)),
        )


@dataclass(frozen=True)
class Choice:
    series: list[Series]
    """The variants of each leader join them."""
    variants: Variants
    evidence: Evidence
    trials: Trials
    target: float
    margin: float
    """By how many standard deviations between drops a design must clear the target in the final trial."""
    note: Callable[[str], None]

    def choose(self) -> Design:
        """The cheapest design found that clears the target at full length, or else the best."""
        final = self.trials.final
        budget = _MOST_EFFORT * final.subframes * len(final.drops)
        guess = self._first_guess(self.target)
        self.note(f"Screening {sum(map(len, self.series))} designs against {guess}")
        leader = self.settle(self._screen(guess))
        if not self.clears(leader):  # Its series has ended, and tells how far the coarse trial was off.
            leader = self.settle(self._screen(leader))
        while True:
            self.note(f"Leading: {leader}, {leader.power_w:.2f} W, {self._mean(leader):.1f} Mb/s")
            if self.clears(leader) and self.evidence.effort(self.trials[1:]) > budget:
                return leader
            self._add_variants(leader)
            finalists = self._race(leader)
            if not (cleared := list(filter(self.clears, finalists))):
                return leader if self.clears(leader) else self._ranked([leader, *finalists], final)[0]
            leader = min(self.settle(cleared[0]), *cleared)

    def first_ceiling_w(self) -> float:
        """The power that the first series needs, on the coarse trial."""
        reaches = self._reaches(self.target, self.trials.coarse)
        guess = self._fewest_chains(self.series[0][0], reaches)
        return guess.power_w if reaches(guess) else math.inf

    def rough_choices(self, reference: Design) -> set[Design]:
        """The cheapest design that clears the coarse trial, and the one of fewest chains, if any does.

        The series with the most beams is taken to need the fewest chains.
        """
        coarse = self.trials.coarse
        reaches = self._reaches(self._needed_in(coarse, reference), coarse)

        def fewest_chains(row: Series) -> Design:
            start = max((design for design in row if design.rf_chains < reference.rf_chains), default=row[0])
            return self._fewest_chains(self._peak(start), reaches)

        leanest = fewest_chains(max(self.series, key=lambda row: row[-1].beams))
        if not reaches(leanest):
            leanest = min(filter(reaches, map(fewest_chains, self._add_variants(leanest))), default=leanest)
        cheapest = self._screen(reference)
        while reaches(cheapest) and self._add_variants(cheapest):
            cheapest = self._screen(reference)
        return set(filter(reaches, (cheapest, leanest)))

    def screened(self, start: Design, reference: Design) -> Design | None:
        """The first in its series that clears the target in the screening trial."""
        screening = self.trials.screening
        reaches = self._reaches(self._needed_in(screening, reference), screening)
        return design if reaches(design := self._fewest_chains(start, reaches)) else None

    def clears(self, design: Design) -> bool:
        return self._mean(design) >= self._needed(design)

    def _add_variants(self, design: Design) -> list[Series]:
        """Returns those that were new."""
        new = [row for row in self.variants(design) if row not in self.series]
        self.series.extend(new)
        return new

    def _mean(self, design: Design) -> float:
        return self.evidence.mean(design, self.trials.final)

    def _needed(self, design: Design) -> float:
        return self.target + self.margin * self.evidence.spread(design, self.trials.final)

    def _reaches(self, needed: float, trial: Trial) -> Callable[[Design], bool]:
        return lambda design: self.evidence.mean(design, trial) >= needed

    def _needed_in(self, trial: Trial, reference: Design) -> float:
        """What a design needs in a lesser trial, whose luck and bias show in the reference."""
        return self._needed(reference) + self.evidence.mean(reference, trial) - self._mean(reference)

    def _first_guess(self, needed: float) -> Design:
        """From the designs that have had the coarse trial, or from the cheapest."""
        coarse, designs = self.trials.coarse, [design for row in self.series for design in row]
        seen = [design for design in designs if self.evidence.has(design, coarse)] or [min(designs)]
        reaches = self._reaches(needed, coarse)
        start = min(filter(reaches, seen), default=None) or self._ranked(seen, coarse)[0]
        return self._fewest_chains(start, reaches)

    def _screen(self, reference: Design) -> Design:
        """The leader on the coarse trial."""
        needed = self._needed_in(self.trials.coarse, reference)
        leader, reaches = self._first_guess(needed), self._reaches(needed, self.trials.coarse)
        while reaches(leader) and (rivals := list(filter(reaches, self._challengers(leader.power_w, 1)))):
            leader = self._fewest_chains(rivals[0], reaches)
        return leader

    def settle(self, start: Design) -> Design:
        """The right number of chains at full length. Short drops guess it first."""
        guess = self.screened(start, start) or start
        if self.clears(start):
            return min(filter(self.clears, (self._fewest_chains(min(guess, start), self.clears), start)))
        return self._fewest_chains(guess, self.clears) if guess > start else start

    def _fewest_chains(self, start: Design, reaches: Callable[[Design], bool]) -> Design:
        """The first in its series that `reaches`, or `start` if none does. Steps away from it double."""
        row = self._series_of(start)
        place, low, high, step = row.index(start), 0, len(row), 1
        while low < high and (low == 0 or high == len(row)):
            if reaches(row[place]):
                high, place = place, max(place - step, low)
            else:
                low, place = place + 1, min(place + step, high - 1)
            step *= 2
        first = bisect_left(row, True, low, high, key=reaches)
        return row[first] if first < len(row) else start

    def _series_of(self, design: Design) -> Series:
        return next(row for row in self.series if design in row)

    def _peak(self, design: Design) -> Design:
        """Each chain of a full network splits the beams further, so fewer chains can give more."""
        row, coarse, start = self._series_of(design), self.trials.coarse, design
        while fewer := [other for other in row if other.rf_chains <= _FEWER_CHAINS * design.rf_chains]:
            if self.evidence.mean(fewer[-1], coarse) <= self.evidence.mean(design, coarse):
                break
            design = fewer[-1]
        place = row.index(design)
        return start if design == start else self._ranked(row[max(place - 1, 0) : place + 2], coarse)[0]

    def _challengers(self, ceiling_w: float, count: int) -> list[Design]:
        """The best on the coarse trial under the ceiling. None runs that did too badly with more chains."""
        coarse, known = self.trials.coarse, self.evidence
        entered = {}
        for row in self.series:
            if cheaper := sum(design.power_w < ceiling_w for design in row):
                entered[row[cheaper - 1]] = row[cheaper - 1 :]

        def at_most(design: Design) -> float:
            return next((known.mean(d, coarse) for d in entered[design] if known.has(d, coarse)), math.inf)

        while True:
            best = sorted(entered, key=lambda design: (-at_most(design), design))[:count]
            if all(known.has(design, coarse) for design in best):
                return best
            known.measure([*best, *(design for design in entered if at_most(design) == math.inf)], coarse)

    def _race(self, leader: Design) -> list[Design]:
        """The challengers that last to the final trial, best first."""
        ceiling_w = leader.power_w if self.clears(leader) else math.inf
        coarse = self.trials.coarse
        field = self._ranked(list(map(self._peak, self._challengers(ceiling_w, _ENTRANTS[0]))), coarse)
        field = [design for design in field if self._has_hope(design, leader, coarse)]
        for trial, entrants in zip(self.trials[1:], _ENTRANTS, strict=True):
            if field := field[:entrants]:
                self.note(
                    f"Challengers: {len(field)}, on {len(trial.drops)} drops of {trial.subframes} subframes"
                )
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
