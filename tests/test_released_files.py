"""Files that the first release wrote still open. The results folder has its test beside the runner's."""

from pathlib import Path

import numpy as np
import pytest

from channels import PaperChannel, StoredChannel
from experiments import compare
from experiments.cli import main
from lte_uplink import AntennaArray, Scene
from lte_uplink.support.random import Streams

RELEASED = Path(__file__).with_name("released")


def test_a_scenario_of_version_1_means_what_it_meant():
    results = compare(scenario=RELEASED / "scenario_1.toml", drops=1, subframes=1)
    assert results.combiners == ["none", "sg:1", "sg:2", "sg:3", "bb:2", "joint:2", "svd"]
    stated = {"array": "2x32x2", "users": 2, "beams": 32, "rf_chains": 8, "estimator": "fft"}
    assert stated.items() <= results.scenario.items()


@pytest.mark.parametrize("suffix", ["npz", "mat"])
@pytest.mark.parametrize("drop", [0, 1])
def test_a_stored_channel_of_version_1_replays_the_drop_that_was_saved(suffix, drop):
    scene, times = Scene(AntennaArray(1, 2, 2), drop=drop), np.linspace(0, 4e-3, 9)
    stored, drawn = (
        channel.draw(scene, Streams(0, drop).rng("channel")).paths(times)
        for channel in (StoredChannel(RELEASED / f"channel_1.{suffix}", "ours"), PaperChannel())
    )
    np.testing.assert_allclose(stored.gains, drawn.gains, atol=1e-3)
    np.testing.assert_allclose(stored.delays, drawn.delays, atol=1e-12)


def test_a_recording_of_version_1_decodes(tmp_path):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["decode", str(RELEASED / "recording_1.sigmf-meta"), "--out", str(tmp_path / "bits.npy")])
    assert np.array_equal(np.load(tmp_path / "bits.npy"), np.load(RELEASED / "recording_1.tb.npy"))
