"""Other cells, and their rejection."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from channels import Awgn, PaperChannel, Tr38901
from lte_uplink import (
    AntennaArray,
    ChannelEstimate,
    Grant,
    InputError,
    Paths,
    ScFdma,
    SimulationWarning,
    Turbo,
    Uncoded,
)
from lte_uplink.link.linear_map import ALL_PORTS
from lte_uplink.link.loop import open_uplink
from lte_uplink.support.random import Streams
from receivers import (
    BalancedCovariance,
    Digital,
    FftEstimator,
    Hardware,
    IdealEstimator,
    KBest,
    Mmse,
    MmseSic,
    Mrc,
    SubframeCovariance,
    SweptCovariance,
    TrackedCovariance,
    ZeroForcing,
)
from receivers.estimators.interference import Interference
from tests.lte_uplink.builders import (
    DOMAINS,
    Rayleigh,
    acquired,
    db,
    gaussian,
    mean_figure,
    power,
    small_link,
)

ARRAY = {
    "combiner": Digital(),
    "array": AntennaArray(1, 8, 1),
    "speed_kmh": 0,
    "prbs": 25,
    "coding": Uncoded("qpsk"),
}


def arriving(link):
    return open_uplink(link, Streams(0, 0)).transmit_filler(0)


@pytest.mark.parametrize("channel", [PaperChannel(), Tr38901("cdl-c"), Awgn()], ids=["paper", "cdl", "awgn"])
def test_interferers_change_no_served_users_channel(channel):
    alone, crowded = (arriving(small_link(channel, interferers=n)).truth for n in (0, 3))
    assert crowded.gains.shape[1] == 5
    assert_array_equal(alone.gains, crowded.gains[:, :2, : alone.gains.shape[2]])


@pytest.mark.parametrize("domain", DOMAINS)
def test_interferers_fill_every_symbol_at_their_inr_with_other_pilots(domain):
    link = small_link(Awgn(), interferers=2, inr_db=13, snr_db=-20, domain=domain, prbs=100)
    arrival = arriving(link)
    received = arrival.signal.grid(ALL_PORTS, np.arange(14), slice(None)) / np.sqrt(arrival.noise_variance)
    for symbol, share in ((0, 1), (3, 1), (13, 0.48)):
        assert power(received[:, symbol]) == pytest.approx(1 + 2 * 10**1.3 * share, rel=0.05)
    assert power((received[:, 3] * arrival.subframe.groups[0].dmrs.values[0, 0].conj()).mean(axis=-1)) < 0.2


@pytest.mark.parametrize(("interferers", "parts", "responses"), [(2, 1, 1), (2, 1, 3), (7, 2, 1)])
def test_whitening_weights_the_chains_by_the_inverse_covariance(rng, interferers, parts, responses):
    others, times = 10 * gaussian(rng, interferers, 5, parts, 12), np.float32([-2, 0.5, 1])
    received, channel = gaussian(rng, 5, 3, 12), gaussian(rng, 2, 5, responses, 12)
    signal, estimate = Interference(others, times, 2.0).whiten(
        received.copy(), ChannelEstimate(channel, 1.0), np.arange(3)
    )

    g = np.einsum("icpn,sp->snci", others, np.vander(times, parts, increasing=True))
    weighted = np.linalg.solve(np.eye(5) + g @ g.conj().mT / 2, received.transpose(1, 2, 0)[..., None])
    expected = (channel.conj() * weighted[..., 0].transpose(2, 0, 1)).sum(axis=1)
    assert_allclose((estimate.response.conj() * signal).sum(axis=1), expected, atol=1e-4)
    assert estimate.noise_variance == 2


def against_the_optimum(link):
    """The error over the optimum combiner's and over the reported one, in dB, and the symbols' gain."""
    streams, sums = Streams(0, 0), np.zeros(4)
    for payloads, arrival, reception, _ in link._subframes(
        *link._start(streams), open_uplink(link, streams), None
    ):
        truth = arrival.truth
        gains = truth.in_symbols(
            truth.chain_rows(reception.network.whitened), arrival.subframe.data_symbols[1::3]
        )
        for group, detection, *_ in reception.groups:
            senders, users = [*group.users, *range(truth.users, gains.shape[1])], len(group.users)
            h = (gains[:, senders].mT @ truth.profile.phases[senders, :, group.subcarriers]).swapaxes(1, 3)
            h = h * np.append(group.amplitudes, np.ones(link.interferers))
            inverse = np.linalg.inv(np.eye(len(senders)) + h.conj().mT @ h / arrival.noise_variance)
            mmse = inverse.diagonal(axis1=2, axis2=3).real[..., :users]
            sent = np.array([payloads[user].symbols for user in group.users])
            error, optimum = np.abs(detection.symbols - sent) ** 2, (mmse / (1 - mmse)).mean(axis=(0, 1))
            honesty, gain = (
                np.mean(error / detection.noise_variance),
                np.mean(detection.symbols * sent.conj()),
            )
            sums += np.mean(error.mean(axis=(1, 2)) / optimum), honesty, gain.real, 1
    return db(sums[0] / sums[3]), db(sums[1] / sums[3]), sums[2] / sums[3]


# Each bound is about twice the gap that several drops show. The users' own estimates cause half of that.
NEAR_THE_OPTIMUM = {
    "flat, told": ({"channel": Rayleigh(4, 0), "estimator": IdealEstimator()}, 0.2),
    "selective, told": ({"estimator": IdealEstimator()}, 0.5),
    "flat, told, time domain": (
        {"channel": Rayleigh(4, 0), "estimator": IdealEstimator(), "domain": "time"},
        0.2,
    ),
    "selective, told, time domain": ({"estimator": IdealEstimator(), "domain": "time"}, 0.5),
    "INR of 0 dB": ({"inr_db": 0}, 1.2),
    "INR of 30 dB": ({"inr_db": 30}, 1.5),
    "time domain": ({"domain": "time"}, 1.5),
    "30 km/h": ({"speed_kmh": 30}, 2),
    "offsets": ({"timing_offset_us": 0.5, "frequency_offset_hz": 100}, 2),
    "SRS": ({"pilots": "srs", "prbs": 25, "allocated_prbs": 24}, 4),
    "more than the chains": ({"interferers": 8, "inr_db": 10, "snr_db": 15}, 1.5),
    "many chains": ({"array": AntennaArray(1, 32, 1), "speed_kmh": 30}, 2),
    "part of the band": (
        {"scheduler": SimpleNamespace(schedule=lambda *_: [Grant(0, 2, 3), Grant(1, 9, 12)])},
        2,
    ),
}


@pytest.mark.parametrize(("settings", "most_db"), NEAR_THE_OPTIMUM.values(), ids=list(NEAR_THE_OPTIMUM))
def test_irc_comes_close_to_the_optimum_combiner_without_bias_and_reports_its_error(settings, most_db):
    link = small_link(**ARRAY | {"interferers": 2, "inr_db": 20, "snr_db": 5, "subframes": 3} | settings)
    gap_db, unreported_db, gain = against_the_optimum(link)
    assert -0.15 < gap_db < most_db and abs(unreported_db) < 0.5 and gain == pytest.approx(1, abs=0.03)


def test_paths_far_outside_the_prefix_are_rejected_too():
    link = small_link(
        Rayleigh(6, 12e-6), interferers=2, inr_db=20, estimator=IdealEstimator(), subframes=1, **ARRAY
    )
    with pytest.warns(SimulationWarning, match="exceed the cyclic prefix"):
        assert against_the_optimum(link)[0] < 1


def test_a_path_that_comes_out_of_a_fade_is_rejected_at_once():
    def draw(scene, rng):
        gains, delays = gaussian(rng, scene.users, 2, 8), np.tile([0, 2e-6], (scene.users, 1))
        heard = lambda times: np.array([np.ones(len(times)), times > 2.999e-3]).T  # noqa: E731
        return SimpleNamespace(paths=lambda times: Paths(gains * heard(times)[:, None, :, None], delays))

    link = small_link(SimpleNamespace(draw=draw), interferers=1, inr_db=20, subframes=4, **ARRAY)
    assert against_the_optimum(link)[0] < 1.2


def test_the_variance_allows_for_interferers_too_fast_to_follow():
    link = small_link(Rayleigh(12), interferers=2, inr_db=30, subframes=3, **ARRAY | {"speed_kmh": 120})
    gap_db, unreported_db, _ = against_the_optimum(link)
    assert gap_db > 4 and abs(unreported_db) < 2


@pytest.mark.parametrize("estimator", [IdealEstimator(), FftEstimator()], ids=str)
def test_the_sinr_that_the_srs_predicts_is_the_one_behind_irc(estimator):
    def schedule(subframe, reports):
        grants = [Grant(user, 0, 24) for user in range(2)]
        predicted.append([np.mean(1 / sinr) for sinr in reports.predicted_sinr(grants)])
        return grants

    predicted, scheduler = [], SimpleNamespace(schedule=schedule)
    link = small_link(
        interferers=4, inr_db=15, snr_db=10, estimator=estimator, scheduler=scheduler, subframes=2, **ARRAY
    )
    # One comb of one symbol has a quarter of the DMRS's pilots, so its estimates add more noise.
    assert_allclose(link.run()["sinr_db"] + db(predicted[-1]), 1, atol=1.5)


@pytest.mark.parametrize(
    "settings",
    [*({"detector": d} for d in (Mmse(), Mrc(), ZeroForcing(), MmseSic(), KBest(4))), {"waveform": ScFdma()}],
    ids=str,
)
def test_every_detector_rejects_the_interference(settings):
    settings = settings | {"interferers": 1, "inr_db": 20, "snr_db": 5, "users": 1, "subframes": 2}
    plain, rejecting = (
        small_link(Rayleigh(4, 1e-6), irc=irc, **ARRAY, **settings).run() for irc in (False, True)
    )
    assert plain["ser"] > 0.2 and rejecting["ser"] < 0.01


def test_faint_interferers_cost_nothing():
    clean, faint = (mean_figure(small_link(interferers=n, inr_db=-40, **ARRAY), "sinr_db") for n in (0, 2))
    assert_allclose(faint, clean, atol=0.05)


@pytest.mark.parametrize("pilots", ["dmrs", "srs"])
def test_vanishing_interferers_leave_irc_with_nothing_to_do(pilots):
    settings = ARRAY | {"inr_db": -60, "allocated_prbs": 24, "pilots": pilots}
    clean, faint, ignored = (
        small_link(interferers=n, irc=irc, **settings).run()["sinr_db"]
        for n, irc in ((0, True), (2, True), (2, False))
    )
    assert_array_equal(faint, ignored)
    assert_allclose(faint, clean, atol=0.01)


def test_a_large_array_rejects_with_fewer_pilots_than_chains():
    link = small_link(
        Rayleigh(), interferers=2, inr_db=20, subframes=2, **ARRAY | {"array": AntennaArray(1, 64, 1)}
    )
    assert link.run()["sinr_db"].min() > db(64) - 5


@pytest.mark.parametrize(
    "covariance",
    [SubframeCovariance(), BalancedCovariance(), SweptCovariance(), TrackedCovariance()],
    ids=str,
)
def test_knowledge_tells_the_interferers_beams_from_the_users(covariance):
    link = small_link(Awgn(), interferers=1, inr_db=10, snr_db=5, prbs=50, covariance=covariance, beams=16)
    rows, known, _ = acquired(link, 20)
    true = np.abs(rows @ arriving(link).truth.gains[0, :, 0].T) ** 2
    assert_allclose(known.interference.diagonal().real, true[:, 2], atol=0.25 * true.max())
    users = np.mean(np.abs(known.responses) ** 2, axis=-1).T
    # Interference shrinks the estimates, and a path lies 1.2 dB down the taper of a window that opens early.
    assert_allclose(users[true[:, 2] < 1], true[true[:, 2] < 1, :2], atol=0.4 * true[:, 0].max())


def test_coded_blocks_pass_among_interferers():
    link = small_link(
        PaperChannel(), interferers=2, inr_db=10, snr_db=10, rf_chains=8, coding=Turbo(), subframes=24
    )
    assert mean_figure(link, "bler").mean() < 0.3


def test_interferers_need_a_noise_level_to_count_from():
    with pytest.raises(InputError, match="snr_db=inf"):
        small_link(interferers=1, snr_db=np.inf)


def test_a_faint_interferer_costs_little_behind_coarse_converters():
    settings = {"users": 4, "snr_db": 25, "hardware": Hardware(adc_bits=2), "inr_db": -60, "prbs": 25}
    clean, faint = (mean_figure(small_link(interferers=n, **settings), "sinr_db").mean() for n in (0, 1))
    assert faint > clean - 0.5
