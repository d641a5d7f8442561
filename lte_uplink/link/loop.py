"""The link: runs the blocks that it is given, subframe by subframe."""

import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from lte_uplink.blocks.adapters import CheckedChannel, CheckedScheduler, require_block
from lte_uplink.blocks.link_reports import AdaptationBlock
from lte_uplink.blocks.protocols import ChannelModel
from lte_uplink.blocks.scene import Scene
from lte_uplink.blocks.scheduling import FixedScheduler, SchedulerBlock
from lte_uplink.mac.adaptation import MeasuredAdaptation
from lte_uplink.mac.controller import Mac
from lte_uplink.mac.data_path import Coding
from lte_uplink.mac.power_control import PowerControl
from lte_uplink.mac.uncoded import Uncoded
from lte_uplink.phy.frame import Frame
from lte_uplink.phy.numerology import MAX_CELL_USERS, MAX_USERS
from lte_uplink.phy.ofdm import require_samples_fit
from lte_uplink.support.arrays import Real
from lte_uplink.support.errors import (
    InputError,
    require_choice,
    require_instance,
    require_integer,
    require_number,
    warn,
)
from lte_uplink.support.random import Streams

from .control_trials import ControlTrials, draw_senders
from .control_users import PrachUsers, PucchUsers, PuschOnly
from .diagnosis import likely_cause
from .interfaces import BaseStationModel, Deployment, ReceiverModel
from .metrics import SubframeResult, summarise
from .propagation import Propagation
from .records import SubframeRecord, record_of
from .sharing import Cache, once
from .timing import warn_of_large_offsets
from .transmitters import draw_cell, draw_interferers, draw_users
from .uplink import DOMAINS, Uplink, other_cells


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
    """The length of a drop, in subframes. Grant and weight delays add uncounted subframes before it."""
    domain: Literal["frequency", "time"] = "frequency"
    """`time` forms every sample at every port. `frequency` works on subcarriers, and is far faster."""
    adaptation: AdaptationBlock = MeasuredAdaptation()
    """Chooses each user's modulation or MCS, unless the coding fixes it."""
    interferers: int = 0
    """Users of other cells, one to a cell, on the same resources and from the same channel model."""
    inr_db: float = 0.0
    """The interference-to-noise ratio of each interferer, defined like `snr_db`."""
    timing_offset_us: float = 0.0
    """The first user arrives this much late, the second as much early, and so on in turn."""
    frequency_offset_hz: float = 0.0
    """The first user's carrier is this much too high, the second's as much too low, and so on."""
    scheduler: SchedulerBlock = FixedScheduler()
    """Chooses who sends on which resource blocks."""
    grant_delay_ms: int = 0
    """How much later than in the very next subframe a measurement or a CRC changes a grant. LTE takes 4."""
    cell_users: int | None = None
    """Makes it a cell of so many users, whose levels follow from their path loss and `power_control`."""
    isd_m: float | None = None
    """The inter-site distance of a cell. By default that of the channel model, or else 200 m."""
    power_control: PowerControl = PowerControl()
    signal: PuschOnly | PucchUsers | PrachUsers = PuschOnly()
    """What further users send beside the data, in order to measure how well the base station hears them."""

    def __post_init__(self) -> None:
        require_block("channel", self.channel, "draw")
        require_block("receiver", self.receiver, "start")
        require_block("coding", self.coding, "start")
        require_instance("scene", self.scene, Scene)
        require_instance("frame", self.frame, Frame)
        object.__setattr__(self, "scene", replace(self.scene, numerology=self.frame.numerology))
        if self.scene.users > MAX_USERS:
            raise InputError(
                f"users={self.scene.users} is more than the DMRS can tell apart on a resource block: "
                f"use from 1 to {MAX_USERS}, and cell_users={self.scene.users} for a cell of so many"
            )
        self._check_cell()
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
        require_block("scheduler", self.scheduler, "schedule", "start")
        require_integer("grant_delay_ms", self.grant_delay_ms, 0, 1000)
        require_integer("interferers", self.interferers, 0, MAX_USERS)
        require_number("inr_db", self.inr_db, -100, 100)
        if self.interferers and not abs(self.inr_db - self.snr_db) <= 100:
            raise InputError(
                f"inr_db={self.inr_db} counts from the noise, so snr_db={self.snr_db} puts the interferers "
                "out of range: keep the two within 100 dB"
            )
        scale = self.frame.numerology.subframes_per_ms  # About a prefix, and a third of a subcarrier.
        require_number("timing_offset_us", self.timing_offset_us, -5 / scale, 5 / scale)
        require_number("frequency_offset_hz", self.frequency_offset_hz, -5000 * scale, 5000 * scale)
        if self.frequency_offset_hz and self.receiver.pilots == "srs":
            raise InputError("pilots=srs cannot follow a frequency_offset_hz: use pilots=dmrs")
        self._check_signal()
        require_choice("domain", self.domain, DOMAINS)
        if self.domain == "time":
            require_samples_fit("domain=time", self.scene.array.ports, self.frame.carrier)
        # Blocks refuse settings that do not go together as they start, which costs nothing.
        self._start(Streams(0, 0))

    def _check_signal(self) -> None:
        require_instance("signal", self.signal, PuschOnly, PucchUsers, PrachUsers)
        if not isinstance(self.signal, PuschOnly):
            self.signal.period(self.frame)
            if not abs(self.signal.level_db(self.snr_db)) <= 100:
                raise InputError(
                    f"signal.snr_db={self.signal.snr_db} counts from the noise, so snr_db={self.snr_db} puts "
                    "its senders out of range: keep the two within 100 dB"
                )

    def _check_cell(self) -> None:
        require_instance("power_control", self.power_control, PowerControl)
        if self.isd_m is not None:
            require_number("isd_m", self.isd_m, 50, 20_000)
        if self.cell_users is None:
            return
        require_integer("cell_users", self.cell_users, 1, MAX_CELL_USERS)
        if self.snr_db or self.power_offsets_db:
            raise level_in_cell("snr_db" if self.snr_db else "power_offsets_db", self.cell_users)
        if isinstance(self.scheduler, FixedScheduler) and self.cell_users > self.scene.users:
            raise InputError(
                f"scheduler=fixed lets all cell_users={self.cell_users} share every resource block, but only "
                f"users={self.scene.users} may: use scheduler=proportional-fair or round-robin"
            )
        if not self.frame.srs_ms:
            raise InputError("srs_ms=0 leaves a cell's base station without its users' channels: set it to 5")

    @property
    def drawn_scene(self) -> Scene:
        """The scene as the channel model gets it, with all the users of a cell."""
        return replace(self.scene, users=self.cell_users) if self.cell_users else self.scene

    def run(self, drop: int = 0, seed: int = 0, *, cache: Cache | None = None) -> dict[str, Real]:
        """Simulates one drop and returns its metrics by name, each with a value per user.

        Links that are given the same dictionary as their `cache` share the work that they have in common on
        this drop, which changes no number. Start an empty one for each drop.
        """
        streams = Streams(seed, drop)
        mac, base_station = self._start(streams)
        uplink = open_uplink(self, streams, cache)
        control = _open_control(self, uplink, streams, cache)
        results = self._subframes(mac, base_station, uplink, control)
        figures = summarise(results, self.frame.numerology.subframe_s, uplink.cell)
        users = [path.figures() for path in mac.paths]
        figures |= {name: np.array([own[name] for own in users], float) for name in users[0]}
        figures |= control.figures(len(users)) if control else {}
        if shortfall := next(filter(None, (path.shortfall() for path in mac.paths)), None):
            channel = open_uplink(self, streams).transmit_filler(0).truth
            cause = likely_cause(shortfall, channel, self.frame, self.receiver.impairments())
            warn(f"most first transmissions of a user fail: {cause}")
        shifters, watts = base_station.costs()
        costs = {
            "shifters": shifters,
            "power_w": watts,
            "mbit_per_joule": figures["throughput_mbps"].sum() / watts,
        }
        return figures | {name: np.full(len(users), value) for name, value in costs.items()}

    def trace(self, drop: int = 0, seed: int = 0) -> Iterator[SubframeRecord]:
        """The same drop, with the signals of each counted subframe."""
        streams = Streams(seed, drop)
        mac, base_station = self._start(streams, traced=True)
        uplink = open_uplink(self, streams)
        for result in self._subframes(mac, base_station, uplink, _open_control(self, uplink, streams)):
            yield record_of(result, uplink.cell)

    def deployment(self, streams: Streams, traced: bool = False) -> Deployment:
        scene, in_cell = self.drawn_scene, self.cell_users is not None
        return Deployment(
            scene,
            self.frame,
            streams,
            other_cells(self.frame, self.interferers),
            self.grant_delay_ms,
            traced,
            most_sharing=min(self.scene.users, scene.users),
            in_cell=in_cell,
            aimed=in_cell or CheckedScheduler(self.scheduler, 0).aims,
        )

    def _start(self, streams: Streams, traced: bool = False) -> tuple[Mac, BaseStationModel]:
        delay = self.grant_delay_ms * self.frame.numerology.subframes_per_ms
        deployment = self.deployment(streams, traced)
        users = deployment.scene.users, deployment.most_sharing
        mac = Mac(self.frame, *users, self.coding, self.scheduler, self.adaptation, delay, streams)
        return mac, self.receiver.start(deployment)

    def _subframes(
        self, mac: Mac, base_station: BaseStationModel, uplink: Uplink, control: ControlTrials | None
    ) -> Iterator[SubframeResult]:
        warn_of_large_offsets(
            self.timing_offset_us, self.frequency_offset_hz, self.scene.users, self.frame.numerology
        )
        mac.connect(uplink.cell.powers if uplink.cell else None, base_station.weights_delay)
        _warm_up(uplink, base_station, mac)
        # The first weights and reports serve at once, so counting begins when they would have arrived.
        uncounted = base_station.weights_delay + mac.delay

        for index in range(1, uncounted + self.subframes + 1):
            mac.report_prediction(index, base_station.steer(index, partial(mac.aim, index)))
            subframe = mac.schedule(index)
            if control:
                subframe = control.make_room(subframe, index - uncounted)
            payloads = mac.send(subframe)
            arrival = uplink.transmit(subframe, payloads)
            reception = base_station.receive(arrival)
            counts = mac.receive(index, payloads, reception.groups)
            if index > uncounted:
                if control:
                    control.run(arrival, index - uncounted, base_station)
                yield SubframeResult(payloads, arrival, reception, counts)
            elif index == uncounted:
                for path in mac.paths:
                    path.restart_counts()


def level_in_cell(key: str, cell_users: int) -> InputError:
    return InputError(
        f"{key} does not apply with cell_users={cell_users}, as path loss and power control set each user's "
        "level: leave it out, and set p0_dbm or isd_m"
    )


def _warm_up(uplink: Uplink, base_station: BaseStationModel, mac: Mac) -> None:
    """The subframes up to 0 carry no data. They give the first weights, SRS and measured SINR."""
    prediction = None
    for index in (*base_station.history, 0):
        base_station.observe(arrival := uplink.transmit_filler(index))
        prediction = base_station.steer(index + 1, None if index else partial(mac.aim, 1)) or prediction
    mac.start(prediction, arrival.subframe, partial(base_station.replay, arrival))


def _open_control(
    link: Link, uplink: Uplink, streams: Streams, cache: Cache | None = None
) -> ControlTrials | None:
    if isinstance(users := link.signal, PuschOnly):
        return None
    drawn = replace(link.drawn_scene, drop=streams.drop), link.frame.numerology, users.senders, streams
    senders = once(
        cache, (id(link.channel), *drawn), lambda: draw_senders(CheckedChannel(link.channel), *drawn)
    )
    offsets = link.timing_offset_us * 1e-6, link.frequency_offset_hz
    return ControlTrials(users, senders, users.level_db(link.snr_db), offsets, uplink.propagation, streams)


def open_uplink(link: Link, streams: Streams, cache: Cache | None = None) -> Uplink:
    """Draws the drop that `streams` stands for."""
    scene, noise_variance = replace(link.drawn_scene, drop=streams.drop), 10 ** (-link.snr_db / 10)
    channel = CheckedChannel(link.channel)
    channel.check_band(scene, link.frame.carrier.bandwidth_hz)
    numerology = link.frame.numerology
    # What is drawn holds on to its model, so no other can take that id.
    drawn: tuple[object, ...] = id(link.channel), scene, streams, numerology
    if link.cell_users:
        levels = link.frame, link.isd_m, link.power_control, link.receiver.noise_figure_db
        users, cell = once(
            cache, drawn := (drawn, levels), lambda: draw_cell(channel, scene, *levels, streams)
        )
    else:
        users_db, cell = tuple(link.power_offsets_db) or (0.0,) * scene.users, None
        draw = partial(draw_users, channel, scene, numerology, users_db, streams)
        users = once(cache, drawn := (drawn, users_db), draw)
    groups = [users]
    if others_db := (link.inr_db - link.snr_db,) * link.interferers:
        draw = partial(draw_interferers, channel, scene, numerology, others_db, streams)
        groups.append(once(cache, drawn := (drawn, others_db), draw))

    signs = np.append((-1.0) ** np.arange(scene.users), np.zeros(link.interferers))
    offsets = signs * link.timing_offset_us * 1e-6, signs * link.frequency_offset_hz
    carried = drawn, link.frame, noise_variance, np.array(offsets).tobytes()
    batches = None if cache is None else once(cache, (carried, "channel"), Cache)
    # In the time domain a subframe depends on the one before, too.
    is_shared = cache is not None and link.domain == "frequency"
    covariances = once(cache, (carried, "covariances"), dict[int, Any]) if is_shared else None
    propagation = Propagation(groups, link.frame, *offsets, noise_variance, batches)
    return Uplink(propagation, noise_variance, link.domain, streams, covariances, cell)
