"""Fixed subarrays, as commercial radios have: no lens, no switches, and one shifter on each port."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lte_uplink.blocks.knowledge import BeamKnowledge
from lte_uplink.blocks.wiring import Wiring
from lte_uplink.support.arrays import Complex
from lte_uplink.support.errors import InputError, require_number

from .design_problem import checked_part, require_chains, unit_covariance
from .search.alphabet import alphabet, require_bits, rounded
from .search.quotient import improved_column

STEPS_PER_PORT = 16
"""Of one tabu search, at unit effort."""


@dataclass(frozen=True)
class FixedSubarrays:
    """Partially connected hybrid beamforming: each RF chain sums a fixed subarray. It needs `lens=none`.

    `Wiring.subarrays` gives the subarrays. They share no port, so a tabu search finds the phases that keep
    the most power for each alone, from those of its dominant eigenvector. The search time is proportional
    to `effort`.

    >>> from lte_uplink import AntennaArray
    >>> signal, array = np.array([1, -1, 1, 1]), AntennaArray(rows=1, columns=4, polarisations=1)
    >>> known = BeamKnowledge(4, noise_variance=0.1, covariance=np.outer(signal, signal), array=array)
    >>> FixedSubarrays(bits=1).design_for(known, rf_chains=2).real.astype(int)
    array([[ 1, -1,  0,  0],
           [ 0,  0,  1,  1]])
    """

    bits: int = 2
    effort: float = 1.0
    nested: ClassVar[bool] = False

    def __post_init__(self) -> None:
        require_bits(self.bits)
        require_number("effort", self.effort, 0.1, 10_000)

    @property
    def wiring(self) -> Wiring:
        return Wiring("subarray", self.bits)

    def design_for(self, knowledge: BeamKnowledge, rf_chains: int) -> Complex:
        """[chain, port], from knowledge of every port of `knowledge.array`, in their own order."""
        require_chains(rf_chains, knowledge.beams)
        if knowledge.array is None or knowledge.array.ports != knowledge.beams:
            raise InputError(
                f"subarrays need all the ports of an array, and got {knowledge.beams} beams of "
                f"array={knowledge.array}: run a link with lens=none, or give the knowledge its array"
            )
        chains = self.wiring.subarrays(knowledge.array, rf_chains)
        weights = np.zeros((rf_chains, knowledge.beams), complex)
        for chain, row in enumerate(weights):
            ports = np.flatnonzero(chains == chain)
            row[ports] = self._column(checked_part(knowledge.of(ports), "covariance")).conj()
        return weights

    def _column(self, covariance: Complex) -> Complex:
        matrix, _ = unit_covariance(covariance)
        values, vectors = np.linalg.eigh(matrix)
        matrix -= values[0] * np.eye(len(matrix))  # Semidefinite, and every column loses the same.
        start, steps = (
            rounded(vectors[:, -1], alphabet(self.bits)),
            STEPS_PER_PORT * len(matrix) * self.effort,
        )
        return improved_column(matrix, start, self.bits, round(steps))
