"""One user's link reports, and the scheme that its adaptation block makes of each."""

import numpy as np

from lte_uplink.blocks.adaptation import AdaptationBlock, LinkReport, Schemes
from lte_uplink.support.arrays import Real
from lte_uplink.support.checks import block_error, started

from .mcs import TARGET_BLER

_FIRST_STEP_DB, _LAST_STEP_DB = 2.5, 0.5
_SAMPLES = 300  # Of a measured SINR across the band: enough for the widest.


class Scheduler:
    predicted_sinr: Real

    def __init__(self, adaptation: AdaptationBlock, outer_loop: bool = False) -> None:
        self._block, self._adapter = adaptation, started(adaptation, ("choose",))
        self._outer_loop = OuterLoop() if outer_loop else None
        self._measured_sinr: Real | None = None
        self._crc_passed: bool | None = None
        self._at_top = self._at_bottom = False

    def measure(self, error_variance: Real) -> None:
        """Takes that of the detected symbols, as [symbol or 1, subcarrier or 1]."""
        sampled = error_variance[:, :: -(-error_variance.shape[1] // _SAMPLES)]
        self._measured_sinr = 1 / np.maximum(sampled[0] if len(sampled) == 1 else sampled.mean(axis=0), 1e-12)

    def choose(self, schemes: Schemes) -> int:
        offset_db = self._outer_loop.offset_db if self._outer_loop else 0.0
        report = LinkReport(schemes, self.predicted_sinr, self._measured_sinr, self._crc_passed, offset_db)
        self._measured_sinr = self._crc_passed = None
        scheme = self._adapter.choose(report)
        if not (isinstance(scheme, int | np.integer) and 0 <= scheme < len(schemes.bits)):
            raise block_error(
                self._block, f"{scheme!r}: return a whole number from 0 to {len(schemes.bits) - 1}"
            )
        if self._outer_loop:
            self._at_top, self._at_bottom = (
                bool(np.isinf(schemes.thresholds_db[scheme + 1 :]).all()),
                scheme == 0,
            )
        return int(scheme)

    def acknowledge(self, passed: bool) -> None:
        """Takes the outcome of the first transmission that was chosen last."""
        self._crc_passed = passed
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
