"""The base station's settings. The `Receiver` only checks and wires its stages."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from lte_uplink import (
    Combiner,
    Detector,
    Estimator,
    Frame,
    InformedCombiner,
    InputError,
    LensModel,
    Scene,
    Selection,
)
from lte_uplink.blocks.adapters import require_block
from lte_uplink.link.interfaces import BaseStationModel, Deployment
from lte_uplink.support.errors import require_choice, require_instance, require_integer, warn

from .acquisition.free import SubframeCovariance
from .base_station import BaseStation
from .detectors import Mmse
from .estimators import FftEstimator, IdealEstimator
from .front_end.architecture import DEFAULT_BEAMS, require_beams
from .front_end.control import Digital, FrontEndSettings
from .front_end.hardware import Hardware, check_phase_noise
from .front_end.lens import Lens, NoLens
from .front_end.parts import IdealParts, Item, Parts
from .front_end.selection import MAX_BEAMS, AutomaticSelection


@dataclass(frozen=True)
class Receiver:
    """A base station with hybrid beamforming. The defaults are the paper's.

    Its stages are the lens, beam selection, analog combiner, whitening, channel estimator and detector.

    On each subcarrier the RF chains get `y = W S U r`. Here r is the signal at the M ports, U the lens, S the
    selection of L `beams`, and W the combiner's weights for K `rf_chains`.

    >>> receiver = Receiver(SequentialGreedy(bits=2), beams=16, rf_chains=4, detector=ZeroForcing())
    >>> shifters, watts = receiver.costs(Scene())
    >>> shifters
    64
    """

    combiner: Combiner | InformedCombiner | Digital
    _: KW_ONLY
    beams: int | Literal["auto"] = "auto"
    """L, the beams that the switches pass on to the combiner: 32, or without a lens all the ports."""
    rf_chains: int = 8
    """K, the number of RF chains, each with a pair of ADCs."""
    lens: LensModel = Lens()
    covariance: Any = SubframeCovariance()
    """How the base station acquires its CSI: an `Acquisition`, or a block that starts one."""
    selection: Selection | AutomaticSelection = AutomaticSelection()
    update_ms: int = 10
    """The time between new choices of the beams and the weights."""
    estimator: Estimator | IdealEstimator = FftEstimator()
    detector: Detector = Mmse()
    pilots: Literal["dmrs", "srs"] = "dmrs"
    """Which reference signal gives the detector its channel."""
    irc: bool = True
    """Whether to use interference rejection combining (IRC) against other cells, where there are any."""
    hardware: Hardware = Hardware()
    """The ports' and the shifters' errors, and the ADCs' resolution."""
    parts: IdealParts = IdealParts()
    """The insertion loss, noise and power consumption of the front end's parts."""
    weights_delay_ms: int = 0
    """How much later than in the very next subframe new weights apply: the time to design and set them."""

    def __post_init__(self) -> None:
        if not isinstance(self.combiner, Digital):
            require_block("combiner", self.combiner, "design", "design_for")
        if not isinstance(self.estimator, IdealEstimator):
            require_block("estimator", self.estimator, "estimate")
        require_block("detector", self.detector, "detect")
        require_block("covariance", self.covariance, "knowledge", "start")
        if not isinstance(self.selection, AutomaticSelection):
            require_block("selection", self.selection, "select")
        require_block("lens", self.lens, "matrix")
        require_instance("parts", self.parts, IdealParts)
        require_choice("irc", self.irc, (False, True))
        require_instance("hardware", self.hardware, Hardware)
        require_integer("rf_chains", self.rf_chains, 1)
        if self.beams == "auto" and not isinstance(self.lens, NoLens):
            object.__setattr__(self, "beams", DEFAULT_BEAMS)
        if self.beams != "auto":
            require_integer("beams", self.beams, 1, MAX_BEAMS)
            if not (isinstance(self.combiner, Digital) or isinstance(self.lens, NoLens)):
                require_beams(self.beams, self.rf_chains)
        require_integer("update_ms", self.update_ms, 1)
        require_integer("weights_delay_ms", self.weights_delay_ms, 0, 1000)
        require_choice("pilots", self.pilots, ("dmrs", "srs"))

    @property
    def front_end(self) -> FrontEndSettings:
        return FrontEndSettings(*(getattr(self, name) for name in FrontEndSettings._fields))

    @property
    def noise_figure_db(self) -> float:
        """The first LNA's noise figure, which in a cell sets the noise. Ideal parts add nothing to kT."""
        return self.parts.lna_noise_figure_db if isinstance(self.parts, Parts) else 0.0

    def start(self, deployment: Deployment) -> BaseStationModel:
        front_end, users = self.front_end.start(deployment), deployment.most_sharing
        self.parts.check_band(deployment.scene.carrier_ghz)
        check_phase_noise(deployment.scene)
        if (chains := front_end.chain_count) < users:
            warn(f"{chains} RF chains cannot separate {users} users: expect them to jam each other")
        if from_srs := self.pilots == "srs":
            _require_sounded(deployment.frame)
            if deployment.aimed:
                raise InputError(
                    "pilots=srs cannot follow a cell, or weights that are aimed: use pilots=dmrs"
                )
            if front_end.probes:
                raise InputError(
                    "pilots=srs needs the SRS, which this covariance takes for its probes: use pilots=dmrs"
                )
        return BaseStation(
            front_end,
            self.estimator,
            self.detector,
            deployment,
            detects_from_srs=from_srs,
            irc=self.irc,
        )

    def bill_of_materials(self, scene: Scene, frame: Frame = Frame()) -> dict[str, Item]:
        """For each kind of part, how many `units` draw power, and the `unit_mw` of one.

        The kinds are `lna`, `switch`, `second_lna`, `shifter`, `chain`, `converter` and `baseband`. The
        power is the sum of the products, and no throughput depends on it, so results can be priced anew.

        >>> Receiver(GroupedNetwork(bits=2)).bill_of_materials(Scene())["shifter"]
        Item(units=32, unit_mw=21.0)
        """
        return self.front_end.bill(self.front_end.architecture(scene.array), frame)

    def costs(self, scene: Scene, frame: Frame = Frame()) -> tuple[int, float]:
        """The shifters that are built, and the power that the front end draws, in watts."""
        return self.front_end.costs(self.front_end.architecture(scene.array), frame)

    def impairments(self) -> list[str]:
        present = {
            "the ADCs' distortion": self.hardware.adc_bits is not None,
            "the age of the SRS that detection uses": self.pilots == "srs",
        }
        return [name for name, applies in present.items() if applies]


def _require_sounded(frame: Frame) -> None:
    if not frame.srs_ms:
        raise InputError("pilots=srs needs an SRS: set srs_ms above 0")
    sounded = frame.sounded_prbs
    if frame.first_prb < sounded.start or frame.first_prb + frame.n_prb > sounded.stop:
        raise InputError(
            f"pilots=srs knows the channel only on PRB {sounded.start} to {sounded.stop - 1}: "
            f"set first_prb={sounded.start} and allocated_prbs={len(sounded)}"
        )
