import numpy as np
import pytest

from receivers.acquisition.regression import regress


def problem(rows, beams, taps, share, rng):
    """Weights of which about this share is not zero, in pilot symbols of three rows."""
    weights = rng.normal(size=(rows, beams, 2)) @ [1, 1j] * (rng.random((rows, beams)) < share)
    symbols, widths = np.arange(rows) // 3, rng.uniform(0, 0.3, taps)
    times = np.arange(symbols[-1] + 1)[:, None]
    between, ahead = (np.exp(-((widths * lags) ** 2)) for lags in (times[:, None] - times, times + 1))
    noise = np.eye(rows) + 0.2j * (np.eye(rows, k=1) - np.eye(rows, k=-1))
    values = rng.normal(size=(rows, taps, 2)) @ [1, 1j]
    return weights, symbols, noise, rng.random((beams, taps)), between, ahead, values


@pytest.mark.parametrize(("rows", "beams", "taps"), [(1, 1, 1), (6, 3, 8), (16, 12, 3), (23, 30, 17)])
@pytest.mark.parametrize("share", [0.15, 1])
def test_it_equals_a_plain_solve_for_each_tap(rows, beams, taps, share, rng):
    weights, symbols, noise, powers, between, ahead, values = given = problem(rows, beams, taps, share, rng)
    solved, explained = regress(*given)
    for tap in range(taps):
        still = (weights * powers[:, tap]) @ weights.conj().T * (1 + 1e-3 * np.eye(rows))
        inverse = np.linalg.inv(still * between[symbols][:, symbols, tap] + noise)
        columns = weights * ahead[symbols, tap, None]
        np.testing.assert_allclose(solved[:, tap], inverse @ values[:, tap], atol=1e-4)
        np.testing.assert_allclose(
            explained[:, tap], np.vecdot(columns, inverse @ columns, axis=0).real, 1e-4
        )


def test_a_tap_whose_covariance_is_not_definite_predicts_nothing_and_spoils_no_other(rng):
    given = problem(9, 5, 4, 1, rng)
    before = regress(*given)
    given[3][:, 2] = -10
    for was, now in zip(before, regress(*given), strict=True):
        assert not now[:, 2].any()
        assert np.array_equal(now[:, [0, 1, 3]], was[:, [0, 1, 3]])
