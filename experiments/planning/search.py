"""Chooses a design, and tests it on drops that had no part in the choice."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from scipy.special import stdtrit

from lte_uplink import InputError

from .choice import Choice, Trials
from .designs import Design, Series, Simulator, Trial, Variants
from .evidence import Evidence
from .rivals import standings
from .survey import survey

RISKS = (0.025, 0.0125, 0.00625, 0.00625)
"""For each attempt, the chance of confirming a design that misses the target. They add up to 5%."""
_CAUTION = (1, 1, 1, 3)  # The last attempt goes to a design that is all but sure to pass.
FEWEST_DROPS = 4
_FEWEST_FINAL, _FEWEST_FRESH = 6, 12


class Confirmation(NamedTuple):
    design: Design
    trial: Trial
    mean: float
    bound: float
    """Student's one-sided lower bound of the mean, at this attempt's risk."""
    risk: float
    passed: bool


class SearchOutcome(NamedTuple):
    tried: dict[Design, Trial]
    """Each design's most telling trial."""
    confirmations: list[Confirmation]
    """In order. Only the last can have passed."""
    rivals: list[Design]
    """If one passed: the designs of other architectures that reach the target too, cheapest first."""

    @property
    def best(self) -> Confirmation:
        """Of the winner, or else of the highest throughput."""
        return max(self.confirmations, key=lambda confirmation: (confirmation.passed, confirmation.mean))


def choosing_drops(most_drops: int, distinct_drops: int | None) -> int:
    """How many drops the choice may use. All later ones are fresh."""
    drops = max(most_drops // 4, _FEWEST_FINAL)
    if distinct_drops is not None and distinct_drops < drops + most_drops:
        raise InputError(
            f"the channel has {distinct_drops} distinct drops, and drops={most_drops} needs {drops} to "
            f"choose a design and {most_drops} others to confirm it: store more channels, or lower drops"
        )
    return drops


def search(
    series: Sequence[Series],
    simulate: Simulator,
    target: float,
    *,
    short_subframes: int,
    subframes: int,
    most_drops: int,
    distinct_drops: int | None = None,
    variants: Variants = lambda design: (),
    note: Callable[[str], None] = lambda line: None,
) -> SearchOutcome:
    """`most_drops` is of one confirmation. Each step follows from the throughputs asked for so far alone."""
    used = choosing_drops(most_drops, distinct_drops)
    evidence, trials = Evidence(simulate), Trials.of(short_subframes, subframes, used)
    note("Surveying each combiner")
    choice = Choice(list(series), variants, evidence, trials, target, _margin(RISKS[0], most_drops), note)
    survey_w = choice.first_ceiling_w()
    choice = replace(choice, series=survey(series, choice, survey_w))
    done: list[Confirmation] = []
    for risk, caution in zip(RISKS, _CAUTION, strict=True):
        choice = replace(choice, margin=caution * _margin(risk, most_drops))
        design, rivals = standings(choice, series, choice.choose(), survey_w)
        mean, spread = evidence.mean(design, trials.final), evidence.spread(design, trials.final)
        if done and mean <= evidence.mean(done[-1].design, trials.final):
            break
        count = _drops_to_confirm(mean - choice.target, spread, len(trials.final.drops), risk, most_drops)
        if used + count > (distinct_drops or math.inf):
            break
        note(f"Confirming {design} on {count} fresh drops")
        done.append(
            last := _confirm(evidence, design, Trial(subframes, range(used, used + count)), target, risk)
        )
        used += count
        if last.passed:
            return SearchOutcome(_tried(evidence, trials, done), done, rivals)
        series, costlier = _costlier(series, design), _costlier(choice.series, design)
        if not series or not choice.clears(design):
            break
        note(f"Not confirmed: {last.mean:.1f} Mb/s, at least {last.bound:.1f}")
        # The drops of the choice flattered this design, and will flatter the next by about as much.
        choice = replace(
            choice,
            series=costlier or series,
            variants=partial(_costlier_variants, variants, design),
            target=max(choice.target, target + mean - last.mean),
        )
    return SearchOutcome(_tried(evidence, trials, done), done, [])


def _tried(evidence: Evidence, trials: Trials, done: list[Confirmation]) -> dict[Design, Trial]:
    return evidence.last_trials([*trials, *(confirmation.trial for confirmation in done)])


def _costlier(series: Sequence[Series], floor: Design) -> list[Series]:
    return [kept for row in series if (kept := [design for design in row if design.power_w > floor.power_w])]


def _costlier_variants(variants: Variants, floor: Design, design: Design) -> list[Series]:
    return _costlier(variants(design), floor)


def _margin(risk: float, drops: int) -> float:
    """In standard deviations: what a design needs above the target to pass about five times in six."""
    return float(stdtrit(drops - 1, 1 - risk) + 1) / math.sqrt(drops)


def _drops_to_confirm(surplus: float, spread: float, seen: int, risk: float, most: int) -> int:
    """Fixed before the first fresh drop, as stopping on a good streak would void the bound."""
    fewest, standard_error = min(_FEWEST_FRESH, most), spread / math.sqrt(seen)
    if surplus + 3 * standard_error < 0:  # It will fail, and only needs a fair estimate.
        return fewest
    return next(
        (n for n in range(fewest, most) if surplus - 2 * standard_error >= _margin(risk, n) * spread), most
    )


def _confirm(evidence: Evidence, design: Design, trial: Trial, target: float, risk: float) -> Confirmation:
    mean, drops = evidence.mean(design, trial), len(trial.drops)
    bound = mean - float(stdtrit(drops - 1, 1 - risk)) * evidence.spread(design, trial) / math.sqrt(drops)
    return Confirmation(design, trial, mean, bound, risk, bound >= target)
