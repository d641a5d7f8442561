"""How fast each tap changes, from pairs of looks through the same weights."""

import numpy as np

from lte_uplink.support.arrays import Real

from .delay_taps import Look

_MEMORY = 0.95  # For each pair.
_SLOWEST = 2 * np.pi * 1.0  # In radians per second. Nothing is trusted to stand quite still.
_DECORRELATED = 0.05


class Doppler:
    """A Gaussian spectrum for each tap, with a centre of its own and the user's width, in radians per second.

    A pair weighs by how much it can tell, so those far apart soon outweigh the two slots of a subframe.
    """

    def __init__(self, users: int, taps: int) -> None:
        self.centres: Real = np.zeros((users, taps))
        self._centre_weights = np.zeros((users, taps))
        self._squared_widths, self._width_weights = np.zeros((2, users))

    @property
    def widths(self) -> Real:
        return np.sqrt(np.maximum(self._squared_widths, _SLOWEST**2))

    def update(self, early: Look, late: Look) -> None:
        lag = late.time_s - early.time_s
        noise = (early.noise + late.noise).trace().real / 2
        powers = (np.vecdot(early.taps, early.taps).real + np.vecdot(late.taps, late.taps).real) / 2 - noise
        powers = np.where(powers > 2 * noise, powers, 0)
        turned = np.vecdot(early.taps, late.taps) * np.exp(-1j * self.centres * lag) * (powers > 0)

        weights = np.abs(turned) * lag**2
        self._centre_weights = _MEMORY * self._centre_weights + weights
        steps = np.angle(turned) * weights / np.maximum(self._centre_weights, 1e-300)
        self.centres = self.centres + steps / lag

        totals = powers.sum(axis=1)
        kept = (turned * np.exp(-1j * steps)).real.sum(axis=1) / np.maximum(totals, 1e-300)
        weights = totals * lag**4
        self._width_weights = _MEMORY * self._width_weights + weights
        squared = -2 * np.log(np.maximum(kept, _DECORRELATED)) / lag**2
        self._squared_widths += (
            (squared - self._squared_widths) * weights / np.maximum(self._width_weights, 1e-300)
        )
