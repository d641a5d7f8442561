"""A small channel, and the variables in which each tool would export it."""

import numpy as np

from lte_uplink import AntennaArray, Scene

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


def replay(model, scene=SCENE, times=(0,)):
    return model.draw(scene, np.random.default_rng(0)).paths(np.array(times))


def assert_replays(model, gains, delays, scene=SCENE):
    paths = replay(model, scene, np.arange(len(gains)) / RATE)
    np.testing.assert_allclose(paths.gains, gains, atol=1e-5)
    np.testing.assert_allclose(paths.delays, delays, atol=1e-12)
