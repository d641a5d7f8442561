import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from receivers.combiners import BranchAndBound, SequentialGreedy, relaxed_optimum
from tests.receivers.combiners.problems import covariances, deflated, phases, random_covariance, rounding


def assert_greedy(column, covariance, bits):
    for entry in range(1, len(column)):
        best = max(relaxed_optimum(covariance, [*column[:entry], phase]).value for phase in phases(bits))
        assert relaxed_optimum(covariance, column[: entry + 1]).value >= best - rounding(covariance)


@settings(max_examples=100)
@given(covariance=covariances(9), bits=st.integers(1, 4))
def test_each_phase_has_the_largest_bound_of_theorem_2(covariance, bits):
    assert_greedy(SequentialGreedy(bits).design(covariance, 1)[0].conj(), covariance, bits)


def test_later_columns_are_greedy_on_the_projected_covariance(rng):
    covariance = random_covariance(rng, 10, 4)
    weights = SequentialGreedy(2).design(covariance, 5)
    for chain, row in enumerate(weights):
        assert_greedy(row.conj(), deflated(covariance, weights[:chain]), 2)


def test_the_published_deflation_is_the_printed_formula(rng):
    residual = random_covariance(rng, 10, 4)
    weights = SequentialGreedy(2, "published").design(residual, 6)
    for chain, row in enumerate(weights, 1):
        assert_greedy(row.conj(), residual, 2)
        step = np.eye(10) - weights[:chain].conj().T @ weights[:chain] / 10
        residual = step.conj().T @ residual @ step


@pytest.mark.parametrize("kind", [SequentialGreedy, BranchAndBound])
def test_the_published_deflation_repeats_directions(kind, cases):
    covariance = cases["covariance"][0]
    assert np.linalg.matrix_rank(kind(1, deflation="published").design(covariance, 24)) < 22
    assert np.linalg.matrix_rank(kind(1).design(covariance, 24)) == 24
