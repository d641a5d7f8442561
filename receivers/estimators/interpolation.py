"""From channel estimates at the pilots to the resource elements that carry data."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lte_uplink import ChannelEstimate
from lte_uplink.phy.numerology import DMRS_SYMBOLS
from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.jit import jit

_NEGLIGIBLE = 0.002  # Of the noise power: under 0.01 dB.


class Track(NamedTuple):
    at: Callable[[Integers], ChannelEstimate]
    """The channel on the allocation, in the given symbols of one subframe."""
    is_still: bool = False
    """Whether one response stands for all the symbols."""

    def __call__(self, symbols: Integers) -> ChannelEstimate:
        return self.at(symbols)


def held(estimate: ChannelEstimate) -> Track:
    return Track(lambda symbols: estimate, is_still=True)


def track_slots(estimate: ChannelEstimate) -> Track:
    """A line through the two DMRS estimates, its slope shrunk by the share of it that is only noise.

    Where following the slope would gain nothing, one response stands for the whole subframe.
    """
    users, chains, _, subcarriers = estimate.response.shape
    slots = (
        np.ascontiguousarray(estimate.response, np.complex64).view(np.float32).reshape(users * chains, 2, -1)
    )
    noise_variance, change = estimate.noise_variance, slots[:, 1] - slots[:, 0]
    error, slope_power = (
        estimate.error_variance / 2,
        float(np.vdot(change, change)) / (4 * len(slots) * subcarriers),
    )
    trust = 1 - error / slope_power if slope_power > error else 0.0

    def at(steps: Real) -> ChannelEstimate:
        line = _line(slots, steps.astype(np.float32)).view(np.complex64)
        error_variance = error * (1 + float(steps @ steps) / len(steps))
        return ChannelEstimate(line.reshape(users, chains, -1, subcarriers), noise_variance, error_variance)

    if users * trust**2 * slope_power <= _NEGLIGIBLE * noise_variance:
        return held(at(np.zeros(1)))
    first, second = DMRS_SYMBOLS
    return Track(lambda symbols: at(trust * (2 * symbols - first - second) / (second - first)))


@jit(fastmath=True)
def _line(slots: Real, steps: Real) -> Real:
    """[row, step, n] from [row, slot, n]. The steps -1 and 1 are the two slots."""
    line = np.empty((len(slots), len(steps), slots.shape[2]), np.float32)
    for place in range(len(slots) * len(steps)):
        row, step = place // len(steps), place % len(steps)
        early, late = np.float32(0.5 - steps[step] / 2), np.float32(0.5 + steps[step] / 2)
        for n in range(slots.shape[2]):
            line[row, step, n] = early * slots[row, 0, n] + late * slots[row, 1, n]
    return line


def across_subcarriers(response: Complex, comb: slice, subcarriers: Integers) -> Complex:
    """Cubic interpolation of [..., pilot] on a comb. Beyond its last neighbour the edge value is held."""
    count = response.shape[-1]
    position = ((subcarriers - comb.start) / comb.step).clip(-0.5, count - 0.5)
    first = (np.floor(position).astype(int) - 1).clip(0, count - 4)
    weights = _lagrange_weights(position - first)
    return sum((response.take(first + k, axis=-1) * weights[k] for k in range(4)), np.zeros(1, np.complex64))


def _lagrange_weights(x: Real) -> Real:
    a, b, c, d = x, x - 1, x - 2, x - 3
    return np.array([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6], np.float32)
