"""Everything between the antenna ports and the RF chains, and the schedule on which it is set."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from lte_uplink import Combiner, Frame, InputError, Scene
from lte_uplink._air import Air
from lte_uplink._arrays import Complex
from lte_uplink._checks import block_error, checked
from lte_uplink._errors import warn
from lte_uplink._network import Network
from lte_uplink._random import Streams

from ._chains import Chains, QuantisedChains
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


def start_front_end(settings: "Receiver", scene: Scene, frame: Frame, streams: Streams) -> FrontEnd:
    front_end: FrontEnd
    if isinstance(settings.combiner, Digital):
        front_end, chains = _AllPorts(settings, frame), scene.array.ports
    else:
        front_end, chains = _Beamspace(settings, settings.combiner, scene, frame, streams), settings.rf_chains
    if chains < scene.users:
        warn(f"{chains} RF chains cannot separate {scene.users} users: expect them to jam each other")
    return front_end


def design_weights(combiner: Combiner, selection: Selection, rf_chains: int) -> Complex:
    weights = combiner.design(selection.covariance.copy(), rf_chains)
    weights = checked(combiner, "weights", weights, complex, chain=rf_chains, beam=len(selection.rows))
    if not weights.any():
        raise block_error(combiner, "weights that are all zero: connect at least one beam")
    return weights


def _chains(settings: "Receiver", frame: Frame, built: Network, intended: Network) -> Chains:
    bits = settings.hardware.adc_bits
    if bits is None:
        return Chains(built, intended.whitener)
    return QuantisedChains(built, intended.whitener, frame.carrier, bits)


class _AllPorts:
    def __init__(self, settings: "Receiver", frame: Frame) -> None:
        self.history: Sequence[int] = ()
        self.chains = _chains(settings, frame, Network(), Network())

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
        built, intended = (
            Network((weights * self._errors) @ selection.rows),
            Network(weights @ selection.rows),
        )
        self.chains = _chains(settings, self._frame, built, intended)
        return True
