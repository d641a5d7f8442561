"""A cell through the whole link: levels, power control, sounding in turns and the aim of the weights."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

from channels import Awgn, PaperChannel, StoredChannel
from experiments.examples.scheduler import NeediestFirst
from lte_uplink import (
    AntennaArray,
    BeamKnowledge,
    BlockError,
    Frame,
    Grant,
    InputError,
    Paths,
    Placement,
    PowerControl,
    ProportionalFair,
    RoundRobin,
    ScFdma,
    SimulationWarning,
    Turbo,
    Uncoded,
)
from lte_uplink.link.loop import open_uplink
from lte_uplink.phy.subframe import lay_out
from lte_uplink.support.random import Streams
from receivers import (
    Digital,
    Hardware,
    IdealEstimator,
    LongTermCovariance,
    NoLens,
    Parts,
    SweptCovariance,
    TrackedCovariance,
)
from receivers.combiners import GroupedNetwork, RateDesign, StrongestBeams
from receivers.front_end.aiming import aimed
from tests.lte_uplink.builders import Rayleigh, db, lone_antenna, power, small_link

pytestmark = pytest.mark.filterwarnings("ignore:the drop (is too short|ends amid)")

KT_PRB_DBM = -173.98 + 52.55
AT_NOISE = PowerControl(p0_dbm=KT_PRB_DBM)


@dataclass(frozen=True)
class Placed:
    """A channel whose users have these losses."""

    losses_db: tuple
    channel: object = Awgn()

    def draw(self, scene, rng):
        return self.channel.draw(scene, rng)

    def draw_cell(self, scene, isd_m, rng):
        return self.draw(scene, rng), Placement(np.array(self.losses_db))


def cell(losses_db, channel=Awgn(), combiner=StrongestBeams(), **settings):
    defaults = {"cell_users": len(losses_db), "scheduler": RoundRobin(), "coding": Turbo(), "update_ms": 5}
    return small_link(Placed(tuple(losses_db), channel), combiner, **defaults | settings)


@pytest.mark.parametrize(
    ("control", "parts", "sent_dbm", "noise_figure_db"),
    [
        (PowerControl(p0_dbm=-90), {}, 23, 0),
        (PowerControl(p0_dbm=-90, max_power_dbm=17), {}, 17, 0),
        (PowerControl(p0_dbm=-90, alpha=0.8), {}, -90 + 11.76 + 0.8 * 120, 0),
        # The chain's 8 dB behind 30 dB of gain add 0.01 dB.
        (PowerControl(p0_dbm=-90), {"parts": Parts(lna_noise_figure_db=5)}, 23, 5.01),
    ],
)
def test_one_user_has_the_snr_of_a_link_budget_by_hand(control, parts, sent_dbm, noise_figure_db):
    settings = {
        "prbs": 15,
        "estimator": IdealEstimator(),
        "coding": Uncoded("qpsk"),
        "subframes": 10,
        **parts,
    }
    figures = lone_antenna(Placed((120,)), cell_users=1, power_control=control, **settings).run()
    assert figures["tx_power_dbm"] == pytest.approx(sent_dbm, abs=0.01)
    noise_dbm = -173.98 + db(15 * 180e3) + noise_figure_db
    assert figures["sinr_db"] == pytest.approx(sent_dbm - 120 - noise_dbm, abs=4 * 4.34 / np.sqrt(21_000))


def test_no_symbol_exceeds_the_power_limit_and_the_srs_reaches_it():
    uplink = open_uplink(cell([100, 150], prbs=25), Streams(0, 0))
    powers = uplink.cell.powers
    grants = powers.applied([Grant(0, 0, 20, power_db=40), Grant(1, 20, 3)])
    subframe = lay_out(Frame(prbs=25), 0, 2, grants)
    grid = subframe.fill({grant.user: np.ones(subframe.data_shape(grant)) for grant in grants})
    sent_dbm = db((abs(grid) ** 2).sum(axis=-1) / 12) + powers.sounding_prb_dbm[:, None]
    assert_allclose(sent_dbm[:, :13], 23, atol=1e-4)
    assert_allclose(sent_dbm[:, 13], [-121 + db(12) + 100, 23], atol=1e-4)


@pytest.mark.parametrize("users", [9, 16, 20, 64])
def test_users_take_turns_on_the_srs(users):
    turns = -(-users // 8)
    combs = [lay_out(Frame(prbs=6), 5 * n, users, ()).srs for n in range(turns)]
    assert [user for srs in combs for comb in srs for user in range(users)[comb.users]] == list(range(users))
    assert all(len(srs) <= 2 and len(comb.pilots.shifts) <= 4 for srs in combs for comb in srs)


def test_digital_with_one_user_to_a_prb_gives_each_the_single_user_link():
    settings = {"combiner": Digital(), "users": 1, "prbs": 25, "subframes": 40, "waveform": ScFdma()}
    together = cell([110] * 5, power_control=AT_NOISE, **settings).run()
    alone = small_link(Awgn(), allocated_prbs=5, first_prb=10, coding=Turbo(), **settings).run()
    assert_allclose(
        together["sinr_db"], alone["sinr_db"][0], atol=0.25
    )  # Four deviations, with the estimates'.
    assert_allclose(together["throughput_mbps"], alone["throughput_mbps"][0], rtol=0.06)  # Half an MCS step.


class Spy:
    """Aims at one user in each update, grants all in turn, and notes what it is told."""

    def __init__(self):
        self.aimed, self.heard = {}, {}

    def start(self):
        return self

    def aim(self, subframe, reports, trial):
        self.aimed[subframe + reports.weights_delay] = user = subframe // 5 * 5 % reports.users
        return np.eye(reports.users)[user]

    def schedule(self, subframe, reports):
        self.heard[subframe] = (abs(reports.responses) ** 2).sum(axis=1).mean(axis=-1)
        return RoundRobin().schedule(subframe, reports)


@pytest.mark.parametrize("delays", [{}, {"grant_delay_ms": 4}, {"grant_delay_ms": 2, "weights_delay_ms": 7}])
@pytest.mark.parametrize("covariance", [{}, {"covariance": TrackedCovariance()}], ids=["free", "tracked"])
def test_the_weights_follow_the_aim_and_the_scheduler_knows_what_they_hear(delays, covariance):
    """Each of 12 users has a beam of its own. One chain takes the aimed user's, 12 dB above a port."""
    settings = {"rf_chains": 1, "users": 1, "prbs": 15, "subframes": 20, "power_control": AT_NOISE}
    link = cell(
        [100] * 12, scheduler=(spy := Spy()), array=AntennaArray(1, 16, 1), **settings | delays | covariance
    )
    checked = 0
    for record in link.trace():
        if (user := spy.aimed.get(record.index)) is not None:
            assert_allclose(record.captured_power / record.port_power, np.eye(12)[user], atol=1e-3)
            # One chain comes back to a beam after 160 ms, and then knows its power to a factor of two.
            assert db(spy.heard[record.index][user]) == pytest.approx(12, abs=3 if covariance else 1)
            assert min(spy.aimed) == 1 + max(delays.values(), default=0)
            checked += 1
    assert checked == 4


@pytest.mark.parametrize("delay", [0, 4])
def test_the_example_scheduler_grants_the_user_whom_the_weights_hear(delay):
    settings = {"rf_chains": 1, "users": 1, "subframes": 15, "grant_delay_ms": delay, "coding": Uncoded()}
    link = cell([100] * 4, scheduler=NeediestFirst(), array=AntennaArray(1, 16, 1), **settings)
    served = [(r.grants[0].user, r.captured_power.argmax()) for r in link.trace()]
    assert all(granted == heard for granted, heard in served) and len(set(served)) > 1


def test_an_aim_gives_far_users_an_equal_say_and_counts_only_on_its_own_prbs():
    """The far user has beam 1 in the lower half of the band, and beam 2 in the upper."""
    responses = np.array([[[10, 10], [0, 0], [0, 0]], [[0, 0], [1, 0], [0, 1]]])
    knowledge = BeamKnowledge(3, noise_variance=1, covariance=np.eye(3), responses=responses)
    for aim, shares in ([[1, 1], [1, 1]], [2, 1, 1]), ([[0, 1], [3, 0]], [1, 3, 0]):
        seen = aimed(knowledge, np.repeat(aim, 3, axis=1))
        assert_allclose(seen.power / seen.power.sum(), np.divide(shares, 4))
        assert_allclose(seen.covariance, np.diag(seen.power))


def test_the_scheduler_sees_a_change_only_after_its_sounding_and_the_grant_delay():
    def draw(scene, rng):
        drop = Awgn().draw(scene, rng)

        def paths(times):
            gains, delays = drop.paths(times)
            return Paths(gains * np.where(times < 7e-3, 1, 3)[:, None, None, None], delays)

        return SimpleNamespace(paths=paths)

    for delay in 0, 4:
        settings = {
            "combiner": Digital(),
            "subframes": 22,
            "grant_delay_ms": delay,
            "power_control": AT_NOISE,
        }
        cell([100] * 10, SimpleNamespace(draw=draw), scheduler=(spy := Spy()), **settings).run()
        first = [min(n for n, heard in spy.heard.items() if heard[user] > 48) for user in (0, 9)]
        assert first == [11 + delay, 16 + delay]


@pytest.mark.parametrize("scheduler", [RoundRobin(), ProportionalFair()])
def test_a_user_out_of_coverage_delivers_nothing_and_costs_the_others_no_more_than_its_share(scheduler):
    settings = {"scheduler": scheduler, "prbs": 15, "subframes": 30, "users": 1}
    with pytest.warns(SimulationWarning, match="too low even for MCS 0|got no grant"):
        figures = cell([100, 100, 290], **settings).run()
    covered = cell([100] * 3, **settings).run()["throughput_mbps"]
    assert np.isfinite(list(figures.values())).all() and figures["throughput_mbps"][2] == 0
    assert figures["throughput_mbps"].sum() > 0.9 * covered[:2].sum()


@pytest.mark.filterwarnings("ignore::lte_uplink.SimulationWarning")
@pytest.mark.parametrize(
    "settings",
    [
        {"combiner": GroupedNetwork(), "covariance": TrackedCovariance(), "interferers": 1},
        {"combiner": RateDesign(), "interferers": 2, "inr_db": 5},
        {"covariance": SweptCovariance(), "srs_ms": 2},
        {"combiner": GroupedNetwork(), "lens": NoLens(), "covariance": TrackedCovariance()},
        {"combiner": Digital(), "estimator": IdealEstimator()},
        {"domain": "time", "hardware": Hardware(adc_bits=6), "subframes": 12},
        {"timing_offset_us": 0.3, "frequency_offset_hz": 100, "grant_delay_ms": 4},
        {"coding": Uncoded(), "first_prb": 1, "allocated_prbs": 14},
    ],
    ids=["tracked", "rate", "swept", "no lens", "ideal", "time", "offsets", "uncoded"],
)
def test_a_cell_works_with_the_other_settings(settings):
    common = {
        "scheduler": ProportionalFair(),
        "prbs": 15,
        "subframes": 25,
        "power_control": PowerControl(p0_dbm=-110),
    }
    link = cell(np.linspace(90, 130, 10), PaperChannel(), **common | settings)
    figures = link.run()
    assert figures["throughput_mbps"].sum() > 8  # Two users on each PRB at 1.75 bits, of the 5.2 that can be.
    # Each update serves two users or more, and those of the uncounted start have had their turn.
    assert (figures["throughput_mbps"] > 0).sum() >= 2 * (link.subframes // 5 - 1)


def test_retransmissions_keep_their_size_and_the_grants_are_the_standards():
    link = cell(
        np.linspace(110, 150, 10),
        PaperChannel(),
        scheduler=ProportionalFair(),
        prbs=25,
        subframes=60,
        speed_kmh=30,
    )
    failed, resent, sizes = set(), 0, set()
    for record in link.trace():
        for grant in record.grants:
            sizes.add(grant.n_prb)
            if grant.rv:
                resent += 1
                assert (grant.user, grant.n_prb, grant.mcs) in failed
            if not record.delivered_bits[grant.user]:
                failed.add((grant.user, grant.n_prb, grant.mcs))
    assert resent > 5 and len(sizes) > 2 and all(30**7 % size == 0 for size in sizes)


def test_interferers_count_from_the_noise():
    link = cell([290] * 3, Awgn(), Digital(), interferers=1, inr_db=10, scheduler=RoundRobin())
    assert db(power(next(link.trace()).received[:, :3])) == pytest.approx(db(11), abs=0.6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"snr_db": 5}, "snr_db does not apply with cell_users=4.*set p0_dbm"),
        ({"power_offsets_db": (0, 3)}, "power_offsets_db does not apply"),
        ({"cell_users": 65}, "cell_users=65"),
        ({"users": 9}, "users=9 .*cell_users=9"),
        ({"scheduler": small_link().scheduler}, "scheduler=fixed .*use scheduler=proportional-fair"),
        ({"isd_m": 5}, "isd_m=5"),
        ({"srs_ms": 0}, "srs_ms=0"),
        ({"covariance": LongTermCovariance()}, "covariance=long-term cannot"),
        ({"pilots": "srs", "first_prb": 1, "allocated_prbs": 4}, "pilots=srs cannot follow a cell"),
    ],
)
def test_settings_that_contradict_a_cell_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        cell([100] * 4, **settings)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        (
            {"schedule": lambda *_: [Grant(user, 0, 6) for user in range(3)]},
            "3 users share PRB 0, but users=2",
        ),
        ({"aim": lambda *_: np.zeros(4)}, "all zero"),
        ({"aim": lambda *_: np.ones((4, 5))}, r"return \[user=4, PRB=6\]"),
        ({"aim": lambda subframe, reports, trial: trial([1, np.nan, 0, 0])}, "NaN"),
    ],
)
def test_a_schedulers_faults_are_named(members, message):
    scheduler = SimpleNamespace(**{"schedule": RoundRobin().schedule} | members)
    with pytest.raises(BlockError, match=f"block SimpleNamespace returned .*{message}"):
        cell([100] * 4, scheduler=scheduler).run()


def test_sharing_a_drop_changes_no_number():
    cache, channel = {}, Rayleigh()
    for parts in {}, {"parts": Parts()}, {"power_control": PowerControl(alpha=0.9)}, {"isd_m": 400}:
        link = small_link(channel, cell_users=3, scheduler=RoundRobin(), coding=Uncoded("64qam"), **parts)
        assert_equal(link.run(cache=cache), link.run())


@pytest.mark.parametrize("delay", [0, 4])
def test_link_adaptation_holds_its_bler_when_prbs_power_and_partners_change_in_every_subframe(delay):
    def schedule(subframe, reports):
        rng = np.random.default_rng(subframe)
        cut, users = rng.choice([3, 5, 9, 12]), rng.permutation(5)[: rng.integers(3, 5)]
        bands = [(0, cut), (cut, 15 - cut)] * 2
        return [Grant(u, *band, power_db=rng.uniform(-8, 8)) for u, band in zip(users, bands, strict=False)]

    settings = {
        "prbs": 15,
        "subframes": 100,
        "grant_delay_ms": delay,
        "scheduler": SimpleNamespace(schedule=schedule),
    }
    figures = cell([100] * 5, PaperChannel(), GroupedNetwork(), **settings).run()
    blocks = figures["blocks"].sum()
    # It aims at the most throughput, which lies at 10% or somewhat below.
    assert 0.02 < figures["bler"] @ figures["blocks"] / blocks < 0.1 + 3 * np.sqrt(0.09 / blocks)


def test_a_stored_channels_users_are_served_at_their_relative_losses(tmp_path):
    np.savez(tmp_path / "cell.npz", h=np.array([1, 0.1, 0])[:, None] * np.ones(16))
    channel = StoredChannel(tmp_path / "cell.npz", axes="user/port")
    link = small_link(channel, cell_users=3, scheduler=ProportionalFair(), coding=Turbo(), speed_kmh=0)
    with pytest.warns(SimulationWarning):
        figures = link.run()
    assert np.diff(figures["path_loss_db"][:2]) == pytest.approx(20) and "distance_m" not in figures
    assert figures["throughput_mbps"][0] > 0 == figures["throughput_mbps"][2]
