from dataclasses import replace

import numpy as np
import pytest

from channels import PaperChannel, StoredChannel, TappedDelayLine, save_drop
from lte_uplink import AntennaArray, Frame, InputError, Link, Scene, SimulationWarning
from lte_uplink.support.random import Streams
from receivers import Digital, Lens, LongTermCovariance, Receiver
from receivers.combiners import Eigenbeams
from tests.channels.files import MATLAB_WRITERS, WRITERS, write_npz
from tests.channels.measures import response

pytestmark = pytest.mark.filterwarnings("error::lte_uplink.SimulationWarning")

SCENE = Scene(AntennaArray(1, 4, 1), speed_kmh=0)
RATE = 2e3


def record(snapshots=1, users=2, paths=3):
    """Gains [time, user, path, port] at unit power, and delays [user, path] from 0."""
    rng = np.random.default_rng(1)
    start = rng.normal(size=(users, paths, 4, 2)) @ [1, 1j]
    start /= np.linalg.norm(start, axis=(1, 2), keepdims=True) / 2
    turns = np.exp(0.1j * np.arange(snapshots)[:, None, None, None] * rng.uniform(-1, 1, (users, paths, 1)))
    return start * turns, np.outer(1 + np.arange(users), np.arange(paths)) * 1e-7


def as_ours(gains, delays):
    times = np.arange(len(gains)) / RATE
    return {"format_version": 1, "gains": gains[None], "delays": delays[None], "times": times}


def as_sionna(gains, delays):
    return {"a": gains.transpose(3, 1, 2, 0)[None, :, :, None], "tau": delays[None]}


def as_sionna_batch(gains, delays):
    return {name: array[None] for name, array in as_sionna(gains, delays).items()}


def as_sionna_per_antenna(gains, delays):
    a = as_sionna(gains, delays)["a"]
    return {"a": a, "tau": np.broadcast_to(delays[:, None], a.shape[:-1])}


def as_quadriga(gains, delays):
    variables = {}
    for user, own in enumerate(delays):
        variables[f"coeff{user + 9}"] = gains[:, user].T[None]
        variables[f"delay{user + 9}"] = np.tile(own[:, None], len(gains))
    return variables


def as_deepmimo(gains, delays):
    channel = gains.transpose(1, 3, 2, 0)[:, None]
    return {"channel": channel[..., 0] if len(gains) == 1 else channel, "delay": delays}


EXPORTS = [as_ours, as_sionna, as_sionna_batch, as_sionna_per_antenna, as_quadriga, as_deepmimo]


@pytest.fixture
def store(tmp_path):
    def stored(export, gains, delays, write=write_npz, **settings):
        layout = export.__name__.split("_")[1]
        defaults = {"port_order": "ours", "sampling_hz": None if layout == "ours" else RATE}
        return StoredChannel(write(tmp_path / "file", **export(gains, delays)), layout, **defaults | settings)

    return stored


def replay(model, scene=SCENE, times=(0,)):
    return model.draw(scene, np.random.default_rng(0)).paths(np.array(times))


def assert_replays(model, gains, delays, scene=SCENE):
    paths = replay(model, scene, np.arange(len(gains)) / RATE)
    np.testing.assert_allclose(paths.gains, gains, atol=1e-5)
    np.testing.assert_allclose(paths.delays, delays, atol=1e-12)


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


def test_drops_take_the_users_in_turn_and_say_when_they_repeat(store):
    gains, delays = record(users=5)
    model = store(as_sionna, gains, delays)
    assert_replays(model, gains[:, 2:4], delays[2:4], replace(SCENE, drop=1))
    with pytest.warns(SimulationWarning, match="use drops=2"):
        assert_replays(model, gains[:, :2], delays[:2], replace(SCENE, drop=2))


def test_shuffling_parts_neighbours_and_uses_each_user_once(store):
    with pytest.warns(SimulationWarning, match="neighbours"):
        replay(store(as_deepmimo, *record(users=20)))
    model = store(as_deepmimo, *record(users=20), shuffle=True)
    users = [
        round(1e7 * last) for d in range(10) for last in replay(model, replace(SCENE, drop=d)).delays[:, 1]
    ]
    assert users != sorted(users) == list(range(1, 21))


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
        ("deepmimo", as_deepmimo(*record()) | {"channel": np.ones((2, 1, 4, 1))}, "freq_domain=False"),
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


@pytest.mark.parametrize("name", ["drops.npz", "drops.mat"])
@pytest.mark.parametrize("channel", [PaperChannel(), TappedDelayLine("etu", doppler_hz=1000)])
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
