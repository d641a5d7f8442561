"""Numeric arrays from NumPy, MATLAB and HDF5 files. Nothing in a file is ever executed."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray
from scipy.io.matlab import MatlabFunction, MatlabOpaque, loadmat
from scipy.sparse import issparse

from lte_uplink import InputError

_Named = Iterator[tuple[str, NDArray[Any]]]
_REMEDY = "save numeric arrays as .npy, .npz or .mat (v5 to v7.3)"


def read_arrays(path: Path | str, *, plain_hdf5: bool = False) -> dict[str, NDArray[Any]]:
    """The file's numeric arrays by name, with the axes that NumPy or MATLAB shows.

    The content tells the format. A .npy file's one array takes the file's stem as its name. Arrays
    inside MATLAB's cells and structs are named as there: `c{2}`, `s.field`, `s(2).field`. Text is left out.
    Other HDF5 than MATLAB's does not say in which order its axes were written, so it has to be asked for.
    """
    path = Path(path)
    reader = _read_hdf5 if plain_hdf5 and is_plain_hdf5(path) else _reader(path)
    try:
        arrays = {name: array for name, array in reader(path) if array.dtype.kind in "biufc"}
    except MemoryError:
        raise InputError(f"{path} does not fit in memory, or is damaged: save a smaller file") from None
    except Exception as error:  # Each parser has many ways of its own to fail on a damaged file.
        if "allow_pickle" in str(error):
            raise InputError(f"{path} holds Python objects, which are unsafe to load: {_REMEDY}") from None
        raise InputError(f"{path} is truncated or damaged: copy or save it again") from error
    if not arrays:
        raise InputError(f"{path} holds no numeric array: {_REMEDY}")
    return arrays


def is_plain_hdf5(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) == b"\x89HDF"  # MATLAB puts a header of its own first.
    except OSError:
        return False


def _reader(path: Path) -> Callable[[Path], _Named]:
    try:
        with path.open("rb") as file:
            header = file.read(128)
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror}): check the path") from None
    if not header:
        raise InputError(f"{path} is empty: {_REMEDY}")
    if header.startswith(b"\x93NUMPY"):
        return _read_npy
    if header.startswith(b"PK"):
        return _read_npz
    if header.startswith(b"MATLAB 7."):  # Versions 6 and 7 still call themselves 5.0.
        return _read_mat_v73
    if header.startswith(b"MATLAB") or header[126:] in (b"IM", b"MI"):
        return _read_mat_v5
    raise InputError(f"{path} is not a NumPy or MATLAB file: {_REMEDY}")


def _read_npy(path: Path) -> _Named:
    yield path.stem, np.load(path, allow_pickle=False)


def _read_npz(path: Path) -> _Named:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        yield from ((name, value) for name, value in archive.items() if isinstance(value, np.ndarray))


def _read_mat_v5(path: Path) -> _Named:
    for name, value in loadmat(path, appendmat=False).items():
        if not name.startswith("__"):
            yield from _v5_arrays(name, value)


def _v5_arrays(name: str, value: Any) -> _Named:
    if issparse(value):
        yield name, value.toarray()
    elif not isinstance(value, np.ndarray) or isinstance(value, MatlabFunction | MatlabOpaque):
        return
    elif value.dtype.names:
        for number, struct in enumerate(value.ravel("F"), 1):
            owner = name if value.size == 1 else f"{name}({number})"
            for field in value.dtype.names:
                yield from _v5_arrays(f"{owner}.{field}", struct[field])
    elif value.dtype == object:
        for number, cell in enumerate(value.ravel("F"), 1):
            yield from _v5_arrays(f"{name}{{{number}}}", cell)
    else:
        yield name, value


def _read_mat_v73(path: Path) -> _Named:
    with h5py.File(path, "r") as file:
        for name, node in file.items():
            if not name.startswith("#"):  # What cells and struct arrays refer to.
                yield from _v73_arrays(name, node)


def _v73_arrays(name: str, node: Any) -> _Named:
    """HDF5 holds MATLAB's column-major arrays with their axes reversed."""
    if "MATLAB_object_decode" in node.attrs or "MATLAB_sparse" in node.attrs:
        return
    if isinstance(node, h5py.Group):
        for field, child in node.items():
            if _holds_references(child) and "MATLAB_class" not in child.attrs:  # A field of a struct array.
                for number, reference in enumerate(child[()].ravel(), 1):
                    yield from _v73_arrays(f"{name}({number}).{field}", node.file[reference])
            else:
                yield from _v73_arrays(f"{name}.{field}", child)
    elif _holds_references(node):
        for number, reference in enumerate(node[()].ravel(), 1):
            yield from _v73_arrays(f"{name}{{{number}}}", node.file[reference])
    elif node.attrs.get("MATLAB_empty"):  # The dataset holds the shape instead of values.
        yield name, np.empty(node[()].ravel().astype(int))
    elif node.attrs.get("MATLAB_class") not in (b"char", "char"):
        yield name, _values(node).T


def _read_hdf5(path: Path) -> _Named:
    with h5py.File(path, "r") as file:
        names: list[str] = []
        file.visit(names.append)
        yield from ((name, _values(file[name])) for name in names if isinstance(file[name], h5py.Dataset))


def _values(dataset: Any) -> NDArray[Any]:
    """HDF5 holds a complex number as a record of two fields."""
    values = np.asarray(dataset[()])
    fields = {name.lower(): name for name in values.dtype.names or ()}
    for real, imaginary in (("real", "imag"), ("re", "im"), ("r", "i")):
        if fields.keys() == {real, imaginary}:
            return values[fields[real]] + 1j * values[fields[imaginary]]
    return values


def _holds_references(node: Any) -> bool:
    return isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype) is not None
