"""Work that several receivers would repeat on the same drop. Sharing it changes no number and no warning."""

import warnings
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from lte_uplink.support.arrays import Complex, Integers

from .interfaces import Signal
from .linear_map import LinearMap
from .subspace import Subspace

Value = TypeVar("Value")
Cache = dict[Hashable, Any]

MOST_SHARED_BYTES = 16e6
"""Of one drop's covariances, and again of its channel."""


def once(cache: Cache | None, key: Hashable, make: Callable[[], Value]) -> Value:
    if cache is None:
        return make()
    if key not in cache:
        with warnings.catch_warnings(record=True, action="always") as caught:
            cache[key] = make(), caught
    value, caught = cache[key]
    for warning in caught:
        warnings.warn(warning.message, stacklevel=2)
    return value


@dataclass(frozen=True, eq=False)
class SharedCovariance:
    """A signal that takes its snapshots from an earlier run in which the users sent the same."""

    signal: Signal
    index: int
    sent: Complex
    known: dict[int, tuple[Complex, Complex]]

    def grid(
        self, network: LinearMap, symbols: Integers, subcarriers: slice, advance_s: float = 0.0
    ) -> Complex:
        return self.signal.grid(network, symbols, subcarriers, advance_s)

    def within(
        self, subspace: Subspace, network: LinearMap, symbols: Integers, subcarriers: slice, advance_s: float
    ) -> Complex:
        return self.signal.within(subspace, network, symbols, subcarriers, advance_s)

    def samples(self, network: LinearMap) -> Iterable[Complex]:
        return self.signal.samples(network)

    def snapshots(self) -> Complex:
        if self.index in self.known and np.array_equal(self.known[self.index][0], self.sent):
            return self.known[self.index][1]
        snapshots = self.signal.snapshots()
        if len(self.known) * (snapshots.nbytes + self.sent.nbytes) < MOST_SHARED_BYTES:
            self.known[self.index] = self.sent, snapshots
        return snapshots
