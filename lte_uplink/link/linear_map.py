"""A linear front end between the antenna ports and the RF chains."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lte_uplink.support.arrays import Complex
from lte_uplink.support.linalg import gram, gram_factor

_ROUNDING = 1e-6  # What single precision leaves of a zero.
_NOTHING = 1e-12  # Of the strongest chain's power.


@dataclass(frozen=True, eq=False)
class LinearMap:
    matrix: Complex | None = None
    """[chain, port]; None gives every port its own chain."""
    added_noise: Complex | None = None
    """[chain, chain]: the covariance of noise that arises behind the ports, in units of a port's."""
    noise_gain: float = 1.0
    """A factor on all the noise."""

    def __call__(self, ports: Complex) -> Complex:
        """[..., port, n] to [..., chain, n]."""
        return ports if self.matrix is None else self._single_precision @ ports

    def across(self, ports: Complex) -> Complex:
        """[..., port] to [..., chain]."""
        if self.matrix is None:
            return ports
        return (ports.reshape(-1, ports.shape[-1]) @ self._single_precision.T).reshape(*ports.shape[:-1], -1)

    def mix(self, rows: Complex) -> Complex:
        """[port, n] to [chain, n], in double precision."""
        return rows if self.matrix is None else self.matrix @ rows

    @cached_property
    def whitener(self) -> "LinearMap":
        """What must follow this network to make its noise white.

        It mixes the chains as little as it can. Chains that add nothing are dropped.
        """
        if self.matrix is None:
            return LinearMap()
        covariance = self._noise_covariance
        powers = covariance.diagonal().real
        # Chains that share no beam need only be scaled. Mixing them by rounding errors would fill in zeros.
        least = powers.min()
        if np.abs(covariance - np.diag(powers)).max() < _ROUNDING * least and least > _NOTHING * powers.max():
            return LinearMap(np.diag(powers**-0.5 + 0j))
        powers, vectors = np.linalg.eigh(covariance)
        independent = powers > _NOTHING * powers[-1]
        rows = (vectors[:, independent] / np.sqrt(powers[independent])).conj().T
        return LinearMap(vectors @ rows if independent.all() else rows)

    @cached_property
    def whitened(self) -> "LinearMap":
        """This network followed by its whitener."""
        if self.matrix is None or (mixing := self.whitener.matrix) is None:
            return self
        added = None if self.added_noise is None else mixing @ self.added_noise @ mixing.conj().T
        return LinearMap(mixing @ self.matrix, added, self.noise_gain)

    @cached_property
    def orthonormal(self) -> "LinearMap":
        """A network with orthonormal rows that span the same space."""
        return (self if self.added_noise is None else LinearMap(self.matrix)).whitened

    @cached_property
    def colouring(self) -> "LinearMap":
        """Turns white noise on each chain into the noise that is there."""
        if self.matrix is None:
            return LinearMap()
        covariance = self._noise_covariance
        is_white = np.abs(covariance - np.eye(len(covariance))).max() < _ROUNDING
        return LinearMap(None if is_white else gram_factor(covariance))

    @cached_property
    def _noise_covariance(self) -> Complex:
        through = gram(np.asarray(self.matrix, complex))
        return through if self.added_noise is None else through + self.added_noise

    @cached_property
    def _single_precision(self) -> Complex:
        return np.ascontiguousarray(self.matrix, np.complex64)


ALL_PORTS = LinearMap()
