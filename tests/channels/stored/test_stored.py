import pickle
from dataclasses import replace

import numpy as np
import pytest

from channels import StoredChannel
from lte_uplink import AntennaArray, Frame, InputError, Link, Scene, SimulationWarning
from receivers import Digital, Lens, LongTermCovariance, Receiver
from receivers.combiners import Eigenbeams
from tests.channels.files import MATLAB_WRITERS, WRITERS, write_npz
from tests.channels.stored.exports import (
    EXPORTS,
    SCENE,
    as_deepmimo,
    as_ours,
    as_quadriga,
    as_sionna,
    assert_replays,
    record,
    replay,
)

pytestmark = pytest.mark.filterwarnings("error::lte_uplink.SimulationWarning")


def small_link(model):
    return Link(model, Receiver(Digital()), scene=SCENE, frame=Frame(6), subframes=4, snr_db=10)


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("export", EXPORTS)
@pytest.mark.parametrize(
    ("snapshots", "users", "paths"), [(5, 2, 3), (1, 2, 3), (4, 2, 1), (1, 1, 1), (4, 4, 4)]
)
def test_every_layout_in_every_format_gives_the_same_channel(store, export, write, snapshots, users, paths):
    gains, delays = record(snapshots, users, paths)
    assert_replays(store(export, gains, delays, write), gains, delays, replace(SCENE, users=users))


@pytest.mark.parametrize("write", MATLAB_WRITERS)
@pytest.mark.parametrize("structs", [False, True])
def test_quadriga_links_in_cells_or_structs_may_be_uplink_and_of_unlike_paths(tmp_path, write, structs):
    gains, delays = record()
    gains[0, 1, :2] /= np.linalg.norm(gains[0, 1, :2]) / 2
    gains[0, 1, 2] = delays[1, 2] = 0
    links = [{"coeff": gains[0, u, : 3 - u].T[:, None], "delay": delays[u, : 3 - u, None]} for u in (0, 1)]
    variables = {"c": links} if structs else {name: [link[name] for link in links] for name in links[0]}
    model = StoredChannel(write(tmp_path / "file", **variables), "quadriga", port_order="ours")
    assert_replays(model, gains, delays)


def test_a_downlink_file_from_sionna_needs_its_base_station_named(store):
    def as_sionna_downlink(gains, delays):
        return {"a": gains.transpose(1, 3, 2, 0)[:, None, None], "tau": delays[:, None]}

    with pytest.raises(InputError, match="2 base stations as rx"):
        store(as_sionna_downlink, *record())
    assert_replays(store(as_sionna_downlink, *record(), base_station="tx"), *record())


@pytest.mark.parametrize(
    ("order", "fastest_first", "upwards"),
    [("sionna", "zyp", -1), ("quadriga", "pzy", 1), ("deepmimo", "yzp", 1)],
)
def test_a_wave_on_each_simulators_panel_lands_in_its_beam(store, order, fastest_first, upwards):
    array, sizes = AntennaArray(4, 8, 2), {"z": 4, "y": 8, "p": 2}
    indices = np.unravel_index(np.arange(64), [sizes[axis] for axis in fastest_first], order="F")
    at = dict(zip(fastest_first, indices, strict=True))
    wave = np.exp(1j * np.pi * (0.75 * at["y"] + 0.5 * upwards * at["z"])) * at["p"]
    model = store(as_sionna, wave[None, None, None], np.zeros((1, 1)), port_order=order)
    beams = Lens().beams(replay(model, Scene(array, 1, 0)).gains[0, 0, 0], array).reshape(4, 8, 2)
    assert abs(beams[1, 3, 1]) == pytest.approx(8)


@pytest.mark.parametrize("export", EXPORTS)
@pytest.mark.parametrize(("scale", "dtype"), [(1e-30, np.complex64), (1e-200, complex), (1e200, complex)])
def test_each_users_scale_is_removed(store, export, scale, dtype):
    gains, delays = record(3)
    assert_replays(store(export, (gains * scale * [[[1]], [[1e3]]]).astype(dtype), delays), gains, delays)


@pytest.mark.parametrize("export", EXPORTS[1:])
def test_the_time_of_flight_is_removed(store, export):
    gains, delays = record()
    assert_replays(store(export, gains, delays + np.c_[[3e-6, 1e-4]]), gains, delays)


@pytest.mark.parametrize(
    ("export", "missing", "among_gains", "among_delays", "filler"),
    [(as_sionna, -1, 1, 1, 5), (as_deepmimo, np.nan, 3, 3, np.nan), (as_deepmimo, np.nan, 3, 1, 0)],
)
def test_missing_paths_are_left_out(store, export, missing, among_gains, among_delays, filler):
    gains, delays = record()
    padded = np.insert(gains, among_gains, filler, axis=2), np.insert(delays, among_delays, missing, axis=1)
    assert_replays(store(export, *padded), gains, delays)


@pytest.mark.parametrize("domain", ["frequency", "time"])
@pytest.mark.parametrize(("export", "missing"), [(as_ours, 0), (as_sionna, -1), (as_deepmimo, np.nan)])
def test_a_user_without_paths_delivers_nothing(store, export, missing, domain):
    gains, delays = record()
    gains[:, 1], delays[1] = 0, missing
    with pytest.warns(SimulationWarning, match="zero on every port"):
        figures = replace(small_link(store(export, gains, delays)), domain=domain).run()
    assert figures["throughput_mbps"][0] > figures["throughput_mbps"][1] == 0


def test_delays_per_antenna_are_reduced_to_their_weighted_mean(tmp_path):
    coeff, delay = np.zeros((2, 1, 4, 2))
    coeff[0, :, 0], coeff[0, :, 1], delay[0, :, 1] = 1, [1, 0, 0, 2], [100e-9, 0, 0, 105e-9]
    model = StoredChannel(write_npz(tmp_path / "file", coeff=coeff, delay=delay), "quadriga")
    with pytest.warns(SimulationWarning, match="differ between antennas"):
        np.testing.assert_allclose(replay(model, replace(SCENE, users=1)).delays, [[0, 104e-9]])


def test_only_the_first_antenna_of_a_user_transmits(store):
    def as_deepmimo_pair(gains, delays):
        return {"channel": np.stack([gains[0], gains[0] ** 2], axis=1).swapaxes(2, 3), "delay": delays}

    with pytest.warns(SimulationWarning, match="several antennas"):
        assert_replays(store(as_deepmimo_pair, *record()), *record())


def test_a_record_is_never_stretched(store):
    model = store(as_sionna, *record(10))
    long_term = Receiver(Eigenbeams(), beams=4, rf_chains=2, covariance=LongTermCovariance(2, 1))
    small_link(model).run()
    with pytest.raises(InputError, match=r"ends at 5 ms.*subframes=4"):
        replace(small_link(model), subframes=5).run()
    with pytest.raises(InputError, match="begins at 0 ms"):
        replace(small_link(model), receiver=long_term).run()


def test_start_ms_moves_the_drop_into_the_record(store):
    gains, delays = record(10)
    paths = replay(store(as_sionna, gains, delays, start_ms=2), times=[-2e-3, 0])
    np.testing.assert_allclose(paths.gains, gains[[0, 4]], atol=1e-5)


def test_too_few_snapshots_get_a_warning(store):
    gains, delays = record(100)
    with pytest.warns(SimulationWarning, match="differ too much"):
        replay(store(as_sionna, gains[::30], delays))
    with pytest.warns(SimulationWarning, match="stands still"):
        replay(store(as_sionna, gains[:1], delays), replace(SCENE, speed_kmh=3))


@pytest.mark.parametrize("export", EXPORTS)
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda gains, delays: (gains, delays * 1e9), "in ns or us"),
        (lambda gains, delays: (gains, delays * 1e6), "in ns or us"),
        (lambda gains, delays: (gains, delays * 1e3), "more than a symbol"),
        (lambda gains, delays: (gains[..., :3], delays), "has 3 ports.*array=1x4x1"),
        (lambda gains, delays: (gains[:, :1], delays[:1]), "holds 1 users"),
        (lambda gains, delays: (gains * np.nan, delays), "NaN"),
        (lambda gains, delays: (gains[:0], delays), "no drop, antenna or snapshot"),
    ],
)
def test_faults_in_a_file_are_named(store, export, spoil, cause):
    with pytest.raises(InputError, match=cause):
        replay(store(export, *spoil(*record())))


@pytest.mark.parametrize(
    ("layout", "variables", "cause"),
    [
        ("sionna", as_deepmimo(*record()), "no variable 'a', only channel, delay"),
        ("sionna", as_sionna(*record()) | {"tau": np.zeros((1, 3, 2))}, "do not fit"),
        ("sionna", as_sionna(*record(3)), "set sampling_hz"),
        ("quadriga", as_quadriga(*record()) | {"delay9": np.zeros((2, 1))}, "delay9 has shape"),
        (
            "deepmimo",
            as_deepmimo(*record()) | {"channel": np.arange(8).reshape(2, 1, 4, 1)},
            "freq_domain=False",
        ),
        ("ours", as_ours(*record()) | {"format_version": 2}, "reads version 1"),
        ("ours", as_ours(*record(2)) | {"times": [0, 0]}, "do not rise"),
        ("ours", as_ours(*record()) | {"array": [2, 2, 1]}, "set array=2x2x1"),
        ("winner", as_ours(*record()), "layout=winner"),
    ],
)
def test_a_file_that_is_not_in_the_named_layout_is_refused(tmp_path, layout, variables, cause):
    with pytest.raises(InputError, match=cause):
        replay(StoredChannel(write_npz(tmp_path / "file", **variables), layout))


def test_an_edited_file_is_read_again_and_has_another_fingerprint(store, tmp_path):
    gains, delays = record()
    model = store(as_sionna, gains, delays)
    before = model.fingerprint()
    (tmp_path / "copy.npz").write_bytes(model.path.read_bytes())
    assert replace(model, path=tmp_path / "copy.npz").fingerprint() == before
    replay(model)
    write_npz(tmp_path / "edited", **as_sionna(-gains, delays)).replace(model.path)
    assert model.fingerprint() != before
    assert_replays(model, -gains, delays)


def test_a_relative_path_holds_in_another_folder_and_shows_as_it_was_given(tmp_path, monkeypatch):
    write_npz(tmp_path / "file", **as_ours(*record()))
    monkeypatch.chdir(tmp_path)
    model = StoredChannel("file.npz", "ours")
    sent, fingerprint = pickle.dumps(model), model.fingerprint()
    assert repr(replace(model, relative_powers=True)).endswith("relative_powers=True)")
    monkeypatch.chdir(tmp_path.parent)
    arrived = pickle.loads(sent)
    assert_replays(arrived, *record())
    assert arrived.fingerprint() == fingerprint
    assert repr(arrived) == (
        "StoredChannel(path='file.npz', layout='ours', sampling_hz=None, start_ms=0.0, base_station=None, "
        "port_order=None, shuffle=False)"
    )


@pytest.mark.parametrize("export", EXPORTS)
@pytest.mark.parametrize("scale", [1e-200, 1e-4, 1e200])
def test_relative_powers_keep_their_ratio_about_a_mean_of_one(store, export, scale):
    gains, delays = record(3)
    model = store(export, gains * scale * [[[1]], [[3]]], delays, relative_powers=True)
    assert_replays(model, gains * np.sqrt([[[0.2]], [[1.8]]]), delays)


@pytest.mark.parametrize("export", EXPORTS)
@pytest.mark.parametrize("stray_s", [2e-4, 5.0])
def test_a_faint_path_far_from_the_others_decides_nothing(store, export, stray_s):
    gains, delays = record()
    padded = np.insert(gains, 3, 1e-4, axis=2)
    assert_replays(store(export, padded, np.insert(delays, 3, stray_s, axis=1)), gains, delays)
    if export is not as_ours:
        assert_replays(store(export, padded, np.insert(delays + 2e-4, 3, 0, axis=1)), gains, delays)
    with pytest.warns(SimulationWarning, match="faint paths.*left out"):
        replay(store(export, np.insert(gains, 3, 0.05, axis=2), np.insert(delays, 3, stray_s, axis=1)))


def test_differing_delays_of_a_faint_path_or_antenna_get_no_warning(tmp_path):
    coeff, delay = np.zeros((2, 1, 4, 2))
    coeff[0], delay[0] = [[1, 1e-3]] * 3 + [[1e-3, 1e-3]], [[0, 1e-7], [0, 2e-7], [0, 3e-7], [1e-6, 4e-7]]
    model = StoredChannel(write_npz(tmp_path / "file", coeff=coeff, delay=delay))
    np.testing.assert_allclose(replay(model, replace(SCENE, users=1)).delays, [[0, 2.5e-7]], atol=1e-12)
