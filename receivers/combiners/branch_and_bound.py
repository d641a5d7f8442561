"""The best column for each chain in turn, with a certificate."""

from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple, TypeAlias, get_args

from lte_uplink.blocks.wiring import Wiring
from lte_uplink.support.arrays import Complex, Integers
from lte_uplink.support.errors import InputError, require_choice, require_integer, require_number, warn

from .search.alphabet import alphabet, require_bits, rounded
from .search.best_first import search_best_first
from .search.columns import Deflation, Residual
from .search.depth_first import search_depth_first
from .search.search_result import PRECISION, SearchResult
from .search.small_matrices import rayleigh_quotient

Bound: TypeAlias = Literal["tight", "published"]

OUT_OF_BUDGET = (
    "branch and bound ran out of its node budget, so some columns are the best found and not proved optimal: "
    "raise node_budget, allow a gap with epsilon, or use fewer beams"
)


class Certificate(NamedTuple):
    """How good one column is, given the columns before it."""

    value: float
    """x^H R x / L on the deflated covariance, in the units of the covariance."""
    upper_bound: float
    """No column from the alphabet has a larger value."""
    nodes: int
    """Prefixes whose bound was computed."""
    proved: bool
    """Whether the value meets the bound."""

    @property
    def gap(self) -> float:
        """How much better the best column can be, as a share of the bound."""
        return 0.0 if self.proved else (self.upper_bound - self.value) / max(self.upper_bound, -self.value)


class Solution(NamedTuple):
    weights: Complex
    """[chain, beam]"""
    certificates: tuple[Certificate, ...]
    """One for each chain."""


@dataclass(frozen=True)
class BranchAndBound:
    """The paper's branch and bound (BB-BC): the optimal column for each chain in turn, by exact search.

    `bound="published"` is Algorithm 1 as printed; the default reaches the same optimum far sooner. A search
    stops within a factor `1 + epsilon` of the optimum, or after `node_budget` nodes for one column.
    `corollary` prunes the published search by Corollary 1, an estimate that can discard the optimum.
    `deflation="published"` removes earlier columns as the paper prints it, which repeats directions.
    """

    bits: int = 2
    bound: Bound = "tight"
    epsilon: float = 0.0
    corollary: bool = False
    node_budget: int = 10_000_000
    deflation: Deflation = "projector"
    nested: ClassVar[bool] = True

    def __post_init__(self) -> None:
        require_bits(self.bits)
        require_choice("bound", self.bound, get_args(Bound))
        require_number("epsilon", self.epsilon, 0)
        require_choice("corollary", self.corollary, (False, True))
        require_integer("node_budget", self.node_budget, 1, 1e15)
        require_choice("deflation", self.deflation, get_args(Deflation))
        if self.corollary:
            self._require_published("corollary=true")

    @property
    def wiring(self) -> Wiring:
        return Wiring("full", self.bits)

    def design(self, covariance: Complex, rf_chains: int) -> Complex:
        return self.solve(covariance, rf_chains).weights

    def solve(self, covariance: Complex, rf_chains: int) -> Solution:
        """The weights of `design`, and what is known of each column."""
        phases = alphabet(self.bits)
        residual = Residual(covariance, rf_chains, phases, self.deflation)
        certificates, finished = [], True
        for _ in range(rf_chains):
            result = self._search(residual)
            column = residual.admissible(rounded(result.column, phases))
            value = rayleigh_quotient(residual.matrix, column)
            proved = result.upper_bound <= (1 + 2 * PRECISION) * value
            upper_bound = residual.in_given_units(max(value, result.upper_bound))
            certificates.append(
                Certificate(residual.in_given_units(value), upper_bound, result.nodes, proved)
            )
            finished &= result.finished or proved
            residual.take(column)
        if not finished:
            warn(OUT_OF_BUDGET)
        return Solution(residual.span.weights(), tuple(certificates))

    def open_branches(self, covariance: Complex) -> Integers:
        """The branches open in the published search for the first column, after 0, 1, 2... iterations."""
        self._require_published("a trace of the open branches")
        matrix = Residual(covariance, 1, alphabet(self.bits), self.deflation).matrix
        result, trace = self._search_published(matrix)
        if not result.finished:
            warn(OUT_OF_BUDGET)
        return trace

    def _search(self, residual: Residual) -> SearchResult:
        if residual.exhausted:
            return SearchResult(residual.span.fresh(), 0.0, 0, True)
        if self.bound == "published":
            return self._search_published(residual.matrix)[0]
        return search_depth_first(residual.matrix, self.bits, self.epsilon, self.node_budget)

    def _search_published(self, matrix: Complex) -> tuple[SearchResult, Integers]:
        return search_best_first(matrix, self.bits, self.epsilon, self.node_budget, self.corollary)

    def _require_published(self, wish: str) -> None:
        if self.bound != "published":
            raise InputError(
                f"{wish} belongs to the paper's search, not to bound={self.bound}: set bound=published"
            )
