from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from channels import PaperChannel, Scm
from channels.scm import _angles_to_travel
from lte_uplink import AntennaArray, Scene
from receivers import Lens
from tests.channels.measures import assert_mean, draws, gains_at, response, spread

PAIR = Scene(AntennaArray(1, 2, 1), users=8)


def rays(model, drops):
    """Powers and azimuths in degrees [user, path, ray], read from the ports, and delays [user, path]."""
    drawn = draws(model, PAIR, drops)
    weights = np.concatenate([drop.weights for drop in drawn]).astype(complex)
    sines = -np.angle(weights[..., 1] / weights[..., 0]) / np.pi
    return np.abs(weights[..., 0]) ** 2, np.degrees(np.arcsin(sines)), np.vstack([d.delays for d in drawn])


def composite_spread(angles, powers):
    return spread(angles.reshape(len(angles), -1), powers.reshape(len(angles), -1))


def test_the_scm_has_the_spreads_of_the_standard():
    powers, azimuths, delays = rays(Scm(sector_deg=0), 400)
    assert_mean(spread(delays, powers.sum(axis=-1)), 0.249e-6, slack=2e-9)
    assert_mean(composite_spread(azimuths, powers), 19.2, slack=0.1)
    np.testing.assert_allclose(spread(azimuths, powers), 5, atol=1e-3)


def test_the_circular_spread_at_the_user_is_that_of_the_standard(rng):
    def wrapped(degrees):
        return (degrees + 180) % 360 - 180

    spreads = []
    for powers in rays(Scm(), 200)[0]:
        turned = wrapped(np.degrees(_angles_to_travel(powers.sum(axis=1), rng)).ravel() + np.c_[0:360:3.6])
        centred = wrapped(turned - (turned @ powers.ravel())[:, None])
        spreads.append(np.sqrt(centred**2 @ powers.ravel()).min())
    assert_mean(spreads, 67.6, slack=0.2)


@given(delay_ns=st.floats(0, 1500), angle_deg=st.floats(5, 90), seed=st.integers(0, 1000))
def test_every_user_of_the_paper_has_the_spreads_asked_for(delay_ns, angle_deg, seed):
    model = PaperChannel(delay_spread_ns=delay_ns, angle_spread_deg=angle_deg)
    delays, powers, angles = model._clusters(np.random.default_rng(seed))
    assert spread(delays * 1e9, powers) == pytest.approx(delay_ns, abs=1e-6)
    assert np.hypot(spread(angles, powers), 5) == pytest.approx(angle_deg)
    assert delays.max() <= 4.6875e-6


def test_the_angle_spread_reaches_the_ports_centred_on_the_bearing():
    powers, azimuths, _ = rays(PaperChannel(angle_spread_deg=10, sector_deg=0), 5)
    np.testing.assert_allclose(composite_spread(azimuths, powers), 10, atol=1e-2)
    np.testing.assert_allclose((azimuths * powers).sum(axis=(1, 2)), 0, atol=1e-2)


def test_bearings_fill_the_sector_evenly():
    bearings = rays(PaperChannel(angle_spread_deg=5), 100)[1].mean(axis=(1, 2))
    assert np.abs(bearings).max() <= 60
    assert_mean(bearings[:, None] < [-30, 0, 30], [0.25, 0.5, 0.75])


def test_polarisations_fade_independently_at_equal_power():
    drops = draws(Scm(), Scene(AntennaArray(1, 1, 2), users=8), 100)
    ports = np.concatenate([gains_at(drop, 0)[0].sum(axis=1) for drop in drops])
    assert_mean(ports[:, :, None] * ports[:, None].conj(), np.eye(2))


def test_the_xpd_is_8_db_with_a_deviation_of_8_db():
    drops = draws(Scm("xpd"), Scene(AntennaArray(1, 1, 2), users=8), 100)
    first_rays = np.abs(np.concatenate([drop.weights[:, :, 0] for drop in drops]))
    xpd_db = 20 * np.log10(first_rays[..., 0] / first_rays[..., 1]).ravel()
    assert_mean(xpd_db, 8)
    assert_mean((xpd_db - 8) ** 2, 64)


def test_more_users_or_ports_leave_the_first_as_they_were():
    (small,), (large,) = (
        draws(PaperChannel(), scene, 1) for scene in (replace(PAIR, users=2), Scene(users=4))
    )
    np.testing.assert_allclose(gains_at(small, 0.1), gains_at(large, 0.1)[:, :2, :, :4:2], atol=1e-5)


def test_efficiencies_and_their_ageing_agree_with_a_separate_model_of_the_paper():
    scene, times, band = Scene(), np.array([0, 0.01, 0.05, 0.2]), np.linspace(-9e6, 9e6, 61)
    efficiencies = []
    for drop in draws(PaperChannel(), scene, 200):
        ports = response(drop.paths(times), band).reshape(len(times), -1, scene.array.ports)
        beams = Lens().beams(ports.T, scene.array).transpose(2, 0, 1)
        chosen = beams[:, np.argsort(-np.linalg.norm(beams[0], axis=1))[:32]]
        eigenbeams = np.linalg.svd(chosen[0], full_matrices=False).U[:, :8].conj().T @ chosen
        kept = [np.linalg.norm(chains, axis=(1, 2)) for chains in (chosen[:, :8], eigenbeams)]
        efficiencies.append((kept / np.linalg.norm(ports, axis=(1, 2))) ** 2)
    strongest_beams, svd = [0.516, 0.509, 0.429, 0.360], [0.875, 0.854, 0.553, 0.322]
    assert_mean(efficiencies, [strongest_beams, svd], slack=0.005)  # Its own standard error.
