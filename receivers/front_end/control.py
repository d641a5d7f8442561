"""Everything between the antenna ports and the RF chains, and the schedule on which it is set."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from lte_uplink import Combiner, Frame, InputError, Scene
from lte_uplink.link.network import Network
from lte_uplink.link.station import ReceivedSubframe
from lte_uplink.phy.ofdm import require_samples_fit
from lte_uplink.support.arrays import Complex
from lte_uplink.support.checks import block_error, checked
from lte_uplink.support.errors import require_memory, warn
from lte_uplink.support.random import Streams
from receivers.acquisition.free import Covariance, LongTermCovariance

from .chains import Chains, QuantisedChains
from .hardware import Hardware
from .lens import Lens
from .selection import Selection, select_beams


@dataclass(frozen=True)
class Digital:
    """No lens and no combining: every port has an RF chain of its own."""


class FrontEndSettings(NamedTuple):
    combiner: Combiner | Digital
    beams: int
    rf_chains: int
    lens: Lens
    covariance: Covariance
    update_ms: int
    hardware: Hardware


class FrontEnd(Protocol):
    history: Sequence[int]
    chains: Chains

    def update(self, arrival: ReceivedSubframe) -> bool:
        """Hears a subframe, and says whether `chains` changed for the next."""
        ...


def chain_count(settings: FrontEndSettings, scene: Scene) -> int:
    return scene.array.ports if isinstance(settings.combiner, Digital) else settings.rf_chains


def start_front_end(settings: FrontEndSettings, scene: Scene, frame: Frame, streams: Streams) -> FrontEnd:
    if (chains := chain_count(settings, scene)) < scene.users:
        warn(f"{chains} RF chains cannot separate {scene.users} users: expect them to jam each other")
    if isinstance(settings.combiner, Digital):
        require_samples_fit("combiner=digital", chains, frame.carrier)
        return _AllPorts(settings, frame)
    return _Beamspace(settings, settings.combiner, scene, frame, streams)


def design_weights(combiner: Combiner, selection: Selection, rf_chains: int) -> Complex:
    weights = combiner.design(selection.covariance.copy(), rf_chains)
    weights = checked(combiner, "weights", weights, complex, chain=rf_chains, beam=len(selection.rows))
    if not weights.any():
        raise block_error(combiner, "weights that are all zero: connect at least one beam")
    return weights


def _chains(settings: FrontEndSettings, frame: Frame, network: Network) -> Chains:
    bits = settings.hardware.adc_bits
    return Chains(network) if bits is None else QuantisedChains(network, frame.carrier, bits)


class _AllPorts:
    def __init__(self, settings: FrontEndSettings, frame: Frame) -> None:
        self.history: Sequence[int] = ()
        self.chains = _chains(settings, frame, Network())

    def update(self, arrival: ReceivedSubframe) -> bool:
        return False


class _Beamspace:
    chains: Chains

    def __init__(
        self, settings: FrontEndSettings, combiner: Combiner, scene: Scene, frame: Frame, streams: Streams
    ) -> None:
        if settings.beams > scene.array.ports:
            raise InputError(
                f"beams={settings.beams} exceeds the {scene.array.ports} ports of array={scene.array}: "
                "use fewer beams or a larger array"
            )
        if isinstance(settings.covariance, LongTermCovariance):
            ports = scene.array.ports
            require_memory(
                f"covariance=long-term with {ports} ports", ports**2, 2048**2, "use a smaller array"
            )
        self._settings, self._combiner, self._array, self._frame = settings, combiner, scene.array, frame
        self._estimator = settings.covariance.start(frame)
        self.history = self._estimator.history
        self._errors = settings.hardware.shifter_errors(
            settings.rf_chains, settings.beams, streams.rng("shifters")
        )

    def update(self, arrival: ReceivedSubframe) -> bool:
        settings = self._settings
        self._estimator.observe(arrival)
        if arrival.index < 0 or arrival.index % settings.update_ms:
            return False
        selection = select_beams(self._estimator.measure(), settings.lens, self._array, settings.beams)
        weights = design_weights(self._combiner, selection, settings.rf_chains)
        self.chains = _chains(settings, self._frame, Network((weights * self._errors) @ selection.rows))
        return True
