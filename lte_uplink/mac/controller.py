"""The MAC layer of one drop. It joins the scheduler, link adaptation and each user's data path."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lte_uplink.blocks.adapters import CheckedScheduler
from lte_uplink.blocks.link_reports import AdaptationBlock
from lte_uplink.blocks.scheduling import Prediction, Reports, even_aim
from lte_uplink.phy.frame import Frame
from lte_uplink.phy.grant import Grant
from lte_uplink.phy.signals import Detection
from lte_uplink.phy.subframe import Group, Subframe, lay_out
from lte_uplink.support.arrays import Complex, Real
from lte_uplink.support.random import Streams

from .data_path import Coding, Payload
from .link_adaptation import LinkAdapter, SchemeChoice
from .power_control import UserPowers


class DetectedGroup(NamedTuple):
    """What the physical layer hands up for the users that share some resource blocks."""

    group: Group
    detection: Detection
    equalised: Complex
    """[user, data symbol, subcarrier] with their noise: MMSE's, if the detector decides by itself."""
    measured_variance: Callable[[], Real]
    """The detector's variance, corrected by the error that the base station measures."""


class UserCounts(NamedTuple):
    """Of one user in one subframe."""

    symbols: int = 0
    bits: int = 0
    symbol_errors: int = 0
    bit_errors: int = 0
    error_energy: float = 0.0
    delivered_bits: float = 0.0


class _Feedback(NamedTuple):
    """What came of one transmission, and the subframe from which that is known."""

    due: int
    user: int
    choice: SchemeChoice | None
    variance: Real | None
    crc_passed: bool | None
    bits: float


class Mac:
    """What is known as subframe n begins can change the grants from subframe n + `delay` on."""

    def __init__(
        self,
        frame: Frame,
        users: int,
        most_sharing: int,
        coding: Coding,
        scheduler: object,
        adaptation: AdaptationBlock,
        delay: int,
        streams: Streams,
    ) -> None:
        self._frame, self._users, self._most_sharing, self.delay = frame, users, most_sharing, delay
        self.paths = [
            coding.start(frame, user, delay, streams.rng("user data", user)) for user in range(users)
        ]
        self._scheduler = CheckedScheduler(scheduler, self.paths[0].scheme_count)
        self._adapters = [
            LinkAdapter(adaptation, path.outer_loop) for path in self.paths if path.fixed_mcs is None
        ]
        self._choices: list[SchemeChoice | None] = [None] * users
        self._powers: UserPowers | None = None
        self._weights_delay = 0
        self._prediction: Prediction | None = None
        self._predictions: deque[tuple[int, Prediction]] = deque()
        self._last_grants: tuple[Grant, ...] = ()
        self._measure_last: Callable[[], Iterable[DetectedGroup]] = list
        self._delivered_bits = np.zeros(users)
        self._delayed: deque[_Feedback] = deque()

    def connect(self, powers: UserPowers | None, weights_delay: int) -> None:
        """Takes the powers of a cell's users, and how many subframes the base station's weights take."""
        self._powers, self._weights_delay = powers, weights_delay

    def start(
        self, prediction: Prediction | None, last: Subframe, measure: Callable[[], Iterable[DetectedGroup]]
    ) -> None:
        """The reports from before the drop serve at once. `measure` detects its last subframe, if it can."""
        self._prediction, self._last_grants, self._measure_last = prediction, last.grants, measure

    def aim(self, index: int, trial: Callable[[Real], Prediction]) -> Real:
        """Whom the next weights should serve, as [user, allocated PRB]."""
        if self._prediction is None:  # The first weights have none before them.
            self._prediction = trial(even_aim(self._users, self._frame))
        reports = self._reports(index)
        return self._scheduler.aim(
            index, reports, lambda aim: replace(reports, _prediction=self._as_scheduled(trial(aim)))
        )

    def report_prediction(self, index: int, prediction: Prediction | None) -> None:
        if prediction is not None:
            self._predictions.append((index + max(self.delay - prediction.age, 0), prediction))

    def schedule(self, index: int) -> Subframe:
        """Who sends where."""
        grants = self._scheduler.schedule(index, self._reports(index))
        return lay_out(self._frame, index, self._users, self._powered(grants))

    def send(self, subframe: Subframe) -> dict[int, Payload]:
        """By user. Link adaptation and HARQ complete each grant."""
        if subframe.index == 1 and self._adapters:
            self._take_first_measurement(subframe)
        return {
            grant.user: self.paths[grant.user].send(subframe, grant, self._mcs(subframe, group.grants, place))
            for group in subframe.groups
            for place, grant in enumerate(group.grants)
        }

    def receive(
        self, index: int, payloads: dict[int, Payload], groups: Iterable[DetectedGroup]
    ) -> list[UserCounts]:
        """Decodes each user's block, counts its errors, and reports on it."""
        counts = [UserCounts()] * self._users
        for group, (symbols, variances, llrs), equalised, measured_variance in groups:
            measures = [self.paths[user].wants_measurement for user in group.users]
            variances = measured_variance() if any(measures) else variances
            for place, user in enumerate(group.users):
                modulation, sent = payloads[user].grant.modulation, payloads[user].symbols
                symbol_errors, bit_errors, energy = modulation.errors(symbols[place], sent)
                if equalised is not symbols:
                    energy = modulation.errors(equalised[place], sent)[2]
                own_llrs, variance = None if llrs is None else llrs[place], variances[place]
                bits, crc_passed = self.paths[user].receive(symbols[place], variance, own_llrs, symbol_errors)
                counts[user] = UserCounts(
                    sent.size, sent.size * modulation.bits, symbol_errors, bit_errors, energy, bits
                )
                due, measured = index + 1 + self.delay, variance if measures[place] else None
                self._delayed.append(_Feedback(due, user, self._choices[user], measured, crc_passed, bits))
        return counts

    def _mcs(self, subframe: Subframe, sharing: Sequence[Grant], place: int) -> int:
        grant = sharing[place]
        path, self._choices[grant.user] = self.paths[grant.user], None
        if (stated := path.fixed_mcs if grant.mcs is None else grant.mcs) is not None:
            return stated
        assert self._prediction is not None  # Adaptation is refused without an SRS.
        schemes = path.schemes(grant.n_prb, len(subframe.data_symbols))
        choice = self._adapters[grant.user].choose(schemes, self._prediction.sinr(sharing)[place])
        self._choices[grant.user] = choice
        return choice.scheme

    def _take_first_measurement(self, subframe: Subframe) -> None:
        """It tells nothing about other grants than those on which it was made."""
        for detected in self._measure_last() if subframe.grants == self._last_grants else ():
            for user, variance in zip(detected.group.users, detected.measured_variance(), strict=True):
                self._adapters[user].report(None, variance, None)

    def _reports(self, index: int) -> Reports:
        self._take_reports(index)
        due = {user: sizes for user, path in enumerate(self.paths) if (sizes := path.retransmissions(index))}
        return Reports(
            frame=self._frame,
            users=self._users,
            most_sharing=self._most_sharing,
            delivered_bits=self._delivered_bits.copy(),
            retransmissions=due,
            power_db=self._powers.power_db if self._powers else lambda n_prb: np.zeros(self._users),
            peak_bits=self.paths[0].peak_bits,
            weights_delay=self._weights_delay,
            _prediction=self._prediction and self._as_scheduled(self._prediction),
        )

    def _as_scheduled(self, prediction: Prediction) -> Prediction:
        """For a scheduler's grants, to which power control has yet to be applied."""
        return Prediction(lambda grants: prediction.sinr(self._powered(grants)), prediction.responses)

    def _powered(self, grants: Sequence[Grant]) -> Sequence[Grant]:
        return self._powers.applied(grants) if self._powers else grants

    def _take_reports(self, index: int) -> None:
        while self._predictions and self._predictions[0][0] <= index:
            self._prediction = self._predictions.popleft()[1]
        while self._delayed and self._delayed[0].due <= index:
            _, user, choice, variance, crc_passed, bits = self._delayed.popleft()
            self._delivered_bits[user] += bits
            if choice is not None:
                self._adapters[user].report(choice, variance, crc_passed)
