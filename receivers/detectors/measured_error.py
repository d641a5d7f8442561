"""The error in detected symbols, measured without knowing what was sent.

A detector works out its error variance from the channel estimate, and so misses distortion, a channel that
changes and interference between symbols. The mean distance to the nearest point shows all of them. It grows
with the error even where most decisions are wrong, since nothing lies beyond the outer points.
Out there a distance counts by its root, or a few wild symbols would condemn all the others.
"""

import math
from functools import cache

import numpy as np

from lte_uplink import Detection, Modulation
from lte_uplink.support.arrays import Complex, Real
from lte_uplink.support.jit import jit, jit_within

_SUBCARRIERS = 200  # At most. With 12 symbols they give the error to about 0.2 dB.
_STEP, _POINTS = 1 / 32, 512  # The table's grid of deviations, in half distances between points.
_CHANCE = 2.0  # In standard errors: a smaller difference from the detector's variance is not believed.


def measured_variance(detection: Detection, modulations: tuple[Modulation, ...]) -> Real:
    """The detector's variance, with each user's scaled to the error in its symbols."""
    variance = np.ascontiguousarray(detection.noise_variance, np.float32)
    factors = [
        _error_factor(
            symbols, own, modulation.half_distance, modulation.levels, _mean_distances(modulation.levels)
        )
        for symbols, own, modulation in zip(
            np.ascontiguousarray(detection.symbols), variance, modulations, strict=True
        )
    ]
    return (
        variance
        if min(factors) == 1 == max(factors)
        else variance * np.array(factors, np.float32)[:, None, None]
    )


@cache
def _mean_distances(levels: int) -> Real:
    """For each deviation of Gaussian noise on one axis, with the points at odd integers."""
    normal = np.linspace(-5, 5, 401)
    density = np.exp(-(normal**2) / 2)
    received = np.arange(1, levels, 2)[:, None, None] + _STEP * np.arange(_POINTS)[:, None] * normal
    nearest = (2 * np.floor(received / 2) + 1).clip(1 - levels, levels - 1)
    distances = np.abs(received - nearest)
    return np.minimum(distances, np.sqrt(distances)).mean(axis=0) @ density / density.sum()


@jit()
def _error_factor(symbols: Complex, variance: Real, half_distance: float, levels: int, table: Real) -> float:
    rows, width = symbols.shape
    stride = -(-width // _SUBCARRIERS)
    deviations = np.empty(-(-width // stride))
    total = squares = weight = 0.0
    for place in range(len(deviations)):
        column, mean = place * stride, 0.0
        for row in range(len(variance)):
            mean += variance[row, column if variance.shape[1] > 1 else 0] / len(variance)
        deviations[place] = np.sqrt(mean / 2) / half_distance
        # Deep fades would otherwise decide the mean.
        share = 1 / max(deviations[place], levels)
        for row in range(rows):
            for part in (symbols[row, column].real, symbols[row, column].imag):
                position = min(abs(part) / half_distance, 1e6)
                distance = abs(position - min(2 * int(position / 2) + 1, levels - 1))
                distance = share * (distance if distance < 1 else math.sqrt(distance))
                total, squares, weight = total + distance, squares + distance * distance, weight + 1
    measured = total / weight
    margin = _CHANCE * np.sqrt(max(squares / weight - measured * measured, 0) / weight)
    expected = _expected(deviations, 1.0, levels, table)
    if abs(measured - expected) <= margin:
        return 1.0
    measured += margin if measured < expected else -margin
    low, high = (0.5, 1.0) if measured < expected else (1.0, 1e6)
    while high > 1.01 * low:
        middle = np.sqrt(low * high)
        low, high = (
            (middle, high) if _expected(deviations, middle, levels, table) < measured else (low, middle)
        )
    return low * high


@jit_within()
def _expected(deviations: Real, factor: float, levels: int, table: Real) -> float:
    total = 0.0
    for deviation in deviations:
        place = factor * deviation / _STEP
        below = int(min(place, _POINTS - 2))
        total += (table[below] + (place - below) * (table[below + 1] - table[below])) / max(deviation, levels)
    return total / len(deviations)
