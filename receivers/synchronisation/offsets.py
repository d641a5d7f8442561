"""A user's timing and carrier offsets, from its channel at the two DMRS symbols."""

from typing import NamedTuple

import numpy as np

from lte_uplink.phy.numerology import SUBCARRIER_SPACING_HZ, SUBFRAME_S
from lte_uplink.support.arrays import Complex, Real

SLOT_S = SUBFRAME_S / 2
"""The time between the two DMRS symbols."""

_LAG = 6  # Pilots this far apart turn enough to stand out of the noise, and still share their channel.


class Offsets(NamedTuple):
    """They turn the element at time t and frequency f by exp(2j pi (frequency_hz t - timing_s f))."""

    timing_s: Real
    """Positive for a late signal. It is the mean delay by power, so it includes the channel's own."""
    frequency_hz: Real
    """Positive for a carrier that is too high."""

    def over_time(self, times_s: Real) -> Complex:
        """The turn at each instant, as [..., time]. Multiply by its conjugate to remove it."""
        return phasors(np.multiply.outer(self.frequency_hz, times_s))

    def over_frequency(self, frequencies_hz: Real) -> Complex:
        """The turn at each frequency, as [..., frequency]. Multiply by its conjugate to remove it."""
        return phasors(np.multiply.outer(-self.timing_s, frequencies_hz))


def estimate_offsets(response: Complex, spacing_hz: float = SUBCARRIER_SPACING_HZ) -> Offsets:
    """Both offsets as [...], from [..., chain, pilot symbol, pilot]. A channel of zeros gives zeros.

    The response may be smoothed, or for a lone user simply the received pilots over the sent ones.
    """
    return Offsets(timing_offset_s(response, spacing_hz), frequency_offset_hz(response))


def timing_offset_s(response: Complex, spacing_hz: float = SUBCARRIER_SPACING_HZ) -> Real:
    """From the turn between pilots, within half of 1 / `spacing_hz` either way."""
    coarse, fine = (_turn(response[..., :-lag], response[..., lag:]) for lag in (1, _LAG))
    return -(fine + np.rint(_LAG * coarse - fine)) / (_LAG * spacing_hz)


def frequency_offset_hz(response: Complex) -> Real:
    """From the turn between the slots, within 1 kHz either way: a further 2 kHz is one whole turn."""
    return _turn(response[..., :1, :], response[..., 1:, :]) / SLOT_S


def _turn(before: Complex, after: Complex) -> Real:
    """In cycles, over the last three axes."""
    return np.angle(np.vecdot(before, after).sum(axis=(-2, -1), dtype=complex)) / (2 * np.pi)


def phasors(cycles: Real) -> Complex:
    """exp(2j pi cycles). Whole cycles are dropped first, so that single precision is enough."""
    angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    phasors = np.empty(angles.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(angles), np.sin(angles)
    return phasors
