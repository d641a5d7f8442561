"""The link: runs the blocks that it is given, subframe by subframe."""

import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal

import numpy as np

from lte_uplink.blocks.adaptation import AdaptationBlock
from lte_uplink.blocks.protocols import ChannelModel
from lte_uplink.blocks.scene import Scene
from lte_uplink.mac.adaptation import MeasuredAdaptation
from lte_uplink.mac.data_path import Coding, DataPath, Payload
from lte_uplink.mac.uncoded import Uncoded
from lte_uplink.phy.frame import Frame
from lte_uplink.phy.modulation import Modulation
from lte_uplink.phy.numerology import MAX_USERS, SUBCARRIER_SPACING_HZ
from lte_uplink.phy.ofdm import require_samples_fit
from lte_uplink.support.arrays import Complex, Real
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

from .diagnosis import likely_cause
from .metrics import Sources, SubframeRecord, summarise
from .network import ALL_PORTS
from .propagation import Propagation
from .sharing import Cache, once
from .station import Deployment, ReceiverModel
from .transmitters import draw_transmitters
from .uplink import DOMAINS, Uplink, map_symbols


@dataclass(frozen=True)
class Link:
    """Users, a channel and a base station. The defaults are the paper's.

    One QPSK user in noise alone makes as many symbol errors as theory says:

    >>> receiver = Receiver(Digital(), estimator=IdealEstimator())
    >>> scene = Scene(AntennaArray(1, 1, 1), users=1)
    >>> link = Link(Awgn(), receiver, scene=scene, coding=Uncoded("qpsk"), snr_db=3, subframes=10)
    >>> print(f"{link.run(drop=0)['ser'][0]:.2f} {Modulation(bits=2).ser(10**0.3):.2f}")
    0.15 0.15
    """

    channel: ChannelModel
    receiver: ReceiverModel
    """A `Receiver`."""
    _: KW_ONLY
    scene: Scene = Scene()
    frame: Frame = Frame()
    coding: Coding = Uncoded()
    """`Uncoded` or `Turbo`."""
    snr_db: float = 0.0
    """Per user, port and resource element, before the lens. Infinity leaves out the noise."""
    power_offsets_db: tuple[float, ...] = ()
    """Added to each user's SNR; none by default."""
    subframes: int = 200
    """The length of a drop, in subframes of 1 ms."""
    domain: Literal["frequency", "time"] = "frequency"
    """`time` forms every sample at every port. `frequency` works on subcarriers, and is far faster."""
    adaptation: AdaptationBlock = MeasuredAdaptation()
    """Chooses each user's modulation or MCS, unless the coding fixes it."""
    interferers: int = 0
    """Users of other cells, one to a cell, on the same resources and from the same channel model."""
    inr_db: float = 0.0
    """Of each interferer, defined like `snr_db`."""
    timing_offset_us: float = 0.0
    """The first user arrives this much late, the second as much early, and so on in turn."""
    frequency_offset_hz: float = 0.0
    """The first user's carrier is this much too high, the second's as much too low, and so on."""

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
        require_block("adaptation", self.adaptation, "choose", "start")
        require_integer("interferers", self.interferers, 0, MAX_USERS)
        require_number("inr_db", self.inr_db, -100, 100)
        if self.interferers and not abs(self.inr_db - self.snr_db) <= 100:
            raise InputError(
                f"inr_db={self.inr_db} counts from the noise, so snr_db={self.snr_db} puts the interferers "
                "out of range: keep the two within 100 dB"
            )
        require_number("timing_offset_us", self.timing_offset_us, -5, 5)
        require_number("frequency_offset_hz", self.frequency_offset_hz, -5000, 5000)
        require_choice("domain", self.domain, DOMAINS)
        if self.domain == "time":
            require_samples_fit("domain=time", self.scene.array.ports, self.frame.carrier)
        # Blocks refuse settings that do not go together as they start, which costs nothing.
        self._data_path()
        self.receiver.start(self.deployment(Streams(0, 0)))

    def run(self, drop: int = 0, seed: int = 0, *, cache: Cache | None = None) -> dict[str, Real]:
        """Simulates one drop and returns its figures by name, each with a value per user.

        Links that are given the same dictionary as their `cache` share the work that they have in common on
        this drop, which changes no number. Start an empty one for each drop.
        """
        data_path = self._data_path()
        figures = summarise(self._subframes(data_path, Streams(seed, drop), cache)) | data_path.figures()
        if shortfall := data_path.shortfall():
            channel = open_uplink(self, Streams(seed, drop)).transmit_filler(0).truth
            cause = likely_cause(shortfall, channel, self.frame, self.receiver.impairments())
            warn(f"most first transmissions of a user fail: {cause}")
        shifters, watts = self.receiver.costs(self.scene)
        costs = {
            "shifters": shifters,
            "power_w": watts,
            "mbit_per_joule": figures["throughput_mbps"].sum() / watts,
        }
        return figures | {name: np.full(self.scene.users, value) for name, value in costs.items()}

    def trace(self, drop: int = 0, seed: int = 0) -> Iterator[SubframeRecord]:
        """The same drop, with the signals of each counted subframe."""
        return self._subframes(self._data_path(), Streams(seed, drop))

    def deployment(self, streams: Streams) -> Deployment:
        present = map(bool, (self.interferers, self.timing_offset_us, self.frequency_offset_hz))
        return Deployment(self.scene, self.frame, streams, *present)

    def _data_path(self) -> DataPath:
        return self.coding.start(self.frame, self.scene.users, self.adaptation)

    def _subframes(
        self, data_path: DataPath, streams: Streams, cache: Cache | None = None
    ) -> Iterator[SubframeRecord]:
        station = self.receiver.start(self.deployment(streams))
        if abs(self.timing_offset_us) > 0.9 or abs(self.frequency_offset_hz) > 950:
            warn("the station follows offsets only up to 0.9 us and 950 Hz, so expect the link to break down")
        uplink = open_uplink(self, streams, station.window_advance_s, cache)
        for index in station.history:
            station.update(uplink.transmit_filler(index))
        arrival = uplink.transmit_filler(0)  # Uncounted: it gives the first covariance, SRS and SINR.
        data_rng = streams.rng("data")

        for index in range(1, self.subframes + 1):
            if (sinr := station.update(arrival)) is not None:
                data_path.predict(sinr)
            if index == 1 and data_path.adapts and (rehearsal := station.rehearse(arrival)):
                data_path.measure(rehearsal)
            subframe = self.frame.subframe(index, self.scene.users)
            payload = data_path.send(subframe, data_rng)
            sent = map_symbols(payload)
            arrival = uplink.transmit(index, subframe, sent)
            reception = station.receive(arrival, payload.modulations)
            detection = reception.detection
            if data_path.wants_measurement:
                detection = detection._replace(noise_variance=reception.measured_variance())
                data_path.measure(detection)

            symbol_errors, bit_errors, energy = _errors(payload, detection.symbols, sent)
            if reception.equalised is not detection.symbols:
                energy = _errors(payload, reception.equalised, sent)[2]
            power = arrival.truth.power(ALL_PORTS)
            delivered = data_path.receive(detection, symbol_errors)
            if 0 in power.tolist():
                warn("a user's channel is zero on every port, so that user delivers nothing")
                delivered = delivered * (power > 0)  # Luck is no rate.
            yield SubframeRecord(
                index=index,
                sent=sent,
                detected=detection.symbols,
                channel_estimate=reception.channel,
                noise_estimate=reception.noise_variance,
                symbol_errors=symbol_errors,
                delivered_bits=delivered,
                port_power=power,
                captured_power=arrival.truth.power(station.network),
                bit_errors=bit_errors,
                error_energy=energy,
                _sources=Sources(payload, arrival, station.network, reception.chains),
            )


def _errors(payload: Payload, detected: Complex, sent: Complex) -> list[Any]:
    """Each user's symbol errors, bit errors and error energy."""
    users = map(Modulation.errors, payload.modulations, detected, sent)
    return [np.array(counts) for counts in zip(*users, strict=True)]


def open_uplink(
    link: Link, streams: Streams, window_advance_s: float = 0.0, cache: Cache | None = None
) -> Uplink:
    """Draws the drop that `streams` stands for."""
    scene, noise_variance = replace(link.scene, drop=streams.drop), 10 ** (-link.snr_db / 10)
    if hasattr(link.channel, "check_band"):
        link.channel.check_band(scene, link.frame.carrier.subcarriers * SUBCARRIER_SPACING_HZ)
    levels_db = (
        tuple(link.power_offsets_db) or (0.0,) * scene.users,
        (link.inr_db - link.snr_db,) * link.interferers,
    )
    # What is drawn holds on to its model, so no other can take that id.
    drawn = id(link.channel), scene, streams, levels_db
    groups = once(cache, drawn, lambda: draw_transmitters(link.channel, scene, *levels_db, streams))

    signs = np.append((-1.0) ** np.arange(scene.users), np.zeros(link.interferers))
    offsets = signs * link.timing_offset_us * 1e-6 + window_advance_s, signs * link.frequency_offset_hz
    carried = drawn, link.frame, noise_variance, np.array(offsets).tobytes()
    stretches = None if cache is None else once(cache, (carried, "channel"), Cache)
    # In the time domain a subframe depends on the one before, too.
    is_shared = cache is not None and link.domain == "frequency"
    covariances = once(cache, (carried, "covariances"), dict[int, Any]) if is_shared else None
    propagation = Propagation(groups, link.frame, *offsets, noise_variance, stretches)
    return Uplink(propagation, noise_variance, link.domain, streams, covariances)
