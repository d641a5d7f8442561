"""Phase-extraction alternating minimisation: PE-AltMin of Yu, Shen, Zhang and Letaief (2016)."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lte_uplink.blocks.wiring import Wiring
from lte_uplink.support.arrays import Complex
from lte_uplink.support.errors import require_integer

from .baselines import Eigenbeams
from .captured_power import captured_power
from .design_problem import design_problem
from .search.alphabet import alphabet, quantised, require_bits
from .search.columns import independent_rows

TOLERANCE = 1e-3
"""On the fall of the squared distance in one iteration, as in the authors' program."""
MAX_ITERATIONS = 500
"""A guard that the program lacks."""


@dataclass(frozen=True)
class AlternatingMinimisation:
    """Alternating minimisation: fits phase shifters and a unitary digital stage to the top eigenvectors.

    It alternates between the best unitary matrix and the best phases, first with any phase and then with the
    shifters' own. Of its `starts`, one is the eigenvectors' phases and the others are random. The design that
    keeps the most power wins. `bits=math.inf` is the method as published.

    >>> signal = np.array([1, -1, -1, 1])
    >>> float(abs(AlternatingMinimisation(bits=1).design(np.outer(signal, signal), rf_chains=1) @ signal)[0])
    4.0
    """

    bits: int | float = 2
    starts: int = 4
    nested: ClassVar[bool] = False

    def __post_init__(self) -> None:
        require_bits(self.bits, or_unquantised=True)
        require_integer("starts", self.starts, 1, 1000)

    @property
    def wiring(self) -> Wiring:
        return Wiring("full", self.bits)

    def design(self, covariance: Complex, rf_chains: int) -> Complex:
        """[chain, beam], from the covariance [beam, beam]."""
        matrix, _ = design_problem(covariance, rf_chains)
        target, phases = Eigenbeams().design(covariance, rf_chains).conj(), alphabet(self.bits)
        angles = np.random.default_rng(0).uniform(0, 2 * math.pi, (self.starts, *target.shape))
        angles[0] = np.angle(target)
        fits = _alternate(target, np.exp(1j * angles), alphabet(math.inf))
        if len(phases):
            fits = _alternate(target, fits, phases)
        designs = (independent_rows(columns, phases) for columns in fits)
        return max(designs, key=lambda rows: captured_power(rows, matrix))


def _alternate(target: Complex, columns: Complex, phases: Complex) -> Complex:
    """Lowers |Q target - columns|^2 over unitary Q and the phases of `columns` [start, chain, beam]."""
    distances, moving = np.full(len(columns), math.inf), np.arange(len(columns))
    for _ in range(MAX_ITERATIONS):
        left, _, right = np.linalg.svd(columns[moving] @ target.conj().T)
        turned = left @ right @ target
        columns[moving] = quantised(np.angle(turned), phases)
        before = distances[moving]
        distances[moving] = np.square(np.abs(turned - columns[moving])).sum(axis=(1, 2))
        if not len(moving := moving[before - distances[moving] > TOLERANCE]):
            break
    return columns
