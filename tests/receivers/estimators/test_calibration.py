"""Whatever the estimator, detected symbols have a gain of 1 and the variance that is reported."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import j0

from channels import PaperChannel
from lte_uplink import (
    AntennaArray,
    ChannelEstimate,
    DataFormat,
    Frame,
    Link,
    Modulation,
    Ofdm,
    ScFdma,
    Turbo,
    Uncoded,
)
from lte_uplink.phy.subframe import lay_out
from lte_uplink.support.random import Streams
from receivers import Digital, FftEstimator, LmmseEstimator, LsEstimator, Mmse, MmseSic, Mrc, Receiver
from receivers.combiners import StrongestBeams
from receivers.estimators.calibration import divergence
from receivers.estimators.data_csi import CsiTracker, Dmrs
from receivers.estimators.slot_estimate import slot_estimator
from tests.lte_uplink.builders import Rayleigh, gaussian, mean_figure, power, small_link

FRAME, SYMBOLS = Frame(50), np.array([0, 1, 2, 4, 5, 6, 7, 8, 9, 11, 12, 13])


@dataclass(frozen=True)
class Halved:
    """A user's estimator, which is too small and does not state its error."""

    def estimate(self, received, pilots):
        response, noise_variance, _ = FftEstimator().estimate(received, pilots)
        return ChannelEstimate(response / 2, noise_variance)


def calibrated(rng, estimator, channels, snr_db):
    """For each subframe's [user, chain, symbol, subcarrier], the estimate on the data symbols."""
    tracker = CsiTracker(FRAME.carrier, Streams(0, 0))
    for index, channel in enumerate(channels):
        pilots = lay_out(FRAME, index, len(channel)).groups[0].dmrs
        received = (channel[:, :, [3, 10]] * pilots.values[:, None]).sum(axis=0).astype(np.complex64)
        received += 10 ** (-snr_db / 20) * gaussian(rng, *received.shape)
        estimate = partial(slot_estimator(estimator), pilots=pilots)
        yield tracker.from_dmrs(Dmrs(range(len(channel)), pilots, received), estimate).at(SYMBOLS)


def fading(rng, users, chains, doppler_hz=0):
    """One subframe of six paths within 1 us, each with Jakes's spectrum."""
    times_s = FRAME.carrier.symbol_times_s
    powers, vectors = np.linalg.eigh(j0(2 * np.pi * doppler_hz * np.subtract.outer(times_s, times_s)))
    gains = vectors * np.sqrt(powers.clip(0) / 6) @ gaussian(rng, users, chains, 14, 6)
    return gains @ np.exp(-2j * np.pi * np.outer(rng.uniform(0, 1e-6, 6), FRAME.carrier.frequencies_hz))


def matched_gain(estimates, channels):
    """Of the matched filter, weighted as a decoder weights its symbols."""
    pairs = [
        np.broadcast_arrays(e.response, h[:, :, SYMBOLS]) for e, h in zip(estimates, channels, strict=True)
    ]
    return sum(np.vdot(*pair).real for pair in pairs) / sum(np.vdot(own, own).real for own, _ in pairs)


@pytest.mark.parametrize("estimator", [LsEstimator(), FftEstimator(), LmmseEstimator(), Halved()], ids=str)
@pytest.mark.parametrize(
    ("users", "chains", "snr_db", "subframes"), [(1, 1, -8, 20), (2, 8, 0, 1), (1, 64, -10, 3)]
)
def test_any_estimate_gives_a_gain_of_one(estimator, users, chains, snr_db, subframes, rng):
    channels = [fading(rng, users, chains)] * subframes
    assert matched_gain(calibrated(rng, estimator, channels, snr_db), channels) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("estimator", [FftEstimator(), LmmseEstimator(), Halved()], ids=str)
def test_a_smoothed_estimate_does_so_on_128_chains_at_minus_20_db(estimator, rng):
    channels = [fading(rng, 1, 128)] * 3
    assert matched_gain(calibrated(rng, estimator, channels, -20), channels) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("snr_db", [-10, 20])
@pytest.mark.parametrize("doppler_hz", [0, 300, 650])
def test_a_moving_channel_keeps_that_gain_and_errs_as_is_claimed(doppler_hz, snr_db, rng):
    channels = [fading(rng, 1, 16, doppler_hz) for _ in range(6)]
    estimates = list(calibrated(rng, FftEstimator(), channels, snr_db))
    assert matched_gain(estimates, channels) == pytest.approx(1, abs=0.05)
    missed = np.mean([power(e.response - h[:, :, SYMBOLS]) for e, h in zip(estimates, channels, strict=True)])
    # 576 fading paths give the Doppler spread to about 10%, and the error grows as its fourth power.
    assert np.mean([e.error_variance for e in estimates]) == pytest.approx(missed, rel=0.3)
    assert doppler_hz or estimates[-1].response.shape[2] == 1


def test_chains_that_hold_only_noise_cost_next_to_nothing(rng):
    def array_gain(channel):
        (response, _, _), truth = next(calibrated(rng, FftEstimator(), [channel], -12)), channel[:, :, :1]
        return abs(np.vdot(response[:, :, :1], truth)) ** 2 / power(response) / response.shape[1]

    strong = fading(rng, 1, 4)
    assert array_gain(np.pad(strong, [(0, 0), (0, 60), (0, 0), (0, 0)])) > 0.9 * array_gain(strong)


@pytest.mark.parametrize(("users", "share"), [(1, 1), (2, 1 / 2), (4, 1 / 4)])
def test_the_divergence_of_least_squares_is_the_share_of_the_noise_that_it_keeps(users, share, rng):
    pilots, received = lay_out(FRAME, 0, users).groups[0].dmrs, gaussian(rng, 32, 2, 600)
    estimator = partial(slot_estimator(LsEstimator()), pilots=pilots)
    found = divergence(estimator, received, estimator(received), pilots, None, 1.0, rng)
    assert_allclose(found, share / 2, rtol=0.04)  # Half in the mean of the slots, and half in their slope.


@pytest.mark.parametrize(
    "settings",
    [
        {"waveform": ScFdma(), "estimator": LsEstimator()},
        {"detector": Mrc(), "speed_kmh": 120},
        {"pilots": "srs", "allocated_prbs": 24, "speed_kmh": 10},
        {"interferers": 1, "inr_db": 5},
        {"timing_offset_us": 0.5, "frequency_offset_hz": 400, "estimator": LsEstimator(), "snr_db": -8},
    ],
    ids=str,
)
def test_the_links_symbols_are_unbiased(settings):
    settings = {
        "array": AntennaArray(1, 32, 1),
        "prbs": 25,
        "snr_db": -13,
        "coding": Uncoded("qpsk"),
    } | settings
    records = list(small_link(Rayleigh(6, 1e-6), Digital(), subframes=12, **settings).trace())
    assert np.mean([np.mean(r.detected * r.sent.conj()).real for r in records]) == pytest.approx(1, abs=0.05)


def test_turbo_throughput_does_not_fall_as_chains_are_added():
    receivers = (
        Receiver(StrongestBeams()),
        Receiver(StrongestBeams(), beams=64, rf_chains=64),
        Receiver(Digital()),
    )
    settings = {"frame": Frame(25), "coding": Turbo(), "snr_db": -15, "subframes": 16}
    few, *many = (
        mean_figure(Link(PaperChannel(), r, **settings), "throughput_mbps", 2).mean() for r in receivers
    )
    assert min(many) > few
    assert many[1] > 0.97 * many[0]  # The same signal, in other noise.


@pytest.mark.parametrize("waveform", [Ofdm(), ScFdma()], ids=str)
@pytest.mark.parametrize(("chains", "users", "bits", "snr_db"), [(1, 2, 2, 0), (4, 4, 2, -5), (4, 4, 6, 15)])
def test_cancellation_biases_no_user_and_reports_its_error(waveform, chains, users, bits, snr_db, rng):
    modulation, noise, channel = Modulation(bits), 10 ** (-snr_db / 10), gaussian(rng, users, chains, 1, 600)
    sent = modulation.map(rng.integers(2**bits, size=(users, 24, 600), dtype=np.uint8))
    received = (channel * waveform.spread(sent)[:, None]).sum(axis=0) + noise**0.5 * gaussian(
        rng, chains, 24, 600
    )
    linear, found = (
        waveform.despread(
            detector.detect(received, channel, noise, DataFormat((modulation,) * users, waveform))
        )
        for detector in (Mmse(), MmseSic())
    )
    weights, errors = np.broadcast_to(1 / found.noise_variance, sent.shape), found.symbols - sent
    assert_allclose(
        (weights * errors * sent.conj()).real.sum(axis=(1, 2)) / weights.sum(axis=(1, 2)), 0, atol=0.03
    )
    assert_allclose(np.mean(weights * abs(errors) ** 2, axis=(1, 2)), 1, atol=0.1)
    assert power(errors) < 1.01 * power(linear.symbols - sent)  # In deep noise the two are equal.


def test_a_walkers_doppler_is_not_taken_for_leakage_when_the_noise_is_too_faint_to_measure():
    links = (
        small_link(
            PaperChannel(), Digital(), array=AntennaArray(2, 4, 2), prbs=15, subframes=2, snr_db=snr_db
        )
        for snr_db in (58, 80)
    )
    noisy, clean = (link.run()["sinr_db"] for link in links)
    assert (clean > noisy).all()
