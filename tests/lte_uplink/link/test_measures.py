"""Each measure against theory, and the signals that a trace offers."""

import tracemalloc
from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr

from channels import Awgn
from lte_uplink import Modulation, SimulationWarning, Turbo, Uncoded
from lte_uplink.phy.modulation import MODULATIONS
from receivers import Hardware, IdealEstimator, KBest, Mmse, Parts, TrackedCovariance
from tests.lte_uplink.builders import DOMAINS, gaussian, lone_antenna, power, small_link


def gray_ber(modulation, snr):
    """Sums, over every level that can be sent and decided, the bits in which the two differ."""
    amplitudes, labels = np.unique(modulation.points.real, return_index=True)
    bits = modulation.unpack(labels.astype(np.uint8))[:, ::2]
    edges = np.r_[-np.inf, (amplitudes[1:] + amplitudes[:-1]) / 2, np.inf]
    chances = np.diff(ndtr((edges - amplitudes[:, None]) * np.sqrt(2 * snr)))
    return (chances * (bits[:, None] != bits).mean(axis=-1)).sum() / len(amplitudes)


@pytest.mark.parametrize(
    ("name", "snr_db"), [("qpsk", 4), ("16qam", 3), ("16qam", 12), ("64qam", 5), ("64qam", 18)]
)
def test_ber_sinr_and_evm_are_those_of_gaussian_noise(name, snr_db):
    figures = lone_antenna(
        Awgn(), coding=Uncoded(name), estimator=IdealEstimator(), snr_db=snr_db, prbs=50
    ).run()
    symbols, expected = figures["symbols"].item(), gray_ber(MODULATIONS[name], 10 ** (snr_db / 10))
    assert figures["bits"] == symbols * MODULATIONS[name].bits
    assert figures["ber"] == pytest.approx(expected, abs=4 * np.sqrt(expected / symbols))
    assert figures["sinr_db"] == pytest.approx(snr_db, abs=4 * 4.34 / np.sqrt(symbols))
    assert figures["evm_percent"] == pytest.approx(100 * 10 ** (-snr_db / 20), rel=2 / np.sqrt(symbols))


@pytest.mark.parametrize("bits", [2, 4, 6])
def test_the_error_counts_are_those_of_a_search_for_the_nearest_point(bits, rng):
    modulation, labels = Modulation(bits), rng.integers(2**bits, size=999, dtype=np.uint8)
    received = modulation.map(labels) + gaussian(rng, 999)
    decided = np.abs(received[:, None] - modulation.points).argmin(axis=1).astype(np.uint8)
    wrong = modulation.unpack(decided ^ labels)
    expected = wrong.any(axis=1).sum(), wrong.sum(), 999 * power(received - modulation.map(labels))
    assert_allclose(modulation.errors(received, modulation.map(labels)), expected, rtol=1e-5)


def test_a_detector_that_decides_reports_the_sinr_before_its_decisions():
    linear, deciding = (
        small_link(detector=d, coding=Uncoded("qpsk"), subframes=2).run() for d in (Mmse(), KBest(4))
    )
    assert_allclose(deciding["sinr_db"], linear["sinr_db"], atol=1e-3)


def coded(snr_db, **turbo):
    return lone_antenna(
        Awgn(),
        coding=Turbo(mcs=5, **turbo),
        estimator=IdealEstimator(),
        snr_db=snr_db,
        subframes=120,
        srs_ms=0,
    ).run()


def test_harq_leaves_errors_only_where_all_its_transmissions_fall_short_of_capacity():
    once, often, hopeless = coded(-5, max_transmissions=1), coded(-5), coded(-15)
    assert once["residual_bler"] == once["bler"] == often["bler"] == hopeless["residual_bler"] == 1
    assert often["residual_bler"] == often["decoded_ber"] == 0 < often["finished_blocks"]
    # Rate distortion: at this rate over this channel, no decoder can get fewer bits wrong.
    wrong, rate = once["decoded_ber"].item(), 504 / 864
    assert 1 + wrong * np.log2(wrong) + (1 - wrong) * np.log2(1 - wrong) < np.log2(1 + 10**-0.5) / rate
    assert wrong < 1.5 * once["ber"]


def test_blocks_that_had_no_time_for_all_their_transmissions_are_not_counted_as_finished():
    assert coded(20)["finished_blocks"] == 120 - 3 * 8


def test_the_wrong_bits_of_every_code_block_are_counted():
    link = lone_antenna(Awgn(), coding=Turbo(mcs=16, max_transmissions=1), snr_db=5, prbs=50, subframes=2)
    figures = link.run()
    assert 0.3 * figures["ber"] < figures["decoded_ber"] < 1.3 * figures["ber"]


@pytest.mark.parametrize("domain", DOMAINS)
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"parts": Parts(lna_gain_db=15), "covariance": TrackedCovariance()},
        {"hardware": Hardware(adc_bits=12)},
    ],
    ids=["paper", "built", "converted"],
)
def test_a_trace_offers_what_the_receiver_received_and_what_lay_behind_it(domain, settings):
    link = small_link(domain=domain, estimator=IdealEstimator(), snr_db=6, prbs=15, **settings)
    for record in list(link.trace())[3:]:
        channel, received = record.true_channel, record.received
        data = received[:, record.data_symbols] - (
            channel[:, :, record.data_symbols] * record.sent[:, None]
        ).sum(axis=0)
        pilots = received[:, [3, 10]] - (channel[:, :, [3, 10]] * record.pilots.values[:, None]).sum(axis=0)
        for noise in (data, pilots):
            assert power(noise) == pytest.approx(10**-0.6, rel=4 / np.sqrt(noise.size))
        again = Mmse().detect(
            received[:, record.data_symbols], channel[:, :, record.data_symbols], record.noise_estimate, None
        )
        assert_allclose(again.symbols, record.detected, atol=1e-3)
        for modulation, bits, sent in zip(record.modulations, record.sent_bits, record.sent, strict=True):
            assert np.array_equal(modulation.map(modulation.labels(bits)), sent.ravel())


def test_a_drop_too_short_for_harq_says_that_its_residual_rates_are_too_high():
    with pytest.warns(SimulationWarning, match="too short for HARQ"):
        lone_antenna(Awgn(), coding=Turbo(mcs=5), snr_db=-4, subframes=10).run()


def test_records_that_are_kept_stay_small_in_the_time_domain():
    link = small_link(domain="time", prbs=25, subframes=30)
    link.run()
    tracemalloc.start()
    records = list(link.trace())
    held, _ = tracemalloc.get_traced_memory(), tracemalloc.stop()
    assert held[0] < 4 * sum(record.sent.nbytes + record.detected.nbytes for record in records)
    assert np.array_equal(records[3].received, next(islice(link.trace(), 3, None)).received)
