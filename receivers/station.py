"""What the base station does in each subframe of a drop."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from lte_uplink import ChannelEstimate, DataFormat, Detection, Detector, Modulation
from lte_uplink.link.network import Network
from lte_uplink.link.station import Deployment, ReceivedSubframe, Reception
from lte_uplink.phy.carrier_offset import shift_subcarriers
from lte_uplink.phy.modulation import QPSK
from lte_uplink.phy.numerology import PRB_SUBCARRIERS
from lte_uplink.support.arrays import Complex, Real
from lte_uplink.support.checks import declares

from .channel_state import channel_state
from .data_signal import DataSignal
from .detectors import Mmse
from .detectors.measured_error import measured_variance
from .detectors.running import are_decisions, joined, run_detector
from .estimators.delay_domain import unexplained
from .estimators.interference import Whitener, best_width, whitener
from .estimators.interpolation import Track, held
from .front_end.chains import Chains
from .front_end.control import FrontEnd
from .synchronisation.residual_offsets import WINDOW_ADVANCE_S

_BATCH_ENTRIES = 2**22  # Of the channel that a detector gets at once: 32 MB.
_WIDTH_LASTS = 10  # Subframes, unless the weights change sooner.
_PREDICTION_STRIDE = 4  # Subcarriers between SINR predictions, well within the coherence bandwidth.


class Station:
    def __init__(
        self,
        front_end: FrontEnd,
        estimator: Any,
        detector: Detector,
        deployment: Deployment,
        *,
        detects_from_srs: bool,
        irc: bool,
    ) -> None:
        frame, self._users = deployment.frame, deployment.scene.users
        self._front_end, self._detector, self._waveform = front_end, detector, frame.waveform
        self._matched_only = declares(detector, "matched_only", "detect")
        self._rejects = irc and deployment.other_cells
        self._csi = channel_state(estimator, deployment, self._rejects)
        entries = self._users * front_end.chain_count * PRB_SUBCARRIERS * frame.n_prb
        self._batch = max(_BATCH_ENTRIES // entries, 1)
        self._detects_from_srs = detects_from_srs
        stride = 1 if detects_from_srs else _PREDICTION_STRIDE
        self._sounded_subcarriers = np.arange(frame.allocation.start, frame.allocation.stop, stride)
        self._last_srs: ReceivedSubframe | None = None
        self._rejection_width: int | None = None
        self._width_chosen_at = 0
        self._turning = deployment.frequency_offsets
        self.window_advance_s = WINDOW_ADVANCE_S * deployment.timing_offsets

    @property
    def history(self) -> Sequence[int]:
        return self._front_end.history

    @property
    def network(self) -> Network:
        return self._front_end.chains.analog

    def receive(self, arrival: ReceivedSubframe, modulations: tuple[Modulation, ...]) -> Reception:
        chains, data = self._front_end.chains, DataFormat(modulations, self._waveform)
        track, at_pilots = (
            self._held_sounding() if self._detects_from_srs else self._csi.from_dmrs(arrival, chains)
        )
        reject = self._rejection(arrival, chains, at_pilots) if self._rejects else None
        signal = DataSignal(arrival, chains, track, reject, self._batch)
        detection, estimate = self._detect_data(self._detector, self._matched_only, signal, data)
        equalised = detection
        if are_decisions(detection.symbols[0], modulations[0]):  # They show no error to measure.
            equalised = self._detect_data(Mmse(), True, signal, data)[0]
        return Reception(
            detection,
            partial(measured_variance, equalised, modulations),
            equalised.symbols,
            estimate.response[:, :, -1],
            estimate.noise_variance,
            signal.whole_grid,
        )

    def update(self, arrival: ReceivedSubframe) -> Real | None:
        if updated := self._front_end.update(arrival):
            self._rejection_width = None
        if self._front_end.probes:
            expected = self._front_end.expected_channel() if updated else None
        else:
            expected = self._sound(arrival, updated)
        if expected is None:
            return None
        # A detector reports its error variance whatever it receives, so silence draws out the SINR.
        silence, data = np.zeros_like(expected.response[0]), DataFormat((QPSK,) * self._users, self._waveform)
        return 1 / self._detect(self._detector, silence, expected, data).noise_variance[:, 0].clip(1e-12)

    def rehearse(self, arrival: ReceivedSubframe) -> Detection | None:
        if self._front_end.probes:
            return None
        reception = self.receive(arrival, (QPSK,) * self._users)
        return reception.detection._replace(noise_variance=reception.measured_variance())

    def _sound(self, arrival: ReceivedSubframe, updated: bool) -> ChannelEstimate | None:
        """New weights outdate the last SRS, so a station that measures for free receives it again."""
        sounded = bool(arrival.subframe.srs) and arrival.index >= 0
        if sounded:
            self._last_srs = arrival
        if self._last_srs is None or not (sounded or updated):
            return None
        self._sounding = self._csi.from_srs(self._last_srs, self._front_end.chains, self._sounded_subcarriers)
        return self._sounding

    def _held_sounding(self) -> tuple[Track, Complex]:
        return held(self._sounding), self._sounding.response

    def _detect_data(
        self, detector: Detector, matched_only: bool, signal: DataSignal, data: DataFormat
    ) -> tuple[Detection, ChannelEstimate]:
        """Returns the estimate of the last batch too."""
        detections = []
        for symbols in signal.batches:
            received, channel, estimate = signal.inputs(symbols, matched_only)
            detections.append(self._detect(detector, received, channel, data))
        return joined(detections), estimate

    def _rejection(self, arrival: ReceivedSubframe, chains: Chains, response: Complex) -> Whitener:
        residual = unexplained(chains.dmrs(arrival), response, arrival.subframe.dmrs)
        floor = chains.true_noise_variance(arrival)
        if self._rejection_width is None or arrival.index - self._width_chosen_at >= _WIDTH_LASTS:
            self._rejection_width, self._width_chosen_at = best_width(residual, floor), arrival.index
        return whitener(residual, floor, self._rejection_width)

    def _detect(
        self, detector: Detector, received: Complex, estimate: ChannelEstimate, data: DataFormat
    ) -> Detection:
        # The error in each user's channel estimate acts as more noise.
        noise_variance = estimate.noise_variance + self._users * estimate.error_variance
        detection = run_detector(detector, received, estimate.response, noise_variance, data)
        if self._turning and detection.llrs is None:
            detection = detection._replace(
                symbols=shift_subcarriers(detection.symbols, -self._csi.frequency_offsets_hz)
            )
        return self._waveform.despread(detection)
