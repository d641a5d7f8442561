"""The FFT window lies where the power is, and residual offsets cost little."""

import math
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from channels import Awgn, PaperChannel, StoredChannel, TappedDelayLine, Tr38901
from lte_uplink import AntennaArray, InputError, Ofdm, Paths, ScFdma, SimulationWarning, Uncoded
from lte_uplink.link.linear_map import ALL_PORTS
from lte_uplink.link.loop import open_uplink
from lte_uplink.link.timing import symbol_leakage, timing_advance
from lte_uplink.phy.numerology import Numerology
from lte_uplink.support.random import Streams
from receivers import Digital, FftEstimator, IdealEstimator
from receivers.combiners import StrongestBeams
from tests.lte_uplink.builders import (
    DOMAINS,
    Echoes,
    Rayleigh,
    db,
    errors,
    lone_antenna,
    mean_figure,
    power,
    small_link,
)


@pytest.mark.parametrize(
    ("delays_us", "powers", "advance_us"),
    [
        ([0, 1, 4], [1, 1, 1], 0),
        ([1, 2], [1, 1], 0),
        ([0, 20, 21], [1e-8, 1, 1], 20),
        ([0, 5.15], [1e-4, 1], 5.15),
        ([0, 3, 4], [1e-8, 1, 1], 3),
        ([0, 20, 21], [0.1, 1, 1], 20),
        ([0, 1, 20], [1, 1, 1], 0),
        ([30], [1], 30),
        ([0, 9], [0, 0], 0),
    ],
)
def test_the_window_moves_only_for_power(delays_us, powers, advance_us):
    assert 1e6 * timing_advance(1e-6 * np.array(delays_us), np.array(powers)) == pytest.approx(advance_us)


@pytest.mark.parametrize("domain", DOMAINS)
@pytest.mark.parametrize("lead_us", [2, 10, 40])
def test_a_faint_early_path_changes_nothing(domain, lead_us):
    clean, whisper = Echoes((0, 1), (1, 0.5)), Echoes((0, lead_us, lead_us + 1), (1e-4, 1, 0.5))
    with warnings.catch_warnings(action="error", category=SimulationWarning):
        without, with_it = (
            lone_antenna(c, domain=domain, snr_db=12, prbs=15).run() for c in (clean, whisper)
        )
    assert with_it["throughput_mbps"] == pytest.approx(without["throughput_mbps"], rel=2e-3)


def test_the_stored_whisper_gives_the_rate_of_the_file_without_it(reference_data):
    files = (reference_data / "faults" / f"early_whisper{kind}.npz" for kind in ("", ".clean"))
    settings = {"array": AntennaArray(1, 8, 1), "users": 1, "prbs": 25, "snr_db": 10, "domain": "time"}
    whisper, clean = (
        small_link(StoredChannel(file, "sionna"), Digital(), **settings).run() for file in files
    )
    assert whisper["throughput_mbps"] == pytest.approx(clean["throughput_mbps"], rel=0.01)


@pytest.mark.parametrize(
    ("delays_us", "amplitudes"), [((0, 8), (1, 0.5)), ((0, 7), (0.5, 1))], ids=["late", "early"]
)
def test_a_path_outside_the_prefix_leaks_as_the_warning_reckons(delays_us, amplitudes):
    link = lone_antenna(
        Echoes(delays_us, amplitudes), domain="time", snr_db=math.inf, prbs=50, estimator=IdealEstimator()
    )
    record = next(link.trace())
    leaked = (
        record.received[0, record.data_symbols]
        - record.true_channel[0, 0, record.data_symbols] * record.sent[0]
    )
    channel = open_uplink(link, Streams(0, 0)).transmit_filler(0).truth
    expected = symbol_leakage(channel.profile.delays, np.abs(channel.gains[0, ..., 0]) ** 2)
    assert power(leaked) == pytest.approx(expected.item(), rel=0.15)


@pytest.mark.parametrize(("amplitude", "warned"), [(1e-2, False), (0.3, True)])
def test_the_warning_about_the_prefix_weighs_paths_by_power(amplitude, warned):
    with warnings.catch_warnings(record=True, action="always") as caught:
        lone_antenna(Echoes((0, 12), (1, amplitude))).run()
    assert any("prefix" in str(warning.message) for warning in caught) == warned


def test_offsets_arrive_alike_in_both_domains_with_alternating_signs():
    offsets = {"timing_offset_us": 0.4, "frequency_offset_hz": 400, "speed_kmh": 0, "snr_db": math.inf}
    links = (small_link(Echoes((0.5,), (1,)), domain=domain, prbs=25, **offsets) for domain in DOMAINS)
    arrivals = [open_uplink(link, Streams(0, 0)).transmit_filler(3) for link in links]
    fast, literal = (arrival.signal.grid(ALL_PORTS, np.arange(14), slice(None)) for arrival in arrivals)
    assert db(power(fast - literal)) < -32  # Leaving out the leakage between subcarriers would give -23 dB.
    channel = arrivals[0].truth
    assert_allclose(channel.profile.delays[:, 0], [0.9e-6, 0.1e-6])
    assert_allclose(
        np.angle(channel.gains[7, :, 0, 0] / channel.gains[0, :, 0, 0]),
        [0.4 * np.pi, -0.4 * np.pi],
        rtol=1e-4,
    )


@pytest.mark.parametrize(
    "settings",
    [
        {"domain": "time"},
        {"waveform": ScFdma()},
        {"users": 4, "waveform": Ofdm()},
        {"estimator": IdealEstimator()},
        {"prbs": 6, "snr_db": 20},
    ],
    ids=str,
)
def test_what_lte_allows_a_handset_costs_under_three_tenths_of_a_decibel(settings):
    settings = {
        "coding": Uncoded("16qam"),
        "prbs": 25,
        "snr_db": 8,
        "rf_chains": 8,
        "subframes": 3,
    } | settings
    aligned, offset = (
        mean_figure(small_link(PaperChannel(), **settings, **offsets), "sinr_db").mean()
        for offsets in ({}, {"timing_offset_us": 0.5, "frequency_offset_hz": 260})
    )
    assert 15 < aligned < offset + 0.3


def test_the_leakage_of_a_carrier_offset_is_undone():
    link = lone_antenna(Echoes((0,), (1,)), frequency_offset_hz=700, snr_db=60, prbs=25, domain="time")
    # What leaked out of the allocation stays lost: about 1% of the leakage on 300 subcarriers.
    assert db(power(errors(link))) < db((np.pi * 700 / 15e3) ** 2 / 3) - 20


@pytest.mark.parametrize("offset_hz", [30, 260, -750])
def test_a_carrier_offset_leaves_the_sinr_that_the_noise_allows(offset_hz):
    aligned, offset = (
        lone_antenna(Awgn(), snr_db=40, prbs=25, frequency_offset_hz=hz).run()["sinr_db"]
        for hz in (0, offset_hz)
    )
    assert aligned > 39.7 and offset > aligned - 0.2


@pytest.mark.parametrize("estimator", [FftEstimator(), IdealEstimator()], ids=str)
def test_a_doppler_shift_that_does_not_leak_is_not_corrected_for_leakage(estimator):
    link = lone_antenna(Rayleigh(1), speed_kmh=200, snr_db=40, prbs=25, estimator=estimator)
    with pytest.warns(SimulationWarning, match="within a symbol"):
        assert db(power(errors(link)) * power(next(link.trace()).true_channel)) < -39.5


@pytest.mark.parametrize("offset_us", [0.001, 0.5, -0.5])
def test_the_longest_profile_keeps_both_its_ends_at_any_timing(offset_us):
    settings = {"array": AntennaArray(1, 2, 1), "snr_db": 25, "domain": "time", "prbs": 50, "subframes": 2}
    aligned, offset = (
        mean_figure(lone_antenna(TappedDelayLine("etu"), timing_offset_us=us, **settings), "sinr_db", 2)
        for us in (0, offset_us)
    )
    # The FFT window never opens later than usual, so a late user's last path leaks a little more.
    assert aligned > 22 and offset == pytest.approx(aligned, abs=1 if offset_us == 0.5 else 0.2)


def test_a_window_opens_again_for_a_first_path_that_only_new_weights_hear():
    """The one chain hears only an echo on another beam, until the weights move to the direct path."""

    def paths(times):
        gains = np.array([np.where(times < 7e-3, 0, 1.5), np.full(len(times), 0.7)]).T
        return Paths(gains[:, None, :, None] * np.array([[1, 1] * 4, [1, -1] * 4]), np.array([[0, 0.9e-6]]))

    channel = SimpleNamespace(draw=lambda scene, rng: SimpleNamespace(paths=paths))
    settings = {"array": AntennaArray(1, 8, 1), "users": 1, "rf_chains": 1, "prbs": 50, "subframes": 12}
    error = errors(small_link(channel, StrongestBeams(), snr_db=5, **settings))[0, -7200:]
    assert -db(power(error)) == pytest.approx(5 + db(8 * 1.5**2), abs=0.5)  # The estimate costs 0.2 dB.


def test_the_doppler_shift_of_a_direct_path_is_followed_without_being_told():
    settings = {"array": AntennaArray(1, 4, 1), "snr_db": 15, "domain": "time", "speed_kmh": 300}
    plain, faint = (
        lone_antenna(Tr38901("cdl-d"), frequency_offset_hz=hz, **settings).run()["sinr_db"]
        for hz in (0, 0.001)
    )
    assert plain > 18 and faint == pytest.approx(plain, abs=0.01)


def test_eight_times_the_spacing_gives_the_same_with_offsets_and_channel_in_proportion():
    def sinr_db(scale):
        link = small_link(
            Rayleigh(4, 4e-6 / scale),
            numerology=Numerology(15 * scale),
            speed_kmh=30 * scale,
            timing_offset_us=0.5 / scale,
            frequency_offset_hz=300 * scale,
            prbs=25,
            snr_db=15,
            domain="time",
            srs_ms=0,
            coding=Uncoded("qpsk"),
        )
        return link.run()["sinr_db"]

    assert_allclose(sinr_db(8), sinr_db(1), atol=0.01)


@pytest.mark.parametrize(
    "offset",
    [{"frequency_offset_hz": -1100}, {"timing_offset_us": 2}, {"timing_offset_us": 0.7, "users": 5}],
    ids=str,
)
def test_an_offset_that_the_station_cannot_follow_is_warned_of(offset):
    with pytest.warns(SimulationWarning, match="follows offsets only up to"):
        small_link(**offset).run()


def test_detection_from_the_srs_refuses_a_carrier_offset():
    with pytest.raises(InputError, match="cannot follow"):
        small_link(pilots="srs", first_prb=1, allocated_prbs=4, frequency_offset_hz=50)
