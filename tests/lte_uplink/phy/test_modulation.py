import numpy as np
import pytest
from numpy.testing import assert_allclose

from lte_uplink import Modulation
from tests.lte_uplink.builders import gaussian

pytestmark = pytest.mark.parametrize("bits", [2, 4, 6])


def test_mapping_matches_srsran(lte_vectors, bits):
    cases = [case for case in lte_vectors("modulation") if case["qm"] == bits]
    assert cases
    for case in cases:
        modulation = Modulation(bits)
        assert_allclose(modulation.map(modulation.labels(case["bits"])), case["symbols"], atol=1e-6)


def test_points_have_unit_power_and_neighbours_differ_in_one_bit(bits):
    modulation = Modulation(bits)
    points = modulation.points
    assert np.mean(abs(points) ** 2) == pytest.approx(1)
    one, other = np.nonzero(np.isclose(abs(points[:, None] - points), 2 * modulation.half_distance))
    assert len(one) == 4 * modulation.levels * (modulation.levels - 1)
    assert (np.bitwise_count(one ^ other) == 1).all()


def test_errors_are_counted_as_a_search_for_the_nearest_point_would(bits, rng):
    modulation = Modulation(bits)
    labels = rng.integers(2**bits, size=5000, dtype=np.uint8)
    sent = modulation.map(labels)
    received = sent + gaussian(rng, 5000) * rng.choice(np.float32([0.1, 0.5, 30]), 5000)
    nearest = abs(received[:, None] - modulation.points).argmin(axis=1)
    assert modulation.count_errors(received, sent) == (nearest != labels).sum()


def test_sinr_inverts_ser_and_is_zero_for_guesses(bits):
    modulation, sinr = Modulation(bits), np.logspace(-2, 2, 30)
    assert_allclose(modulation.sinr(modulation.ser(sinr)), sinr, rtol=1e-6)
    assert_allclose(modulation.sinr([1 - 2.0**-bits, 1]), 0, atol=1e-12)


def test_posterior_follows_bayes_rule(bits, rng):
    points, received = Modulation(bits).points, gaussian(rng, 200)
    weights = np.exp(-(abs(received[:, None] - points).astype(float) ** 2) / 0.1)
    weights /= weights.sum(axis=1, keepdims=True)
    mean, variance = Modulation(bits).posterior(received, np.float32(0.1))
    assert_allclose(mean, weights @ points, atol=1e-5)
    assert_allclose(variance, weights @ abs(points) ** 2 - abs(weights @ points) ** 2, atol=1e-5)
