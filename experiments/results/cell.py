"""What a cell delivers: in all, at its edge, and how evenly. Drops are the independent samples."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from lte_uplink.support.arrays import Integers, Real

from .statistics import Estimate, half_width

EDGE_PERCENT = 5
CELL_FIGURES = ("cell_mbps", "edge_mbps", "fairness")
_RESAMPLES = 2000  # They give an interval's width to about 5%.


def jain_index(throughputs: ArrayLike) -> float:
    """1 where all users get the same, also if that is nothing, and 1/n where one of n gets everything."""
    values = np.asarray(throughputs, float)
    return float(values.mean() ** 2 / np.mean(values**2)) if values.any() else 1.0


def edge(values: Real, drops: Integers, baseline: tuple[Real, Integers] | None = None) -> Estimate:
    """The 5th percentile of the users of all drops, or its gain over a `baseline` on the same drops.

    `drops` tells each user's drop. Resampling them gives a lopsided interval, whose longer side counts.
    """
    if not len(values):
        return Estimate(math.nan, math.nan)
    distinct, places = np.unique(drops, return_inverse=True)
    count = len(distinct)
    counts = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    value, resampled = np.percentile(values, EDGE_PERCENT), _resampled(values, places, counts)
    if baseline is not None:
        value = value - np.percentile(baseline[0], EDGE_PERCENT)
        resampled = resampled - _resampled(baseline[0], np.searchsorted(distinct, baseline[1]), counts)
    if count == 1:
        return Estimate(float(value), math.inf)
    # Few drops resample too narrowly, so the tails reach as far as Student's would. With very few, that lies
    # beyond every resample, and only their spread is left to go by.
    deviations = half_width(math.sqrt(count / (count - 1)), count)
    farther = np.abs(np.quantile(resampled, ndtr([-deviations, deviations])) - value).max()
    return Estimate(float(value), float(max(farther, deviations * resampled.std())))


def edge_samples(values: Real, drops: Integers) -> Real:
    """A value for each distinct drop, such that their mean and its interval are the edge's.

    They fall as a drop has more users near or below the edge, which is how a drop moves a percentile. So
    they can be paired like any other metric's.
    """
    value, interval = edge(values, drops)
    places = np.unique(drops, return_inverse=True)[1]
    reach = max(float(np.percentile(values, 2 * EDGE_PERCENT)) - value, 1e-12)
    below = np.bincount(places, np.clip(0.5 - (values - value) / (2 * reach), 0, 1))
    if len(below) < 2 or not below.std():
        return np.full(len(below), value)
    own_interval = half_width(below.std(ddof=1) / math.sqrt(len(below)), len(below))
    return value - (below - below.mean()) * interval / own_interval


def _resampled(values: Real, places: Integers, counts: Integers) -> Real:
    """The percentile for each row of `counts`, which says how often each drop was drawn."""
    order = np.argsort(values)
    ranked, drops = values[order], places[order]
    percentiles = np.empty(len(counts))
    for row, drawn in enumerate(counts):
        ranks = np.cumsum(drawn[drops])
        whole, part = divmod(EDGE_PERCENT / 100 * (ranks[-1] - 1), 1)
        lower, upper = ranked[np.searchsorted(ranks, [whole + 1, min(whole + 2, ranks[-1])])]
        percentiles[row] = lower + part * (upper - lower)
    return percentiles
