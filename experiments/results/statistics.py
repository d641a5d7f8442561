"""95% intervals. Drops are the independent samples."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit


class Estimate(NamedTuple):
    value: float
    ci: float
    """Half the width of the 95% interval. One drop says nothing of the spread, and gives infinity."""

    def columns(self, name: str) -> dict[str, Any]:
        """As two cells of a table."""
        return {name: self.value, f"{name}_ci": self.ci}


def half_width(standard_error: ArrayLike, drops: ArrayLike) -> Any:
    drops = np.asarray(drops)
    return np.where(drops > 1, stdtrit(np.maximum(drops - 1, 1), 0.975) * np.asarray(standard_error), np.inf)


def is_constant(samples: ArrayLike) -> bool:
    """True if they differ by rounding at most."""
    return bool(np.ptp(samples) <= 1e-12 * np.abs(samples).max())


def estimate(function: Callable[..., Any], *samples: ArrayLike) -> Estimate:
    """A smooth function of the means of `samples`, which are [drop, ...] from the same drops.

    The jackknife leaves out a drop at a time, so it keeps the pairing. For a linear function it gives
    Student's interval exactly. The result is a pair: the value, and half the width of its 95% interval.
    """
    arrays = [np.asarray(sample, float) for sample in samples]
    means, drops = [array.mean(axis=0) for array in arrays], len(arrays[0])
    value = float(function(*means))
    if drops == 1:
        return Estimate(value, np.inf)
    without = [(drops * mean - array) / (drops - 1) for mean, array in zip(means, arrays, strict=True)]
    spread = np.std([function(*rest) for rest in zip(*without, strict=True)])
    return Estimate(value, float(half_width(spread * np.sqrt(drops - 1), drops)))


def percent_gain(better: ArrayLike, baseline: ArrayLike) -> Estimate:
    """By how much one mean exceeds another from the same drops, as a pair like that of `estimate`."""
    return estimate(lambda a, b: 100 * (a / b - 1), better, baseline)


def chains_needed(efficiency: ArrayLike, chains: ArrayLike, target: float = 0.8) -> float:
    """Where a rising curve of efficiency reaches the target, between whole chains. NaN if it never does."""
    return float(np.interp(target, np.append(0, efficiency), np.append(0, chains), right=np.nan))
