"""Files that QuaDRiGa, Sionna and DeepMIMO wrote, against responses that were computed without our code."""

import numpy as np
import pytest

from channels import StoredChannel
from lte_uplink import AntennaArray, InputError, Scene, SimulationWarning
from tests.channels.measures import response
from tests.channels.stored.exports import replay

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*(DeepMIMO lists|differ between antennas)"),
    pytest.mark.filterwarnings("error:.*(gather in|too far apart|left out)"),
]

LAYOUTS = {"qd": "quadriga", "dm": "deepmimo", "rt": "sionna", "ph": "sionna"}
FILES = {
    **{f"qd_{name}.mat": {} for name in ("objects", "objects_xpol", "mat_save", "mat_save_xpol", "fr")},
    **{name: {} for name in ("dm4_num_paths.npz", "dm4_all_paths.npz", "dm3_toa.npz")},
    **{name: {} for name in ("dm3_dataset.mat", "dmm_dataset.mat", "rt_cir.npz", "rt_cfr.npz")},
    "dm4_sionna_adapter.npz": {"layout": "sionna", "base_station": "tx", "port_order": "deepmimo"},
    "rt_cir_downlink.npz": {"base_station": "tx"},
    "phy_cdl.npz": {"sampling_hz": 1000},
}


def scene_of(shape):
    return Scene(AntennaArray.parse(shape), users=3, speed_kmh=0)


def aligned(ours, truth, frequencies_hz):
    """[user, tone, port] at the scale and the common delay that suit each user best."""
    turns = np.exp(2j * np.pi * np.outer(np.arange(-200, 200) * 1e-10, frequencies_hz))
    best = turns[np.abs(np.vecdot(truth, ours) @ turns.T).argmax(axis=1)]
    scales = np.linalg.norm(truth, axis=(1, 2)) / np.linalg.norm(ours, axis=(1, 2))
    return ours * best[..., None] * scales[:, None, None]


@pytest.mark.parametrize("named", [True, False], ids=["named", "told"])
@pytest.mark.parametrize("name", FILES)
def test_each_export_matches_its_truth(reference_data, name, named):
    path, scene = reference_data / "exports" / name, scene_of("4x8x2" if "xpol" in name else "4x8")
    settings = {"layout": LAYOUTS[name[:2]]} | FILES[name]
    model = StoredChannel(path, **settings if named else settings | {"layout": None})
    with np.load(path.with_suffix(".truth.npz")) as file:
        truth = dict(file)
    paths, expected = replay(model, scene), truth["response"].reshape(3, -1, 12).swapaxes(1, 2)
    ours = response(paths, truth["frequencies_hz"])[0]
    if "fr." in name:
        ours = aligned(ours, expected, truth["frequencies_hz"])
        assert paths.delays.shape[1] <= truth["paths"].max()
    else:
        assert paths.gains[0].any(axis=-1).sum(axis=-1).tolist() == truth["paths"].tolist()
    errors = np.linalg.norm(ours - expected, axis=(1, 2)) / np.linalg.norm(expected, axis=(1, 2))
    assert errors.max() < 0.01
    assert model.distinct_drops(scene) == 1
    for line, (row, column) in zip(model.summary(scene).splitlines()[-3:], truth["beams"], strict=True):
        assert f"strongest beams ({row}, {column})" in line


@pytest.mark.parametrize(
    ("name", "cause"), [("dm4_ofdm_default.npz", "freq_domain=False"), ("dm3_pickled.npz", "Python objects")]
)
def test_two_are_refused(reference_data, name, cause):
    with pytest.raises(InputError, match=cause):
        StoredChannel(reference_data / "exports" / name, "deepmimo")


@pytest.mark.parametrize("name", ["qd_objects.mat", "dm4_all_paths.npz", "rt_cfr.npz"])
@pytest.mark.parametrize("shape", ["8x4", "32", "2x16"])
def test_a_wrong_array_is_noticed(reference_data, name, shape):
    with pytest.warns(SimulationWarning, match=f"array=4x8x1 with port_order={LAYOUTS[name[:2]]}"):
        replay(StoredChannel(reference_data / "exports" / name), scene_of(shape))
