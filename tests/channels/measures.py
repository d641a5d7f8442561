"""What the channel tests measure."""

import numpy as np


def draws(model, scene, count, seed=0):
    rng = np.random.default_rng(seed)
    return [model.draw(scene, rng) for _ in range(count)]


def gains_at(drop, *times):
    return drop.paths(np.array(times, float)).gains


def spread(values, powers):
    """The power-weighted standard deviation along the last axis."""
    mean = np.average(values, axis=-1, weights=powers, keepdims=True)
    return np.sqrt(np.average((values - mean) ** 2, axis=-1, weights=powers))


def assert_mean(samples, expected, slack=0.0):
    """Within four standard errors of the independent samples along the first axis, plus `slack`."""
    samples = np.asarray(samples)
    tolerance = 4 * samples.std(axis=0, ddof=1) / np.sqrt(len(samples)) + slack
    mean = samples.mean(axis=0)
    assert np.all(np.abs(mean - expected) <= tolerance), f"{mean} is not {expected} within {tolerance}"


def response(paths, frequencies_hz=(-9e6, -1e6, 0, 4e6)):
    """[time, user, frequency, port], which does not depend on how the paths are ordered or padded."""
    phases = np.exp(-2j * np.pi * paths.delays[..., None] * np.array(frequencies_hz))
    return np.einsum("tupm,upf->tufm", paths.gains, phases)
