"""The Wiener prediction of every beam from the last few looks, for each delay tap apart.

Within a tap the beams are taken as independent, with known powers and one Doppler spectrum. The looks are
then jointly Gaussian, and regression on them gives each beam's mean and what stays uncertain about it. Unlike
a Kalman filter this keeps no state that could diverge, and it costs nothing between the weight updates.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.linalg.blas import ctrsm
from scipy.linalg.lapack import cpotrf, cpotrs

from lte_uplink.support.arrays import Complex, Integers, Real

from .delay_taps import Look

_MISFIT = 1e-3  # Of a look's power: shifter errors, distortion and a spectrum that is not quite Gaussian.


class Prior(NamedTuple):
    """A row for each tap that is followed."""

    users: Integers
    taps: Integers
    powers: Real
    """[tap, beam]"""
    centres: Real
    widths: Real
    """Of the Doppler spectrum, in radians per second."""


class Posterior(NamedTuple):
    now: Complex
    """[tap, beam] at the time of the last look."""
    ahead: Complex
    """The same at the horizon, but for a phase on each tap."""
    doubt: Real
    """[tap, beam]: the variance of the error in `ahead`."""


def predict(looks: Sequence[Look], prior: Prior, horizon_s: float) -> Posterior:
    weights = np.concatenate([look.weights for look in looks])
    seen = np.flatnonzero(weights.any(axis=0))
    # Rows of unit length keep single precision safe, whatever the losses.
    scales = 1 / np.maximum(np.linalg.norm(weights, axis=1), 1e-300)
    weights, powers = (weights[:, seen] * scales[:, None]).astype(np.complex64), prior.powers[:, seen]
    ages = np.concatenate([np.full(len(look.weights), look.time_s) for look in looks])
    ages = ages.max() - ages
    values = np.concatenate([look.taps[prior.users, prior.taps] for look in looks], axis=1)
    values = (values * scales * np.exp(1j * np.outer(prior.centres, ages))).astype(np.complex64)

    covariances = _covariances(
        looks, weights, scales, powers, _correlation(prior.widths, np.subtract.outer(ages, ages))
    )
    with_now, with_ahead = _correlation(prior.widths, ages), _correlation(prior.widths, ages + horizon_s)
    solved, explained = np.zeros_like(values), np.zeros_like(powers)
    for tap, covariance in enumerate(covariances):
        factor, failed = cpotrf(covariance, lower=True, clean=False)
        if not failed:
            across = ctrsm(1, factor, (weights.T * with_ahead[tap]).T, lower=True, overwrite_b=True)
            explained[tap] = np.vecdot(across.T, across.T).real
            solved[tap] = cpotrs(factor, values[tap], lower=True)[0]

    now, ahead = np.zeros((2, *prior.powers.shape), np.complex64)
    now[:, seen], ahead[:, seen] = (
        powers * ((solved * kept) @ weights.conj()) for kept in (with_now, with_ahead)
    )
    doubt = prior.powers.copy()
    doubt[:, seen] -= powers * (powers * explained)
    return Posterior(now, ahead, np.maximum(doubt, 0))


def _correlation(widths: Real, lags: Real) -> Real:
    """[tap, ...]. Its floor keeps the products from going subnormal, which is slow."""
    distinct, which = np.unique(widths, return_inverse=True)
    return np.exp(-0.5 * np.minimum(np.multiply.outer(distinct, lags) ** 2, 25)).astype(np.float32)[which]


def _covariances(
    looks: Sequence[Look], weights: Complex, scales: Real, powers: Real, correlations: Real
) -> Complex:
    """[tap, row, row] of all the looks' outputs."""
    rows, columns = len(weights), np.ascontiguousarray(weights.T)
    products = (columns[:, :, None] * columns[:, None].conj()).reshape(len(columns), -1)
    covariances = (powers @ products.view(np.float32)).view(np.complex64).reshape(-1, rows, rows)
    covariances *= correlations
    covariances.reshape(len(powers), -1)[:, :: rows + 1] *= 1 + _MISFIT
    noise = block_diag(*(look.noise for look in looks)) * np.outer(scales, scales)
    covariances += (noise + 1e-20 * np.eye(rows)).astype(np.complex64)
    return covariances
