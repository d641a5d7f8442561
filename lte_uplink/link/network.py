"""A linear front end between the antenna ports and the RF chains."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lte_uplink.support.arrays import Complex
from lte_uplink.support.linalg import gram, gram_factor


@dataclass(frozen=True, eq=False)
class Network:
    matrix: Complex | None = None
    """[chain, port]; None gives every port its own chain."""

    def __call__(self, ports: Complex) -> Complex:
        """[..., port, n] to [..., chain, n]."""
        return ports if self.matrix is None else self._single_precision @ ports

    @cached_property
    def whitener(self) -> "Network":
        """What must follow this network to make its noise white. Chains that add nothing are dropped."""
        if self.matrix is None:
            return self
        vectors, gains, _ = np.linalg.svd(self.matrix, full_matrices=False)
        independent = gains > 1e-6 * gains[0]
        return Network((vectors[:, independent] / gains[independent]).conj().T)

    @cached_property
    def orthonormal(self) -> "Network":
        """A network with orthonormal rows that span the same space."""
        return self.then(self.whitener)

    @cached_property
    def colouring(self) -> "Network":
        """Turns white noise on each chain into the noise that white noise at the ports leaves there."""
        if self.matrix is None:
            return self
        covariance = gram(self.matrix)
        is_white = np.abs(covariance - np.eye(len(covariance))).max() < 1e-6
        return Network(None if is_white else gram_factor(covariance))

    def then(self, following: "Network") -> "Network":
        if self.matrix is None or following.matrix is None:
            return following if self.matrix is None else self
        return Network(following.matrix @ self.matrix)

    @cached_property
    def _single_precision(self) -> Complex:
        return np.ascontiguousarray(self.matrix, np.complex64)
