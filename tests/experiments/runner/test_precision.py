"""Adding drops until the intervals are narrow."""

import math
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from experiments import compare
from experiments.results.cases import CaseDrops
from experiments.runner.precision import FEWEST_DROPS, Precision, next_look
from lte_uplink import InputError

# The aim, the true mean, and how to draw the drops. About 25, 100 and 250 drops are needed.
STUDIES = [
    ("8%", 10, lambda rng, n: rng.normal(10, 2, n)),
    ("5%", 16, lambda rng, n: rng.gamma(16, 1, n)),
    ("bler=20%", 0.05, lambda rng, n: rng.binomial(200, rng.beta(0.4, 7.6, n)) / 200),
]


def coverage(aim, truth, draw, runs, rng):
    precision, covered = Precision.read(aim), 0
    name = precision.figure
    for _ in range(runs):
        samples, drops, wanted = draw(rng, 3000), 0, FEWEST_DROPS
        while wanted > drops:
            drops = wanted
            row = CaseDrops(np.arange(drops), {name: samples[:drops]}).cells(name)
            wanted = next_look(drops, precision.excess(row))
        mean, half = row[name], row[f"{name}_ci"]
        covered += row.get(f"{name}_low", mean - half) <= truth <= row.get(f"{name}_high", mean + half)
    return covered / runs


@pytest.mark.parametrize(("aim", "truth", "draw"), STUDIES, ids=[study[0] for study in STUDIES])
def test_intervals_still_cover_where_they_decide_when_to_stop(aim, truth, draw, rng):
    runs = 400
    assert abs(coverage(aim, truth, draw, runs, rng) - 0.95) < 4 * math.sqrt(0.95 * 0.05 / runs)


def test_the_result_depends_on_neither_the_workers_nor_what_is_stored(small):
    settings = {"combiners": "none,svd", "snr_db": [-10, 15], **small | {"subframes": 2}}
    fresh = compare(precision="8%", **settings)
    table = fresh.summary()
    assert (table["throughput_mbps_ci"] <= 0.08 * table["throughput_mbps"]).all()
    low, also_low, high, also_high = table["drops"]
    assert low == also_low > high == also_high >= FEWEST_DROPS

    stopped = compare(precision="8%", drops=FEWEST_DROPS + 1, out="out", **settings)
    assert "not reached" in stopped.warnings[-1] and stopped.summary()["drops"].max() == FEWEST_DROPS + 1
    compare(drops=high + 3, out="out", **settings)
    resumed = compare(precision=0.08, jobs=2, out="out", **settings)
    assert_frame_equal(resumed.rows, fresh.rows, check_exact=True)


def test_an_error_rate_can_be_the_aim(small):
    settings = {"combiners": "none", "snr_db": -10, **small | {"subframes": 2}}
    row = compare(precision="SER=5%", **settings).summary().iloc[0]
    assert row["ser_high"] - row["ser_low"] <= 0.1 * row["ser"] and FEWEST_DROPS < row["drops"] < 1000
    assert "only coded links" in compare(precision="bler=10%", **settings).warnings[-1]


@pytest.mark.parametrize("value", ["1", "0%", "-1%", "1,5%", "narrow", "sre=1%", True])
def test_a_bad_precision_is_refused(value):
    with pytest.raises(InputError, match="precision"):
        compare(precision=value, out="out")
    assert not Path("out").exists()
