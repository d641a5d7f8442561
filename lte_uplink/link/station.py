"""The meeting point of the link and the base station."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from lte_uplink.blocks.scene import Scene
from lte_uplink.phy.frame import Frame, Subframe
from lte_uplink.phy.modulation import Modulation
from lte_uplink.phy.signals import Detection
from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.random import Streams

from .network import Network
from .subspace import Subspace
from .true_channel import SubframeChannel


class Signal(Protocol):
    """One subframe at the antenna ports, noise included, which can be received through any network."""

    def grid(self, network: Network, symbols: Integers, subcarriers: slice) -> Complex:
        """Demodulated, as [chain, symbol, subcarrier]."""
        ...

    def within(self, subspace: Subspace, network: Network, symbols: Integers, subcarriers: slice) -> Complex:
        """The same behind a whitened network, as [direction, symbol, subcarrier]. Its noise may differ."""
        ...

    def samples(self, network: Network) -> Complex:
        """[chain, sample]"""
        ...

    def snapshots(self) -> Complex:
        """S [port, n] such that S S^H is the sample covariance over the allocation."""
        ...


@dataclass(frozen=True, eq=False)
class ReceivedSubframe:
    """One subframe as it arrives."""

    index: int
    subframe: Subframe
    signal: Signal
    noise_variance: float
    """Per port and resource element. Hardware knows its own noise floor."""
    truth: SubframeChannel
    """For the metrics and the ideal estimator only."""


class Reception(NamedTuple):
    detection: Detection
    measured_variance: Callable[[], Real]
    """The detector's variance, corrected by the error that the station measures."""
    equalised: Complex
    """[user, data symbol, subcarrier] before any decision: MMSE's, if the detector decides by itself."""
    channel: Complex
    """The estimate that the detector used in the last data symbol: [user, chain, subcarrier]."""
    noise_variance: float
    """The estimate of the noise alone."""
    chains: Callable[[], Complex]
    """Forms again what the whitened chains received: [chain, symbol, allocated subcarrier]."""


class BaseStation(Protocol):
    """A receiver during one drop."""

    @property
    def history(self) -> Sequence[int]:
        """The subframes before the drop, with negative indices, that it needs to receive."""
        ...

    @property
    def network(self) -> Network:
        """The analog front end now in force."""
        ...

    @property
    def window_advance_s(self) -> float:
        """How long before the end of the prefix its FFT window opens."""
        ...

    def receive(self, arrival: ReceivedSubframe, modulations: tuple[Modulation, ...]) -> Reception: ...

    def update(self, arrival: ReceivedSubframe) -> Real | None:
        """Prepares for the next subframe. Returns the predicted SINR [user, n] when that has changed."""
        ...

    def rehearse(self, arrival: ReceivedSubframe) -> Detection | None:
        """Detects a subframe of QPSK from before its first weights, if it is free to receive that again."""
        ...


class Deployment(NamedTuple):
    """What a station is told of its surroundings."""

    scene: Scene
    frame: Frame
    streams: Streams
    other_cells: bool = False
    timing_offsets: bool = False
    frequency_offsets: bool = False


class ReceiverModel(Protocol):
    def start(self, deployment: Deployment) -> BaseStation:
        """Raises `InputError` if the settings do not suit the deployment."""
        ...

    def costs(self, scene: Scene) -> tuple[int, float]:
        """The shifters that are built, and the power in watts."""
        ...

    def impairments(self) -> list[str]:
        """Those of its settings that can hold the SINR below what the channel gives."""
        ...
