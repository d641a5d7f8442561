"""The tapped delay lines of 3GPP TS 36.104 annex B."""

from dataclasses import dataclass
from functools import reduce
from typing import Literal

import numpy as np
from scipy.special import factorial

from lte_uplink import AntennaArray, Drop, Scene
from lte_uplink.support.arrays import Complex, Real
from lte_uplink.support.errors import require_choice, require_number

from .rays import RayDrop, phasors
from .validity import Validity

# Tables B.2-1 to B.2-3: delays in ns, then powers in dB.
_PROFILES = {
    "epa": ([0, 30, 70, 90, 110, 190, 410], [0, -1, -2, -3, -8, -17.2, -20.8]),
    "eva": (
        [0, 30, 150, 310, 370, 710, 1090, 1730, 2510],
        [0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9],
    ),
    "etu": ([0, 50, 120, 200, 230, 500, 1600, 2300, 5000], [-1, -1, -1, 0, 0, 0, -3, -5, -7]),
}
# Table B.5.2-1, between the outermost ports. The two upper levels differ only at a user with two antennas.
_CORRELATIONS = {"low": 0.0, "medium": 0.9, "high": 0.9}
_CORRELATED_PORTS = 4
_FASTEST_HZ = {"epa": 300, "eva": 300, "etu": 600}
_CARRIERS_GHZ = (0.4, 6)  # The E-UTRA bands.
# Per tap. Over one long drop, the powers at two independent ports keep a correlation of 1 / _RAYS.
_RAYS = 128
_SERIES_TERMS = 6  # They leave an error of 1e-7 in a correlation.


@dataclass(frozen=True)
class TappedDelayLine:
    """EPA, EVA or ETU of TS 36.104: Rayleigh taps with the Jakes spectrum, and no directions.

    >>> drop = TappedDelayLine("epa").draw(Scene(AntennaArray(1, 2, 1)), np.random.default_rng(0))
    >>> (drop.paths(np.zeros(1)).delays[0] * 1e9).round().tolist()  # In nanoseconds.
    [0.0, 30.0, 70.0, 90.0, 110.0, 190.0, 410.0]
    """

    profile: Literal["epa", "eva", "etu"] = "epa"
    correlation: Literal["low", "medium", "high"] = "low"
    """Between the ports. Users have one antenna, so `medium` and `high` are the same channel."""
    doppler_hz: float | None = None
    """The largest Doppler shift. By default it follows from the speed and the carrier."""

    def __post_init__(self) -> None:
        require_choice("profile", self.profile, _PROFILES)
        require_choice("correlation", self.correlation, _CORRELATIONS)
        if self.doppler_hz is not None:
            require_number("doppler_hz", self.doppler_hz, 0, 5000)

    def draw(self, scene: Scene, rng: np.random.Generator) -> Drop:
        doppler_hz = scene.doppler_hz if self.doppler_hz is None else self.doppler_hz
        self._check_validity(scene, doppler_hz)
        delays_ns, powers_db = map(np.array, _PROFILES[self.profile])
        powers = 10 ** (powers_db / 10)
        amplitudes = np.sqrt(powers / powers.sum()).astype(np.float32)
        weights = np.empty((scene.users, len(powers), _RAYS, scene.array.ports), np.complex64)
        angles = np.empty(weights.shape[:-1])
        for user, tap in np.ndindex(angles.shape[:2]):
            # Even steps over half a circle give each ray its own shift, so a single drop has Jakes' spectrum.
            angles[user, tap] = np.pi * (np.arange(_RAYS) + rng.random()) / _RAYS
            weights[user, tap] = amplitudes[tap] * self._ray_weights(scene.array, rng)
        return RayDrop(weights, doppler_hz * np.cos(angles), np.tile(delays_ns * 1e-9, (scene.users, 1)))

    def _check_validity(self, scene: Scene, doppler_hz: float) -> None:
        validity = Validity(self.profile, "TS 36.104")
        validity.check("carrier_ghz", scene.carrier_ghz, *_CARRIERS_GHZ)
        validity.check("doppler_hz", doppler_hz, 0, _FASTEST_HZ[self.profile])
        if _CORRELATIONS[self.correlation]:
            validity.check(
                f"correlation={self.correlation} and ports", scene.array.ports, 0, _CORRELATED_PORTS
            )

    def _ray_weights(self, array: AntennaArray, rng: np.random.Generator) -> Complex:
        """[ray, port]. Each port's power, averaged over time, is exactly 1."""
        if correlation := _CORRELATIONS[self.correlation]:
            sizes = (array.rows, array.columns, array.polarisations)
            factor = reduce(np.kron, [_correlation_factor(size, correlation) for size in sizes])
            weights = phasors(rng.random((_RAYS, len(factor)))) @ factor.astype(np.float32)
        else:
            weights = phasors(rng.random((_RAYS, array.ports)))
        return weights / np.linalg.norm(weights, axis=0)


def _correlation_factor(size: int, correlation: float) -> Real:
    """F, where F.T @ F is `correlation ** distance ** 2` on a line of length 1 with `size` elements.

    That is the matrix of B.5.1. It is too near singular for a Cholesky factor, so F is a power series:
    exp(-c (x - y)^2) = exp(-c x^2) exp(-c y^2) sum_k (2 c x y)^k / k!.
    """
    positions = np.linspace(0, np.sqrt(-np.log(correlation)), size)
    terms = np.arange(_SERIES_TERMS if size > 1 else 1)[:, None]
    return np.exp(-(positions**2)) * positions**terms * np.sqrt(2**terms / factorial(terms))
