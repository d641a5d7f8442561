"""What the panels show of a subframe, against array theory and the SINR of known channels."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.special import diric

from channels.rays import RayDrop, plane_waves
from experiments import inspect
from experiments.inspection.directions import gains, sines
from lte_uplink import AntennaArray, Detection
from receivers import Mmse

TINY = {"prbs": 6, "subframes": 1}


@dataclass(frozen=True)
class Waves:
    """Each user is one plane wave, as the built-in models form them, with an echo from the same direction."""

    azimuths_deg: tuple[float, ...]
    elevation_deg: float = 0.0
    echo: float = 0.0
    echo_s: float = 1e-6

    def draw(self, scene, rng):
        azimuths, elevation = np.radians(self.azimuths_deg)[:, None, None], np.radians(self.elevation_deg)
        fields = np.array([1, self.echo])[:, None, None] * np.ones(scene.array.polarisations)
        along, up = np.sin(azimuths) * np.cos(elevation), np.full_like(azimuths, np.sin(elevation))
        weights = plane_waves(scene.array, along.repeat(2, 1), up.repeat(2, 1), fields)
        return RayDrop(weights, np.zeros(weights.shape[:3]), np.tile([0, self.echo_s], (scene.users, 1)))


def snapshot(combiner, **keys):
    return inspect(combiner, **TINY | keys)._views[0].snapshot


@pytest.mark.parametrize("spacing", [0.3, 0.5, 1.0])
def test_a_steered_array_has_the_textbooks_pattern(spacing):
    array, steered = AntennaArray(1, 12, 1, spacing), np.sin(np.radians(25))
    weights = np.exp(2j * np.pi * spacing * steered * np.arange(12)) / np.sqrt(12)
    expected = 12 * diric(2 * np.pi * spacing * (sines(array) - steered), 12) ** 2
    assert gains(weights, array) == pytest.approx(expected, abs=1e-9)
    assert sines(array)[[0, -1]] == pytest.approx([-1, 1], abs=0.01)


@pytest.mark.parametrize(
    ("azimuth", "elevation", "sine", "keys"),
    [
        (30, 0, 0.5, {"array": "2x16x2"}),
        (-20, 0, -0.342, {"array": "16", "lens": "centred"}),
        (-50, 0, -0.766, {"array": "16", "lens": "none", "element_spacing": 0.4}),
        (45, -45, 0.5, {"array": "4x16x1"}),
        (10, -30, -0.5, {"array": "16x1x2"}),
    ],
)
def test_a_chain_that_is_matched_to_a_plane_wave_peaks_where_it_comes_from(azimuth, elevation, sine, keys):
    settings = TINY | keys | {"channel": Waves((azimuth,), elevation), "users": 1, "snr_db": 40}
    inspection = inspect("svd", beams=16, rf_chains=1, **settings)
    view = inspection._views[0]
    (pattern,), angles = view.snapshot.patterns, sines(view.link.scene.array)
    assert angles[pattern.argmax()] == pytest.approx(sine, abs=0.005)  # One step of the grid.
    assert view.snapshot.strongest_sines == pytest.approx([sine], abs=0.005)
    assert pattern.max() == pytest.approx(16, rel=0.01)


def test_the_figure_puts_each_wave_at_the_tick_of_its_angle():
    keys = {"array": "1x16x2", "channel": Waves((30, -30)), "snr_db": 40, "power_offsets_db": [0, -3]}
    figure = inspect("none", beams=8, rf_chains=4, **TINY, **keys).plot()
    beams, patterns = figure.axes[0], next(axes for axes in figure.axes if axes.images)

    def tick(axes, label):
        names = [text.get_text().replace("\N{MINUS SIGN}", "-") for text in axes.get_xticklabels()]
        return axes.get_xticks()[names.index(label)]

    image = patterns.images[0]
    across = np.linspace(*image.get_extent()[:2], image.get_array().shape[1])
    for user, label in enumerate(["30°", "-30°"]):
        assert across[image.get_array()[2 * user].argmax()] == pytest.approx(tick(patterns, label))
        assert patterns.lines[user].get_xdata()[0] == pytest.approx(tick(patterns, label))
        tops, _, baseline = beams.patches[2 + 2 * user].get_data()  # Of the beams that reach a chain.
        assert np.flatnonzero(baseline - tops > 0.5).mean() == pytest.approx(tick(beams, label))


def test_the_power_in_the_beams_that_are_used_is_the_share_that_the_link_counts():
    keys = {"array": "2x8x2", "beams": 12, "rf_chains": 5, "port_phase_error_deg": 40, "interferers": 2}
    inspection = inspect("none", **TINY, **keys, first_prb=1, allocated_prbs=3)
    shown, (record,) = inspection._views[0].snapshot, inspection.links["none"].trace()
    assert shown.powers.shape == (4, 32) and len(shown.used) == 5
    assert shown.powers[:2].sum(axis=1) == pytest.approx(record.port_power, rel=1e-4)
    assert shown.powers[:2, shown.used].sum(axis=1) == pytest.approx(record.captured_power, rel=1e-4)
    assert shown.kept == pytest.approx(record.captured_power / record.port_power)


@pytest.mark.parametrize(("waveform", "snr_db"), [("ofdm", 0), ("sc-fdma", -4), ("sc-fdma", 20)])
def test_the_sinr_across_the_band_follows_the_two_ray_channel(waveform, snr_db):
    channel, keys = Waves((0,), echo=0.6, echo_s=0.25e-6), {"estimator": "ideal", "waveform": waveform}
    (user,) = snapshot("digital", channel=channel, array="4", users=1, prbs=25, snr_db=snr_db, **keys).signals
    hz = 15e3 * (np.arange(300) - 149.5).reshape(25, 12)
    sinr = 4 * 10 ** (snr_db / 10) * np.abs(1 + 0.6 * np.exp(-2j * np.pi * hz * channel.echo_s)) ** 2
    errors_db = user.prb_sinr_db - 10 * np.log10(sinr.mean(axis=1))
    # The 144 symbols of a PRB give its error power to 0.36 dB, and at the lowest SINR its gain to 1 dB.
    assert np.ptp(user.prb_sinr_db) > 9 and abs(errors_db.mean()) < 0.4 and errors_db.std() < 0.9


def test_a_detector_that_decides_by_itself_still_shows_its_noise():
    class Deciding:
        def detect(self, received, channel, noise_variance, data):
            symbols, variance, _ = Mmse().detect(received, channel, noise_variance, data)
            return Detection(((np.sign(symbols.real) + 1j * np.sign(symbols.imag)) / np.sqrt(2)), variance)

    keys = {"array": "4", "channel": "awgn", "users": 1, "modulation": "qpsk", "estimator": "ideal"}
    (user,) = snapshot("digital", detector=Deciding(), snr_db=10, **keys).signals
    assert user.sinr_db == pytest.approx(16, abs=0.5)  # Three deviations of 864 symbols.
    assert -10 * np.log10(np.mean(10 ** (-user.prb_sinr_db / 10))) == pytest.approx(user.sinr_db, abs=1e-3)
    assert len(np.unique(user.symbols)) == 864
