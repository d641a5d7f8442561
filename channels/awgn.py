"""A channel that only adds noise, for checks against theory."""

from dataclasses import dataclass

import numpy as np

from lte_uplink import Drop, Scene
from lte_uplink.support.errors import warn

from .rays import RayDrop, phasors, plane_waves


@dataclass(frozen=True)
class Awgn:
    """No fading: unit gain on every port, and each user in a DFT beam of its own.

    User 0 is at broadside. The others take the next beams along the columns, then along the rows,
    and last the opposite sign on the second polarisation, so as many users as ports are orthogonal.
    """

    def draw(self, scene: Scene, rng: np.random.Generator) -> Drop:
        array = scene.array
        if scene.users > array.ports:
            warn("channel=awgn has more users than ports, so some users share a direction")
        users = np.arange(scene.users)[:, None, None]
        signs, rows, columns = np.unravel_index(
            users % array.ports, (array.polarisations, array.rows, array.columns)
        )
        fields = phasors(signs[..., None] * np.arange(array.polarisations) / 2)
        weights = plane_waves(array, 2 * columns / array.columns, 2 * rows / array.rows, fields)
        return RayDrop(weights, dopplers_hz=np.zeros(users.shape), delays=np.zeros((scene.users, 1)))
