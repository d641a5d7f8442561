"""The paper's scenario against the figures of a separate model of it."""

import re

import numpy as np
import pytest

from experiments.reproduction.lab import Lab
from experiments.runner.workers import open_workers

DROPS = 80
COMBINERS = ["none", "sg:1", "sg:2", "sg:3", "bb:1", "bb:2", "joint:2", "svd"]


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    with open_workers(1, None) as workers:
        lab = Lab(tmp_path_factory.mktemp("drops"), workers)
        return lab.efficiency(COMBINERS, DROPS, beams=[16, 32], snr_db=20)


def test_efficiencies_agree_with_a_separate_model(measured, reference_data):
    notes = (reference_data / "paper" / "README.md").read_text()
    theirs = {
        name: np.array(row, float) for name, *row in re.findall(r"\| (\S+) \| (0\.\d+) \| (0\.\d+) \|", notes)
    }
    for name in COMBINERS:
        ours = measured.samples("efficiency", name)
        # Their 200 drops give a standard error of 0.005.
        tolerance = 3.5 * np.hypot(ours.std(axis=0, ddof=1) / np.sqrt(DROPS), 0.005)
        excess = ours.mean(axis=0) - theirs[name]
        assert (excess > -tolerance).all(), name
        assert (excess < tolerance).all() or name == "joint:2", name  # Our joint design searches harder.


def test_more_freedom_captures_more_power(measured):
    at_32 = [
        measured.samples("efficiency", name, beams=32)
        for name in ("none", "sg:1", "sg:2", "bb:2", "joint:2", "svd")
    ]
    steps = np.diff(at_32, axis=0)
    assert (steps.mean(axis=1) > 3 * steps.std(axis=1) / np.sqrt(DROPS)).all()


def test_the_front_end_alone_agrees_with_the_whole_link(tmp_path):
    """Without motion, and without noise in the covariance, stale weights are as good as fresh ones."""
    settings = {"speed_kmh": 0, "snr_db": 60, "rf_chains": [2, 5], "drops": 2}
    with open_workers(1, None) as workers:
        lab = Lab(tmp_path, workers)
        alone, whole = lab.efficiency(["svd"], **settings), lab.throughput(["svd"], subframes=2, **settings)
    np.testing.assert_allclose(
        alone.samples("efficiency", "svd"), whole.samples("efficiency", "svd"), atol=1e-3
    )
