"""Channel estimation without any smoothing."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from lte_uplink import ChannelEstimate, Pilots
from lte_uplink.support.arrays import Complex


@dataclass(frozen=True)
class LsEstimator:
    """Least squares on the shortest runs of pilots over which the users' shifts are orthogonal."""

    def estimate(self, received: Complex, pilots: Pilots) -> ChannelEstimate:
        run = math.lcm(*(Fraction(shift).limit_denominator(24).denominator for shift in pilots.shifts))
        products = received * pilots.values[:, None].conj()
        means = products.reshape(*products.shape[:-1], -1, run).mean(axis=-1)
        # Neighbours differ by the noise, and by the selectivity that this estimator cannot follow.
        differences = np.diff(means, axis=-1 if means.shape[-1] > 1 else -2)
        error = float(np.mean(np.abs(differences) ** 2)) / 2
        return ChannelEstimate(np.repeat(means, run, axis=-1), error * run, error)
