"""Scales any estimator's response so that it is, on average, the channel: E[h | estimate] = estimate.

A detector's symbols have a gain of 1 only then. Least squares is too large for that, by its noise, and a
Wiener filter is too small once two slots are averaged. So each estimate is fitted to the pilots that it came
from. The fit is too good by the noise that the two share, which Stein's lemma gives from the divergence of
the estimator.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import erfcx

from lte_uplink import Pilots
from lte_uplink.support.arrays import Complex, Real
from lte_uplink.support.jit import jit, jit_within
from receivers.running_mean import RunningMean

from .slot_estimate import SlotEstimate
from .slots import slot_products

_STEP = 0.03  # Of the noise's amplitude: it adds 0.1% to the noise, and single precision still resolves it.
_PRECISION = 0.03  # Of an amplitude. Where pilots are so noisy, an error of -30 dB costs nothing.
_JUMP = 3.5  # Standard errors, which chance passes once in 2000 subframes.


class PilotFit(NamedTuple):
    """One part of a user's estimate against its pilots, once its chains are weighted. All sum over chains."""

    energy: float
    product: float
    """With the true channel."""
    shared_noise: float
    """What noise adds to the product with the pilots."""
    signal: float
    """The product with the true channel, of the estimate as it was."""
    signal_variance: float


def divergence(
    estimator: Callable[[Complex], SlotEstimate],
    received: Complex,
    estimate: SlotEstimate,
    pilots: Pilots,
    rotations: Complex | None,
    noise_variance: float,
    rng: np.random.Generator,
) -> Real:
    """[user, part]: what noise of unit variance adds to the product of an estimate with its pilots.

    It takes a second estimate, from pilots with a small probe added. The probe is a chirp, which is flat over
    both frequency and delay, so that one is enough. A change in the response's scale alone does not count,
    since the scale is set afterwards.
    """
    step, probe = _STEP * math.sqrt(noise_variance), _chirps(received.shape, rng) * pilots.values[0]
    probed, count = estimator(received + step * probe), estimate.pilots
    change, duals, own = (
        (after - before) / step for after, before in zip(probed[:3], estimate[:3], strict=True)
    )
    whole = slot_products(change, duals, own, count, rotations).matches.mean(axis=-1)
    energy, along = (sums.mean(axis=-1) for sums in estimate._replace(own=own).products(rotations)[:2])
    growth = estimate._replace(own=duals).products(rotations).matches.mean(axis=-1)
    return np.maximum(whole - growth * along / np.maximum(energy, 1e-300), 0)


def _chirps(shape: tuple[int, ...], rng: np.random.Generator) -> Complex:
    """Each row has its own start and sign, so that no two are alike."""
    *rows, count = shape
    chirp = np.exp(1j * np.pi * np.arange(2 * count) ** 2 / count).astype(np.complex64)
    chirps = sliding_window_view(np.array([chirp, -chirp]), count, axis=1)
    return chirps[rng.integers(2, size=rows), rng.integers(count, size=rows)]


@jit()
def projection_noise(energies: Real, matches: Real, error_variance: float) -> Real:
    """[user, part]: the shared noise of an estimator that is a scaled projection, and leaves this error."""
    noise = np.empty(energies.shape[:2])
    for user in range(len(noise)):
        for part in range(len(noise[user])):
            energy, match = _sum(energies[user, part]), _sum(matches[user, part])
            noise[user, part] = error_variance * max(match, 0.0) / max(energy, 1e-300)
    return noise


@jit()
def weigh_chains(energies: Real, matches: Real, noise: Real, variance: float) -> tuple[Real, Real]:
    """Each chain's Wiener gain [user, part, chain], and the fields of a `PilotFit` for each user and part.

    `noise` is the shared noise on a chain, and `variance` the noise on a pilot over the number of pilots.
    """
    weights, fits = np.empty(energies.shape), np.empty((len(noise), noise.shape[1], 5))
    for user in range(len(noise)):
        for part in range(noise.shape[1]):
            at = user, part
            for field, value in enumerate(
                _weigh(weights[at], energies[at], matches[at], noise[at], variance)
            ):
                fits[user, part, field] = value
    return weights, fits


@jit_within()
def _weigh(weights: Real, energies: Real, matches: Real, noise: float, variance: float) -> tuple[float, ...]:
    """A chain that holds only noise gets no weight. But chains count as equal as far as chance explains how
    they differ, as in James and Stein's estimator.
    """
    chains, freedom = len(matches), max(len(matches) - 1, 1)
    mean, spread = _sum(matches) / chains, 0.0
    for chain in range(chains):
        spread += (matches[chain] - mean) ** 2 / freedom
    by_chance = variance * _sum(energies) / chains * (2 - noise / max(mean, noise, 1e-300))
    margin = 1 + 2 * math.sqrt(2 / freedom)  # Two standard errors of a sample variance.
    share = max(1 - margin * by_chance / max(spread, 1e-300), 0.0)
    least = noise + math.sqrt(by_chance / chains) + 1e-300
    energy = product = 0.0
    for chain in range(chains):
        level = mean + share * (matches[chain] - mean)
        weights[chain] = weight = 1 - noise / max(level, least)
        energy += weight * weight * energies[chain]
        product += weight * (matches[chain] - noise)
        if level > least:  # Noise has raised this chain's weight too.
            product -= share * (1 - 1 / chains) * noise / level * variance * energies[chain] / level
    return energy, product, noise * _sum(weights), chains * (mean - noise), chains * by_chance


@jit_within()
def _sum(values: Real) -> float:
    total = 0.0
    for value in values:
        total += value
    return total


class Amplitude:
    """That of a user's true channel along its estimate, averaged over as few subframes as will do."""

    def __init__(self) -> None:
        self._mean = RunningMean(0.0)

    def scale(self, product: float, energy: float, variance: float, may_vanish: bool = False) -> float:
        """The factor for an estimate of this energy, whose product with the true channel seems to be this."""
        if energy <= 0:
            return 0.0
        mean, norm = self._mean, math.sqrt(energy)
        if abs(product / norm - mean.value) > _JUMP * math.sqrt(variance + mean.variance):
            mean.count = 0  # The channel has faded, or the beams have changed.
        mean.add(product / norm, variance, variance / max(2 * (_PRECISION * mean.value) ** 2, 1e-300))
        amplitude = max(mean.value, 0.0)
        if not may_vanish and amplitude < 30 * mean.deviation:  # Beyond that, this changes under 0.1%.
            # A detector divides by the amplitude, and Mills's ratio estimates the reciprocal without bias.
            spread = math.sqrt(2) * mean.deviation
            amplitude = spread / math.sqrt(math.pi) / float(erfcx(amplitude / spread))
        return amplitude / norm
