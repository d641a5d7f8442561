"""The door through which every combiner's weights come."""

from typing import Any

import numpy as np

from lte_uplink import BeamKnowledge, Wiring
from lte_uplink.support.arrays import Complex
from lte_uplink.support.checks import block_error, checked, offers


def design_weights(combiner: Any, knowledge: BeamKnowledge, rf_chains: int) -> Complex:
    """[chain, beam], for the selected beams that `knowledge` is about."""
    axes = {"chain": rf_chains, "beam": knowledge.beams}
    if offers(combiner, "design_for", "design"):
        weights = checked(combiner, "weights", combiner.design_for(knowledge, rf_chains), complex, **axes)
    else:
        order = np.argsort(-knowledge.covariance.diagonal().real, kind="stable")  # `design` is promised this.
        designed = combiner.design(knowledge.covariance[np.ix_(order, order)], rf_chains)
        weights = checked(combiner, "weights", designed, complex, **axes)[:, np.argsort(order)]
    require_buildable(combiner, "weights", weights, Wiring.of(combiner), knowledge.beams)
    return weights


def require_buildable(
    block: object, what: str, weights: Complex, wiring: Wiring, beams: int, measuring: bool = False
) -> None:
    if not weights.any():
        raise block_error(block, f"{what} that are all zero: connect at least one beam")
    if fault := wiring.fault(weights, beams, measuring=measuring):
        raise block_error(
            block, f"{what} with {fault}, which a {wiring.network} network cannot make: keep to the wiring"
        )
