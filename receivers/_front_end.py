"""Everything between the antenna ports and the RF chains, and the schedule on which it is set."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from lte_uplink import Combiner, Frame, InputError, Scene
from lte_uplink._air import Air
from lte_uplink._arrays import Complex
from lte_uplink._checks import block_error, checked
from lte_uplink._errors import require_memory, warn
from lte_uplink._network import Network
from lte_uplink._ofdm import require_samples_fit
from lte_uplink._random import Streams

from ._chains import Chains, QuantisedChains
from ._covariance import LongTermCovariance
from ._selection import Selection, select_beams

if TYPE_CHECKING:
    from ._receiver import Receiver


@dataclass(frozen=True)
class Digital:
    """No lens and no combining: every port has an RF chain of its own."""


class FrontEnd(Protocol):
    history: Sequence[int]
    chains: Chains

    def learn(self, air: Air) -> bool:
        """Hears a subframe, and says whether `chains` changed for the next."""
        ...


def chain_count(settings: "Receiver", scene: Scene) -> int:
    return scene.array.ports if isinstance(settings.combiner, Digital) else settings.rf_chains


def start_front_end(settings: "Receiver", scene: Scene, frame: Frame, streams: Streams) -> FrontEnd:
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


def _chains(settings: "Receiver", frame: Frame, network: Network) -> Chains:
    bits = settings.hardware.adc_bits
    return Chains(network) if bits is None else QuantisedChains(network, frame.carrier, bits)


class _AllPorts:
    def __init__(self, settings: "Receiver", frame: Frame) -> None:
        self.history: Sequence[int] = ()
        self.chains = _chains(settings, frame, Network())

    def learn(self, air: Air) -> bool:
        return False


class _Beamspace:
    chains: Chains

    def __init__(
        self, settings: "Receiver", combiner: Combiner, scene: Scene, frame: Frame, streams: Streams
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
        self._meter = settings.covariance.start(frame)
        self.history = self._meter.history
        self._errors = settings.hardware.shifter_errors(
            settings.rf_chains, settings.beams, streams.rng("shifters")
        )

    def learn(self, air: Air) -> bool:
        settings = self._settings
        self._meter.hear(air)
        if air.index < 0 or air.index % settings.update_ms:
            return False
        selection = select_beams(self._meter.measure(), settings.lens, self._array, settings.beams)
        weights = design_weights(self._combiner, selection, settings.rf_chains)
        self.chains = _chains(settings, self._frame, Network((weights * self._errors) @ selection.rows))
        return True
