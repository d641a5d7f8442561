import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.special import j0

from channels import TappedDelayLine
from channels.tapped_delay_line import _correlation_factor
from lte_uplink import AntennaArray, Scene
from tests.channels.measures import assert_mean, draws, gains_at, spread

TWO_PORTS = Scene(AntennaArray(1, 2, 1), users=1)
LAGS = np.array([0, 0.1, 0.25, 0.38, 0.61, 1.1, 3, 10])  # In Doppler cycles.


def instants_far_apart(rng, count):
    return rng.uniform(0, 1000, count)


@pytest.mark.parametrize(("profile", "rms_ns"), [("epa", 43.1), ("eva", 356.7), ("etu", 990.9)])
def test_delay_spreads_are_those_of_the_standard(profile, rms_ns, rng):
    drop = TappedDelayLine(profile).draw(TWO_PORTS, rng)
    powers = (np.abs(drop.weights[0, ..., 0]) ** 2).sum(axis=1)
    assert spread(drop.delays[0] * 1e9, powers) == pytest.approx(rms_ns, abs=0.05)
    assert powers.sum() == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("doppler_hz", [5, 300])
def test_one_long_drop_has_the_jakes_autocorrelation(doppler_hz, rng):
    drop = TappedDelayLine("eva", doppler_hz=doppler_hz).draw(TWO_PORTS, rng)
    starts = instants_far_apart(rng, 1000)
    gains = np.array([drop.paths(starts + lag / doppler_hz).gains[:, 0, :, 0] for lag in LAGS])
    assert_mean((gains * gains[0].conj()).sum(axis=-1).T, j0(2 * np.pi * LAGS), slack=2 / 128)


def test_many_drops_have_it_too_at_the_doppler_of_the_scene():
    times = LAGS / TWO_PORTS.doppler_hz
    gains = np.array([gains_at(drop, *times) for drop in draws(TappedDelayLine(), TWO_PORTS, 500)])
    assert_mean((gains * gains[:, :1].conj()).sum(axis=3).mean(axis=(2, 3)), j0(2 * np.pi * LAGS))


def test_one_long_drop_fades_as_rayleigh_with_the_diversity_of_two_ports(rng):
    drop = TappedDelayLine(doppler_hz=5).draw(TWO_PORTS, rng)
    powers = np.abs(drop.paths(instants_far_apart(rng, 5000)).gains[:, 0].sum(axis=1)) ** 2
    levels = np.array([0.01, 0.1, 0.5, 1, 3])
    assert_mean(powers[:, :1] < levels, 1 - np.exp(-levels))
    assert_mean(powers.sum(axis=1)[:, None] < levels[1:], 1 - np.exp(-levels[1:]) * (1 + levels[1:]))


@pytest.mark.parametrize(("correlation", "alpha"), [("low", 0), ("medium", 0.9), ("high", 0.9)])
@pytest.mark.parametrize(("shape", "exponents"), [("1x1x2", [1]), ("4", [1 / 9, 4 / 9, 1])])
def test_ports_correlate_as_annex_b_says_and_users_not_at_all(correlation, alpha, shape, exponents):
    drops = draws(TappedDelayLine("etu", correlation), Scene(AntennaArray.parse(shape)), 100)
    taps = np.array([gains_at(drop, 0)[0].transpose(1, 0, 2).reshape(9, -1) for drop in drops])
    expected = np.kron(np.eye(2), toeplitz([1, *np.power(alpha, exponents)]))
    assert_mean(taps.transpose(0, 2, 1) @ taps.conj(), expected)


def test_the_correlation_factor_is_exact_on_a_long_array():
    factor = _correlation_factor(64, 0.9)
    np.testing.assert_allclose(factor.T @ factor, toeplitz(0.9 ** np.linspace(0, 1, 64) ** 2), atol=2e-7)
