"""What every channel model promises."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from channels import Awgn, PaperChannel, Scm, StoredChannel, TappedDelayLine, Tr38901, save_drop
from lte_uplink import AntennaArray, Frame, InputError, Link, Scene
from receivers import Digital, Receiver
from tests.channels.measures import assert_mean, draws, gains_at, response

pytestmark = pytest.mark.filterwarnings("ignore::lte_uplink.SimulationWarning")

SCENE = Scene(AntennaArray(2, 4, 2), speed_kmh=30)
FADING = {
    "paper": PaperChannel(),
    "scm": Scm("xpd"),
    "epa": TappedDelayLine("epa"),
    "eva": TappedDelayLine("eva", "medium"),
    "etu": TappedDelayLine("etu"),
    **{name: Tr38901(name) for name in ("umi", "uma", "rma", "cdl-a", "cdl-b", "cdl-c", "cdl-d", "cdl-e")},
}
DRAWN = {"awgn": Awgn(), **FADING}


def each(models):
    return pytest.mark.parametrize("model", models.values(), ids=models)


@pytest.fixture(scope="module", params=[*DRAWN, "stored"])
def any_model(request, tmp_path_factory):
    if request.param in DRAWN:
        return DRAWN[request.param]
    path = tmp_path_factory.mktemp("stored") / "drop.npz"
    save_drop(path, PaperChannel(), SCENE, subframes=10, history_ms=1000)
    return StoredChannel(path, "ours")


def small_link(model, **changes):
    return Link(model, Receiver(Digital()), scene=SCENE, frame=Frame(6), subframes=4, **changes)


@each(DRAWN)
@settings(max_examples=8)
@given(
    array=st.builds(AntennaArray, st.integers(1, 3), st.integers(1, 5), st.integers(1, 2)),
    users=st.integers(1, 8),
    speed_kmh=st.floats(0, 1000),
    carrier_ghz=st.floats(0.5, 100),
)
def test_any_scene_gives_valid_paths(model, array, users, speed_kmh, carrier_ghz):
    (drop,) = draws(model, Scene(array, users, speed_kmh, carrier_ghz), 1)
    gains, delays = drop.paths(np.array([-1, 0, 1e3]))
    assert gains.dtype == np.complex64
    assert gains.shape == (3, users, delays.shape[1], array.ports)
    assert np.isfinite(gains).all()
    assert gains.any(axis=(2, 3)).all()
    assert delays.min(axis=1).tolist() == [0] * users


def test_an_instant_has_one_channel_however_it_is_asked_for(any_model):
    first, again = (draws(any_model, SCENE, 1, seed=5)[0] for _ in range(2))
    together = gains_at(first, 7e-3, -0.9, 1e-3)
    alone = [gains_at(again, time)[0] for time in (1e-3, -0.9, 7e-3)]
    np.testing.assert_allclose(together, alone[::-1], atol=1e-5)


def test_a_drop_is_continuous_across_subframes(any_model):
    (drop,) = draws(any_model, SCENE, 1)
    before, after = (gains_at(drop, time) for time in (1e-3 - 1e-7, 1e-3))
    assert np.linalg.norm(after - before) < 1e-3 * np.linalg.norm(before)


def test_the_two_domains_agree_and_deliver(any_model):
    frequency, time = (
        list(small_link(any_model, snr_db=40, domain=domain).trace()) for domain in ("frequency", "time")
    )
    for one, other in zip(frequency, time, strict=True):
        error = np.linalg.norm(one.channel_estimate - other.channel_estimate)
        assert error < 0.03 * np.linalg.norm(one.channel_estimate)
        assert one.delivered_bits.all()
        assert other.delivered_bits.all()


def test_a_saved_drop_replays_the_same_link(any_model, tmp_path):
    save_drop(tmp_path / "drop.npz", any_model, SCENE, seed=3, subframes=4)
    replay = StoredChannel(tmp_path / "drop.npz", "ours")
    for one, other in zip(*(small_link(model).trace(seed=3) for model in (any_model, replay)), strict=True):
        np.testing.assert_allclose(other.detected, one.detected, atol=5e-3)


@each(FADING)
def test_mean_power_is_one_per_user_and_port(model):
    times = np.linspace(0, 50, 200)
    drops = draws(model, replace(SCENE, users=8), 3)
    powers = [(np.abs(drop.paths(times).gains) ** 2).sum(axis=2).mean(axis=(0, 2)) for drop in drops]
    assert_mean(np.ravel(powers), 1)


@each(FADING)
def test_doppler_stays_within_what_speed_and_carrier_allow(model):
    rate = 8 * SCENE.doppler_hz
    gains = draws(model, SCENE, 1)[0].paths(np.arange(512) / rate).gains
    spectrum = (np.abs(np.fft.fft(gains.T * np.hanning(512))) ** 2).sum(axis=(0, 1, 2))
    shifts = np.abs(np.fft.fftfreq(512, 1 / rate)) / SCENE.doppler_hz
    assert spectrum[shifts > 1.1].sum() < 1e-5 * spectrum.sum() < spectrum[shifts > 0.5].sum()


@each(FADING)
def test_drops_differ_and_standing_users_do_not_fade(model):
    first, second = draws(model, replace(SCENE, speed_kmh=0), 2)
    np.testing.assert_array_equal(gains_at(first, 0), gains_at(first, 9))
    assert not np.allclose(*(response(drop.paths(np.zeros(1))) for drop in (first, second)), atol=0.1)


@each({name: model for name, model in DRAWN.items() if not isinstance(model, Tr38901)})
def test_more_users_leave_the_first_as_they_were(model):
    few, more = (draws(model, replace(SCENE, users=users), 1)[0].paths(np.array([0.1])) for users in (2, 5))
    np.testing.assert_allclose(response(few), response(more)[:, :2], atol=1e-5)


@pytest.mark.parametrize(
    ("model", "name", "valid", "invalid"),
    [
        (Scm(), "polarisation", "xpd", "circular"),
        (Scm(), "sector_deg", 30, -1),
        (PaperChannel(), "polarisation", "xpd", ""),
        (PaperChannel(), "sector_deg", 0, np.nan),
        (PaperChannel(), "delay_spread_ns", 1500, 5000),
        (PaperChannel(), "angle_spread_deg", 5, 4),
        (TappedDelayLine(), "profile", "etu", "hst"),
        (TappedDelayLine(), "correlation", "high", 0.9),
        (TappedDelayLine(), "doppler_hz", 0, -5),
        (Tr38901(), "model", "uma", "cdl-f"),
        (Tr38901(), "element", "isotropic", "dipole"),
        (Tr38901(), "polarisation", "vh", "xpd"),
        (Tr38901(), "indoor_probability", 0, 80),
        (Tr38901(indoor_probability=0, line_of_sight=False), "line_of_sight", True, "maybe"),
        (Tr38901("cdl-c"), "delay_spread_ns", 0, -1),
        (Tr38901("cdl-c"), "sector_deg", 0, 400),
    ],
)
def test_each_setting_acts_and_is_checked(model, name, valid, invalid):
    drops = (draws(one, SCENE, 1)[0] for one in (model, replace(model, **{name: valid})))
    assert not np.allclose(*(response(drop.paths(np.array([5e-3]))) for drop in drops), atol=0.1)
    with pytest.raises(InputError, match=name):
        replace(model, **{name: invalid})


def test_importing_the_package_does_not_import_pytorch():
    code = "import sys, channels; channels.Tr38901(); sys.exit('torch' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
