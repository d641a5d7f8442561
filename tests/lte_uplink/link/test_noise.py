import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from lte_uplink.link.noise import (
    _LANES,
    _STEPS,
    _next_words,
    add_noise,
    add_white_noise,
    noise,
    wishart_factor,
)
from lte_uplink.support.random import Streams

COUNT = 2**22


@pytest.fixture(scope="module")
def values():
    return noise((COUNT,), 2.0, Streams(1, 2).rng("noise")).astype(complex)


def test_each_lane_is_numpys_sfc64():
    references = [np.random.SFC64(seed) for seed in range(_LANES)]
    *states, counters = np.array([reference.state["state"]["state"] for reference in references]).T
    states, words = np.concatenate(states), np.empty(_STEPS * _LANES, np.uint64)
    for start in range(0, 10 * _STEPS, _STEPS):
        _next_words(words, states, counters[0] + np.uint64(start))
        assert_array_equal(words.reshape(_STEPS, -1).T, [each.random_raw(_STEPS) for each in references])


def test_noise_is_circular_gaussian(values):
    for uniform in (
        stats.norm.cdf(values.real),
        stats.norm.cdf(values.imag),
        np.exp(-(abs(values) ** 2) / 2),
        np.angle(values) / (2 * np.pi) + 0.5,
    ):
        assert stats.chisquare(np.histogram(uniform, 1000, (0, 1))[0]).pvalue > 1e-4
    assert np.mean(abs(values) ** 2) == pytest.approx(2, rel=4 / COUNT**0.5)


@pytest.mark.parametrize("deviations", [3, 4, 4.5])
def test_the_tails_that_cause_rare_errors_are_gaussian(values, deviations):
    expected = 2 * COUNT * 2 * stats.norm.sf(deviations)
    assert (abs(values.view(float)) > deviations).sum() == pytest.approx(expected, abs=4 * expected**0.5)


@pytest.mark.parametrize("exponent", [1, 2])
def test_neither_values_nor_their_powers_are_correlated_at_any_lag(values, exponent):
    series = values.view(float)[: 2**21] ** exponent
    series = (series - series.mean()) / series.std()
    correlation = np.fft.irfft(abs(np.fft.rfft(series)) ** 2)[1 : len(series) // 2] / len(series)
    assert abs(correlation).max() < 6 / len(series) ** 0.5


@pytest.mark.parametrize("length", [1, 255, 257, 1000])
def test_noise_is_added_to_every_entry_and_to_nothing_beyond(length, rng):
    signal = np.full(length + 8, 100, np.complex64)
    add_noise(signal[:length], 1.0, rng)
    assert ((signal[:length].imag != 0) & (abs(signal[:length] - 100) < 6)).all()
    assert_array_equal(signal[length:], 100)


@pytest.mark.parametrize("samples", [2, 3, 4, 40])
def test_wishart_factor_has_the_moments_of_a_sample_covariance(samples, rng):
    factors = np.array([wishart_factor(3, samples, 1.0, rng) for _ in range(4000)])
    covariances = factors @ factors.conj().mT
    assert_allclose(covariances.mean(axis=0), samples * np.eye(3), atol=4 * (samples / 4000) ** 0.5)
    assert_allclose(covariances.var(axis=0), samples, rtol=0.15)


def test_streams_differ_in_each_part_of_their_name_and_in_nothing_else():
    def first(seed, drop, *name):
        return Streams(seed, drop).rng(*name).random()

    names = [(1, 11, "a"), (11, 1, "a"), (1, 11, "b"), (1, 11, "a", 1), (1, 11, "a", -1), (1, 11, "a", 1, 0)]
    assert len({first(*name) for name in names}) == len(names)
    assert first(1, 2, "a", 3) == first(np.int64(1), np.uint8(2), "a", np.int32(3))


def test_spawned_streams_are_repeatable_and_all_different():
    def draws():
        rng = Streams(0, 0).rng("channel")
        return [child.random() for child in (*rng.spawn(2), *rng.spawn(2), rng)]

    assert draws() == draws()
    assert len(set(draws())) == 5


def test_neighbouring_seeds_give_unrelated_noise():
    rows = np.array([add_white_noise(np.zeros(256, np.complex64), 1.0, seed) for seed in range(400)])
    assert abs(rows @ rows.conj().T / 256 - np.eye(400)).max() < 4.5 / 256**0.5
    assert_allclose(np.mean(abs(rows) ** 2, axis=0), 1, atol=4.5 / 400**0.5)
