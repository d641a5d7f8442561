"""Pilots through a known multipath channel, to measure estimators on."""

from typing import NamedTuple

import numpy as np

from tests.lte_uplink.builders import db, gaussian


class Accuracy(NamedTuple):
    error_db: float
    """Mean square error relative to the channel's power."""
    worst_pilot_db: float
    noise_ratio: float
    """The estimated noise variance over the true one."""
    claimed_error_db: float


def accuracy(estimator, pilots, snr_db, trials=8, chains=8):
    """Six Rayleigh paths a user, anywhere in the prefix, their power falling by 1/e in each microsecond."""
    rng, (users, symbols, count) = np.random.default_rng(36211), pilots.values.shape
    variance, errors, claims = 10 ** (-snr_db / 10), [], []
    for _ in range(trials):
        delays = rng.uniform(0, 4.69e-6, (users, 6))
        delays[:, 0] = rng.uniform(0, 50e-9, users)
        powers = np.exp(-delays / 1e-6)
        gains = gaussian(rng, users, chains, 6) * np.sqrt(powers / powers.sum(axis=1, keepdims=True))[:, None]
        gains /= np.sqrt(np.sum(abs(gains) ** 2) / (users * chains))
        phases = np.exp(-2j * np.pi * delays[..., None] * np.arange(count) * pilots.spacing_hz)
        truth = (gains @ phases)[:, :, None]
        noise = variance**0.5 * gaussian(rng, chains, symbols, count)
        received = (truth * pilots.values[:, None]).sum(axis=0) + noise
        response, *claimed = estimator.estimate(received.astype(np.complex64), pilots)
        errors.append(np.mean(abs(response - truth) ** 2, axis=(0, 1, 2)))
        claims.append(claimed)
    profile, (noise_variance, error_variance) = np.mean(errors, axis=0), np.mean(claims, axis=0)
    return Accuracy(db(profile.mean()), db(profile.max()), noise_variance / variance, db(error_variance))
