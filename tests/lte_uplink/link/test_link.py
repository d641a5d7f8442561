import gc
import math
import tracemalloc
import warnings
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import erfc

from channels import Awgn
from lte_uplink import AntennaArray, BlockError, Ofdm, RoundRobin, ScFdma, SimulationWarning, Turbo, Uncoded
from lte_uplink.link.interfaces import ReceivedSubframe
from receivers import Digital, FftEstimator, IdealEstimator
from receivers.combiners import SequentialGreedy, StrongestBeams
from tests.lte_uplink.builders import DOMAINS, Rayleigh, errors, power, small_link

in_both_domains = pytest.mark.parametrize("domain", DOMAINS)
in_both_waveforms = pytest.mark.parametrize("waveform", [Ofdm(), ScFdma()], ids=str)


def awgn_link(ports=1, users=1, **settings):
    settings = {"estimator": IdealEstimator(), "prbs": 25, "subframes": 10} | settings
    return small_link(Awgn(), Digital(), array=AntennaArray(1, ports, 1), users=users, **settings)


@in_both_domains
@in_both_waveforms
@pytest.mark.parametrize(("name", "order", "snr_db"), [("qpsk", 4, 6), ("16qam", 16, 13), ("64qam", 64, 19)])
def test_ser_on_awgn_agrees_with_theory(name, order, snr_db, domain, waveform):
    link = awgn_link(snr_db=snr_db, coding=Uncoded(name), domain=domain, waveform=waveform, subframes=30)
    snr, symbols = 10 ** (snr_db / 10), 300 * (12 * 30 - 6)
    expected = 1 - (1 - (1 - order**-0.5) * erfc(math.sqrt(1.5 * snr / (order - 1)))) ** 2
    figures = link.run()
    assert figures["ser"] == pytest.approx(expected, abs=4 * math.sqrt(expected / symbols))
    assert figures["spectral_efficiency"] == pytest.approx(math.log2(1 + snr), abs=0.04)
    assert figures["throughput_mbps"] == pytest.approx(figures["spectral_efficiency"] * symbols / 30e3)


@in_both_domains
@pytest.mark.parametrize("users", [1, 8])
def test_the_measured_snr_is_the_stated_one_for_each_user_and_port(users, domain):
    offsets = tuple(range(0, -users, -1))
    link = awgn_link(16, users, snr_db=7, domain=domain, power_offsets_db=offsets)
    error = np.hstack([errors(link, drop) for drop in range(5)])
    measured = 1 / np.mean(abs(error) ** 2, axis=1) / 16
    assert_allclose(measured, 10 ** ((7 + np.array(offsets)) / 10), rtol=4 / error.shape[1] ** 0.5)


@in_both_domains
def test_the_lens_gives_a_user_in_one_beam_the_whole_array_gain(domain):
    link = small_link(Awgn(), StrongestBeams(), estimator=IdealEstimator(), prbs=25, domain=domain)
    assert_allclose(link.run()["efficiency"], 1, rtol=1e-5)
    assert power(errors(link)) == pytest.approx(1 / 16, rel=0.02)


@in_both_domains
@pytest.mark.parametrize("prbs", [6, 15, 25, 50, 75, 100])
def test_every_bandwidth_carries_64qam_without_error(prbs, domain):
    link = small_link(prbs=prbs, snr_db=40, domain=domain, subframes=5)
    figures = link.run()
    assert_array_equal(figures["ser"], 0)
    assert_array_equal(figures["bits_per_symbol"], 6)


def test_a_subframe_without_errors_counts_as_half_an_error():
    figures = awgn_link(snr_db=60, subframes=1, coding=Uncoded("qpsk")).run()
    sinr = 2 ** figures["spectral_efficiency"].item() - 1
    assert erfc(math.sqrt(sinr / 2)) == pytest.approx(0.5 / 3600, rel=1e-3)
    assert figures["capped"] == 1


@pytest.mark.parametrize("estimator", [IdealEstimator(), FftEstimator()], ids=str)
@pytest.mark.parametrize(("snr_db", "bits"), [(11.2, 2), (13.2, 4), (17.8, 4), (19.8, 6)])
def test_adaptation_switches_where_the_ser_meets_its_target(snr_db, bits, estimator):
    """16QAM errs in one symbol of ten at 12.2 dB, and 64QAM at 18.8 dB."""
    link = awgn_link(4, snr_db=snr_db - 6.02, estimator=estimator, prbs=100, subframes=4)
    assert link.run()["bits_per_symbol"] == bits


def test_efficiency_is_the_share_of_the_channels_power_in_the_row_space():
    class Overlapping:
        def design(self, covariance, rf_chains):
            return np.tril(np.ones((rf_chains, len(covariance)))) * 1e-9

    oblique, plain = (small_link(combiner=c).run() for c in (Overlapping(), StrongestBeams()))
    assert_allclose(oblique["user_efficiency"], plain["user_efficiency"], rtol=1e-5)
    assert (plain["efficiency"] < 0.6).all()
    assert_allclose(small_link(beams=16, rf_chains=16).run()["efficiency"], 1, rtol=1e-5)


@in_both_domains
@in_both_waveforms
@pytest.mark.parametrize("snr_db", [-100, -50, 100, 300, math.inf])
@pytest.mark.parametrize("coding", [Uncoded(), Turbo()], ids=["uncoded", "turbo"])
@pytest.mark.filterwarnings("ignore:the drop ends amid")
def test_extreme_snrs_give_finite_and_sensible_figures(snr_db, coding, domain, waveform):
    settings = {"snr_db": snr_db, "coding": coding, "domain": domain, "waveform": waveform}
    figures = small_link(combiner=SequentialGreedy(2), **settings).run()
    assert np.isfinite(list(figures.values())).all()
    efficiency = figures["spectral_efficiency"]
    assert (efficiency < 0.02).all() if snr_db < 0 else (efficiency > 3).all()


@in_both_domains
@pytest.mark.parametrize("snr_db", [10, math.inf])
@pytest.mark.parametrize("silent", [(1,), (0, 1)])
@pytest.mark.parametrize("estimator", [IdealEstimator(), FftEstimator()], ids=str)
def test_a_user_without_a_channel_delivers_nothing(silent, snr_db, estimator, domain):
    link = small_link(Rayleigh(silent_users=silent), snr_db=snr_db, estimator=estimator, domain=domain)
    with pytest.warns(SimulationWarning, match="zero on every port"):
        figures = link.run()
    assert np.isfinite(list(figures.values())).all()
    assert_array_equal(figures["throughput_mbps"] == 0, [user in silent for user in range(2)])


def test_gains_that_overflow_in_the_receiver_give_an_error_and_no_metrics():
    def draw(scene, rng):
        paths = Rayleigh().draw(scene, rng)
        return replace(paths, gains=1e25 * paths.gains)

    with warnings.catch_warnings(action="ignore"), pytest.raises(BlockError, match="the receiver gave NaN"):
        small_link(SimpleNamespace(draw=draw), Digital()).run()


@pytest.mark.parametrize("snr_db", [10, 300])
def test_fewer_chains_than_users_run_with_a_warning(snr_db):
    with pytest.warns(SimulationWarning, match="2 RF chains cannot separate 3 users"):
        figures = small_link(users=3, rf_chains=2, snr_db=snr_db).run()
    assert np.isfinite(list(figures.values())).all()
    assert figures["ser"].max() > 0.1


@in_both_domains
def test_an_ordinary_link_warns_of_nothing(domain):
    with warnings.catch_warnings(action="error"):
        small_link(domain=domain, speed_kmh=30).run()


@in_both_domains
def test_a_drop_depends_on_its_seed_and_number_alone(domain):
    link = small_link(domain=domain)
    first = link.run(drop=3, seed=5)
    others = [link.run(drop=5, seed=3), link.run(drop=3, seed=6), small_link(users=3).run(drop=3, seed=5)]
    np.testing.assert_equal(link.run(drop=3, seed=5), first)
    assert all(other["efficiency"][0] != first["efficiency"][0] for other in others)


def test_receivers_are_compared_on_the_same_channel_and_data():
    links = (small_link(combiner=c, coding=Uncoded("qpsk")) for c in (StrongestBeams(), Digital()))
    for one, other in zip(*(link.trace() for link in links), strict=True):
        assert_array_equal(one.sent, other.sent)
        assert_array_equal(one.port_power, other.port_power)


def peak_bytes(link):
    link.run()  # Fills the caches.
    tracemalloc.start()
    try:
        link.run()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@in_both_domains
def test_memory_does_not_grow_with_the_subframes(domain):
    long, short = (peak_bytes(small_link(subframes=count, domain=domain)) for count in (150, 30))
    assert long < 1.2 * short


@pytest.mark.parametrize(
    "settings",
    [
        {"interferers": 1},
        {"coding": Turbo(), "grant_delay_ms": 4},
        {"cell_users": 9, "scheduler": RoundRobin()},
    ],
    ids=["other cells", "delayed reports", "cell"],
)
def test_a_drops_signals_are_freed_without_the_garbage_collector(settings):
    def alive():
        return sum(type(thing) is ReceivedSubframe for thing in gc.get_objects())

    gc.disable()
    try:
        before = alive()
        small_link(**settings).run()
        assert alive() == before
    finally:
        gc.enable()


def test_a_large_digital_array_never_holds_the_channel_of_a_whole_subframe():
    link = awgn_link(ports=256, users=8, prbs=100, subframes=1)
    assert peak_bytes(link) < 0.5 * (8 * 256 * 12 * 1200) * np.complex64().itemsize


def test_the_time_domain_does_not_hold_the_samples_of_all_ports_from_one_subframe_to_the_next():
    link = small_link(array=AntennaArray(1, 256, 2), prbs=25, domain="time", subframes=2)
    assert peak_bytes(link) < 2.5 * (512 * 7680) * np.complex64().itemsize
