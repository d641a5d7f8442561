"""The combiner designs: time, efficiency, and how far the proofs reach."""

import math
import time
import warnings
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from channels import PaperChannel
from lte_uplink import Combiner, Scene, SimulationWarning
from lte_uplink.support.arrays import Complex
from lte_uplink.support.linalg import gram
from receivers import Lens
from receivers.combiners import (
    BranchAndBound,
    Certificate,
    Eigenbeams,
    JointRefinement,
    RoundedEigenbeams,
    SequentialGreedy,
    StrongestBeams,
    efficiency,
)

from ._timing import best_seconds

DROPS, RF_CHAINS = 30, 8
BITS = (1, 2, 3)
DROPS_BY_BEAMS = {8: DROPS, 16: DROPS, 24: DROPS, 32: DROPS, 40: 10, 48: 4, 64: 4}


class _Searched(NamedTuple):
    seconds: float
    """For one covariance."""
    certificates: list[Certificate]


def run() -> str:
    covariances = [_covariance(drop) for drop in range(DROPS)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SimulationWarning)  # The tables say where the budget ran out.
        sections = [section(covariances) for section in (_designs, _bounds, _reach)]
    heading = f"{DROPS} noise-free covariances of the paper's scenario. Times are means, on one thread."
    return "\n\n".join([heading, *sections])


def _covariance(drop: int) -> Complex:
    """Of all beams, strongest first, with trace 1. Paths of different delays add in power."""
    scene = Scene()
    gains = PaperChannel().draw(scene, np.random.default_rng(drop)).paths(np.zeros(1)).gains
    beams = Lens().beams(gains.reshape(-1, scene.array.ports).T.astype(complex), scene.array)
    powers = np.vecdot(beams, beams).real
    return gram(beams[np.argsort(-powers)]) / powers.sum()


def _designs(covariances: Sequence[Complex]) -> str:
    selected = [covariance[:32, :32] for covariance in covariances]
    combiners: dict[str, Combiner] = {"none": StrongestBeams()}
    for bits in BITS:
        combiners |= {
            f"round:{bits}": RoundedEigenbeams(bits),
            f"sg:{bits}": SequentialGreedy(bits),
            f"bb:{bits}": BranchAndBound(bits),
            f"joint:{bits}": JointRefinement(bits),
        }
    combiners |= {
        "joint:2, effort 10": JointRefinement(2, effort=10),
        "joint:inf": JointRefinement(math.inf),
        "svd": Eigenbeams(),
    }
    seconds = {name: _design_seconds(combiner, selected) for name, combiner in combiners.items()}
    rows = []
    for name, combiner in combiners.items():
        designs = [combiner.design(covariance, RF_CHAINS) for covariance in selected]
        kept = np.mean([efficiency(*pair, total_power=1) for pair in zip(designs, selected, strict=True)])
        condition = max(map(np.linalg.cond, designs))
        rows.append([name, f"{1e3 * seconds[name]:.3g}", f"{kept:.3f}", f"{condition:.1f}"])
    table = _table(["combiner", "ms", "efficiency", "worst condition number"], rows)
    ratio = seconds["bb:2"] / seconds["sg:2"]
    return f"32 beams, {RF_CHAINS} chains:\n\n{table}\n\nbb:2 takes {ratio:.1f} times as long as sg:2."


def _design_seconds(combiner: Combiner, covariances: Sequence[Complex]) -> float:
    seconds = best_seconds(lambda: [combiner.design(covariance, RF_CHAINS) for covariance in covariances], 2)
    return seconds / len(covariances)


def _bounds(covariances: Sequence[Complex]) -> str:
    selected = [covariance[:16, :16] for covariance in covariances]
    tight = _search(BranchAndBound(2), selected, 1, repeats=20)
    published = _search(BranchAndBound(2, "published"), selected, 1, repeats=2)
    rows = [["tight", *_cells(tight)], ["published", *_cells(published)]]
    pairs = zip(tight.certificates, published.certificates, strict=True)
    difference = max(abs(one.value / other.value - 1) for one, other in pairs)
    return (
        f"One column at 16 beams and 2 bits:\n\n{_table(['bound', *_HEADINGS], rows)}\n\n"
        f"The tight bound is {published.seconds / tight.seconds:.0f} times as fast. "
        f"The two optima differ by at most {difference:.0e} of their value."
    )


def _reach(covariances: Sequence[Complex]) -> str:
    rows, proved_up_to = [], dict.fromkeys(BITS, 0)
    for bits in BITS:
        unbroken = True
        for beams, drops in DROPS_BY_BEAMS.items():
            selected = [covariance[:beams, :beams] for covariance in covariances[:drops]]
            searched = _search(BranchAndBound(bits), selected, RF_CHAINS)
            rows.append([str(bits), str(beams), *_cells(searched)])
            if unbroken := unbroken and all(certificate.proved for certificate in searched.certificates):
                proved_up_to[bits] = beams
    limits = ", ".join(f"{beams} beams for bb:{bits}" for bits, beams in proved_up_to.items())
    return (
        f"{RF_CHAINS} columns with the tight bound and {BranchAndBound().node_budget:,} nodes for each:\n\n"
        f"{_table(['bits', 'beams', *_HEADINGS], rows)}\n\nEvery column was proved up to {limits}."
    )


def _search(
    solver: BranchAndBound, covariances: Sequence[Complex], columns: int, repeats: int = 1
) -> _Searched:
    """Keeps the results of the timed calls: the largest searches are too slow to run again."""
    solver.solve(covariances[0][:8, :8], 1)  # Compiles.
    seconds = math.inf
    for _ in range(repeats):
        start = time.process_time()
        solutions = [solver.solve(covariance, columns) for covariance in covariances]
        seconds = min(seconds, time.process_time() - start)
    return _Searched(seconds / len(covariances), [c for solution in solutions for c in solution.certificates])


_HEADINGS = ["ms", "median nodes", "most nodes", "columns proved", "largest gap"]


def _cells(searched: _Searched) -> list[str]:
    seconds, certificates = searched
    nodes = [certificate.nodes for certificate in certificates]
    return [
        f"{1e3 * seconds:.3g}" if seconds < 0.1 else f"{1e3 * seconds:.0f}",
        f"{np.median(nodes):,.0f}",
        f"{max(nodes):,}",
        f"{sum(certificate.proved for certificate in certificates)} of {len(certificates)}",
        f"{max(certificate.gap for certificate in certificates):.1%}",
    ]


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [headings, ["---"] * len(headings), *rows])
