"""The Wiener prediction of every beam from the last few observations, for each delay tap apart.

Within a tap the beams are taken as independent, with known powers and one Doppler spectrum. The observations
are then jointly Gaussian, and regression on them gives each beam's mean and the variance of its error. Unlike
a Kalman filter this keeps no state that could diverge, and it costs nothing between the weight updates.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lte_uplink.support.arrays import Complex, Integers, Real

from .delay_taps import Observation
from .regression import regress

_COHERENT = 0.3  # Radians of Doppler spread, over which a channel that is known keeps 90% of its power.


class Prior(NamedTuple):
    """A row for each tap that is followed."""

    users: Integers
    taps: Integers
    powers: Real
    """[tap, beam]"""
    centres: Real
    widths: Real
    """Of the Doppler spectrum, in radians per subframe."""


class Posterior(NamedTuple):
    mean: Complex
    """[tap, beam]"""
    variance: Real
    coherent_mean: Complex
    """The mean at an earlier time, for a user whose channel will have changed too much by then.

    Far ahead the mean tends to zero, which says nothing of a beam's worth or of the SINR.
    """


def predict(observations: Sequence[Observation], prior: Prior, now: float, horizon: float) -> Posterior:
    """For `horizon` subframes from `now`."""
    weights = np.concatenate([seen.weights for seen in observations])
    beams = np.flatnonzero(weights.any(axis=0))
    # Rows of unit length keep single precision safe, whatever the losses.
    scales = 1 / np.maximum(np.linalg.norm(weights, axis=1), 1e-300)
    weights, powers = (weights[:, beams] * scales[:, None]).astype(np.complex64), prior.powers.T[beams]
    symbols = np.repeat(np.arange(len(observations)), [len(seen.weights) for seen in observations])
    noise = np.zeros((len(symbols), len(symbols)), complex)
    noise[symbols[:, None] == symbols] = np.concatenate([seen.noise.ravel() for seen in observations])
    noise *= scales[:, None] * scales
    noise.flat[:: len(noise) + 1] += 1e-20

    # These are [pilot symbol, tap].
    ages = now + horizon - np.array([[seen.time] for seen in observations])
    amplitudes = np.array([seen.amplitudes for seen in observations], np.float32)[:, prior.users]
    earlier = np.maximum(horizon - _COHERENT / prior.widths, 0)
    with_target = amplitudes * _correlation(prior.widths * ages)
    with_coherent = amplitudes * _correlation(prior.widths * (ages - earlier))
    between = amplitudes[:, None] * amplitudes * _correlation(prior.widths * (ages[:, None] - ages))
    values = np.concatenate([seen.taps for seen in observations], axis=-1)[prior.users, prior.taps].T
    values = values * scales[:, None] * np.exp(1j * prior.centres * ages)[symbols]
    solved, explained = regress(weights, symbols, noise, powers, between, with_target, values)

    (mean, coherent), variance = np.zeros((2, *prior.powers.shape), np.complex64), prior.powers.copy()
    mean.T[beams] = powers * (weights.conj().T @ (solved * with_target[symbols]))
    coherent.T[beams] = powers * (weights.conj().T @ (solved * with_coherent[symbols]))
    coherent *= np.exp(-1j * prior.centres * earlier).astype(np.complex64)[:, None]
    variance.T[beams] -= powers * (powers * explained)
    return Posterior(mean, np.maximum(variance, 0), coherent)


def _correlation(spread: Real) -> Real:
    """Once the phases have spread by this many radians. Its floor avoids subnormals, which are slow."""
    return np.exp(-0.5 * np.minimum(spread**2, 25, dtype=np.float32))
