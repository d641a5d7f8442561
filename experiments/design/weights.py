"""Weights for the covariances in a user's file, and a report on them."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lte_uplink import Combiner, InputError
from lte_uplink.support.arrays import Complex
from lte_uplink.support.checks import checked
from lte_uplink.support.files import npy_file, write_bytes
from receivers.combiners import BranchAndBound, Certificate, Eigenbeams, efficiency

from .covariances import read_covariances

SLIGHTLY_NEGATIVE = 1e-3
"""Of the trace: negative eigenvalues that sum to less do not show in an efficiency."""


class _Design(NamedTuple):
    weights: Complex
    efficiency: float
    svd_bound: float
    certificates: tuple[Certificate, ...]
    indefinite: bool


def design_file(path: Path, combiner: Any, rf_chains: int, out: Path, variable: str | None = None) -> str:
    """Designs for each covariance in `path`, writes `out`, and returns the text to show.

    A .npy file receives the weights, [K, L] or [n, K, L]. A .csv file receives the phase codes, a line for
    each chain of each covariance: code c is the weight exp(2 pi j c / 2^bits).
    """
    path, out = Path(path), Path(out)
    if not hasattr(combiner, "design"):
        name = type(combiner).__name__.lower()
        raise InputError(f"the combiner {name} has no weights to design: use one such as bb:2")
    _check_destination(out, path)
    levels = _phase_levels(combiner, out) if out.suffix.lower() == ".csv" else None
    source, covariances = read_covariances(path, variable)
    beams = covariances.shape[-1]
    designs = []
    for index, covariance in enumerate(covariances.reshape(-1, beams, beams)):
        try:
            designs.append(_design(combiner, covariance, rf_chains))
        except InputError as error:
            place = f"{source}, index {index}" if covariances.ndim == 3 else source
            raise type(error)(f"{place}: {error}") from None
    weights = np.array([design.weights for design in designs]).reshape(*covariances.shape[:-2], -1, beams)
    try:
        write_bytes(out, npy_file(weights) if levels is None else _as_codes(weights, levels))
    except OSError as error:
        raise InputError(f"cannot write {out} ({error.strerror}): choose another place") from None
    written = (
        f"Wrote the weights {list(weights.shape)} to {out}."
        if levels is None
        else f"Wrote phase codes to {out}, a line per chain: code c is the weight exp(2 pi j c / {levels})."
    )
    return "\n".join([f"{source}: {beams} beams to {rf_chains} RF chains.", *_report(designs), written])


def _check_destination(out: Path, source: Path) -> None:
    if out.suffix.lower() not in (".npy", ".csv"):
        raise InputError(f"out={out} has no known ending: use .npy for weights or .csv for phase codes")
    if not out.parent.is_dir():
        raise InputError(f"out={out} lies in a folder that does not exist: create {out.parent} first")
    if out.exists() and source.exists() and out.samefile(source):
        raise InputError(f"out={out} is the covariance file itself: choose another name")


def _phase_levels(combiner: Combiner, out: Path) -> int:
    bits = getattr(combiner, "bits", math.inf)
    if not isinstance(bits, int | np.integer):
        raise InputError(
            f"out={out} asks for phase codes, but this combiner has no whole number of bits: "
            "write .npy, or use one such as bb:2"
        )
    return int(2**bits)


def _design(combiner: Combiner, covariance: Complex, rf_chains: int) -> _Design:
    bound = efficiency(Eigenbeams().design(covariance, rf_chains), covariance)  # Checks the input too.
    order = np.argsort(-covariance.diagonal().real, kind="stable")  # Combiners expect the strongest first.
    ordered = (covariance / 2 + covariance.conj().T / 2)[np.ix_(order, order)]
    negative = -np.minimum(np.linalg.eigvalsh(ordered), 0).sum()
    indefinite = bool(negative > SLIGHTLY_NEGATIVE * ordered.trace().real)
    certificates: tuple[Certificate, ...] = ()
    if isinstance(combiner, BranchAndBound):
        weights, certificates = combiner.solve(ordered, rf_chains)
    else:
        weights = combiner.design(ordered, rf_chains)
    weights = checked(combiner, "weights", weights, complex, chain=rf_chains, beam=len(order))
    weights = weights[:, np.argsort(order)]
    return _Design(weights, efficiency(weights, covariance), bound, certificates, indefinite)


def _as_codes(weights: Complex, levels: int) -> bytes:
    rows = weights.reshape(-1, weights.shape[-1])
    codes = np.rint(np.angle(rows) * levels / (2 * np.pi)).astype(int) % levels
    if not np.allclose(rows, np.exp(2j * np.pi * codes / levels), rtol=0, atol=1e-6):
        raise InputError(f"the weights are not among the {levels} phases, so they have no codes: write .npy")
    return "".join(",".join(map(str, row)) + "\n" for row in codes).encode()


def _report(designs: list[_Design]) -> list[str]:
    kept, bound = np.mean([(design.efficiency, design.svd_bound) for design in designs], axis=0)
    lines = _by_covariance(designs) if designs[1:] else _by_chain(designs[0].certificates)
    lines.append(
        f"{'Mean efficiency' if designs[1:] else 'Efficiency'} {kept:.4f}, svd bound {bound:.4f}, "
        "as shares of the power in these beams."
    )
    if certificates := [certificate for design in designs for certificate in design.certificates]:
        proved = sum(certificate.proved for certificate in certificates)
        lines.append(
            f"{proved} of {len(certificates)} chains proved optimal, each given the chains before it."
        )
    if any(design.indefinite for design in designs):
        lines.append("Negative eigenvalues, as after subtracting noise, inflate these shares, even past 1.")
    return lines


def _by_chain(certificates: tuple[Certificate, ...]) -> list[str]:
    rows = [
        f"{chain:>5} {c.value:>12.6g} {c.upper_bound:>12.6g} {c.nodes:>10}  "
        + ("yes" if c.proved else f"no, gap {100 * c.gap:.3g}%")
        for chain, c in enumerate(certificates)
    ]
    return ["chain        value  upper bound      nodes  proved", *rows] if rows else []


def _by_covariance(designs: list[_Design]) -> list[str]:
    lines = [
        "index  efficiency  svd bound" + ("       nodes  proved  largest gap" * bool(designs[0].certificates))
    ]
    for index, design in enumerate(designs):
        line = f"{index:>5} {design.efficiency:>11.4f} {design.svd_bound:>10.4f}"
        if certificates := design.certificates:
            proved = f"{sum(c.proved for c in certificates)}/{len(certificates)}"
            gap = 100 * max(c.gap for c in certificates)
            line += f" {sum(c.nodes for c in certificates):>11} {proved:>7} {gap:>11.3g}%"
        lines.append(line)
    return lines
