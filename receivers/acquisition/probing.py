"""What the acquisitions that have only the K chains share."""

from typing import Any

from lte_uplink import AcquisitionSetup, BeamKnowledge, ChainOutputs

from .delay_taps import DelayTaps, Look
from .interference import InterferenceMap


class ProbingAcquisition:
    def __init__(self, setup: AcquisitionSetup) -> None:
        self._setup, self._taps = setup, DelayTaps(setup.frame, setup.other_cells)
        self._interference = InterferenceMap(setup) if setup.other_cells else None
        self._soundings_per_sweep = -(-setup.all_beams // setup.rf_chains)
        period = setup.frame.srs_ms or 1  # The front end refuses a frame without an SRS.
        self.history = range(-(self._soundings_per_sweep - 1) * period, 0, period)
        """The first sweep, whose last SRS is that of subframe 0."""

    def _sounding(self, outputs: ChainOutputs) -> Look:
        self._noise_variance = outputs.noise_variance
        return self._noted(self._taps.of_srs(outputs.index, outputs.srs, outputs.noise_variance))

    def _noted(self, look: Look) -> Look:
        if self._interference:
            self._interference.update(look, self._noise_variance)
        return look

    def _knowledge(self, **parts: Any) -> BeamKnowledge:
        interference = self._interference.covariance if self._interference else None
        return BeamKnowledge(
            self._setup.all_beams, noise_variance=self._noise_variance, interference=interference, **parts
        )
