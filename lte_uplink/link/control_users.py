"""The settings of the users who send a PUCCH or a PRACH beside the data."""

from dataclasses import dataclass
from typing import Literal

from lte_uplink.phy.frame import Frame
from lte_uplink.phy.prach import Prach
from lte_uplink.phy.pucch import Pucch
from lte_uplink.phy.reference_signals import Cell
from lte_uplink.support.errors import InputError, require_choice, require_integer, require_number

from .occasions import Occasion, PrachOccasion, PucchOccasion

_DEDICATED_PERIOD_MS = 10  # One PRACH occasion in each radio frame is the usual setting.


@dataclass(frozen=True)
class PuschOnly:
    """The users send only data and pilots, with no PUCCH or PRACH."""


@dataclass(frozen=True, kw_only=True)
class ControlUsers:
    """What the PUCCH and the PRACH have in common."""

    snr_db: float | None = None
    """Per port, on the subcarriers that the signal takes. By default that of the link."""
    senders: int = 4
    """In each drop. Every occasion is tried with each of them alone, and once with none."""
    period_ms: int | None = None
    """Of the occasions. By default they follow without a gap, or every 10 ms if they are `dedicated`."""
    dedicated: bool = False
    """Whether the occasions carry no data, so that each RF chain can listen to one antenna port instead."""

    def __post_init__(self) -> None:
        if self.snr_db is not None:
            require_number("signal.snr_db", self.snr_db, -100, 100)
        require_integer("signal.senders", self.senders, 1, 64)
        if self.period_ms is not None:
            require_integer("signal.period_ms", self.period_ms, 1, 10_000)
        require_choice("signal.dedicated", self.dedicated, (False, True))
        self.occasion(Frame())

    def occasion(self, frame: Frame) -> Occasion:
        raise NotImplementedError

    def level_db(self, link_snr_db: float) -> float:
        """Of a sender, above that of a user at the link's SNR."""
        return 0.0 if self.snr_db is None else self.snr_db - link_snr_db

    def period(self, frame: Frame) -> int:
        """In subframes."""
        span, per_ms = self.occasion(frame).span, frame.numerology.subframes_per_ms
        period_ms = self.period_ms or (_DEDICATED_PERIOD_MS if self.dedicated else None)
        if period_ms and period_ms * per_ms < span + self.dedicated:
            cause = "leaves no subframe for the data" if self.dedicated else "is shorter than the preamble"
            raise InputError(f"signal.period_ms={period_ms} {cause}: use {span + self.dedicated} or more")
        return period_ms * per_ms if period_ms else span


@dataclass(frozen=True, kw_only=True)
class PucchUsers(ControlUsers):
    """Users whom the analog weights ignore send random bits on the outermost PUCCH resource.

    The link then also measures `missed` and `false_alarm`:

    >>> scene, signal = Scene(AntennaArray(1, 2, 1), users=1), PucchUsers(snr_db=-5)
    >>> link = Link(Awgn(), Receiver(Digital()), scene=scene, frame=Frame(6), signal=signal, subframes=10)
    >>> link.run()["missed"].tolist()
    [0.0]
    """

    format: Literal["1", "1a", "1b", "2", "2a", "2b"] = "1a"
    """The CQI of formats 2 to 2b has the four bits of a wideband report."""

    def occasion(self, frame: Frame) -> Occasion:
        has_cqi = str(self.format).startswith("2")
        pucch = Pucch(
            n_rb_ul=frame.prbs,
            cell=Cell(frame.cell_id),
            format=self.format,
            o_cqi=4 * has_cqi,
            n_rb_2=int(has_cqi),
            extended_cp=frame.numerology.extended_cp,
        )
        return PucchOccasion(pucch, frame.carrier)


@dataclass(frozen=True, kw_only=True)
class PrachUsers(ControlUsers):
    """Users whom the analog weights ignore send PRACH preambles, with random round-trip delays.

    >>> scene, signal = Scene(AntennaArray(1, 2, 1), users=1), PrachUsers(snr_db=-14)
    >>> link = Link(Awgn(), Receiver(Digital()), scene=scene, frame=Frame(6), signal=signal, subframes=10)
    >>> link.run()["missed"].tolist()
    [0.0]
    """

    format: int = 0
    """0 to 3."""
    root_index: int = 22
    """With `zczc` and `restricted`, as in `lte_uplink.phy.Prach`. The defaults are those of TS 36.104."""
    zczc: int = 1
    restricted: bool = False

    def occasion(self, frame: Frame) -> Occasion:
        require_integer("signal.format", self.format, 0, 3)
        prach = Prach(
            n_rb_ul=frame.prbs,
            config_index=16 * self.format,
            root_index=self.root_index,
            zczc=self.zczc,
            restricted=self.restricted,
        )
        return PrachOccasion(prach, frame.numerology.subframes_per_ms)
