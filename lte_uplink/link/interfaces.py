"""The meeting point of the link and the base station."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from lte_uplink.blocks.knowledge import BeamKnowledge
from lte_uplink.blocks.scene import Scene
from lte_uplink.blocks.scheduling import Aiming, Prediction
from lte_uplink.blocks.values import ChannelEstimate
from lte_uplink.mac.controller import DetectedGroup
from lte_uplink.phy.frame import Frame
from lte_uplink.phy.grant import Grant
from lte_uplink.phy.numerology import MAX_USERS
from lte_uplink.phy.subframe import Subframe
from lte_uplink.support.arrays import Complex, Integers
from lte_uplink.support.random import Streams

from .linear_map import LinearMap
from .subspace import Subspace
from .true_channel import SubframeChannel


class Signal(Protocol):
    """One subframe at the antenna ports, noise included, which can be received through any network.

    The same request always gives the same noise.
    """

    def grid(
        self, network: LinearMap, symbols: Integers, subcarriers: slice, advance_s: float = 0.0
    ) -> Complex:
        """[chain, symbol, subcarrier], from FFT windows that open `advance_s` early. The caller owns it."""
        ...

    def within(
        self, subspace: Subspace, network: LinearMap, symbols: Integers, subcarriers: slice, advance_s: float
    ) -> Complex:
        """The coordinates of such a grid, whose noise must be white."""
        ...

    def samples(self, network: LinearMap) -> Iterable[Complex]:
        """[chain, sample], which may come a few chains at a time. The caller owns them."""
        ...

    def snapshots(self) -> Complex:
        """S [port, n] such that S S^H is the sample covariance over the allocation."""
        ...


@dataclass(frozen=True, eq=False)
class ReceivedSubframe:
    """One subframe as it arrives."""

    subframe: Subframe
    grants: dict[int, Grant]
    """By user, with the modulation."""
    signal: Signal
    noise_variance: float
    """Per port and resource element. Hardware knows its own noise floor."""
    truth: SubframeChannel
    """For the metrics and the ideal estimator only."""
    window_advance_s: float = 0.0
    """How long before the end of the prefix the base station opens its FFT window."""

    @property
    def index(self) -> int:
        return self.subframe.index


class AnalogDesign(NamedTuple):
    """One choice of the beams and the weights."""

    beams: Integers
    weights: Complex
    """[chain, selected beam]"""
    knowledge: BeamKnowledge
    """About the selected beams."""


class Reception(NamedTuple):
    """What the base station made of one subframe."""

    groups: list[DetectedGroup]
    received: list[Callable[[], Complex]]
    """For each group, forms again what the whitened chains received: [chain, symbol, subcarrier]."""
    estimates: list[Callable[[], ChannelEstimate]]
    """For each group, as the detector had it in the last data symbol."""
    network: LinearMap
    """The analog front end that was in force."""
    design: AnalogDesign | None


class Listening(NamedTuple):
    """How the base station receives a PUCCH or a PRACH."""

    network: LinearMap
    """Whitened."""
    noise_variance: float
    """With the ADCs' distortion."""
    reject: Callable[[Complex], Complex]
    """Removes what it can of other cells from [trial, chain, ...]."""


class BaseStationModel(Protocol):
    """A receiver during one drop."""

    @property
    def history(self) -> Sequence[int]:
        """The subframes before the drop, with negative indices, that it needs to observe."""
        ...

    @property
    def weights_delay(self) -> int:
        """In subframes."""
        ...

    def steer(self, index: int, aiming: Aiming | None = None) -> Prediction | None:
        """Sets the front end for this subframe. Returns the SINR to expect, if there is news of it."""
        ...

    def receive(self, arrival: ReceivedSubframe) -> Reception:
        """Estimates and detects, and then observes."""
        ...

    def observe(self, arrival: ReceivedSubframe) -> None:
        """Learns the beams from a subframe."""
        ...

    def replay(self, arrival: ReceivedSubframe) -> list[DetectedGroup]:
        """Detects a past subframe through the present weights, if it measures for free."""
        ...

    def listen(self, arrival: ReceivedSubframe, omnidirectional: bool) -> Listening:
        """Through the weights that served this subframe, or with each RF chain on one antenna port."""
        ...

    def costs(self) -> tuple[int, float]:
        """The shifters that are built, and the power in watts."""
        ...


class Deployment(NamedTuple):
    """What a base station is told of its surroundings."""

    scene: Scene
    """With all the users."""
    frame: Frame
    streams: Streams
    other_cells: tuple[Frame, ...] = ()
    """The frames of the neighbours whose users interfere, and so their pilots."""
    grant_delay_ms: int = 0
    traced: bool = False
    """Whether someone may read the knowledge behind a design after the base station has learnt more."""
    most_sharing: int = MAX_USERS
    """Of the users, on one resource block."""
    in_cell: bool = False
    aimed: bool = False
    """Whether the weights follow an aim, and not the acquisition's own covariance."""


class ReceiverModel(Protocol):
    @property
    def pilots(self) -> str:
        """Which reference signal gives the detector its channel."""
        ...

    @property
    def noise_figure_db(self) -> float:
        """By how much the noise at a port, from which the link counts, lies above kT."""
        ...

    def start(self, deployment: Deployment) -> BaseStationModel:
        """Raises `InputError` if the settings do not suit the deployment."""
        ...

    def impairments(self) -> list[str]:
        """Those of its settings that can hold the SINR below what the channel gives."""
        ...
