"""Random streams that depend only on the seed, the drop and their purpose."""

import hashlib
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence
from numpy.typing import DTypeLike, NDArray

from .errors import require_integer


@dataclass(frozen=True)
class Streams:
    seed: int
    drop: int

    def __post_init__(self) -> None:
        require_integer("seed", self.seed, 0)
        require_integer("drop", self.drop, 0, 2**32 - 1)

    def rng(self, purpose: str, *indices: int) -> np.random.Generator:
        """A fresh generator. Drawing more or less from one never shifts another."""
        return np.random.Generator(np.random.SFC64(_HashedSeed(self._name(purpose, *indices))))  # type: ignore[arg-type]

    def word(self, purpose: str, *indices: int) -> int:
        """63 random bits, at less cost than a generator."""
        return int.from_bytes(hashlib.shake_128(self._name(purpose, *indices).encode()).digest(8)) >> 1

    def _name(self, *parts: object) -> str:
        return " ".join(map(str, (self.seed, self.drop, *parts)))


class _HashedSeed(ISpawnableSeedSequence):
    """Seeds a generator from a name, several times faster than NumPy's `SeedSequence` does."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._children = 0

    def generate_state(self, n_words: int, dtype: DTypeLike = np.uint32) -> NDArray[Any]:
        digest = hashlib.shake_128(self._name.encode()).digest(n_words * np.dtype(dtype).itemsize)
        return np.frombuffer(bytearray(digest), dtype)

    def spawn(self, n_children: int) -> list[Self]:
        first, self._children = self._children, self._children + n_children
        return [type(self)(f"{self._name}/{child}") for child in range(first, self._children)]
