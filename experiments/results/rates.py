"""95% intervals for error rates, which are skewed, often zero, and come in bursts of a whole drop."""

import math

import numpy as np
from scipy.special import betaincinv, ndtri

from lte_uplink.support.arrays import Real

from .statistics import half_width, is_constant

_TAIL = 0.025


def rate_bounds(rates: Real, trials: float | None = None) -> tuple[float, float]:
    """The interval for the mean of `rates`, one for each drop. `trials` is the count behind them all.

    It is Clopper and Pearson's for as many independent trials as would give the spread between the drops,
    widened for a drop beyond those seen. Where each drop fails wholly or not at all, and so also where none
    has an error, each counts as one trial.
    """
    mean, count = float(rates.mean()), _effective_trials(rates, trials)
    low, high = 1 - _upper_bound(1 - mean, count), _upper_bound(mean, count)
    return min(low, 1 - _with_unseen_drop(1 - rates), mean), max(high, _with_unseen_drop(rates), mean)


def _effective_trials(rates: Real, trials: float | None) -> float:
    """No fewer than the drops, and no more than were made."""
    drops, mean = len(rates), float(rates.mean())
    if drops == 1 or np.isin(rates, (0, 1)).all():
        return drops
    if is_constant(rates):
        return max(trials or 0, drops)
    error = half_width(rates.std(ddof=1) / math.sqrt(drops), drops) / ndtri(1 - _TAIL)
    return max(min(mean * (1 - mean) / error**2, trials or math.inf), drops)


def _upper_bound(rate: float, trials: float) -> float:
    return float(betaincinv(rate * trials + 1, (1 - rate) * trials, 1 - _TAIL)) if rate < 1 else 1.0


def _with_unseen_drop(rates: Real) -> float:
    """The upper quantile of a Bayesian bootstrap to which one worse drop is added.

    The fewer drops share the errors, the less is known of how bad a drop can be. On a log scale, the added
    one therefore moves from the worst seen, where many share them, to a rate of 1, where none has any.
    """
    sharing = rates.sum() ** 2 / np.sum(rates**2) if rates.any() else 0
    drops = np.append(rates, rates.max() ** (sharing / (sharing + 1)))
    mean, variance = drops.mean(), drops.var() / (len(drops) + 1)
    if is_constant(drops):
        return float(mean)
    size = mean * (1 - mean) / variance - 1  # Of the beta distribution with these moments.
    return float(betaincinv(mean * size, (1 - mean) * size, 1 - _TAIL))
