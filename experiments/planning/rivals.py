"""What the other architectures need for the same target, and at which price of a chain they would win."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from .choice import Choice
from .designs import Design, Series
from .survey import survey


class Standings(NamedTuple):
    leader: Design
    rivals: list[Design]
    """The designs of other architectures that were found to reach the target, cheapest first."""


def standings(choice: Choice, series: Sequence[Series], leader: Design, survey_w: float) -> Standings:
    """Holds the leader against each other architecture of `series`, also those that the survey ruled out.

    The coarse trial finds the rivals. The cheapest then gets the final trial, and leads if it stays below
    the leader. Those that limit the range of prices get the screening trial.
    """
    if not choice.clears(leader):
        return Standings(leader, [])
    final = choice.trials.final
    settled = {d for row in choice.series for d in row if choice.evidence.has(d, final) and choice.clears(d)}
    found, screened, choices = set(settled), set(settled), {leader.architecture: choice}
    for name in dict.fromkeys(row[0].architecture for row in series if row[0].architecture not in choices):
        choice.note(f"Looking for a rival: {name}")
        own = [row for row in series if row[0].architecture == name]
        choices[name] = replace(choice, series=survey(own, choice, survey_w))
        found |= choices[name].rough_choices(leader)

    while rivals := sorted(design for design in found if design.architecture != leader.architecture):
        if (first := rivals[0]) not in settled:
            choice.note(f"Settling the runner-up, from {first}")
            found.remove(first)
            if choice.clears(design := choices[first.architecture].settle(first)):
                found, settled, screened = (known | {design} for known in (found, settled, screened))
        elif first < leader:
            leader = first
        elif rough := [limit for limit in _limits(leader, rivals) if limit and limit not in screened]:
            found.remove(rough[0])
            if firmer := choices[rough[0].architecture].screened(rough[0], leader):
                found, screened = found | {firmer}, screened | {firmer}
        else:
            break
    return Standings(leader, rivals)


def price_range_w(winner: Design, rivals: Iterable[Design]) -> tuple[float, float]:
    """By how much every chain's power may change, down and up, before a rival is cheaper than the winner."""
    down, up = _limits(winner, rivals)
    return _break_even_w(winner, down) if down else -math.inf, _break_even_w(winner, up) if up else math.inf


def _limits(winner: Design, rivals: Iterable[Design]) -> tuple[Design | None, Design | None]:
    """The rivals that overtake the winner first, as chains get cheaper and as they get costlier."""
    changes = {d: _break_even_w(winner, d) for d in sorted(rivals) if d.rf_chains != winner.rf_chains}
    more, fewer = ([d for d in changes if (d.rf_chains > winner.rf_chains) == side] for side in (True, False))
    return max(more, key=changes.__getitem__, default=None), min(fewer, key=changes.__getitem__, default=None)


def _break_even_w(winner: Design, rival: Design) -> float:
    return (rival.power_w - winner.power_w) / (winner.rf_chains - rival.rf_chains)
