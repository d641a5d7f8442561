"""Intervals of error rates, and of drops that replay a stored channel."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from channels import PaperChannel
from experiments import compare, load_results
from experiments.results.rates import rate_bounds
from tests.experiments.made_up import results_of

TRIALS = 2000
# For each kind of link: its mean rate, and how to draw the rates of some drops.
LINKS = {
    "alike, many errors": (0.1, lambda rng, n: np.full(n, 0.1)),
    "alike, few errors": (5e-5, lambda rng, n: np.full(n, 5e-5)),
    "fading": (0.1, lambda rng, n: rng.beta(1, 9, n)),
    "spread over decades": (1e-3, lambda rng, n: rng.beta(0.1, 99.9, n)),
    "outages": (0.05, lambda rng, n: 1.0 * (rng.random(n) < 0.05)),
    "outages over a floor": (0.04095, lambda rng, n: np.where(rng.random(n) < 0.05, 0.8, 1e-3)),
}


def coverage(link, drops, runs, rng):
    """Of our interval, and of Student's."""
    truth, draw = LINKS[link]
    ours, student, t = 0, 0, stats.t.ppf(0.975, drops - 1)
    for _ in range(runs):
        rates = rng.binomial(TRIALS, draw(rng, drops)) / TRIALS
        low, high = rate_bounds(rates, TRIALS * drops)
        ours += low <= truth <= high
        student += abs(rates.mean() - truth) <= t * rates.std(ddof=1) / math.sqrt(drops)
    return ours / runs, student / runs


@pytest.mark.parametrize(
    ("link", "drops"),
    [*((link, drops) for link in list(LINKS)[:-1] for drops in (5, 20)), ("outages over a floor", 100)],
)
def test_the_interval_covers_the_true_rate(link, drops, rng):
    runs = 400
    assert coverage(link, drops, runs, rng)[0] > 0.95 - 3 * math.sqrt(0.95 * 0.05 / runs)


@pytest.mark.parametrize("failed", [0, 1, 7, 20])
def test_drops_that_fail_wholly_or_not_at_all_give_clopper_and_pearsons_interval(failed):
    expected = stats.binomtest(failed, 20).proportion_ci()
    assert rate_bounds(1.0 * (np.arange(20) < failed), 10**6) == pytest.approx(expected)


def test_the_same_count_in_every_drop_is_no_surer_than_its_trials():
    expected = stats.binomtest(20, 200).proportion_ci()
    assert rate_bounds(np.full(20, 0.1), 200) == pytest.approx(expected)
    assert rate_bounds(np.full(20, 0.1)) == pytest.approx(stats.binomtest(2, 20).proportion_ci())


def test_many_drops_give_about_students_interval(rng):
    rates = rng.beta(2, 18, 2000)
    low, high = rate_bounds(rates, 10**9)
    assert (high - low) / 2 == pytest.approx(1.96 * stats.sem(rates), rel=0.05)


@given(st.lists(st.integers(0, 50), min_size=1, max_size=30), st.sampled_from([50, 10**9]), st.booleans())
def test_an_interval_holds_its_mean_and_is_never_empty_or_outside_0_to_1(errors, trials, counted):
    rates = np.array(errors) / trials
    low, high = rate_bounds(rates, trials * len(rates) if counted else None)
    assert 0 <= low <= rates.mean() <= high <= 1 and low < high


def test_a_link_without_errors_is_not_reported_as_exact(cli, small_arguments):
    settings = ["--set", "snr_db=60", "--set", "modulation=qpsk", "--drops", 5, "--jobs", 1, "--out", "out"]
    _, output, _ = cli("compare", "--combiners", "digital,svd", *small_arguments, *settings)
    row, bound = load_results("out").summary("digital").iloc[1], 1 - 0.025 ** (1 / 5)
    assert (row["ser"], row["ser_low"], row["ser_gain"]) == (0, 0, 0) and "0 [0, 0.52]" in output
    assert [row["ser_high"], row["ser_ci"], row["ser_gain_ci"]] == pytest.approx([bound] * 3)


def test_counts_stay_in_the_rows_and_constants_are_exact():
    columns = {"bler": [0.1, 0.1], "blocks": [10, 10], "residual_bler": [0.5, 0], "finished_blocks": [2, 0]}
    results = results_of(lambda *_: columns | {"power_w": [3.3, 3.3]}, drops=10)
    (row,) = results.summary().to_dict("records")
    assert {"blocks", "finished_blocks"} <= set(results.rows) - set(row)
    assert (row["bler_low"], row["bler_high"]) == pytest.approx(stats.binomtest(20, 200).proportion_ci())
    assert row["residual_bler"] == 0.5, "a user without a finished block has no rate"
    assert results_of(lambda *_: {"power_w": [3.3, 3.3]}, drops=1).summary()["power_w_ci"][0] == 0


class ThreeDrops:
    def draw(self, scene, rng):
        return PaperChannel().draw(scene, np.random.default_rng(scene.drop % 3))

    def distinct_drops(self, scene):
        return 3

    def summary(self, scene):
        return f"Three drops of {scene.users} users."


def test_replayed_drops_do_not_narrow_an_interval(small):
    compare("none,svd", drops=12, channel=ThreeDrops(), out="out", **small)
    results = load_results("out")
    none, svd = (
        results.rows.query("combiner == @name")["throughput_mbps"].to_numpy().reshape(4, 3, 2).mean((0, 2))
        for name in results.combiners
    )
    row, t = results.summary("none").iloc[1], stats.t.ppf(0.975, 2)
    assert row["throughput_mbps_ci"] == pytest.approx(t * stats.sem(svd))
    assert row["throughput_mbps_gain_ci"] == pytest.approx(t * stats.sem(svd - none))
    assert results.samples("throughput_mbps", "svd") == pytest.approx(svd)


def test_a_precision_ends_with_the_stored_channel_whose_summary_is_printed_once(small, capsys):
    results = compare("none,svd", precision="1%", channel=ThreeDrops(), snr_db=[0, 5], progress=True, **small)
    assert results.rows["drop"].max() < 16 and "store more channels" in results.warnings[-1]
    assert capsys.readouterr().out == "Three drops of 2 users.\n"
