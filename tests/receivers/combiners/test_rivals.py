"""The two designs from the literature."""

import math

import numpy as np
import pytest
import scipy.linalg

from lte_uplink.blocks.knowledge import BeamKnowledge
from receivers.combiners import AlternatingMinimisation, CoordinateDescent, RoundedEigenbeams, efficiency
from tests.receivers.combiners.problems import phases, random_covariance

both_rivals = pytest.mark.parametrize("kind", [AlternatingMinimisation, CoordinateDescent])


@both_rivals
def test_one_path_gets_equal_gain_combining(kind, rng):
    signal = rng.standard_normal((16, 2)) @ [1, 1j]
    row = kind(math.inf).design(np.outer(signal, signal.conj()), 1)[0]
    assert abs(row @ signal) == pytest.approx(np.abs(signal).sum())


@both_rivals
@pytest.mark.parametrize("bits", [1, 2, math.inf])
def test_a_subspace_that_shifters_can_span_is_found_though_its_eigenvectors_hide_it(kind, bits, rng):
    rows = scipy.linalg.hadamard(32)[[1, 2, 4, 8, 16]]
    covariance = rows.T @ (random_covariance(rng, 5) + 30 * np.eye(5)) @ rows
    assert efficiency(RoundedEigenbeams(bits).design(covariance, 5), covariance) < 0.99
    assert efficiency(kind(bits).design(covariance, 5), covariance) == pytest.approx(1, abs=2e-3)


def test_descent_ends_where_no_single_shifter_raises_the_capacity(rng):
    covariance = random_covariance(rng, 10, 5)
    designs = []
    for noise_variance in (0.1, 20):
        knowledge = BeamKnowledge(10, noise_variance=noise_variance, covariance=covariance)
        designs.append(weights := CoordinateDescent(2).design_for(knowledge, 3))
        turned = np.array(
            [weights * turn**one for one in np.eye(30).reshape(30, 3, 10) for turn in phases(2)]
        )
        capacities = np.linalg.slogdet(
            np.eye(3) + turned @ covariance @ turned.conj().mT / 10 / noise_variance
        )[1]
        assert capacities[0] == pytest.approx(capacities.max())
    assert not np.array_equal(*designs)


def test_more_starts_keep_more_power(rng):
    problems = [random_covariance(rng, 12, 6) for _ in range(5)]
    one, many = (
        np.array([efficiency(AlternatingMinimisation(2, starts).design(each, 3), each) for each in problems])
        for starts in (1, 8)
    )
    assert np.all(many >= one) and many.mean() > one.mean()
