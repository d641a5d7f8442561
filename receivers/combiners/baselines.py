"""The designs that need no search."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lte_uplink.blocks.knowledge import BeamKnowledge
from lte_uplink.blocks.wiring import Wiring
from lte_uplink.support.arrays import Complex

from .design_problem import design_problem, require_chains
from .search.alphabet import alphabet, require_bits, rounded
from .search.columns import independent_rows


@dataclass(frozen=True)
class StrongestBeams:
    """Plain beam selection, without phase shifters: each RF chain takes one of the strongest beams."""

    nested: ClassVar[bool] = True

    @property
    def wiring(self) -> Wiring:
        return Wiring("selection")

    def design_for(self, knowledge: BeamKnowledge, rf_chains: int) -> Complex:
        """The first of the selected beams, since a selection puts its best first."""
        require_chains(rf_chains, knowledge.beams)
        return np.eye(rf_chains, knowledge.beams, dtype=complex)

    def design(self, covariance: Complex, rf_chains: int) -> Complex:
        matrix, _ = design_problem(covariance, rf_chains)
        strongest = np.argsort(-matrix.diagonal().real, kind="stable")
        return np.eye(len(matrix), dtype=complex)[strongest[:rf_chains]]


@dataclass(frozen=True)
class Eigenbeams:
    """The dominant eigenvectors (Theorem 1): the best possible, with free gains and phases."""

    nested: ClassVar[bool] = True

    @property
    def wiring(self) -> Wiring:
        return Wiring("free")

    def design(self, covariance: Complex, rf_chains: int) -> Complex:
        matrix, _ = design_problem(covariance, rf_chains)
        return np.ascontiguousarray(np.linalg.eigh(matrix)[1].T[::-1][:rf_chains].conj())


@dataclass(frozen=True)
class RoundedEigenbeams:
    """The phases of the dominant eigenvectors, rounded to the shifters' resolution.

    `bits=math.inf` keeps the phases as they are. A row that rounds into the span of those before it is
    replaced by one that does not.
    """

    bits: int | float = 2
    nested: ClassVar[bool] = True

    def __post_init__(self) -> None:
        require_bits(self.bits, or_unquantised=True)

    @property
    def wiring(self) -> Wiring:
        return Wiring("full", self.bits)

    def design(self, covariance: Complex, rf_chains: int) -> Complex:
        vectors = Eigenbeams().design(covariance, rf_chains).conj()
        phases = alphabet(self.bits)
        return independent_rows(rounded(vectors, phases), phases)
