"""Everything between the antenna ports and the RF chains, and the schedule on which it is set."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Protocol, cast

import numpy as np

from lte_uplink import (
    AcquisitionSetup,
    AntennaArray,
    BeamKnowledge,
    ChannelEstimate,
    Frame,
    InputError,
    LensModel,
    Wiring,
)
from lte_uplink.blocks.adapters import (
    CheckedAcquisition,
    CheckedCombiner,
    CheckedLens,
    CheckedSelection,
    has_method,
)
from lte_uplink.blocks.knowledge import frozen
from lte_uplink.blocks.scheduling import even_aim
from lte_uplink.link.interfaces import AnalogDesign, Deployment, ReceivedSubframe
from lte_uplink.phy.ofdm import require_samples_fit
from lte_uplink.phy.subframe import sounding_turns
from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.random import Streams

from .aiming import aimed
from .architecture import Architecture
from .beamspace import AnalogState, Beamspace, converted
from .chains import Chains
from .hardware import Hardware
from .lens import UncalibratedLens
from .observing import beam_outputs, chain_outputs
from .parts import IdealParts, Item
from .selection import PowerSelection
from .turns import AcquisitionInTurns

ChooseAim = Callable[[Callable[[Real], ChannelEstimate]], Real]
"""Returns an aim [user, allocated PRB], given a function that tells the expected channel of any."""


class FrontEnd(Protocol):
    history: Sequence[int]
    probes: bool
    """Whether the SRS goes to the acquisition, so that the data weights never receive it."""
    predicts: bool
    """Whether the SINR is predicted from what the acquisition knows, not from an SRS through the weights."""
    delay: int
    """From a design until its weights apply, in subframes."""
    chain_count: int
    chains_are_ports: bool
    chains: Chains
    design: AnalogDesign | None
    expected_channel: ChannelEstimate | None
    """If it predicts: what the acquisition believed that these chains would receive, in white noise."""

    def observe(self, arrival: ReceivedSubframe) -> None: ...

    def steer(self, index: int, choose: ChooseAim | None = None) -> bool:
        """Says whether `chains` changes for this subframe."""
        ...

    def port_chains(self) -> Chains:
        """Each chain on one antenna port, past any lens and network, so that it hears all directions."""
        ...

    def costs(self) -> tuple[int, float]: ...


class FrontEndSettings(NamedTuple):
    combiner: Any
    beams: int | Literal["auto"]
    rf_chains: int
    lens: LensModel
    covariance: Any
    selection: Any
    update_ms: int
    weights_delay_ms: int
    hardware: Hardware
    parts: IdealParts

    def start(self, deployment: Deployment) -> FrontEnd:
        return BeamspaceFrontEnd(self, deployment) if self._has_weights else _AllPorts(self, deployment)

    def architecture(self, array: AntennaArray, lens: CheckedLens | None = None) -> Architecture:
        """Only the lens's matrix tells its number of beams, so pass the lens if it is already built."""
        if not self._has_weights:
            return Architecture.digital(array.ports)
        lens = lens or CheckedLens(self.lens, array)
        return Architecture.hybrid(Wiring.of(self.combiner), lens, array, self.beams, self.rf_chains)

    def built_lens(self, array: AntennaArray, streams: Streams) -> CheckedLens:
        """With the ports' errors. No block sees it: they see only what comes out."""
        if not self.hardware.port_phase_error_deg:
            return CheckedLens(self.lens, array)
        return UncalibratedLens(
            self.lens, array, self.hardware.port_errors(array.ports, streams.rng("ports"))
        )

    def bill(self, built: Architecture, frame: Frame) -> dict[str, Item]:
        return self.parts.bill(built, self.hardware.adc_bits, frame.carrier.sample_rate_hz)

    def costs(self, built: Architecture, frame: Frame) -> tuple[int, float]:
        return built.shifters, sum(
            units * unit_mw for units, unit_mw in self.bill(built, frame).values()
        ) / 1e3

    @property
    def _has_weights(self) -> bool:
        return has_method(self.combiner, "design", "design_for")


@dataclass(frozen=True)
class Digital:
    """Fully digital beamforming: no lens and no analog combining, but an RF chain for every port."""


class _AllPorts:
    chains_are_ports = True
    probes = predicts = False
    design: AnalogDesign | None = None
    expected_channel: ChannelEstimate | None = None

    def __init__(self, settings: FrontEndSettings, deployment: Deployment) -> None:
        self._settings, self._frame = settings, deployment.frame
        self.delay = settings.weights_delay_ms * self._frame.numerology.subframes_per_ms
        turns = range(1 - len(sounding_turns(deployment.scene.users)), 0)
        self.history: Sequence[int] = [turn * self._frame.srs_period for turn in turns]
        self.chain_count, carrier = deployment.scene.array.ports, deployment.frame.carrier
        require_samples_fit("combiner=digital", self.chain_count, carrier)
        self.chains = converted(settings.parts.digital(), settings.hardware, carrier)

    def observe(self, arrival: ReceivedSubframe) -> None:
        """There is nothing to learn."""

    def steer(self, index: int, choose: ChooseAim | None = None) -> bool:
        return False

    def port_chains(self) -> Chains:
        return self.chains

    def costs(self) -> tuple[int, float]:
        return self._settings.costs(Architecture.digital(self.chain_count), self._frame)


class _Update(NamedTuple):
    """New weights."""

    design: AnalogDesign
    state: AnalogState
    expected_channel: ChannelEstimate | None


class BeamspaceFrontEnd:
    chains_are_ports = False
    chains: Chains
    design: AnalogDesign | None
    expected_channel: ChannelEstimate | None

    def __init__(self, settings: FrontEndSettings, deployment: Deployment) -> None:
        scene, frame, streams = deployment.scene, deployment.frame, deployment.streams
        self._settings, self._deployment = settings, deployment
        lens, self.combiner = settings.built_lens(scene.array, streams), CheckedCombiner(settings.combiner)
        self._stated = built = settings.architecture(scene.array, lens)
        errors = settings.hardware.shifter_errors(settings.rf_chains, built.beams, streams.rng("shifters"))
        self.beamspace = Beamspace(lens, settings.parts, settings.hardware, frame.carrier, errors)
        # Weights that are aimed at some grants cannot apply before those do.
        delay_ms = max(settings.weights_delay_ms, deployment.grant_delay_ms * deployment.aimed)
        setup = AcquisitionSetup(
            array=scene.array,
            users=scene.users,
            frame=frame,
            all_beams=lens.count,
            beams=built.beams,
            rf_chains=settings.rf_chains,
            wiring=self.combiner.wiring,
            update_ms=settings.update_ms,
            other_cells=bool(deployment.other_cells),
            rng=streams.rng("acquisition"),
            has_lens=built.has_lens,
            weights_delay_ms=delay_ms,
            in_cell=deployment.in_cell,
        )
        kind = AcquisitionInTurns if len(sounding_turns(scene.users)) > 1 else CheckedAcquisition
        self._acquisition = acquisition = kind(settings.covariance, setup)
        self.history: Sequence[int] = acquisition.history
        self.probes, self.chain_count = acquisition.probes, settings.rf_chains
        self.predicts = self.probes or deployment.aimed
        if self.probes and not frame.srs_ms:
            raise InputError("a covariance that probes the beams needs an SRS: set srs_ms above 0")
        automatic = settings.combiner if self.combiner.selects else PowerSelection()
        self._selection = CheckedSelection(
            settings.selection if has_method(settings.selection, "select") else automatic
        )
        per_ms = frame.numerology.subframes_per_ms
        self._period, self.delay = settings.update_ms * per_ms, delay_ms * per_ms
        self._state: AnalogState | None = None
        self._pending: deque[tuple[int, _Update]] = deque()
        self._update_is_due = False

    @property
    def _built(self) -> Architecture:
        """A combiner loses an inherited wiring that its weights do not fit."""
        return self._stated._replace(wiring=self.combiner.wiring)

    def observe(self, arrival: ReceivedSubframe) -> None:
        acquisition, lens, index = self._acquisition, self.beamspace.lens, arrival.index
        self._update_is_due = index >= acquisition.first_update and index % self._period == 0
        if not self.probes:
            acquisition.observe(beam_outputs(arrival, lens))
            return
        is_probed = arrival.subframe.srs or (self._state is None and acquisition.first_update < 0)
        probe = self.beamspace.set(self._built, *acquisition.probe(index)) if is_probed else None
        if data := self._state or probe:
            acquisition.observe(chain_outputs(arrival, data, probe, lens.count))

    def steer(self, index: int, choose: ChooseAim | None = None) -> bool:
        """The first weights apply at once, as there are no others."""
        if self._update_is_due:
            self._update_is_due, knowledge = False, self.knowledge()
            update = (
                self._aimed_update(knowledge, choose) if self._deployment.aimed else self._update(knowledge)
            )
            self._pending.append((index + self.delay, update))
        before = self._state
        while self._pending and (self._pending[0][0] <= index or self._state is None):
            self.design, self._state, self.expected_channel = self._pending.popleft()[1]
            self.chains = self._state.chains
        return self._state is not before

    def port_chains(self) -> Chains:
        """The ports are far apart and of both polarisations, so that they fade apart."""
        ports, settings = self._deployment.scene.array.ports, self._settings
        chosen = np.linspace(0, ports - 1, self.chain_count).round()
        network = replace(
            settings.parts.digital(), matrix=(chosen[:, None] == np.arange(ports)).astype(complex)
        )
        return converted(network, settings.hardware, self._deployment.frame.carrier)

    def costs(self) -> tuple[int, float]:
        return self._settings.costs(self._built, self._deployment.frame)

    def knowledge(self) -> BeamKnowledge:
        """Over all beams."""
        return self._acquisition.knowledge(self._settings.parts.chain_noise(self._built))

    def select(self, knowledge: BeamKnowledge) -> Integers:
        built = self._built
        return (
            np.arange(built.beams)
            if built.takes_all_ports
            else self._selection.select(knowledge, built.beams)
        )

    def design_on(self, knowledge: BeamKnowledge) -> AnalogDesign:
        beams = self.select(knowledge)
        weights = self.combiner.design(knowledge.of(beams), self._settings.rf_chains)
        selected = knowledge.of(beams)  # Afresh, as the combiner may have changed its copy.
        return AnalogDesign(beams, weights, frozen(selected) if self._deployment.traced else selected)

    def _aimed_update(self, knowledge: BeamKnowledge, choose: ChooseAim | None) -> _Update:
        """The weights of an aim that has been tried are not designed again."""
        tried: dict[bytes, _Update] = {}

        def update(aim: Real) -> _Update:
            if (key := aim.tobytes()) not in tried:
                tried[key] = self._update(knowledge, aim)
            return tried[key]

        if choose is None:
            return update(even_aim(self._deployment.scene.users, self._deployment.frame))
        return update(choose(lambda aim: cast(ChannelEstimate, update(aim).expected_channel)))

    def _update(self, knowledge: BeamKnowledge, aim: Real | None = None) -> _Update:
        design = self.design_on(knowledge if aim is None else aimed(knowledge, aim))
        state = self.beamspace.set(self._built, design.beams, design.weights)
        known = design.knowledge if aim is None else knowledge.of(design.beams)
        return _Update(design, state, self._expected(known, state.weights) if self.predicts else None)

    def _expected(self, known: BeamKnowledge, weights: Complex) -> ChannelEstimate:
        """The detector will not have these responses, but an estimate from the DMRS.

        One DMRS symbol leaves in it the noise at all the delays within the prefix. What a second would save
        is the margin for the error in the responses.
        """
        if known.interference.any():
            loaded = weights @ known.interference @ weights.conj().T / max(known.noise_variance, 1e-12)
            weights = np.linalg.solve(np.linalg.cholesky(loaded + np.eye(len(weights))), weights)
        numerology, noise = self._deployment.frame.numerology, known.noise_variance
        response = (weights @ known.responses)[:, :, None].astype(np.complex64)
        return ChannelEstimate(response, noise, noise * numerology.prefix_s * numerology.spacing_hz)
