"""The equations of docs/signal-model.md, in plain NumPy, give the signals and the metrics of the link."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import dft, fractional_matrix_power
from scipy.optimize import brentq
from scipy.stats import norm

from channels import PaperChannel
from lte_uplink import AntennaArray, Frame, Link, Scene, ScFdma, Uncoded
from receivers import IdealEstimator, Parts, Receiver
from receivers.combiners import SequentialGreedy

SCENE = Scene(AntennaArray(2, 4, 2), users=2, speed_kmh=30)
L, K, BITS, N, Q, SNR_DB, OFFSETS_DB = 8, 4, 2, 72, 4, 12, (0, -3)
NOISE = 10 ** (-SNR_DB / 10)
PARTS = Parts(lna_gain_db=20)  # So little that the chains' own noise counts.
DROP = PaperChannel().draw(SCENE, np.random.default_rng(0))


@pytest.fixture(scope="module")
def link():
    return Link(
        SimpleNamespace(draw=lambda scene, rng: DROP),
        Receiver(SequentialGreedy(BITS), beams=L, rf_chains=K, parts=PARTS, estimator=IdealEstimator()),
        scene=SCENE,
        frame=Frame(prbs=6, waveform=ScFdma()),
        coding=Uncoded("16qam"),
        snr_db=SNR_DB,
        power_offsets_db=OFFSETS_DB,
        subframes=1,
    )


@pytest.fixture(scope="module")
def record(link):
    return next(link.trace())


def linear(decibels):
    return 10 ** (np.asarray(decibels) / 10)


def port_channel(subframe):
    """H as [symbol, subcarrier, port, user]."""
    gains, delays = DROP.paths(1e-3 * subframe + Frame(prbs=6).carrier.symbol_times_s)
    f = (np.arange(N) - N / 2 + 0.5) * 15e3
    phases = np.exp(-2j * np.pi * f * delays[..., None])
    return np.einsum("u,lupm,upn->lnmu", np.sqrt(linear(OFFSETS_DB)), gains, phases)


def selected_beams(record):
    """S U"""
    return np.kron(np.kron(dft(2, "sqrtn"), dft(4, "sqrtn")).conj(), np.eye(2))[record.beams]


def effective_channel(record):
    """As [symbol, subcarrier, chain, user]."""
    a = record.weights @ selected_beams(record)
    stages = np.log2(K) + np.log2(L)
    g_net = 1 / (
        K * L * linear(PARTS.switch_loss_db + stages * PARTS.stage_loss_db + BITS * PARTS.bit_loss_db)
    )
    through, lna = g_net * a @ a.conj().T, linear(PARTS.lna_gain_db + PARTS.lna_noise_figure_db)
    c = through + (linear(PARTS.chain_noise_figure_db) * np.eye(K) - through) / lna
    network = np.sqrt(g_net / linear(PARTS.lens_loss_db)) * fractional_matrix_power(c, -0.5) @ a
    return network @ port_channel(record.index)


def test_the_chains_receive_the_spread_symbols_through_the_effective_channel_in_white_noise(record):
    h = effective_channel(record)
    # The link may replace the channel by a line that misses a thousandth of the noise.
    assert np.mean(np.abs(h.transpose(3, 2, 0, 1) - record.true_channel) ** 2) < 1e-3 * NOISE / K

    x = np.zeros((2, 14, N), complex)
    x[:, record.data_symbols], x[:, [3, 10]] = record.sent @ dft(N, "sqrtn"), record.pilots.values
    noise = (record.received - np.einsum("lnku,uln->kln", h, x)).reshape(K, -1)
    covariance = noise @ noise.conj().T / (14 * N) / NOISE
    assert np.abs(covariance - np.eye(K)).max() < 4 / np.sqrt(14 * N)


def test_the_combiner_gets_the_covariance_of_the_beams_less_the_noise(record):
    h = (selected_beams(record) @ port_channel(0)).transpose(2, 0, 1, 3).reshape(L, -1)
    expected = h @ h.conj().T / (14 * N)
    powers = expected.diagonal().real + NOISE
    errors = np.abs(record.knowledge.covariance - expected) / np.sqrt(np.outer(powers, powers))
    assert errors.max() < 4 / np.sqrt(14 * N)


def test_the_detected_symbols_are_those_of_unbiased_mmse_and_despreading(record):
    h, y = effective_channel(record)[record.data_symbols], record.received[:, record.data_symbols]
    g = np.linalg.solve(h.conj().mT @ h + NOISE * np.eye(2), h.conj().mT)
    mu = np.einsum("lnuk,lnku->uln", g, h).real
    symbols = np.einsum("lnuk,kln->uln", g, y) @ dft(N, "sqrtn").conj() / mu.mean(axis=-1, keepdims=True)
    np.testing.assert_allclose(record.detected, symbols, atol=0.01)


def test_efficiency_sinr_and_throughput_follow_their_definitions(link, record):
    metrics, a = link.run(), record.weights @ selected_beams(record)
    h = port_channel(record.index)[7]
    efficiency = np.sum(np.abs(np.linalg.pinv(a) @ a @ h) ** 2) / np.sum(np.abs(h) ** 2)
    assert metrics["efficiency"] == pytest.approx(efficiency, rel=1e-3)

    error = np.mean(np.abs(record.detected - record.sent) ** 2, axis=(1, 2))
    assert metrics["sinr_db"] == pytest.approx(-10 * np.log10(error), abs=1e-3)

    def ser(sinr):
        return 1 - (1 - 2 * (1 - 2 ** (-Q / 2)) * norm.sf(np.sqrt(3 * sinr / (2**Q - 1)))) ** 2

    count = record.sent[0].size
    sinrs = [brentq(lambda s, e=e: ser(s) - max(e, 0.5) / count, 0, 1e4) for e in record.symbol_errors]
    assert metrics["throughput_mbps"] == pytest.approx(count * np.log2(1 + np.array(sinrs)) / 1e3)
