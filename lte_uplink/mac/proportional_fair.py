"""A scheduler that chooses the users, their resource blocks and the aim of the analog weights together."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from lte_uplink.blocks.scheduling import Reports, Scheduler
from lte_uplink.phy.grant import Grant
from lte_uplink.phy.waveform import largest_grant
from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.errors import require_choice, require_number

from .band_filling import Bands, fill_bands, rate

_HOLD = 5  # Subframes that a plan lasts without news. Link adaptation gains from grants that repeat.
_HEAD_START = 5.0  # Counted as served before the drop, in PRBs times bits: about one subframe on two PRBs.
_NARROWEST = 2  # PRBs. On one, the CRC would be larger than the smallest block.
_NARROW_SIZES = (4, 10)  # For users at their power limit. Few sizes let a retransmission find its own again.
_TONES = 48  # About one for each coherence bandwidth at 20 MHz.
_RESEND_BONUS = 0.1  # A grant that can carry a retransmission is all but sure to deliver.
_LEAST_AIM = 0.01  # Of the mean, for users without a grant: chains that the others do not need go to them.


@dataclass(frozen=True)
class ProportionalFair:
    """Seeks the largest sum of the logarithms of the users' throughputs.

    It cuts the allocation into more bands for as long as that pays, so a user at its power limit gets a
    narrow one. It fills the bands with the users who gain most from sharing them, by their channels.
    """

    aim: Literal["grants", "all"] = "grants"
    """Whether the analog weights serve the users who are about to be granted, or all users alike."""
    memory_ms: float = 1000.0
    """The time over which a user's throughput is averaged."""

    def __post_init__(self) -> None:
        require_choice("aim", self.aim, ("grants", "all"))
        require_number("memory_ms", self.memory_ms, 10, 1e9)

    def start(self) -> Scheduler:
        return _Running(self)


@dataclass(frozen=True)
class _Plan:
    """Most are only compared by their utility, so the rest is worked out on demand."""

    utility: float
    bands: Bands
    first_prbs: Integers
    places: Integers
    """[user]: its band, or -1."""
    sinrs: Real

    @cached_property
    def grants(self) -> list[Grant]:
        firsts, sizes = self.first_prbs.tolist(), self.bands.sizes.tolist()
        return [Grant(user, firsts[n], sizes[n]) for user, n in enumerate(self.places.tolist()) if n >= 0]

    @cached_property
    def rates(self) -> Real:
        """[user], in PRBs times bits on a resource element."""
        return self.bands.sizes[self.places] * [rate(sinr, self.bands.peak) for sinr in self.sinrs.tolist()]


class _Running:
    """It counts the rates that it expected, so a user who delivers nothing takes no more than its share."""

    def __init__(self, settings: ProportionalFair) -> None:
        self._settings = settings
        self._served: Real = np.zeros(1)
        self._responses: Complex | None = None
        self._planned_at = self._aimed_at = 0
        self._promised: list[tuple[int, Real]] = []
        """For the aims whose weights have yet to serve: their first subframe, and their rates."""

    def schedule(self, subframe: int, reports: Reports) -> Sequence[Grant]:
        if reports.responses is not self._responses or subframe >= self._planned_at + _HOLD:
            self._responses, self._planned_at = reports.responses, subframe
            self._plan = _Search(reports, self._served).best()
        kept = 1 - 1e3 * reports.frame.numerology.subframe_s / self._settings.memory_ms
        self._served = kept * self._served + self._plan.rates
        return self._plan.grants

    def aim(self, subframe: int, reports: Reports, trial: Callable[[Real], Reports]) -> Real:
        """Starts from all users and from those most in need, and then aims at the grants of the better."""
        everyone = np.ones(reports.users)
        if self._settings.aim == "all":
            return everyone
        period, self._aimed_at = subframe - self._aimed_at, subframe
        self._promised = [(first, rates) for first, rates in self._promised if first + period > subframe]
        to_come = (min(first + period - subframe, period) * rates for first, rates in self._promised)
        served = self._served + sum(to_come)

        def tried(aim: Real) -> tuple[_Plan, Real]:
            return _Search(trial(aim), served).best(), aim

        search = _Search(trial(everyone), served)
        neediest = np.zeros(reports.users)
        neediest[np.argsort(-search.needs(), kind="stable")[: reports.most_sharing]] = 1
        found = [(search.best(), everyone), tried(neediest)]
        if (better := max(found, key=lambda pair: pair[0].utility)[0]).grants:
            found.append(tried(_aim_at(better, served)))
        plan, aim = max(found, key=lambda pair: pair[0].utility)
        self._promised.append((subframe + reports.weights_delay, plan.rates))
        return aim


def _aim_at(plan: _Plan, served: Real) -> Real:
    """[user]: the slope of the utility in the logarithm of its SINR.

    Each counts on the whole band. Weights for a few resource blocks fit the errors in a weak user's CSI.
    """
    sizes = plan.bands.sizes[plan.places]
    slopes = sizes * plan.sinrs / (1 + plan.sinrs) / (_HEAD_START + served + plan.rates)
    return slopes + _LEAST_AIM * slopes.mean()


class _Search:
    """For the best plan on one set of weights."""

    def __init__(self, reports: Reports, served: Real) -> None:
        self._reports, responses = reports, reports.responses
        count = min(responses.shape[-1], _TONES)
        tones = (2 * np.arange(count) + 1) * responses.shape[-1] // (2 * count)
        channels = np.ascontiguousarray(responses[..., tones].transpose(2, 0, 1), complex)
        self._gram = channels.conj() @ channels.mT
        self._priorities = np.broadcast_to(1 / (_HEAD_START + served), reports.users)
        self._on_size: dict[int, tuple[Real, Real]] = {}

    def needs(self) -> Real:
        """[user]: what each would gain from the whole band."""
        size = largest_grant(self._reports.frame.n_prb)
        snrs = self._terms(size)[0] ** 2 * self._gram.diagonal(axis1=1, axis2=2).real.mean(axis=0)
        return self._priorities * [rate(snr, self._reports.peak_bits) for snr in snrs]

    def best(self) -> _Plan:
        """Climbs from one band to finer cuts. A PRB's price is what it earned in the best plan so far."""
        frame, most = self._reports.frame, self._reports.most_sharing
        cut = _Cut(1, ())
        plan, tried = self._filled((largest_grant(frame.n_prb),), 0.0), {cut}
        while True:
            price, before = plan.utility / (most * frame.n_prb), cut
            for finer in before.finer(frame.n_prb):
                if finer not in tried and (sizes := finer.sizes(frame.n_prb)):
                    tried.add(finer)
                    if (other := self._filled(sizes, price)).utility > plan.utility:
                        cut, plan = finer, other
            if cut is before:
                return plan

    def _filled(self, sizes: tuple[int, ...], prb_price: float) -> _Plan:
        frame, users = self._reports.frame, self._reports.users
        widths = np.array(sizes[::2] + sizes[1::2][::-1])  # Narrow bands keep off the unsounded edges.
        stops, count = np.cumsum(widths), len(self._gram)
        tones = np.column_stack([(stops - widths) * count // frame.n_prb, -(-stops * count // frame.n_prb)])
        amplitudes, priorities = map(np.array, zip(*map(self._terms, widths.tolist()), strict=True))
        places, sinrs = np.empty(users, np.int64), np.empty(users)
        bands = Bands(tones, widths, amplitudes, priorities, self._reports.peak_bits)
        utility = fill_bands(self._gram, bands, self._reports.most_sharing, prb_price, places, sinrs)
        return _Plan(utility, bands, frame.first_prb + stops - widths, places, sinrs)

    def _terms(self, size: int) -> tuple[Real, Real]:
        """Each user's amplitude and priority on a grant of this size."""
        if size not in self._on_size:
            due = [
                self._reports.retransmissions.get(user, ()).count(size) for user in range(self._reports.users)
            ]
            amplitudes = 10 ** (self._reports.power_db(size) / 20)
            self._on_size[size] = amplitudes, self._priorities * (1 + _RESEND_BONUS * np.array(due))
        return self._on_size[size]


class _Cut(NamedTuple):
    """Of the allocation: some narrow bands, and equal wide ones that share the rest."""

    wide: int
    narrow: tuple[int, ...]

    def sizes(self, n_prb: int) -> tuple[int, ...]:
        """Widest first, or nothing if the narrow ones leave too little."""
        if (size := (n_prb - sum(self.narrow)) // self.wide) < max((_NARROWEST, *self.narrow)):
            return ()
        return (largest_grant(size),) * self.wide + self.narrow

    def finer(self, n_prb: int) -> Iterator["_Cut"]:
        yield self._replace(wide=2 * self.wide)
        yield self._replace(wide=self.wide + 1)
        for size in _NARROW_SIZES:
            yield self._replace(narrow=tuple(sorted((*self.narrow, size), reverse=True)))
