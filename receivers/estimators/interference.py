"""Interference rejection combining: whitening of each resource element by the interferers' channels.

With G their channels [chain, interferer] and n the noise variance, the whitener W has
W (G G^H + n I) W^H = n I. Any detector that is made for white noise can then follow.
"""

from typing import NamedTuple

import numpy as np

from lte_uplink import ChannelEstimate
from lte_uplink.phy.numerology import Carrier
from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.jit import jit, jit_within
from lte_uplink.support.vectors import (
    LANES,
    Vector,
    add_product,
    conjugate,
    load,
    power,
    root,
    splat,
    store,
    vectors,
)

from .interpolation import symbol_times

_NEGLIGIBLE = 0.02  # Of the noise power: a slope that is held still then costs at most 0.1 dB.
_CURVATURE = 0.15
"""What a line through the DMRS misses of a channel with Jakes's spectrum, across the mean channel and over
the subframe, in units of the squared power of the slope over that of the mean."""


class Interference(NamedTuple):
    parts: Complex
    """[interferer, chain, part, subcarrier]: the mean, and the slope unless the channels stand still."""
    times: Real
    """[symbol]: the factor on the slope, which is -1 and 1 at the DMRS."""
    noise_variance: float
    """The least that a detector should expect, with the interference that these channels miss."""

    @classmethod
    def of(cls, parts: Complex, noise_variance: float, carrier: Carrier) -> "Interference":
        """From the mean and the slope of the two DMRS, and the noise that is left in those."""
        means, slopes = np.vecdot(parts, parts).real.mean(axis=1, dtype=float).T / parts.shape[-1]
        times = (2 * symbol_times(carrier)[0]).astype(np.float32)
        if slopes.sum() <= _NEGLIGIBLE * noise_variance:
            return cls(parts[:, :, :1].copy(), times, noise_variance)
        missed = _CURVATURE * float(np.sum(slopes**2 / (means + slopes + 1e-300)))
        return cls(parts, times, noise_variance + missed)

    def whiten(
        self, received: Complex, estimate: ChannelEstimate, symbols: Integers
    ) -> tuple[Complex, ChannelEstimate]:
        """These symbols [chain, symbol, subcarrier] and the users' channel in them, in white noise.

        It may overwrite `received`.
        """
        received, channel = (np.ascontiguousarray(x, np.complex64) for x in (received, estimate.response))
        (users, chains, responses, width), error = channel.shape, estimate.error_variance
        responses = responses if self.parts.shape[2] == 1 else len(symbols)
        whitened = np.empty((users, chains, responses, width), np.complex64)
        noise = max(estimate.noise_variance, self.noise_variance)
        _whiten(self.parts, self.times[symbols], (noise + users * error) ** -0.5, received, channel, whitened)
        return received, ChannelEstimate(whitened, noise, error)


@jit()
def _whiten(
    parts: Complex, times: Real, scale: float, received: Complex, channel: Complex, whitened: Complex
) -> None:
    """`scale` brings the noise to a variance of 1. Each lane is a subcarrier."""
    (interferers, chains, moves, width), (users, _, responses, _) = parts.shape, whitened.shape
    served, data = len(times) // responses, interferers + users  # Symbols that share a response.
    rows = vectors((data + served, chains))
    for at in range(responses):
        for start in range(0, width, LANES):
            for chain in range(chains):
                for other in range(interferers):
                    value = load(parts, (other, chain, 0, start))
                    if moves > 1:
                        value = add_product(value, times[at], load(parts, (other, chain, 1, start)))
                    rows[other, chain] = scale * value
                for user in range(users):
                    rows[interferers + user, chain] = load(
                        channel, (user, chain, min(at, channel.shape[2] - 1), start)
                    )
                for symbol in range(served):
                    rows[data + symbol, chain] = load(received, (chain, at + symbol, start))
            for other in range(interferers):
                _shrink(rows[other + 1 :], rows[other])
            for chain in range(chains):
                for user in range(users):
                    store(whitened, (user, chain, at, start), rows[interferers + user, chain])
                for symbol in range(served):
                    store(received, (chain, at + symbol, start), rows[data + symbol, chain])


@jit_within(forceinline=True)
def _shrink(rows: Vector, interferer: Vector) -> None:
    """Multiplies each row by (I + g g^H)^(-1/2), which brings the interferer g down to the noise."""
    strength = splat(1.0)
    for chain in range(len(interferer)):
        strength += power(interferer[chain])
    share = -1.0 / (strength + root(strength))
    for row in range(len(rows)):
        along = splat(0j)
        for chain in range(len(interferer)):
            along += conjugate(interferer[chain]) * rows[row, chain]
        along *= share
        for chain in range(len(interferer)):
            rows[row, chain] = add_product(rows[row, chain], along, interferer[chain])
