"""What the base station does in each subframe of a drop."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from lte_uplink import ChannelEstimate, DataFormat, Detection, Detector, Grant
from lte_uplink.blocks.adapters import CheckedDetector, has_method
from lte_uplink.blocks.scheduling import Aiming, Prediction
from lte_uplink.link.interfaces import Deployment, Listening, ReceivedSubframe, Reception
from lte_uplink.mac.controller import DetectedGroup
from lte_uplink.phy.carrier_offset import shift_subcarriers
from lte_uplink.phy.modulation import QPSK
from lte_uplink.phy.subframe import Group, sounding_turn, sounding_turns
from lte_uplink.support.arrays import Complex, Real, read_only

from .channel_state import EstimatedCsi, IdealCsi
from .control_rejection import limit_strong_directions
from .data_signal import DataSignal
from .detectors import Mmse
from .detectors.measured_error import measured_variance
from .estimators.data_csi import CsiTracker, DataCsi, Dmrs
from .estimators.debiasing import debiased
from .front_end.control import FrontEnd
from .other_cells import OtherCells
from .synchronisation.residual_offsets import TimingOffsets

_PREDICTION_STRIDE = 4  # Subcarriers between SINR predictions, well within the coherence bandwidth.


class BaseStation:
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
        self._frame = frame = deployment.frame
        self._front_end, self._detector = front_end, CheckedDetector(detector)
        self._other_cells = OtherCells(deployment.other_cells if irc else ())
        self._detects_from_srs = detects_from_srs
        self._timing = TimingOffsets(frame.numerology)
        ports = deployment.scene.array if front_end.chains_are_ports else None
        self._tracker = tracker = CsiTracker(frame.carrier, deployment.streams, ports)
        is_told = not has_method(estimator, "estimate")
        self._csi = IdealCsi(tracker) if is_told else EstimatedCsi(estimator, self._timing, tracker)
        stride = 1 if detects_from_srs else _PREDICTION_STRIDE
        self._sounded_subcarriers = np.arange(frame.allocation.start, frame.allocation.stop, stride)
        self._last_srs: ReceivedSubframe | None = None
        self._has_new_srs = False
        self._deployment, self._turns = deployment, len(sounding_turns(deployment.scene.users))
        self._sounded: dict[int, ChannelEstimate] = {}
        """The latest SRS of each turn in a cell."""
        self.history = front_end.history
        self.weights_delay = front_end.delay

    def steer(self, index: int, aiming: Aiming | None = None) -> Prediction | None:
        front_end = self._front_end
        choose = None if aiming is None else partial(self._choose_aim, aiming)
        if changed := front_end.steer(index, choose):
            self._timing.recheck_late_windows()
        if front_end.predicts:
            expected = front_end.expected_channel if changed else None
        elif self._last_srs is not None and (changed or self._has_new_srs):
            # New weights outdate the last SRS, so a base station that measures for free receives it again.
            expected = self._sound(self._synchronised(self._last_srs))
        else:
            expected = None
        self._has_new_srs = False
        return None if expected is None else self._prediction(expected)

    def receive(self, arrival: ReceivedSubframe) -> Reception:
        arrival = self._synchronised(arrival)
        received = [self._receive_group(arrival, group) for group in arrival.subframe.groups]
        self.observe(arrival)
        return Reception(
            [detected for detected, _ in received],
            [signal.received for _, signal in received],
            [signal.last_estimate for _, signal in received],
            self._front_end.chains.analog,
            self._front_end.design,
        )

    def observe(self, arrival: ReceivedSubframe) -> None:
        self._front_end.observe(arrival)
        if arrival.subframe.srs and (arrival.index >= 0 or self._turns > 1):
            self._last_srs, self._has_new_srs = arrival, True

    def replay(self, arrival: ReceivedSubframe) -> list[DetectedGroup]:
        if self._front_end.probes:
            return []
        arrival = self._synchronised(arrival)
        return [self._receive_group(arrival, group)[0] for group in arrival.subframe.groups]

    def listen(self, arrival: ReceivedSubframe, omnidirectional: bool) -> Listening:
        chains = self._front_end.port_chains() if omnidirectional else self._front_end.chains
        reject = limit_strong_directions if self._other_cells.frames else np.asarray
        return Listening(chains.whitened, chains.true_noise_variance(arrival), reject)

    def costs(self) -> tuple[int, float]:
        return self._front_end.costs()

    def _synchronised(self, arrival: ReceivedSubframe) -> ReceivedSubframe:
        """With the FFT window at the earliest user's first path."""
        timing, chains = self._timing, self._front_end.chains
        for group in arrival.subframe.groups:
            if timing.is_due(group.users, arrival.index):
                received, _ = self._other_cells.in_dmrs(arrival, chains, group)
                timing.search(group.users, arrival.index, received, group.dmrs)
        advance_s = timing.window_advance_s
        return replace(arrival, window_advance_s=advance_s) if advance_s else arrival

    def _receive_group(self, arrival: ReceivedSubframe, group: Group) -> tuple[DetectedGroup, DataSignal]:
        """Estimates, rejects other cells and detects."""
        detector, chains = self._detector, self._front_end.chains
        dmrs, interference = self._other_cells.in_dmrs(arrival, chains, group)
        csi = self._data_csi(arrival, group, dmrs)
        signal = DataSignal(chains, arrival, group, csi.at, interference, may_reduce=detector.is_built_in)
        data = DataFormat(
            tuple(arrival.grants[user].modulation for user in group.users), self._frame.waveform
        )
        offsets = None if csi.leaking_hz is None else csi.leaking_hz / self._frame.numerology.spacing_hz

        detections, equalised = [], []
        for received, estimate in signal:
            if not (is_soft := detector.is_soft(len(received), received.shape[-1], data)):
                equalised.append(_detect(Mmse(), received, estimate, data, offsets))
            detections.append(_detect(detector, received, estimate, data, offsets if is_soft else None))
        detection = _joined(detections)
        soft = detection if is_soft else _joined(equalised)
        measure = partial(measured_variance, soft, data.modulations)
        return DetectedGroup(group, detection, soft.symbols, measure), signal

    def _data_csi(self, arrival: ReceivedSubframe, group: Group, received: Complex) -> DataCsi:
        if not self._detects_from_srs:
            return self._csi.from_dmrs(arrival, self._front_end.chains, group, received)
        sounded = self._granted_part(self._sounding, group.grants)
        return self._tracker.from_srs(Dmrs(group.users, group.dmrs, received), sounded)

    def _sound(self, arrival: ReceivedSubframe) -> ChannelEstimate:
        """Everyone's channel from an SRS, as a detector would get it."""
        chains, subcarriers = self._front_end.chains, self._sounded_subcarriers
        grid, interference = self._other_cells.in_srs(arrival, chains, subcarriers)
        sounded = self._sounding = self._csi.from_srs(
            arrival, chains, grid, subcarriers, self._detects_from_srs
        )
        if interference is not None:
            _, sounded = interference.whiten(np.zeros_like(sounded.response[0]), sounded, np.zeros(1, int))
        return self._with_other_turns(sounded, arrival.index)

    def _choose_aim(self, aiming: Aiming, trial: Callable[[Real], ChannelEstimate]) -> Real:
        return aiming(lambda aim: self._prediction(trial(aim)))

    def _with_other_turns(self, sounded: ChannelEstimate, index: int) -> ChannelEstimate:
        """All the users of a cell, each from its own last SRS. Only a digital array's stay valid so long."""
        if not self._deployment.in_cell:
            return sounded
        response = debiased(sounded.response, sounded.error_variance)
        self._sounded[sounding_turn(self._frame, index, self._turns)] = sounded._replace(response=response)
        responses, noises, errors = zip(*(own for _, own in sorted(self._sounded.items())), strict=True)
        return ChannelEstimate(np.concatenate(responses), float(np.mean(noises)), float(np.mean(errors)))

    def _prediction(self, expected: ChannelEstimate) -> Prediction:
        predict, scale = cache(partial(self._predict, expected)), max(expected.noise_variance, 1e-12) ** -0.5
        return Prediction(
            lambda sharing: predict(tuple(sharing)),
            cache(lambda: read_only(scale * expected.response[:, :, 0])),
            age=self.weights_delay if self._deployment.aimed and self._front_end.predicts else 0,
        )

    def _predict(self, expected: ChannelEstimate, sharing: tuple[Grant, ...]) -> list[Real]:
        """A detector reports its error variance whatever it receives, so silence draws out the SINR."""
        channel = self._granted_part(expected, sharing)
        silence, data = (
            np.zeros_like(channel.response[0]),
            DataFormat((QPSK,) * len(sharing), self._frame.waveform),
        )
        detection = _detect(self._detector, silence, channel, data)
        return list(1 / detection.noise_variance[:, 0].clip(1e-12))

    def _granted_part(self, estimate: ChannelEstimate, sharing: Sequence[Grant]) -> ChannelEstimate:
        """From everyone's responses, sampled across the allocation, to these users' on their grants."""
        samples, n_prb, first = (
            estimate.response.shape[-1],
            self._frame.n_prb,
            sharing[0].first_prb - self._frame.first_prb,
        )
        band = slice(first * samples // n_prb, -(-(first + sharing[0].n_prb) * samples // n_prb))
        response = np.array([grant.amplitude * estimate.response[grant.user, ..., band] for grant in sharing])
        return estimate._replace(response=response)


def _detect(
    detector: Detector,
    received: Complex,
    estimate: ChannelEstimate,
    data: DataFormat,
    offsets: Real | None = None,
) -> Detection:
    """Undoes the leakage of the users' carrier `offsets`, in subcarriers, unless the bits are decided."""
    # The error in each user's channel estimate acts as more noise.
    noise_variance = estimate.noise_variance + len(estimate.response) * estimate.error_variance
    detection = detector.detect(received, estimate.response, noise_variance, data)
    if offsets is not None and detection.llrs is None:
        detection = detection._replace(symbols=shift_subcarriers(detection.symbols, -offsets))
    return data.waveform.despread(detection)


def _joined(batches: list[Detection]) -> Detection:
    if len(batches) == 1:
        return batches[0]
    symbols = np.hstack([batch.symbols for batch in batches])
    variance = np.hstack([np.broadcast_to(batch.noise_variance, batch.symbols.shape) for batch in batches])
    llrs = [batch.llrs for batch in batches if batch.llrs is not None]
    return Detection(symbols, variance, tuple(map(np.concatenate, zip(*llrs, strict=True))) or None)
