"""Random streams that depend only on the seed, the drop and their purpose."""

import zlib
from dataclasses import dataclass

import numpy as np

from ._errors import require_integer


@dataclass(frozen=True)
class Streams:
    seed: int
    drop: int

    def __post_init__(self) -> None:
        require_integer("seed", self.seed, 0)
        require_integer("drop", self.drop, 0, 2**32 - 1)

    def rng(self, purpose: str, *indices: int) -> np.random.Generator:
        """A fresh generator. Drawing more or less from one never shifts another."""
        key = (self.drop, zlib.crc32(purpose.encode()), *(int(index) % 2**32 for index in indices))
        return np.random.Generator(np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=key)))
