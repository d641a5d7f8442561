"""The base station: its settings, and what it does in each subframe of a drop."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np

from lte_uplink import (
    ChannelEstimate,
    Combiner,
    DataFormat,
    Detection,
    Detector,
    Estimator,
    Frame,
    InputError,
    Modulation,
    Scene,
)
from lte_uplink.link.network import Network
from lte_uplink.link.station import BaseStation, ReceivedSubframe, Reception
from lte_uplink.phy.modulation import QPSK
from lte_uplink.phy.numerology import PRB_SUBCARRIERS
from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.checks import block_error, checked, checked_variance, require_type
from lte_uplink.support.errors import require_block, require_choice, require_instance, require_integer
from lte_uplink.support.random import Streams

from .acquisition.free import Covariance, SubframeCovariance
from .channel_state import channel_state
from .detectors import Mmse
from .estimators import FftEstimator, IdealEstimator
from .front_end.control import Digital, FrontEnd, FrontEndSettings, chain_count, start_front_end
from .front_end.hardware import Hardware
from .front_end.lens import Lens
from .front_end.selection import MAX_BEAMS

_BATCH_ENTRIES = 2**22  # Of the channel that a detector gets at once: 32 MB.
_PREDICTION_STRIDE = 4  # Subcarriers between SINR predictions, well within the coherence bandwidth.


@dataclass(frozen=True)
class Receiver:
    """Lens, beam selection, combiner, whitening, estimator and detector. The defaults are the paper's."""

    combiner: Combiner | Digital
    _: KW_ONLY
    beams: int = 32
    rf_chains: int = 8
    lens: Lens = Lens()
    covariance: Covariance = SubframeCovariance()
    update_ms: int = 10
    estimator: Estimator | IdealEstimator = FftEstimator()
    detector: Detector = Mmse()
    pilots: Literal["dmrs", "srs"] = "dmrs"
    """Which reference signal gives the detector its channel."""
    hardware: Hardware = Hardware()

    def __post_init__(self) -> None:
        if not isinstance(self.combiner, Digital):
            require_block("combiner", self.combiner, "design")
        if not isinstance(self.estimator, IdealEstimator):
            require_block("estimator", self.estimator, "estimate")
        require_block("detector", self.detector, "detect")
        require_block("covariance", self.covariance, "start")
        require_instance("lens", self.lens, Lens)
        require_instance("hardware", self.hardware, Hardware)
        require_integer("beams", self.beams, 1, MAX_BEAMS)
        require_integer("rf_chains", self.rf_chains, 1)
        if self.rf_chains > self.beams and not isinstance(self.combiner, Digital):
            raise InputError(
                f"rf_chains={self.rf_chains} exceeds beams={self.beams}: use fewer chains or more beams"
            )
        require_integer("update_ms", self.update_ms, 1)
        require_choice("pilots", self.pilots, ("dmrs", "srs"))

    @property
    def front_end(self) -> FrontEndSettings:
        return FrontEndSettings(*(getattr(self, name) for name in FrontEndSettings._fields))

    def start(self, scene: Scene, frame: Frame, streams: Streams) -> BaseStation:
        if self.pilots == "srs":
            _require_sounded(frame)
        return _Station(self, start_front_end(self.front_end, scene, frame, streams), scene, frame)


def _require_sounded(frame: Frame) -> None:
    if not frame.srs_ms:
        raise InputError("pilots=srs needs an SRS: set srs_ms above 0")
    sounded = frame.sounded_prbs
    if frame.first_prb < sounded.start or frame.first_prb + frame.n_prb > sounded.stop:
        raise InputError(
            f"pilots=srs knows the channel only on PRB {sounded.start} to {sounded.stop - 1}: "
            f"set first_prb={sounded.start} and allocated_prbs={len(sounded)}"
        )


class _Station:
    def __init__(self, settings: Receiver, front_end: FrontEnd, scene: Scene, frame: Frame) -> None:
        self._front_end = front_end
        self._detector = settings.detector
        self._csi = channel_state(settings.estimator)
        self._users = scene.users
        entries = scene.users * chain_count(settings.front_end, scene) * PRB_SUBCARRIERS * frame.n_prb
        self._batch = max(_BATCH_ENTRIES // entries, 1)
        self._waveform = frame.waveform
        self._detects_from_srs = settings.pilots == "srs"
        stride = 1 if self._detects_from_srs else _PREDICTION_STRIDE
        self._sounded_subcarriers = np.arange(frame.allocation.start, frame.allocation.stop, stride)
        self._last_srs: ReceivedSubframe | None = None

    @property
    def history(self) -> Sequence[int]:
        return self._front_end.history

    @property
    def network(self) -> Network:
        return self._front_end.chains.analog

    def receive(self, arrival: ReceivedSubframe, modulations: tuple[Modulation, ...]) -> Reception:
        chains, subframe = self._front_end.chains, arrival.subframe
        track = self._hold_sounding if self._detects_from_srs else self._csi.from_dmrs(arrival, chains)
        detections = []
        for start in range(0, len(subframe.data_symbols), self._batch):
            symbols = subframe.data_symbols[start : start + self._batch]
            received, estimate = chains.grid(arrival, symbols, subframe.subcarriers), track(symbols)
            detections.append(self._detect(received, estimate, modulations))
        return Reception(_joined(detections), estimate.response[:, :, -1], estimate.noise_variance)

    def update(self, arrival: ReceivedSubframe) -> Real | None:
        """New weights outdate the last SRS, so it is heard again through them."""
        updated = self._front_end.update(arrival)
        sounded = bool(arrival.subframe.srs) and arrival.index >= 0
        if sounded:
            self._last_srs = arrival
        if self._last_srs is None or not (sounded or updated):
            return None
        self._sounding = self._csi.from_srs(self._last_srs, self._front_end.chains, self._sounded_subcarriers)
        # A detector reports its error variance whatever it receives, so silence draws out the SINR.
        silence = np.zeros_like(self._sounding.response[0])
        variance = self._detect(silence, self._sounding, (QPSK,) * self._users).noise_variance
        return 1 / variance[:, 0].clip(1e-12)

    def _hold_sounding(self, symbols: Integers) -> ChannelEstimate:
        return self._sounding

    def _detect(
        self, received: Complex, estimate: ChannelEstimate, modulations: tuple[Modulation, ...]
    ) -> Detection:
        # The error in each user's channel estimate acts as more noise.
        noise_variance = estimate.noise_variance + self._users * estimate.error_variance
        data = DataFormat(modulations, self._waveform)
        detection = self._detector.detect(received, estimate.response, noise_variance, data)
        return self._waveform.despread(_checked_detection(self._detector, detection, received, data))


def _joined(batches: list[Detection]) -> Detection:
    if len(batches) == 1:
        return batches[0]
    symbols = np.hstack([batch.symbols for batch in batches])
    variance = np.hstack([np.broadcast_to(batch.noise_variance, batch.symbols.shape) for batch in batches])
    llrs = [batch.llrs for batch in batches if batch.llrs is not None]
    return Detection(symbols, variance, tuple(map(np.concatenate, zip(*llrs, strict=True))) or None)


def _checked_detection(
    block: Detector, detection: Detection, received: Complex, data: DataFormat
) -> Detection:
    require_type(block, detection, Detection)
    users, (_, rows, columns) = len(data.modulations), received.shape
    symbols = checked(
        block, "symbols", detection.symbols, np.complex64, user=users, symbol=rows, subcarrier=columns
    )
    variance = checked_variance(
        block,
        "noise variance",
        detection.noise_variance,
        user=users,
        symbol=(rows, 1),
        subcarrier=(columns, 1),
    )
    if detection.llrs is None:
        return Detection(symbols, variance)
    if len(detection.llrs) != users:
        raise block_error(block, f"LLRs for {len(detection.llrs)} users: return them for all {users}")
    llrs = tuple(
        checked(block, "LLRs", values, np.float32, symbol=rows, subcarrier=columns, bit=modulation.bits)
        for values, modulation in zip(detection.llrs, data.modulations, strict=True)
    )
    return Detection(symbols, variance, llrs)
