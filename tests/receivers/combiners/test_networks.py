"""The networks whose shifters may be off."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from receivers.combiners import GroupedNetwork, SequentialGreedy, StrongestBeams, SwitchedNetwork, efficiency
from tests.receivers.combiners.problems import covariances, every_design, random_covariance

both_networks = pytest.mark.parametrize("kind", [GroupedNetwork, SwitchedNetwork])


@pytest.mark.parametrize(
    ("kind", "bits", "beams", "rf_chains"),
    [
        (GroupedNetwork, 1, 7, 3),
        (GroupedNetwork, 2, 6, 2),
        (GroupedNetwork, 2, 5, 4),
        (GroupedNetwork, 3, 5, 1),
        (SwitchedNetwork, 1, 5, 2),
        (SwitchedNetwork, 1, 4, 3),
        (SwitchedNetwork, 2, 4, 2),
        (SwitchedNetwork, 3, 5, 1),
    ],
)
def test_small_designs_equal_exhaustive_search(kind, bits, beams, rf_chains, rng):
    designs = every_design(kind(bits).wiring, beams, rf_chains)
    projectors = np.linalg.pinv(designs) @ designs
    for _ in range(10):
        covariance = random_covariance(rng, beams, 3)
        best = np.einsum("pij,ji->p", projectors, covariance).real.max()
        assert efficiency(kind(bits).design(covariance, rf_chains), covariance, 1) == pytest.approx(best)


@pytest.mark.parametrize(
    ("kind", "targets"), [(GroupedNetwork, (0.655, 0.694, 0.713)), (SwitchedNetwork, (0.720, 0.775, 0.805))]
)
def test_they_keep_as_much_as_a_separate_program(kind, targets, cases):
    for bits, target in enumerate(targets, 1):
        assert (
            np.mean([efficiency(kind(bits).design(one, 8), one, 1) for one in cases["covariance"]]) >= target
        )


@both_networks
@given(covariance=covariances(20), bits=st.sampled_from([1, 2, 3, 6]), data=st.data())
def test_they_are_never_worse_than_their_starts(kind, covariance, bits, data):
    rf_chains = data.draw(st.integers(1, len(covariance)))
    weights = kind(bits, effort=0.2).design(covariance, rf_chains)
    assert kind(bits).wiring.fault(weights) is None and np.linalg.matrix_rank(weights) == rf_chains
    unit = np.abs(covariance).max() or 1
    for start in [StrongestBeams(), *([SequentialGreedy(bits)] if kind is SwitchedNetwork else [])]:
        kept = efficiency(start.design(covariance, rf_chains), covariance, unit)
        assert efficiency(weights, covariance, unit) >= kept - 1e-9


@both_networks
def test_hidden_groups_are_found_and_silent_beams_are_left_off(kind, rng):
    signals = np.zeros((4, 16), complex)
    for signal, beams in zip(signals, np.split(rng.permutation(16), [4, 7, 9, 10]), strict=False):
        signal[beams] = 1j ** rng.integers(4, size=len(beams))
    covariance = signals.T @ signals.conj()
    weights = kind(2).design(covariance, 4)
    assert efficiency(weights, covariance) == pytest.approx(1)
    np.testing.assert_array_equal(weights.any(axis=0), signals.any(axis=0))


@both_networks
def test_effort_buys_efficiency(kind, rng):
    problems = [random_covariance(rng, 24, 8) for _ in range(6)]
    low, high = (
        sum(efficiency(kind(2, effort).design(one, 6), one) for one in problems) for effort in (0.1, 3)
    )
    assert high > low
