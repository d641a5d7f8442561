"""Channel estimation without any smoothing."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from lte_uplink import ChannelEstimate, Pilots
from lte_uplink.support.arrays import Complex


@dataclass(frozen=True)
class LsEstimator:
    """Least squares on the shortest runs of pilots over which the users' shifts are orthogonal.

    On each run a user's channel is `mean(received * conj(pilots))`. Here two users have gains of 2 and 3:

    >>> pilots = Pilots(np.array([[[1, 1, 1, 1]], [[1, -1, 1, -1]]]), shifts=(0, 0.5), spacing_hz=15e3)
    >>> received = 2 * pilots.values[:1] + 3 * pilots.values[1:]
    >>> LsEstimator().estimate(received, pilots).response[:, 0, 0]
    array([[2., 2., 2., 2.],
           [3., 3., 3., 3.]])
    """

    def estimate(self, received: Complex, pilots: Pilots) -> ChannelEstimate:
        run = math.lcm(*(_denominator(shift) for shift in pilots.shifts))
        products = received * pilots.values[:, None].conj()
        means = products.reshape(*products.shape[:-1], -1, run).mean(axis=-1)
        # Neighbours differ by the noise, and by the selectivity that this estimator cannot follow.
        differences = np.diff(means, axis=-1 if means.shape[-1] > 1 else -2)
        error = float(np.mean(np.abs(differences) ** 2)) / 2
        return ChannelEstimate(np.repeat(means, run, axis=-1), error * run, error)


def _denominator(shift: float) -> int:
    """Of the nearest shift that LTE has, since a timing offset moves it a little."""
    exact = Fraction(shift).limit_denominator(24)
    return (
        exact
        if 24 % exact.denominator == 0 and abs(exact - shift) < 1e-9
        else Fraction(round(12 * shift), 12)
    ).denominator
