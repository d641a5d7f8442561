"""Element-wise coordinate descent on a log-determinant, after Sohrabi and Yu (2016).

The aim is log det(I + X^H F X), with F = R / (L x noise variance): the capacity behind the columns X, were
they orthogonal. With the other columns fixed it rises with x^H G x, where G = F - F X (I + X^H F X)^-1 X^H F
is formed from those others. The best phase for one entry is then the one nearest to the pull of the rest.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lte_uplink.blocks.knowledge import BeamKnowledge
from lte_uplink.blocks.wiring import Wiring
from lte_uplink.support.arrays import Complex

from .baselines import RoundedEigenbeams
from .design_problem import checked_part, design_problem
from .search.alphabet import alphabet, require_bits
from .search.columns import align_entries, independent_rows

ASSUMED_SNR, HIGHEST_SNR = 10.0, 1e6
"""Of the mean beam: a usual value for when the noise is not given, and one that keeps the solves accurate."""
TOLERANCE = 1e-4
"""On the rise of the aim in one sweep, relatively."""
MAX_SWEEPS = 200
"""A guard: unquantised phases can creep for ever."""


@dataclass(frozen=True)
class CoordinateDescent:
    """Coordinate descent: sets one phase shifter at a time for the highest capacity, until none gains.

    It runs from all ones and from the rounded eigenvectors, and keeps the better end.
    `bits=math.inf` leaves the phases unquantised.

    >>> signal = np.array([1, -1, -1, 1])
    >>> float(abs(CoordinateDescent(bits=1).design(np.outer(signal, signal), rf_chains=1) @ signal)[0])
    4.0
    """

    bits: int | float = 2
    nested: ClassVar[bool] = False

    def __post_init__(self) -> None:
        require_bits(self.bits, or_unquantised=True)

    @property
    def wiring(self) -> Wiring:
        return Wiring("full", self.bits)

    def design_for(self, knowledge: BeamKnowledge, rf_chains: int) -> Complex:
        """[chain, beam], from the covariance and the noise variance."""
        return self._design(checked_part(knowledge, "covariance"), knowledge.noise_variance, rf_chains)

    def design(self, covariance: Complex, rf_chains: int) -> Complex:
        """The same from the covariance [beam, beam] alone, with the noise 10 dB below the mean beam."""
        return self._design(covariance, None, rf_chains)

    def _design(self, covariance: Complex, noise_variance: float | None, rf_chains: int) -> Complex:
        matrix, scale = design_problem(covariance, rf_chains)
        values, vectors = np.linalg.eigh(matrix)
        values = np.maximum(values, 0)
        noise = values.mean() / ASSUMED_SNR if noise_variance is None else noise_variance / scale
        noise = max(noise, values.mean() / HIGHEST_SNR) or 1.0
        gains = (vectors * (values / noise / len(values))) @ vectors.conj().T
        eigenbeams, phases = (
            RoundedEigenbeams(self.bits).design(covariance, rf_chains).conj(),
            alphabet(self.bits),
        )
        ends = [_descend(gains, start, phases) for start in (np.ones_like(eigenbeams), eigenbeams)]
        return independent_rows(max(ends, key=lambda columns: _capacity(gains, columns)), phases)


def _descend(gains: Complex, columns: Complex, phases: Complex) -> Complex:
    reached, identity = _capacity(gains, columns), np.eye(len(columns) - 1)
    for _ in range(MAX_SWEEPS):
        for chain, column in enumerate(columns):
            others = np.delete(columns, chain, axis=0)
            images = others.conj() @ gains
            taken = images.conj().T @ np.linalg.solve(identity + images @ others.T, images)
            align_entries(gains - taken, column, phases)
        before, reached = reached, _capacity(gains, columns)
        if reached - before <= TOLERANCE * reached:
            break
    return columns


def _capacity(gains: Complex, columns: Complex) -> float:
    return float(np.linalg.slogdet(np.eye(len(columns)) + columns.conj() @ gains @ columns.T)[1])
