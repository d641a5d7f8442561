"""The frequency domain against the time domain, and both against the channel's definition."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from lte_uplink import AntennaArray, Ofdm, ScFdma, SimulationWarning, Uncoded
from lte_uplink.link.linear_map import LinearMap
from lte_uplink.link.loop import open_uplink
from lte_uplink.support.random import Streams
from receivers import Digital, Hardware, IdealEstimator
from tests.lte_uplink.builders import DOMAINS, Rayleigh, db, errors, gaussian, power, small_link

SYMBOLS = np.arange(14)


def arriving(link, index=0, drop=0):
    return open_uplink(link, Streams(0, drop)).transmit_filler(index)


@pytest.mark.parametrize("waveform", [Ofdm(), ScFdma()], ids=str)
@pytest.mark.parametrize(("prbs", "paths"), [(6, 1), (15, 5), (25, 6), (50, 7), (75, 13), (100, 4)])
def test_a_static_channel_without_noise_gives_the_same_grid(prbs, paths, waveform, rng):
    settings = {"prbs": prbs, "waveform": waveform, "snr_db": math.inf, "speed_kmh": 0, "users": 3}
    network, band = LinearMap(gaussian(rng, 3, 16) / 4), slice(12, 60)
    signals = [arriving(small_link(Rayleigh(paths, 4.68e-6), domain=d, **settings)).signal for d in DOMAINS]
    assert_allclose(*(signal.grid(network, SYMBOLS, slice(None)) for signal in signals), atol=3e-5)
    assert_allclose(*(signal.grid(network, SYMBOLS[[3, 10]], band) for signal in signals), atol=3e-5)


@pytest.mark.parametrize("domain", DOMAINS)
def test_pilots_arrive_through_the_channels_response_at_their_instant(domain):
    link = small_link(domain=domain, snr_db=math.inf, speed_kmh=10, power_offsets_db=(0, -6))
    arrival = arriving(link, index=7)
    drop = link.channel.draw(link.scene, Streams(0, 0).rng("channel"))
    (gains,), delays = drop.paths(np.array([7e-3 + 10.5 / 14 * 1e-3]))
    phases = np.exp(-2j * np.pi * delays[..., None] * (np.arange(72) - 35.5) * 15e3)
    sent = arrival.subframe.groups[0].dmrs.values[:, 1] * 10 ** (np.array([[0], [-6]]) / 20)
    expected = np.einsum("upm,upk,uk->mk", gains, phases, sent)
    assert db(power(arrival.signal.grid(LinearMap(), SYMBOLS[[10]], slice(None))[:, 0] - expected)) < -45


@pytest.mark.parametrize("waveform", [Ofdm(), ScFdma()], ids=str)
def test_a_whole_link_without_noise_detects_the_same_samples(waveform):
    settings = {"snr_db": math.inf, "speed_kmh": 0, "waveform": waveform, "users": 4, "prbs": 15}
    fast, literal = (errors(small_link(combiner=Digital(), domain=d, **settings)) for d in DOMAINS)
    assert_allclose(fast, literal, atol=2e-3)
    assert db(power(fast)) < -50


@pytest.mark.parametrize("waveform", [Ofdm(), ScFdma()], ids=str)
@pytest.mark.parametrize("hardware", [Hardware(), Hardware(20, 1, adc_bits=3)], ids=["perfect", "built"])
def test_links_agree_with_noise_and_doppler(waveform, hardware):
    settings = {"speed_kmh": 30, "waveform": waveform, "hardware": hardware, "coding": Uncoded("16qam")}
    links = [small_link(domain=domain, snr_db=3, **settings) for domain in DOMAINS]
    runs = [[link.run(drop) for drop in range(16)] for link in links]
    for name, precision in (("ser", 0.006), ("efficiency", 0.008), ("spectral_efficiency", 0.04)):
        fast, literal = np.array([[figures[name].mean() for figures in run] for run in runs])
        assert abs(np.mean(fast - literal)) < 4 * stats.sem(fast - literal) < 4 * precision


@pytest.mark.parametrize("domain", DOMAINS)
def test_noise_behind_a_network_has_its_covariance(domain, rng):
    link = small_link(Rayleigh(silent_users=(0, 1)), domain=domain, prbs=100, snr_db=-3)
    matrix = gaussian(rng, 3, 16).astype(complex) + 1
    received = arriving(link).signal.grid(LinearMap(matrix), SYMBOLS, slice(None)).reshape(3, -1)
    expected = 10**0.3 * matrix @ matrix.conj().T
    assert_allclose(received @ received.conj().T / 16800, expected, atol=4 * abs(expected).max() / 16800**0.5)


@pytest.mark.parametrize(
    ("paths", "allocated_prbs", "ports"),
    [(3, 6, 4), (9, 1, 4), (5, 1, 40)],
    ids=["wide", "narrow", "between"],
)
def test_the_low_rank_covariance_is_distributed_like_the_literal_one(paths, allocated_prbs, ports):
    """One channel and one subframe of data, with the noise drawn again and again."""
    link = small_link(
        Rayleigh(paths), array=AntennaArray(1, ports, 1), beams=4, allocated_prbs=allocated_prbs, snr_db=-3
    )
    signal, draws = arriving(link).signal, []
    for seed in range(500):
        signal.domain.streams = Streams(seed, 0)
        literal = signal.grid(LinearMap(), SYMBOLS, link.frame.allocation).reshape(ports, -1)
        factors = signal.snapshots(), literal / np.sqrt(literal.shape[1])
        covariances = np.array([factor @ factor.conj().T for factor in factors])
        extremes = np.linalg.eigvalsh(covariances)[:, [0, -1]]
        draws.append(np.c_[extremes, covariances[:, 0, :3].real, covariances[:, 0, 1:3].imag])
    assert stats.ks_2samp(*np.array(draws).swapaxes(0, 1)).pvalue.min() > 1e-4


def test_covariances_without_noise_are_equal():
    links = (small_link(domain=domain, snr_db=math.inf, speed_kmh=0) for domain in DOMAINS)
    factors = (arriving(link).signal.snapshots() for link in links)
    assert_allclose(*(factor @ factor.conj().T for factor in factors), atol=1e-4)


def test_the_time_domain_gives_the_chains_what_a_network_makes_of_the_ports(rng):
    noisy, matrix = arriving(small_link(domain="time")).signal, gaussian(rng, 2, 16)
    assert_array_equal(noisy.samples(LinearMap()), noisy.samples(LinearMap()))
    signal = arriving(small_link(domain="time", snr_db=math.inf, speed_kmh=300)).signal
    assert_allclose(signal.samples(LinearMap(matrix)), matrix @ signal.samples(LinearMap()), atol=1e-4)


def test_doppler_leaks_between_subcarriers_as_theory_says():
    settings = {"users": 1, "snr_db": math.inf, "speed_kmh": 400, "estimator": IdealEstimator(), "prbs": 25}
    link = small_link(Rayleigh(paths=1), Digital(), domain="time", **settings)
    shift = link.channel.draw(link.scene, Streams(0, 0).rng("channel")).shifts_hz.item()
    record = next(link.trace())  # Before the detector, since the base station undoes this leakage.
    clean = record.true_channel[0][:, record.data_symbols] * record.sent[0]
    leaked = power(record.received[:, record.data_symbols] - clean) / power(clean)
    assert leaked == pytest.approx((np.pi * shift / 15e3) ** 2 / 3, rel=0.05)


@pytest.mark.parametrize("delay_samples", [5, 20, 40])
def test_a_late_path_carries_the_subframe_before_into_this_one(delay_samples, monkeypatch):
    monkeypatch.setattr("lte_uplink.link.transmitters.timing_advance", lambda *_: 0.0)

    class Late(Rayleigh):
        def draw(self, scene, rng):
            drop = super().draw(scene, rng)
            drop.delays[:] = self.longest_s
            return drop

    def two_subframes(delay_s):
        link = small_link(Late(1, delay_s), domain="time", snr_db=math.inf, speed_kmh=0)
        uplink = open_uplink(link, Streams(0, 0))
        return np.hstack([uplink.transmit_filler(index).signal.samples(LinearMap())[0] for index in (0, 1)])

    late = two_subframes(delay_samples / 1.92e6)
    assert_allclose(late[:, delay_samples:], two_subframes(0)[:, :-delay_samples], atol=1e-4)


@pytest.mark.parametrize(
    ("channel", "speed_kmh", "cause"),
    [(Rayleigh(20, 9e-6), 3, "prefix"), (Rayleigh(), 300, "changes within")],
)
def test_the_frequency_domain_points_to_the_time_domain_when_inexact(channel, speed_kmh, cause):
    with pytest.warns(SimulationWarning, match=f"{cause}.*domain=time"):
        small_link(channel, speed_kmh=speed_kmh).run()
