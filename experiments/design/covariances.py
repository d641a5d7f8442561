"""Finds the covariances in a user's file."""

import re
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from channels.stored.array_files import is_plain_hdf5, read_arrays
from channels.stored.variables import Arrays, imaginary_names, joined_parts, series
from lte_uplink import InputError
from lte_uplink.support.arrays import Complex
from lte_uplink.support.errors import unknown
from receivers.front_end.selection import MAX_BEAMS

from .axes import ROUNDING, asymmetry, is_antisymmetric, read_axes
from .text_tables import TEXT_SUFFIXES, read_table

_SINGLE_PRECISION = 1e-5


class Covariances(NamedTuple):
    source: str
    """How to name them in messages."""
    matrices: Complex
    """[L, L] or [n, L, L], exactly Hermitian."""
    index_comes_last: bool
    files: list[Path]
    notes: list[str]
    """What their owner should know of how they were read."""


def read_covariances(path: Path, variable: str | None = None, imaginary: str | None = None) -> Covariances:
    """`imaginary` is the variable or file that holds the imaginary part, if its name does not tell."""
    arrays = _arrays(path)
    name, array = _chosen(path, arrays, variable, join=imaginary is None)
    source, files = f"{name} in {path}" if len(arrays) > 1 else str(path), [path]
    if array.dtype.kind != "c":
        imaginary = imaginary or _imaginary_by_name(path, name, arrays)
    if imaginary is not None:
        if imaginary not in arrays:
            files.append(Path(imaginary))
        part = arrays[imaginary] if imaginary in arrays else _chosen(files[1], _arrays(files[1]), None)[1]
        if part.shape != array.shape or part.imag.any() or array.imag.any():
            raise InputError(
                f"{imaginary} {list(part.shape)} cannot be the imaginary part of {source} "
                f"{list(array.shape)}: give two real arrays of one shape"
            )
        source, array = f"{source} + j {imaginary}", array + 1j * part
    reading = read_axes(source, array, is_table=_is_text(path))
    matrices = reading.matrices
    if matrices.shape[-1] > MAX_BEAMS:
        raise InputError(f"{source} has {matrices.shape[-1]} beams: keep the strongest {MAX_BEAMS} at most")
    worst = _require_hermitian(source, matrices)
    notes = []
    if reading.axes not in ("[L, L]", "[n, L, L]") or array.shape == array.shape[:1] * 3:
        notes.append(f"Its shape {list(array.shape)} was read as {reading.axes}.")
    if worst > _SINGLE_PRECISION:
        notes.append(
            f"It is Hermitian only to {worst:.1g} of its largest entry, so its Hermitian part is used."
        )
    if imaginary is None and not matrices.imag.any():
        _require_no_imaginary_part(source, array, arrays)
        notes.append("It is real. If its imaginary part is stored apart, name that with --imaginary.")
    elif is_plain_hdf5(path):
        notes.append(
            "HDF5 leaves the order of the axes ambiguous, and they are read as h5py shows them. MATLAB's "
            "h5write and Julia reverse them, which conjugates the weights: from there, save a .mat file."
        )
    return Covariances(source, matrices / 2 + matrices.mT.conj() / 2, reading.index_comes_last, files, notes)


def _is_text(path: Path) -> bool:
    return path.suffix.lower() in TEXT_SUFFIXES


def _arrays(path: Path) -> Arrays:
    """A cell array of matrices, `R{1}` and on, is also there as the stack `R`."""
    if _is_text(path):
        return {path.stem: read_table(path)}
    arrays = read_arrays(path, plain_hdf5=True)
    for names in series(name for name in arrays if re.fullmatch(r"[\w.]+\{\d+\}", name)):
        if len({arrays[name].shape for name in names}) == 1 and arrays[names[0]].ndim == 2:
            arrays[names[0].partition("{")[0]] = np.array([arrays[name] for name in names])
    return arrays


def _chosen(path: Path, arrays: Arrays, variable: str | None, join: bool = True) -> tuple[str, NDArray[Any]]:
    whole = joined_parts(arrays) if join else arrays
    if variable is not None:
        if variable not in (known := arrays | whole):
            raise unknown(f"variable in {path}:", variable, known)
        return variable, known[variable]
    names = [name for name in whole if "{" not in name or name.partition("{")[0] not in arrays]
    names = [name for name in names if _has_square(whole[name].shape)] or names
    # An imaginary part is no covariance, whatever it is called.
    names = [name for name in names if not is_antisymmetric(whole[name])] or names
    if len(names) > 1:
        raise InputError(f"{path} holds several arrays ({', '.join(names[:8])}): name one with --variable")
    return names[0], whole[names[0]]


def _has_square(shape: tuple[int, ...]) -> bool:
    """MATLAB saves a scalar as 1 x 1, which is not what a user means by a covariance."""
    return any(one == other > 1 for one, other in pairwise(shape))


def _imaginary_by_name(path: Path, name: str, arrays: Arrays) -> str | None:
    variables = [other for other in imaginary_names(name) if other in arrays]
    siblings = [path.with_stem(stem) for stem in imaginary_names(path.stem)]
    return next(iter(variables + [str(sibling) for sibling in siblings if sibling.is_file()]), None)


def _require_no_imaginary_part(source: str, real: NDArray[Any], arrays: Arrays) -> None:
    for name, other in arrays.items():
        if other.shape == real.shape and not other.imag.any() and is_antisymmetric(other):
            raise InputError(
                f"{source} is real, and {name} looks like its imaginary part: add --imaginary {name}"
            )


def _require_hermitian(source: str, matrices: Complex) -> float:
    """Returns the largest asymmetry."""
    stack = matrices.reshape(-1, *matrices.shape[-2:])
    errors = asymmetry(stack)
    for index, (matrix, error) in enumerate(zip(stack, errors, strict=True)):
        place = f"{source}, index {index}" if matrices.ndim == 3 else source
        if not np.isfinite(matrix).all():
            raise InputError(f"{place}: the covariance holds NaN or infinite entries: give finite numbers")
        if error > ROUNDING:
            alone = not matrix.imag.any() and is_antisymmetric(matrix)
            remedy = (
                "give its real part, and this as --imaginary"
                if alone
                else "form it as Y Y^H, with the conjugate"
            )
            raise InputError(
                f"{place}: the covariance is not Hermitian (it differs from its conjugate transpose by "
                f"{error:.2g} of its largest entry): {remedy}"
            )
    return float(errors.max())
