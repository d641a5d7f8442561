"""Everything between the antenna ports and the RF chains, and the schedule on which it is set."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from lte_uplink import AcquisitionSetup, BeamKnowledge, ChannelEstimate, InputError, LensModel, Scene, Wiring
from lte_uplink.link.station import Deployment, ReceivedSubframe
from lte_uplink.phy.ofdm import require_samples_fit
from lte_uplink.support.arrays import Complex, Integers
from lte_uplink.support.checks import started

from .beamspace import Beamspace, Setting, converted
from .chains import Chains
from .hardware import Hardware
from .lens import MountedLens
from .observing import beam_outputs, chain_outputs, checked_knowledge, set_probe
from .parts import IdealParts
from .selection import select_beams
from .weights import design_weights


class FrontEnd(Protocol):
    history: Sequence[int]
    probes: bool
    """Whether the SRS goes to the acquisition, so that the data weights never receive it."""
    chain_count: int

    @property
    def chains(self) -> Chains: ...

    def update(self, arrival: ReceivedSubframe) -> bool:
        """Takes a subframe, and says whether `chains` changed for the next."""
        ...

    def expected_channel(self) -> ChannelEstimate | None:
        """If it probes: what the acquisition believes that the chains now receive, in white noise."""
        ...


class FrontEndSettings(NamedTuple):
    combiner: Any
    beams: int
    rf_chains: int
    lens: LensModel
    covariance: Any
    selection: Any
    update_ms: int
    hardware: Hardware
    parts: IdealParts

    def start(self, deployment: Deployment) -> FrontEnd:
        return BeamspaceFrontEnd(self, deployment) if self._has_lens else _AllPorts(self, deployment)

    def costs(self, scene: Scene) -> tuple[int, float]:
        if not self._has_lens:
            return 0, self.parts.watts(scene.array.ports, 0, scene.array.ports, None)
        wiring, all_beams = Wiring.of(self.combiner), MountedLens(self.lens, scene.array).count
        watts = self.parts.watts(all_beams, self.beams, self.rf_chains, wiring)
        return wiring.shifters(self.beams, self.rf_chains), watts

    @property
    def _has_lens(self) -> bool:
        return hasattr(self.combiner, "design") or hasattr(self.combiner, "design_for")


@dataclass(frozen=True)
class Digital:
    """No lens and no combining: every port has an RF chain of its own."""


class _AllPorts:
    probes = False

    def __init__(self, settings: FrontEndSettings, deployment: Deployment) -> None:
        self.chain_count, carrier = deployment.scene.array.ports, deployment.frame.carrier
        require_samples_fit("combiner=digital", self.chain_count, carrier)
        self.history: Sequence[int] = ()
        self.chains = converted(settings.parts.digital(), settings.hardware, carrier)

    def update(self, arrival: ReceivedSubframe) -> bool:
        return False

    def expected_channel(self) -> None:
        return None


class BeamspaceFrontEnd:
    def __init__(self, settings: FrontEndSettings, deployment: Deployment) -> None:
        scene, frame, streams = deployment.scene, deployment.frame, deployment.streams
        lens, wiring = MountedLens(settings.lens, scene.array), Wiring.of(settings.combiner)
        if settings.beams > lens.count:
            raise InputError(
                f"beams={settings.beams} exceeds the {lens.count} beams of array={scene.array}: "
                "use fewer beams or a larger array"
            )
        errors = settings.hardware.shifter_errors(settings.rf_chains, settings.beams, streams.rng("shifters"))
        self.beamspace = Beamspace(lens, wiring, settings.parts, settings.hardware, frame.carrier, errors)
        self.chain_count = settings.rf_chains
        setup = AcquisitionSetup(
            array=scene.array,
            users=scene.users,
            frame=frame,
            all_beams=lens.count,
            beams=settings.beams,
            rf_chains=settings.rf_chains,
            wiring=wiring,
            update_ms=settings.update_ms,
            other_cells=deployment.other_cells,
            rng=streams.rng("acquisition"),
        )
        self._settings, self._users = settings, scene.users
        self._acquisition = started(settings.covariance, ("observe", "knowledge"), setup)
        self.history: Sequence[int] = getattr(self._acquisition, "history", ())
        self.probes = hasattr(self._acquisition, "probe")
        if self.probes and not frame.srs_ms:
            raise InputError("a covariance that probes the beams needs an SRS: set srs_ms above 0")
        selection = settings.selection
        self._selection = (
            selection if hasattr(selection, "select") else selection.for_combiner(settings.combiner)
        )
        self._data: Setting | None = None

    @property
    def chains(self) -> Chains:
        assert self._data is not None
        return self._data.chains

    def update(self, arrival: ReceivedSubframe) -> bool:
        self.observe(arrival)
        if arrival.index < 0 or arrival.index % self._settings.update_ms:
            return False
        beams, self._selected, weights = self.design(self.knowledge())
        self._data = self.beamspace.set(beams, weights)
        return True

    def observe(self, arrival: ReceivedSubframe) -> None:
        lens = self.beamspace.lens
        if not self.probes:
            self._acquisition.observe(beam_outputs(arrival, lens))
            return
        probe = set_probe(self._acquisition, arrival.index, self.beamspace) if arrival.subframe.srs else None
        if data := self._data or probe:
            self._acquisition.observe(chain_outputs(arrival, data, probe, lens.count))

    def knowledge(self) -> BeamKnowledge:
        block, all_beams = self._settings.covariance, self.beamspace.lens.count
        return checked_knowledge(block, self._acquisition.knowledge(), all_beams, self._users)

    def select(self, knowledge: BeamKnowledge) -> tuple[Integers, BeamKnowledge]:
        """The beams to pass on, and what is known of them."""
        beams = select_beams(self._selection, knowledge, self._settings.beams)
        return beams, knowledge.of(beams)

    def design(self, knowledge: BeamKnowledge) -> tuple[Integers, BeamKnowledge, Complex]:
        """The same, and the weights for those beams."""
        beams, selected = self.select(knowledge)
        weights = design_weights(self._settings.combiner, selected, self._settings.rf_chains)
        return beams, knowledge.of(beams), weights  # Afresh, as the combiner may have changed its copy.

    def expected_channel(self) -> ChannelEstimate | None:
        if not self.probes or self._data is None:
            return None
        known, weights = self._selected, self._data.weights
        if known.interference.any():
            loaded = weights @ known.interference @ weights.conj().T / max(known.noise_variance, 1e-12)
            weights = np.linalg.solve(np.linalg.cholesky(loaded + np.eye(len(weights))), weights)
        return ChannelEstimate(
            (weights @ known.responses)[:, :, None].astype(np.complex64), known.noise_variance
        )
