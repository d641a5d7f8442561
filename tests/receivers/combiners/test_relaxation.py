import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lte_uplink import InputError
from receivers.combiners import relaxed_optimum
from tests.receivers.combiners.problems import covariances, relaxed_value


def assert_solves_p2(covariance, prefix, expected):
    value, maximiser = relaxed_optimum(covariance, prefix)
    reached = np.vdot(maximiser, covariance @ maximiser).real / np.vdot(maximiser, maximiser).real
    np.testing.assert_array_equal(maximiser[: len(prefix)], prefix)
    np.testing.assert_allclose(
        [value, reached], expected, rtol=0, atol=1e-11 * np.abs(covariance).max() + 1e-15
    )


@settings(max_examples=300)
@given(covariance=covariances(9), data=st.data())
def test_theorem_2_equals_an_eigenvalue_problem(covariance, data):
    entries = st.sampled_from([1, -1, 1j, 0.3 - 2j])
    prefix = data.draw(st.lists(entries, min_size=1, max_size=len(covariance)))
    assert_solves_p2(covariance, prefix, relaxed_value(covariance, prefix))


@pytest.mark.parametrize(
    ("covariance", "expected"),
    [
        (np.diag([1.0, 3, 2]), 3),
        (np.diag([3.0, 1, 2]), 3),
        (np.eye(3), 1),
        (np.array([[1.0, 0, 1], [0, 5, 0], [1, 0, 1]]), 5),
        (np.array([[2.0, 0, 2], [0, 3, 0], [2, 0, 2]]), 4),
    ],
    ids=["at infinity", "at zero", "everywhere", "C1 holds", "C1 fails"],
)
def test_the_limiting_case(covariance, expected):
    assert_solves_p2(covariance, [1], expected)


@pytest.mark.parametrize("coupling", 10.0 ** np.arange(-20, 0, 2))
def test_the_approach_to_the_limiting_case(coupling):
    covariance = np.array([[1, coupling, 1], [coupling, 5, 0], [1, 0, 1]])
    assert_solves_p2(covariance, [1], np.linalg.eigvalsh(covariance)[-1])


@pytest.mark.parametrize("prefix", [[], [0], [1, 1, 1], [np.nan], [[1]]])
def test_a_bad_prefix_is_refused(prefix):
    with pytest.raises(InputError, match="prefix"):
        relaxed_optimum(np.eye(2), prefix)
