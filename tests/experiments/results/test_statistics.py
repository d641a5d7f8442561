import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from experiments import compare
from experiments.figures import Claim, chains_needed, estimate, percent_gain
from experiments.results.statistics import Estimate
from lte_uplink import InputError


def student(samples):
    low, high = stats.ttest_1samp(samples, 0).confidence_interval()
    return pytest.approx((np.mean(samples), (high - low) / 2))


@given(st.integers(2, 40), st.integers(0, 1000))
def test_the_jackknife_of_a_difference_is_students_paired_interval(drops, seed):
    a, b = np.random.default_rng(seed).normal(size=(2, drops))
    assert estimate(lambda x, y: x - y, a, b) == student(a - b)


def test_the_interval_of_a_ratio_covers_the_truth_95_times_in_100(rng):
    trials, covered = 1000, 0
    for _ in range(trials):
        baseline = rng.normal(10, 2, 12)
        value, ci = percent_gain(baseline + rng.normal(2, 0.5, 12), baseline)
        covered += abs(value - 20) <= ci
    assert abs(covered / trials - 0.95) < 4 * math.sqrt(0.95 * 0.05 / trials)


def test_the_summary_treats_drops_not_users_as_samples(small):
    results = compare("none,svd", drops=5, **small)
    none, svd = (
        results.rows.query("combiner == @name")["throughput_mbps"].to_numpy().reshape(5, 2)
        for name in ("none", "svd")
    )
    row = results.summary(baseline="none").iloc[1]
    assert (row["throughput_mbps"], row["throughput_mbps_ci"]) == student(svd.mean(axis=1))
    assert (row["weakest_user_mbps"], row["weakest_user_mbps_ci"]) == student(svd.min(axis=1))
    assert (row["throughput_mbps_gain"], row["throughput_mbps_gain_ci"]) == student((svd - none).mean(axis=1))


def test_one_drop_has_an_infinite_interval(small):
    assert compare("none", drops=1, **small).summary()["throughput_mbps_ci"][0] == math.inf


def test_samples_have_an_axis_for_each_open_sweep(small):
    results = compare("none", drops=2, snr_db=[10, -10, 0], detector=["zf", "mmse"], **small)
    everything = results.samples("ser", "none")
    assert everything.shape == (2, 3, 2)
    assert list(everything[:, 1, 0]) == list(results.samples("ser", "none", snr_db=-10, detector="zf"))
    with pytest.raises(InputError, match="unknown snr_db '5'"):
        results.samples("ser", "none", snr_db=5)


def test_chains_are_interpolated_and_never_extrapolated():
    assert chains_needed([0.5, 0.7, 0.9], [2, 4, 8]) == pytest.approx(6)
    assert math.isnan(chains_needed([0.5, 0.7], [2, 4]))


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        (Claim.about("", 20, Estimate(18, 2), "%"), "reproduced"),
        (Claim.about("", 20, Estimate(16, 2), "%"), "inconclusive"),
        (Claim.about("", 20, Estimate(12, 2), "%"), "not reproduced: ours is lower"),
        (Claim.about("", 20, Estimate(math.nan, math.nan), "%"), "inconclusive"),
        (Claim.small("", "", Estimate(7, 1)), "not reproduced: ours is higher"),
        (Claim.small("", "", Estimate(0, 0)), "reproduced"),
        (Claim.positive("", "", Estimate(1, 2), "%"), "inconclusive"),
        (Claim.positive("", "", Estimate(0, 0), "%"), "inconclusive"),
        (Claim.positive("", "", Estimate(3, 2), "%"), "reproduced"),
    ],
)
def test_a_verdict_follows_from_the_interval(claim, verdict):
    assert claim.verdict == verdict
