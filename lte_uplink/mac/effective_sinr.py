"""The SINR of a flat channel that is as good as a selective one."""

from collections.abc import Callable, Sequence

import numpy as np

from lte_uplink.phy.modulation import Modulation
from lte_uplink.support.arrays import Real
from lte_uplink.support.jit import jit

_LOWEST_DB, _STEP_DB, _POINTS = -20.0, 0.05, 1100


class EffectiveSinr:
    """Averages a loss over the band, such as the error rate, and returns the SINR in dB that has this loss.

    An SINR beyond the range in which a modulation's loss still changes counts as the end of that range.
    """

    def __init__(self, loss: Callable[[Real, Modulation], Real], modulations: Sequence[Modulation]) -> None:
        distinct = list(dict.fromkeys(modulations))
        grid_db = _LOWEST_DB + _STEP_DB * np.arange(_POINTS)
        self._losses = np.array(
            [np.maximum(loss(grid_db, modulation), 1e-300) for modulation in distinct]
        ).T.copy()
        self._columns = np.array([distinct.index(modulation) for modulation in modulations])

    def __call__(self, sinr: Real) -> Real:
        """From linear values across the band to a value for each of the modulations."""
        sinr_db = 10 * np.log10(np.maximum(np.ravel(sinr), 1e-30, dtype=np.float32))
        means = np.zeros(self._losses.shape[1])
        _effective(sinr_db, self._losses, means)
        return means[self._columns]


@jit(_nrt=False)
def _effective(sinr_db: Real, losses: Real, means: Real) -> None:
    """Fills in `means`, from zero. `losses` is [point of the grid, modulation], and falls."""
    for value in sinr_db:
        place = min(max((value - _LOWEST_DB) / _STEP_DB, 0.0), _POINTS - 1.001)
        below = int(place)
        for column in range(len(means)):
            first, second = losses[below, column], losses[below + 1, column]
            means[column] += first + (place - below) * (second - first)
    for column in range(len(means)):
        mean, below, above = means[column] / len(sinr_db) * (1 + 1e-9), 0, _POINTS - 1
        while above - below > 1:
            middle = (below + above) // 2
            below, above = (middle, above) if losses[middle, column] > mean else (below, middle)
        drop = losses[below, column] - losses[above, column]
        share = (losses[below, column] - mean) / drop if drop > 0 else 0.0
        means[column] = _LOWEST_DB + _STEP_DB * (below + min(max(share, 0.0), 1.0))
