"""Which axes of an array are the beams, told from the symmetry of a covariance."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lte_uplink import InputError
from lte_uplink.support.arrays import Complex, Real

ROUNDING = 3e-3
"""Of the largest entry: how far a covariance may be from Hermitian. Four digits leave up to 1e-3."""


class Reading(NamedTuple):
    matrices: Complex
    """[L, L] or [n, L, L]"""
    axes: str
    """How the array was read."""

    @property
    def index_comes_last(self) -> bool:
        return self.axes.startswith("[L, L, n]")


def read_axes(source: str, array: NDArray[Any], *, is_table: bool) -> Reading:
    """The one reading that is Hermitian, or else the nearest. A table may hold its matrices side by side."""
    readings = [
        Reading(matrices, axes + parts)
        for whole, parts in _with_parts_joined(array.astype(complex) if array.size else array, is_table)
        for matrices, axes in _stacks(whole, is_table)
        if matrices.size
    ]
    if not readings:
        raise InputError(
            f"{source} has shape {list(array.shape)}, which is no square covariance: "
            "save [L, L], [n, L, L] or [L, L, n]"
        )
    best = min(readings, key=lambda reading: asymmetry(reading.matrices).mean())
    for other in readings:
        fits = asymmetry(other.matrices).max() <= ROUNDING and np.isfinite(other.matrices).all()
        if fits and not _agree(other.matrices, best.matrices):
            raise InputError(
                f"the axes of {source} are ambiguous, as it is Hermitian both as {best.axes} and as "
                f"{other.axes}: save complex matrices, one to a variable or file"
            )
    return best


def asymmetry(matrices: Complex) -> Real:
    """How far each is from its conjugate transpose, as a share of its largest entry."""
    matrices = np.nan_to_num(matrices, posinf=0, neginf=0) / 2
    largest = np.abs(matrices).max(axis=(-2, -1))
    return np.abs(matrices - matrices.mT.conj()).max(axis=(-2, -1)) / np.where(largest > 0, largest, 1)


def is_antisymmetric(array: NDArray[Any]) -> bool:
    """As the imaginary part of a covariance is, on some reading of its axes. No covariance is."""
    values = np.nan_to_num(array.real.astype(float), posinf=0, neginf=0) / 2
    return any(
        np.abs(matrices + matrices.mT).max(initial=0) < np.abs(matrices - matrices.mT).max(initial=0) / 10
        for matrices, _ in _stacks(values, is_table=True)
    )


def _agree(one: Complex, other: Complex) -> bool:
    return one.shape == other.shape and np.abs(one - other).max() <= 2 * ROUNDING * np.abs(one).max()


def _with_parts_joined(array: NDArray[Any], is_table: bool) -> Iterator[tuple[Complex, str]]:
    yield array, ""
    if array.imag.any() or not np.isfinite(array).all():
        return
    halves = {
        f"along axis {axis}": (array.take(0, axis), array.take(1, axis))
        for axis, size in enumerate(array.shape)
        if size == 2 and array.ndim > 2
    }
    if is_table and array.shape[1] % 2 == 0:
        left, right = np.hsplit(array, 2)
        halves |= {"side by side": (left, right), "in alternate columns": (array[:, ::2], array[:, 1::2])}
    if is_table and array.shape[0] % 2 == 0:
        upper, lower = np.vsplit(array, 2)
        halves["one above the other"] = upper, lower
    for place, (real, imaginary) in halves.items():
        if is_antisymmetric(imaginary):
            yield real + 1j * imaginary, f" with the real and imaginary parts {place}"


def _stacks(array: NDArray[Any], is_table: bool) -> Iterator[tuple[NDArray[Any], str]]:
    shape = array.shape
    if array.ndim in (2, 3) and shape[-1] == shape[-2]:
        yield array, "[L, L]" if array.ndim == 2 else "[n, L, L]"
    if array.ndim == 3 and shape[0] == shape[1]:
        yield np.moveaxis(array, 2, 0), "[L, L, n]"
    if is_table and array.ndim == 2 and 1 < (beams := min(shape)) < max(shape) and max(shape) % beams == 0:
        if shape[0] > beams:
            yield array.reshape(-1, beams, beams), "[n L, L]"
        else:
            yield array.reshape(beams, -1, beams).swapaxes(0, 1), "[L, n L]"
