"""From channel estimates at the pilots to the resource elements that carry data."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lte_uplink import ChannelEstimate
from lte_uplink.phy.numerology import DMRS_SYMBOLS
from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.jit import jit
from lte_uplink.support.vectors import LANES, load, store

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
    slots = np.ascontiguousarray(estimate.response, np.complex64).reshape(users * chains, 2, -1)
    noise_variance, change = estimate.noise_variance, slots[:, 1] - slots[:, 0]
    error, slope_power = (
        estimate.error_variance / 2,
        float(np.vdot(change, change).real) / (4 * len(slots) * subcarriers),
    )
    trust = 1 - error / slope_power if slope_power > error else 0.0

    def at(steps: Real) -> ChannelEstimate:
        line = np.empty((len(slots), len(steps), subcarriers), np.complex64)
        _fill_line(line, slots, steps)
        error_variance = error * (1 + float(steps @ steps) / len(steps))
        return ChannelEstimate(line.reshape(users, chains, -1, subcarriers), noise_variance, error_variance)

    if users * trust**2 * slope_power <= _NEGLIGIBLE * noise_variance:
        return held(at(np.zeros(1)))
    first, second = DMRS_SYMBOLS
    return Track(lambda symbols: at(trust * (2 * symbols - first - second) / (second - first)))


@jit(_nrt=False)
def _fill_line(line: Complex, slots: Complex, steps: Real) -> None:
    """[row, step, n] from [row, slot, n]. The steps -1 and 1 are the two slots."""
    for row in range(len(slots)):
        for start in range(0, slots.shape[2], LANES):
            early, late = load(slots, (row, 0, start)), load(slots, (row, 1, start))
            for step in range(len(steps)):
                store(
                    line, (row, step, start), (0.5 - steps[step] / 2) * early + (0.5 + steps[step] / 2) * late
                )


def across_subcarriers(response: Complex, comb: slice, subcarriers: Integers) -> Complex:
    """Cubic interpolation of [..., pilot] on a comb. Beyond its last neighbour the edge value is held."""
    wanted = np.asarray(subcarriers, int).tobytes()
    neighbours, weights = _cubic(response.shape[-1], comb.start, comb.step, wanted)
    terms = response.take(neighbours, axis=-1)
    terms *= weights
    return terms.sum(axis=-2)


@lru_cache(maxsize=16)
def _cubic(count: int, start: int, step: int, subcarriers: bytes) -> tuple[Integers, Complex]:
    """Lagrange's pilots and their weights, as [4, subcarrier]."""
    position = ((np.frombuffer(subcarriers, int) - start) / step).clip(-0.5, count - 0.5)
    neighbours = (np.floor(position).astype(int) - 1).clip(0, count - 4) + np.arange(4)[:, None]
    a, b, c, d = position - neighbours
    return neighbours, np.array([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6], np.complex64)
