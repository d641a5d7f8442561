"""Writes designed weights as NumPy or MATLAB arrays, or as the codes that phase shifters take."""

import io
import math
from pathlib import Path

import numpy as np
from scipy.io import savemat

from lte_uplink import InputError
from lte_uplink.support.arrays import Complex
from lte_uplink.support.files import npy_file, write_bytes

from .covariances import Covariances

OFF = -1
"""The code of a shifter that is switched off."""


def check_destination(out: Path, combiner: object) -> None:
    if out.suffix.lower() not in (".npy", ".mat", ".csv"):
        raise InputError(
            f"out={out} has no known ending: use .npy or .mat for weights, or .csv for phase codes"
        )
    if not out.parent.is_dir():
        raise InputError(f"out={out} lies in a folder that does not exist: create {out.parent} first")
    if out.suffix.lower() == ".csv":
        _phase_levels(combiner, out)


def write_weights(out: Path, weights: Complex, combiner: object, covariances: Covariances) -> str:
    """`weights` is [K, L] or [n, K, L]. Returns a line that says what was written."""
    if out.suffix.lower() == ".csv":
        levels = _phase_levels(combiner, out)
        contents = _as_codes(weights, levels)
        off = "" if weights.all() else f", and {OFF} a shifter that is off"
        meaning = f"code c is the weight exp(2 pi j c / {levels}){off}"
        line = f"Wrote phase codes to {out}, a line per chain: {meaning}."
    else:
        for_matlab = out.suffix.lower() == ".mat"
        if for_matlab and covariances.index_comes_last:
            weights = np.moveaxis(weights, 0, -1)
        contents = _as_mat(weights) if for_matlab else npy_file(weights)
        line = f"Wrote the weights {list(weights.shape)} to {out}."
    try:
        write_bytes(out, contents)
    except OSError as error:
        raise InputError(f"cannot write {out} ({error.strerror}): choose another place") from None
    return line


def _phase_levels(combiner: object, out: Path) -> int:
    bits = getattr(combiner, "bits", math.inf)
    if not isinstance(bits, int | np.integer):
        raise InputError(
            f"out={out} asks for phase codes, but this combiner has no whole number of bits: "
            "write .npy, or use one such as bb:2"
        )
    return int(2**bits)


def _as_codes(weights: Complex, levels: int) -> bytes:
    rows = weights.reshape(-1, weights.shape[-1])
    codes = np.where(rows == 0, OFF, np.rint(np.angle(rows) * levels / (2 * np.pi)).astype(int) % levels)
    if not np.allclose(rows, np.exp(2j * np.pi * codes / levels) * (codes != OFF), rtol=0, atol=1e-6):
        raise InputError(f"the weights are not among the {levels} phases, so they have no codes: write .npy")
    return "".join(",".join(map(str, row)) + "\n" for row in codes).encode()


def _as_mat(weights: Complex) -> bytes:
    contents = io.BytesIO()
    savemat(contents, {"weights": weights})
    return contents.getvalue()
