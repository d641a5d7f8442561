"""Interference rejection: other cells' covariance on each part of the band, and whitening by it.

An interferer fills few directions on a narrow band, but all of them on a wide one; yet a narrow band has few
pilots. So the width is chosen by Akaike's criterion, and only eigenvalues that stand out of the noise count.
"""

import math
from typing import NamedTuple

import numpy as np

from lte_uplink.support.arrays import Complex, Real
from lte_uplink.support.linalg import gram

_WIDTHS = (6, 12, 24, 60)  # In subcarriers, beside the whole allocation.
_LEAST_NOISE = 1e-6  # Of the residual: what single precision can tell from none.


class Whitener(NamedTuple):
    """Scales the interference on each sub-band down to the noise, and leaves the other directions alone."""

    directions: Complex
    """[sub-band, chain, direction], orthonormal."""
    ratios: Real
    """[sub-band, direction]: interference and noise over the noise. It is 1 where there is only noise."""

    def __call__(self, values: Complex) -> Complex:
        """[..., chain, symbol, subcarrier] to the same."""
        bands, chains, _ = self.directions.shape
        if not self.ratios.size:
            return values
        split = values.reshape(-1, chains, values.shape[-2], bands, values.shape[-1] // bands)
        columns = split.transpose(3, 1, 0, 2, 4).reshape(bands, chains, -1)
        reductions = (1 - self.ratios**-0.5).astype(np.float32)[:, None]
        columns = columns - (self.directions * reductions) @ (self.directions.conj().mT @ columns)
        return (
            columns.reshape(bands, chains, len(split), values.shape[-2], -1)
            .transpose(2, 1, 3, 0, 4)
            .reshape(values.shape)
        )


def whitener(residual: Complex, noise_floor: float, width: int) -> Whitener:
    """From what the pilots leave unexplained, as [chain, pilot symbol, pilot], on sub-bands of this width."""
    chains, symbols, _ = residual.shape
    count = symbols * width
    samples = residual.reshape(chains, symbols, -1, width).transpose(2, 0, 1, 3).reshape(-1, chains, count)
    if chains <= count:
        powers, directions = np.linalg.eigh(gram(samples))
    else:
        directions, lengths, _ = np.linalg.svd(samples, full_matrices=False)
        powers = lengths**2
    floor = max(noise_floor, _LEAST_NOISE * float(powers.max()) / count, 1e-30)
    ratios = powers.astype(float) / (count * floor)
    strong = ratios > (1 + math.sqrt(chains / count)) ** 2  # The edge of Marchenko and Pastur's law.
    used = strong.any(axis=0)
    return Whitener(np.ascontiguousarray(directions[..., used]), np.where(strong, ratios, 1)[:, used])


def best_width(residual: Complex, noise_floor: float) -> int:
    chains, symbols, pilots = residual.shape

    def cost(width: int) -> float:
        ratios = whitener(residual, noise_floor, width).ratios
        ranks = (ratios > 1).sum(axis=1)
        return float(symbols * width * (np.log(ratios) + 1 - ratios).sum() + ranks @ (2 * chains - ranks))

    return min((width for width in (pilots, *_WIDTHS) if pilots % width == 0), key=cost)
