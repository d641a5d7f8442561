"""Frequency responses, against the paths that they were computed from."""

from dataclasses import replace

import numpy as np
import pytest

from lte_uplink import InputError, Paths, SimulationWarning
from tests.channels.files import MATLAB_WRITERS
from tests.channels.measures import response
from tests.channels.stored.exports import RATE, SCENE, record, replay

pytestmark = pytest.mark.filterwarnings("error::lte_uplink.SimulationWarning")

TONES = np.arange(-150, 150) * 60e3
BETWEEN = np.linspace(-8.9e6, 8.9e6, 101)


def as_ours(h, tones):
    return {
        "format_version": 1,
        "responses": h[None],
        "frequencies": tones,
        "times": np.arange(len(h)) / RATE,
    }


def as_sionna(h, tones):
    return {"h_freq": h.transpose(3, 1, 0, 2)[None, :, :, None], "frequencies": tones}


def as_sionna_in_parts(h, tones):
    h_freq = as_sionna(h, tones)["h_freq"]
    return {"h_freq": np.array([h_freq.real, h_freq.imag]), "frequencies": tones}


def as_sionna_batch(h, tones):
    return {"h_freq": h.transpose(1, 3, 0, 2)[:, None, :, None, None], "frequencies": tones}


def as_quadriga(h, tones):
    return {"H": list(h.transpose(1, 3, 2, 0)[:, None]), "frequencies": tones}


def as_deepmimo(h, tones):
    return {"channel": h.transpose(1, 3, 2, 0)[:, None], "frequencies": tones}


def error_db(model, paths, scene=SCENE):
    """Between the tones, after the scale and the common delay that suit each user best."""
    times = np.arange(len(paths.gains)) / RATE
    ours, truth = (response(one, BETWEEN) for one in (replay(model, scene, times), paths))
    turns = np.exp(2j * np.pi * np.outer(np.arange(-4000, 4000) * 2e-11, BETWEEN))
    match = np.abs(np.vecdot(truth, ours).sum(axis=0) @ turns.T).max(axis=1)
    energies = [(np.abs(one) ** 2).sum(axis=(0, 2, 3)) for one in (ours, truth)]
    return 10 * np.log10(max(np.max(1 - match**2 / np.prod(energies, axis=0)), 1e-12))


@pytest.mark.parametrize("write", MATLAB_WRITERS)
@pytest.mark.parametrize("snapshots", [1, 3])
@pytest.mark.parametrize(
    "export", [as_ours, as_sionna, as_sionna_in_parts, as_sionna_batch, as_quadriga, as_deepmimo]
)
def test_every_layout_gives_back_the_paths_at_unit_power_over_the_band(store, export, snapshots, write):
    gains, delays = record(snapshots)
    h = 1e-5 * response(Paths(gains, delays + 3e-6), TONES)
    paths = replay(store(export, h, TONES, write, layout=None), times=np.arange(snapshots) / RATE)
    levels = np.sqrt((np.abs(h / 1e-5) ** 2).mean(axis=(0, 2, 3)))
    np.testing.assert_allclose(paths.delays, delays, atol=1e-11)
    np.testing.assert_allclose(paths.gains, gains / levels[:, None, None], atol=1e-3)


@pytest.mark.parametrize(
    ("tones", "stored"),
    [
        (np.fft.ifftshift(TONES), np.fft.ifftshift(TONES)),
        (TONES + 30e3, (TONES + 30e3 + 2.6e9).astype(np.float32)),
        (TONES + 30e3, TONES - TONES[0]),
        (TONES[np.abs(TONES) > 1e5], TONES[np.abs(TONES) > 1e5]),
        (np.arange(-800, 801) * 125e3, np.arange(-800, 801) * 125e3 + 3.5e9),
    ],
    ids=["fft order", "radio frequency", "from zero", "gap", "200 MHz"],
)
def test_tones_may_lie_as_sounders_save_them(store, tones, stored):
    paths = Paths(*record())
    assert error_db(store(as_ours, response(paths, tones), stored), paths) < -60


@pytest.mark.parametrize("filler", [0, np.nan])
def test_tones_that_were_not_measured_are_passed_over(store, filler):
    paths, tones = Paths(*record()), np.arange(-256, 256) * 60e3
    h = response(paths, tones)
    h[:, :, (tones == 0) | (np.abs(tones) > 9e6)] = filler
    assert error_db(store(as_ours, h, tones), paths) < -60


@pytest.mark.parametrize("seed", range(3))
def test_a_dense_channel_takes_about_a_path_for_each_delay_that_the_band_resolves(store, seed):
    rng, scene = np.random.default_rng(seed), replace(SCENE, users=1)
    delays = np.append(0, rng.uniform(0, 1e-6, 299))[None]
    gains = rng.normal(size=(1, 1, 300, 4, 2)) @ [1, 1j] * np.exp(-2e6 * delays[..., None])
    model = store(as_ours, response(Paths(gains, delays), TONES), TONES)
    assert error_db(model, Paths(gains, delays), scene) < -45
    fitted = replay(model, scene)
    assert fitted.delays.size <= 18 + 8 and fitted.delays.max() < 1.1e-6
    assert 0.5 < (np.abs(fitted.gains) ** 2).sum() / 4 < 2, "paths that grow large and cancel"


def test_noise_is_left_out_and_not_turned_into_paths(store, rng):
    paths = Paths(*record())
    h = response(paths, TONES)
    model = store(as_ours, h + rng.normal(size=(*h.shape, 2)) @ [0.2, 0.2j], TONES)
    with pytest.warns(SimulationWarning, match="fits no paths"):
        assert replay(model).delays.shape == (2, 3)
        assert error_db(model, paths) < 10 * np.log10(0.08 * 3 / len(TONES)) + 5


def test_tones_too_far_apart_get_a_warning(store):
    gains, delays = record()
    tones = np.arange(-9, 10) * 1e6
    with pytest.warns(SimulationWarning, match="too far apart"):
        replay(store(as_ours, response(Paths(gains, 1.5 * delays), tones), tones))


def test_a_carrier_wider_than_the_tones_is_refused(store):
    tones = np.arange(-150, 150) * 15e3
    model = store(as_ours, response(Paths(*record()), tones), tones)
    model.check_band(SCENE, 4.5e6)
    with pytest.raises(InputError, match="9 MHz wide: use prbs=25"):
        model.check_band(SCENE, 9e6)


@pytest.mark.parametrize(
    ("tones", "cause"),
    [
        (TONES / 1e6, "store hertz"),
        (np.arange(300), "store hertz"),
        (TONES[:-1], "299 frequencies.*300 tones"),
        (np.abs(TONES), "each once"),
        (np.geomspace(1e6, 2e7, 300), "no even grid"),
        (TONES * np.nan, "NaN"),
    ],
)
def test_faulty_frequencies_are_named(store, tones, cause):
    with pytest.raises(InputError, match=cause):
        store(as_ours, response(Paths(*record()), TONES), tones)
