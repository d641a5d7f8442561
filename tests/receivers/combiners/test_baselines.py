import math

import numpy as np
import pytest

from lte_uplink import InputError
from lte_uplink.blocks.knowledge import BeamKnowledge
from receivers.combiners import Eigenbeams, RoundedEigenbeams, StrongestBeams, efficiency
from tests.receivers.combiners.problems import random_covariance


def test_the_strongest_beams_are_found_in_any_order():
    np.testing.assert_array_equal(StrongestBeams().design(np.diag([1, 5, 2, 4]), 2), np.eye(4)[[1, 3]])


def test_behind_a_selection_they_are_its_first_beams():
    knowledge = BeamKnowledge(4, noise_variance=1, covariance=np.diag([1, 5, 2, 4]))
    np.testing.assert_array_equal(StrongestBeams().design_for(knowledge, 2), np.eye(4)[:2])
    with pytest.raises(InputError, match="rf_chains=5 exceeds"):
        StrongestBeams().design_for(knowledge, 5)


def test_eigenbeams_reach_theorem_1(rng):
    covariance = random_covariance(rng, 9)
    values = np.linalg.svdvals(covariance)
    assert efficiency(Eigenbeams().design(covariance, 3), covariance) == pytest.approx(
        values[:3].sum() / values.sum()
    )


@pytest.mark.parametrize("bits", [1, 2, 3, 5, math.inf])
def test_rounding_moves_no_phase_by_more_than_half_a_step(bits, rng):
    covariance = random_covariance(rng, 24)
    exact = np.linalg.svd(covariance)[2][:3]
    errors = np.angle(RoundedEigenbeams(bits).design(covariance, 3) * exact[:, :1] / exact)
    assert np.abs(errors).max() <= np.pi / 2**bits + 1e-9


def test_efficiency_is_the_power_left_after_whitening(rng):
    covariance, weights = random_covariance(rng, 6), random_covariance(rng, 6)[:3]
    whitened = np.linalg.solve(np.linalg.cholesky(weights @ weights.conj().T), weights)
    kept = np.trace(whitened @ covariance @ whitened.conj().T).real
    assert efficiency(weights, covariance, total_power=500) == pytest.approx(kept / 500)
    assert efficiency(weights * [[1e-9], [1], [1j]], covariance) == pytest.approx(
        kept / covariance.trace().real
    )


def test_efficiency_counts_no_direction_twice():
    assert efficiency(np.array([[1, 0, 0], [2, 0, 0], [0, 0, 0]]), np.diag([5, 3, 2])) == pytest.approx(0.5)


def test_efficiency_is_zero_without_power_or_weights():
    assert efficiency(np.ones((1, 2)), np.zeros((2, 2))) == efficiency(np.zeros((1, 2)), np.eye(2)) == 0


@pytest.mark.parametrize(
    ("weights", "covariance", "total_power", "message"),
    [
        (np.ones((3, 2)), np.eye(3), None, "3 beams"),
        (np.full((1, 3), np.nan), np.eye(3), None, "NaN"),
        (np.ones((1, 3)), -np.eye(3), None, "total power is -3"),
        (np.ones((1, 3)), np.eye(3), math.nan, "total_power=nan"),
    ],
)
def test_efficiency_refuses_what_has_no_answer(weights, covariance, total_power, message):
    with pytest.raises(InputError, match=message):
        efficiency(weights, covariance, total_power)
