"""The choice of MCS: from the SINR that the SRS predicts, corrected by the errors that follow."""

from functools import lru_cache

import numpy as np

from lte_uplink.coding.shared_channel import decodes_alone
from lte_uplink.coding.transport_format import HIGHEST_MCS, transport_format
from lte_uplink.phy.modulation import MODULATIONS
from lte_uplink.phy.numerology import PRB_SUBCARRIERS
from lte_uplink.support.arrays import Real, read_only
from lte_uplink.support.tables import table

from .information import effective_sinr_db, information, sinr_db_for

TARGET_BLER = 0.1
TABULATED_ITERATIONS = 8

_ALL_MCS = range(HIGHEST_MCS + 1)
_FIRST_STEP_DB, _LAST_STEP_DB = 2.5, 0.5


class FixedMcs:
    def __init__(self, mcs: int) -> None:
        self._mcs = mcs

    def measure(self, sinr: Real) -> None:
        """Nothing depends on the channel."""

    def choose(self, data_symbols: int) -> int:
        return self._mcs

    def update(self, passed: bool) -> None:
        """Nothing depends on the errors."""


class AdaptiveMcs:
    """Gives one user the largest block whose threshold its effective SINR reaches."""

    def __init__(self, n_prb: int, iterations: int, outer_loop: bool) -> None:
        self._n_prb, self._iterations = n_prb, iterations
        self._outer_loop = OuterLoop() if outer_loop else None
        self._formats = [transport_format(mcs, n_prb) for mcs in _ALL_MCS]
        self._sinr_db = np.full(len(_ALL_MCS), -np.inf)
        self._at_top = self._at_bottom = False

    def measure(self, sinr: Real) -> None:
        """Takes the linear SINR across the band."""
        effective = {modulation: effective_sinr_db(sinr, modulation) for modulation in MODULATIONS.values()}
        self._sinr_db = np.array([effective[form.modulation] for form in self._formats])

    def choose(self, data_symbols: int) -> int:
        thresholds = thresholds_db(self._n_prb, data_symbols, self._iterations)
        margins = self._sinr_db - thresholds + (self._outer_loop.offset_db if self._outer_loop else 0)
        reached = np.flatnonzero(margins >= 0).tolist()
        # Where two modulations carry the same size, the safer one wins.
        mcs = max(reached, key=lambda mcs: (self._formats[mcs].bits, margins[mcs]), default=0)
        self._at_top, self._at_bottom = bool(np.isinf(thresholds[mcs + 1 :]).all()), mcs == 0
        return mcs

    def update(self, passed: bool) -> None:
        """Takes the outcome of the first transmission that was chosen last."""
        # Where no further MCS can answer it, a growing offset would only have to be unwound later.
        if self._outer_loop and not (self._at_top if passed else self._at_bottom):
            self._outer_loop.update(passed)


class OuterLoop:
    """An SINR offset whose steps up and down balance at the target error rate.

    The steps shrink each time a failure follows a success, so the loop is quick at first and then quiet.
    """

    def __init__(self) -> None:
        self.offset_db = 0.0
        self._reversals = 0
        self._last_passed = False

    def update(self, passed: bool) -> None:
        self._reversals += self._last_passed and not passed
        self._last_passed = passed
        step = max(_FIRST_STEP_DB / (1 + self._reversals), _LAST_STEP_DB)
        self.offset_db += step * TARGET_BLER / (1 - TARGET_BLER) if passed else -step


@lru_cache(maxsize=64)
def thresholds_db(n_prb: int, data_symbols: int, iterations: int = TABULATED_ITERATIONS) -> Real:
    """The SINR at which each MCS meets the target on a flat channel; infinite if it never does.

    Block sizes are rounded, so thresholds jump about between allocations. What varies smoothly, and is
    interpolated, is the information that a bit needs beyond the code rate.
    """
    rows = table("mcs_thresholds")
    shape = data_symbols, PRB_SUBCARRIERS * n_prb
    thresholds = np.full(len(_ALL_MCS), np.inf)
    for mcs in _ALL_MCS:
        form = transport_format(mcs, n_prb)
        sizes, millibels = rows[(rows[:, 0] == data_symbols) & (rows[:, 1] == mcs), 2:].T
        if sizes.size and decodes_alone(form, shape, 0, iterations):
            rates = [_code_rate(mcs, size, data_symbols) for size in sizes.tolist()]
            excess = information(millibels / 100, form.modulation) - rates
            needed = _code_rate(mcs, n_prb, data_symbols) + np.interp(np.log(n_prb), np.log(sizes), excess)
            thresholds[mcs] = sinr_db_for(needed, form.modulation) if needed < 1 else np.inf
    return read_only(thresholds)


def _code_rate(mcs: int, n_prb: int, data_symbols: int) -> float:
    return transport_format(mcs, n_prb).code_rate(data_symbols * PRB_SUBCARRIERS * n_prb)
