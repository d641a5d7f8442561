import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from receivers.combiners import JointRefinement, SequentialGreedy, efficiency
from tests.receivers.combiners.problems import covariances, phases, random_covariance


def mean_efficiency(combiner, problems):
    return np.mean([efficiency(combiner.design(one, 8), one, total_power=1) for one in problems])


def least_separation(weights):
    """The smallest share of a row's squared length that lies outside the span of the other rows."""
    return 1 / np.linalg.inv(weights @ weights.conj().T).diagonal().real.max() / weights.shape[1]


@settings(max_examples=100)
@given(covariance=covariances(24), bits=st.sampled_from([1, 2, 3, 6, math.inf]), data=st.data())
def test_it_is_never_worse_than_its_start_and_keeps_the_rows_apart(covariance, bits, data):
    rf_chains = data.draw(st.integers(1, len(covariance)))
    start = SequentialGreedy(min(bits, 8)).design(covariance, rf_chains)
    weights = JointRefinement(bits, effort=0.3).design(covariance, rf_chains)
    unit = np.abs(covariance).max() or 1
    assert efficiency(weights, covariance, unit) >= efficiency(start, covariance, unit) - 1e-12
    assert least_separation(weights) >= min(0.05, least_separation(start)) - 1e-9


def test_it_finds_the_best_pair_of_rows_on_small_problems(rng):
    rows = [(1, *rest) for rest in itertools.product(phases(1), repeat=5)]
    pairs = np.array(list(itertools.combinations(rows, 2)))
    projectors = np.linalg.pinv(pairs) @ pairs
    for _ in range(10):
        covariance = random_covariance(rng, 6, 3)
        best = np.einsum("pij,ji->p", projectors, covariance).real.max()
        assert efficiency(JointRefinement(1).design(covariance, 2), covariance, 1) == pytest.approx(best)


@pytest.mark.parametrize(("bits", "target"), [(1, 0.665), (2, 0.76), (3, 0.80)])
def test_it_beats_the_optimum_column_by_column(bits, target, cases):
    assert mean_efficiency(JointRefinement(bits), cases["covariance"]) >= target


def test_effort_and_resolution_each_buy_efficiency(cases):
    problems = cases["covariance"][:10]
    by_effort = [mean_efficiency(JointRefinement(2, effort), problems) for effort in (0.2, 1, 5)]
    by_bits = [mean_efficiency(JointRefinement(bits), problems) for bits in (3, 4, 6, math.inf)]
    assert np.all(np.diff(by_effort) > 0) and np.all(np.diff(by_bits) > 0)


def test_unquantised_phases_match_any_signal_of_constant_modulus(rng):
    signal = np.exp(2j * np.pi * rng.random(16))
    covariance = np.outer(signal, signal.conj())
    weights = JointRefinement(math.inf).design(covariance, 1)
    assert efficiency(weights, covariance) == pytest.approx(1, abs=1e-4)
