"""Designs for the network that combines beams into RF chains.

Each has `design(covariance [beam, beam], rf_chains) -> weights [chain, beam]`, which is deterministic, and
`nested`, which says whether the first k rows of a larger design are the design for k chains.
"""

from .baselines import Eigenbeams, RoundedEigenbeams, StrongestBeams
from .branch_and_bound import BranchAndBound, Certificate
from .captured_power import efficiency
from .greedy import SequentialGreedy
from .grouped import GroupedNetwork
from .joint import JointRefinement
from .search.relaxation import relaxed_optimum
from .switched import SwitchedNetwork

__all__ = [
    "BranchAndBound",
    "Certificate",
    "Eigenbeams",
    "GroupedNetwork",
    "JointRefinement",
    "RoundedEigenbeams",
    "SequentialGreedy",
    "StrongestBeams",
    "SwitchedNetwork",
    "efficiency",
    "relaxed_optimum",
]
