from dataclasses import replace

import numpy as np
import pytest

from channels import PaperChannel, StoredChannel, TappedDelayLine, save_drop
from lte_uplink import InputError
from lte_uplink.support.random import Streams
from tests.channels.measures import response
from tests.channels.stored.exports import (
    SCENE,
    replay,
)

pytestmark = pytest.mark.filterwarnings("error::lte_uplink.SimulationWarning")


@pytest.mark.parametrize("name", ["drops.npz", "drops.mat"])
@pytest.mark.parametrize("channel", [PaperChannel(), TappedDelayLine("etu", doppler_hz=600)])
def test_saved_drops_replay_with_their_fading_at_any_instant(tmp_path, rng, name, channel):
    scene, times = replace(SCENE, speed_kmh=3), rng.uniform(-2e-3, 6e-3, 50)
    save_drop(tmp_path / name, channel, scene, drop=4, drops=2, seed=9, subframes=5, history_ms=2)
    replayed = replay(StoredChannel(tmp_path / name, "ours"), replace(scene, drop=1), times)
    original = channel.draw(scene, Streams(9, 5).rng("channel")).paths(times)
    np.testing.assert_allclose(response(replayed), response(original), atol=1e-3)


@pytest.mark.parametrize(("name", "cause"), [("drop.csv", "suffix"), ("nowhere/drop.npz", "cannot write")])
def test_saving_to_a_wrong_place_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        save_drop(tmp_path / name, PaperChannel(), SCENE, subframes=1)


def test_a_failed_save_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def half_written(path, data):
        with path.open("wb") as file:
            file.write(data[:100])
        raise OSError(28, "No space left on device")

    path = tmp_path / "drop.npz"
    save_drop(path, PaperChannel(), SCENE, subframes=1)
    before = path.read_bytes()
    monkeypatch.setattr(type(path), "write_bytes", half_written)
    with pytest.raises(InputError, match="No space left"):
        save_drop(path, PaperChannel(), SCENE, subframes=2)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == before
