"""From channel estimates at the pilots to the resource elements that carry data."""

import numpy as np

from lte_uplink import ChannelEstimate
from lte_uplink._arrays import Complex, Integers, Real
from lte_uplink._numerology import DMRS_SYMBOLS

_NEGLIGIBLE = 0.002  # Of the noise power: under 0.01 dB.


def across_symbols(estimate: ChannelEstimate, symbols: Integers) -> ChannelEstimate:
    """A line through the two DMRS estimates, its slope shrunk by the share of it that is only noise.

    Where following the slope would gain nothing, one response stands for the whole subframe.
    """
    first, second = estimate.response[:, :, :1], estimate.response[:, :, 1:]
    mean, slope = (first + second) * np.float32(0.5), (second - first) * np.float32(0.5)
    error = estimate.error_variance / 2
    slope_power = float(np.vdot(slope, slope).real) / slope.size
    trust = 1 - error / slope_power if slope_power > error else 0.0
    if len(mean) * trust**2 * slope_power <= _NEGLIGIBLE * estimate.noise_variance:
        return ChannelEstimate(mean, estimate.noise_variance, error)
    steps = trust * (2 * symbols - sum(DMRS_SYMBOLS)) / (DMRS_SYMBOLS[1] - DMRS_SYMBOLS[0])
    line = slope * steps[:, None].astype(np.complex64)
    line += mean
    return ChannelEstimate(line, estimate.noise_variance, error * float(1 + np.mean(steps**2)))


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
