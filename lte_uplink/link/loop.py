"""The link: runs the blocks that it is given, subframe by subframe."""

import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal

import numpy as np

from lte_uplink.blocks.protocols import ChannelModel
from lte_uplink.blocks.scene import Scene
from lte_uplink.mac.data_path import Coding, DataPath
from lte_uplink.mac.uncoded import Uncoded
from lte_uplink.phy.frame import Frame
from lte_uplink.phy.ofdm import require_samples_fit
from lte_uplink.support.arrays import Real
from lte_uplink.support.errors import (
    InputError,
    require_block,
    require_choice,
    require_instance,
    require_integer,
    require_number,
    warn,
)
from lte_uplink.support.random import Streams

from .metrics import SubframeRecord, summarise
from .network import Network
from .propagation import Propagation
from .station import ReceiverModel
from .uplink import DOMAINS, Uplink, map_symbols

_ALL_PORTS = Network()


@dataclass(frozen=True)
class Link:
    """Users, a channel and a base station. The defaults are the paper's."""

    channel: ChannelModel
    receiver: ReceiverModel
    _: KW_ONLY
    scene: Scene = Scene()
    frame: Frame = Frame()
    coding: Coding = Uncoded()
    snr_db: float = 0.0
    """Per user, port and resource element, before the lens. Infinity leaves out the noise."""
    power_offsets_db: tuple[float, ...] = ()
    """Added to each user's SNR; none by default."""
    subframes: int = 200
    domain: Literal["frequency", "time"] = "frequency"

    def __post_init__(self) -> None:
        require_block("channel", self.channel, "draw")
        require_block("receiver", self.receiver, "start")
        require_block("coding", self.coding, "start")
        require_instance("scene", self.scene, Scene)
        require_instance("frame", self.frame, Frame)
        if self.snr_db != math.inf:
            require_number("snr_db", self.snr_db, -100, 300)
        if len(self.power_offsets_db) not in (0, self.scene.users):
            raise InputError(
                f"power_offsets_db has {len(self.power_offsets_db)} values for users={self.scene.users}: "
                "give one for each user"
            )
        for offset in self.power_offsets_db:
            require_number("power_offsets_db", offset, -60, 60)
        require_integer("subframes", self.subframes, 1)
        require_choice("domain", self.domain, DOMAINS)
        if self.domain == "time":
            require_samples_fit("domain=time", self.scene.array.ports, self.frame.carrier)
        # Blocks refuse settings that do not go together as they start, which costs nothing.
        self.coding.start(self.frame, self.scene.users)
        self.receiver.start(self.scene, self.frame, Streams(0, 0))

    def run(self, drop: int = 0, seed: int = 0) -> dict[str, Real]:
        """Simulates one drop and returns its figures by name, each with a value per user."""
        data_path = self.coding.start(self.frame, self.scene.users)
        figures = summarise(self._subframes(data_path, Streams(seed, drop)))
        return figures | data_path.figures()

    def trace(self, drop: int = 0, seed: int = 0) -> Iterator[SubframeRecord]:
        """The same drop, with the signals of each counted subframe."""
        return self._subframes(self.coding.start(self.frame, self.scene.users), Streams(seed, drop))

    def _subframes(self, data_path: DataPath, streams: Streams) -> Iterator[SubframeRecord]:
        uplink = open_uplink(self, streams)
        station = self.receiver.start(self.scene, self.frame, streams)
        for index in station.history:
            station.update(uplink.transmit_filler(index))
        arrival = uplink.transmit_filler(0)  # Uncounted: it gives the first covariance and SRS.

        for index in range(1, self.subframes + 1):
            if (sinr := station.update(arrival)) is not None:
                data_path.adapt(sinr)
            subframe = self.frame.subframe(index, self.scene.users)
            payload = data_path.send(subframe, streams.rng("data", index))
            sent = map_symbols(payload)
            arrival = uplink.transmit(index, subframe, sent)
            detection, estimate, noise_estimate = station.receive(arrival, payload.modulations)

            users = zip(payload.modulations, detection.symbols, sent, strict=True)
            errors = np.array([modulation.count_errors(got, wanted) for modulation, got, wanted in users])
            power = arrival.truth.power(_ALL_PORTS)
            if not power.all():
                warn("a user's channel is zero on every port, so that user delivers nothing")
            yield SubframeRecord(
                index=index,
                sent=sent,
                detected=detection.symbols,
                channel_estimate=estimate,
                noise_estimate=noise_estimate,
                symbol_errors=errors,
                delivered_bits=data_path.receive(detection, errors)
                * (power > 0),  # Lucky guesses are no rate.
                port_power=power,
                captured_power=arrival.truth.power(station.network),
            )


def open_uplink(link: Link, streams: Streams) -> Uplink:
    """Draws the drop that `streams` stands for."""
    scene = replace(link.scene, drop=streams.drop)
    amplitudes = 10 ** (np.array(tuple(link.power_offsets_db) or [0.0]) / 20)
    propagation = Propagation(link.channel, scene, link.frame, amplitudes, streams.rng("channel"))
    return Uplink(propagation, scene.users, 10 ** (-link.snr_db / 10), link.domain, streams)
