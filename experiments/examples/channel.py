from types import SimpleNamespace

import numpy as np

from lte_uplink import Paths, Scene


class StaticRayleigh:
    def __init__(self, paths: int = 4) -> None:
        self.delays = np.linspace(0, 1e-6, paths)

    def draw(self, scene: Scene, rng: np.random.Generator) -> SimpleNamespace:
        shape, delays = (scene.users, len(self.delays), scene.array.ports), [self.delays] * scene.users
        gains = rng.normal(scale=(2 * shape[1]) ** -0.5, size=(*shape, 2)) @ [1, 1j]
        return SimpleNamespace(paths=lambda times: Paths(np.array([gains] * len(times)), np.array(delays)))
