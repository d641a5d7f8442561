"""The means and intervals of one case: one combiner at one point of a sweep."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lte_uplink.support.arrays import Integers, Real

from .cell import edge
from .measures import CONSTANTS, RATES
from .rates import rate_bounds
from .statistics import half_width, is_constant


class CaseUsers(NamedTuple):
    """The users of all the drops, in order."""

    drops: Integers
    throughputs: Real
    channels: Integers
    """The same for drops that replay one stored channel."""


@dataclass(frozen=True, eq=False)
class CaseDrops:
    drops: Integers
    columns: dict[str, Real]
    """Each metric and each count of trials as [drop]. NaN where it does not apply."""
    distinct: float = math.inf
    """Drop d replays the channel of drop d modulo this."""
    users: CaseUsers | None = None
    """Of a cell."""

    def cells(self, name: str) -> dict[str, float]:
        """The metric's mean and interval, as columns of a summary."""
        if name == "edge_mbps" and self.users:
            return edge(self.users.throughputs, self.users.channels).columns(name)
        samples = self._independent(name)
        mean, interval = _student(samples)
        if name in CONSTANTS and len(samples) and is_constant(samples):
            mean, interval = samples[0], 0.0
        if name not in RATES:
            return {name: mean, f"{name}_ci": interval}
        low = high = math.nan
        if len(samples):
            low, high = rate_bounds(samples, float(self._independent(RATES[name]).sum()) or None)
            if len(samples) > 1 and is_constant(samples):  # That the drops agree does not make a rate exact.
                interval = max(high - mean, mean - low)
        return {name: mean, f"{name}_ci": interval, f"{name}_low": low, f"{name}_high": high}

    def gain_cells(self, name: str, baseline: "CaseDrops | None") -> dict[str, float]:
        """The same for the difference from `baseline`, in the drops that both have."""
        mean = interval = math.nan
        if name == "edge_mbps" and self.users and baseline and baseline.users:
            mean, interval = _edge_gain(self.users, baseline.users)
        elif baseline is not None:
            shared, ours, theirs = np.intersect1d(self.drops, baseline.drops, return_indices=True)
            with np.errstate(invalid="ignore"):  # Two infinite SINRs have no difference.
                differences = self.columns[name][ours] - baseline.columns[name][theirs]
            samples = merge_repeats(shared, differences, min(self.distinct, baseline.distinct))
            mean, interval = _student(samples)
            if len(samples) and is_constant(samples):
                if name in CONSTANTS:
                    interval = 0.0
                elif name in RATES and baseline is not self and is_constant(self._independent(name)):
                    interval = max(case.cells(name)[f"{name}_ci"] for case in (self, baseline))
        return {f"{name}_gain": mean, f"{name}_gain_ci": interval}

    def _independent(self, name: str) -> Real:
        if name not in self.columns:  # The first release stored no counts.
            return np.empty(0)
        return merge_repeats(self.drops, self.columns[name], self.distinct)


def _edge_gain(ours: CaseUsers, theirs: CaseUsers) -> tuple[float, float]:
    own, other = np.isin(ours.drops, theirs.drops), np.isin(theirs.drops, ours.drops)
    # Where only one of the two repeats its channels, its repeats go together in both.
    fewer = min(ours, theirs, key=lambda users: len(np.unique(users.channels)))
    channel_of = dict(zip(fewer.drops.tolist(), fewer.channels.tolist(), strict=True))
    own_channels, other_channels = (
        np.array([channel_of[drop] for drop in drops], int)
        for drops in (ours.drops[own], theirs.drops[other])
    )
    return edge(ours.throughputs[own], own_channels, (theirs.throughputs[other], other_channels))


def merge_repeats(drops: Integers, values: Real, distinct: float) -> Real:
    """A sample for each distinct channel: drops that replay one are averaged, and NaNs left out."""
    known = ~np.isnan(values)
    if distinct > drops.max(initial=0):
        return values[known]
    _, channels = np.unique(drops[known] % int(distinct), return_inverse=True)
    return np.bincount(channels, values[known]) / np.bincount(channels)


def _student(samples: Real) -> tuple[float, float]:
    if len(samples) < 2:
        return (float(samples[0]), math.inf) if len(samples) else (math.nan, math.nan)
    with np.errstate(invalid="ignore"):
        error = samples.std(ddof=1) / math.sqrt(len(samples))
        return float(samples.mean()), float(half_width(error, len(samples)))
