"""Writes variables as NumPy and MATLAB do. A list is a cell array, or a struct array if it holds dicts."""

import h5py
import numpy as np
from scipy.io import savemat


def write_npz(path, **variables):
    path = path.with_suffix(".npz")
    np.savez(path, **variables)
    return path


def write_mat_v5(path, **variables):
    path = path.with_suffix(".mat")
    savemat(path, {name: _v5(value) for name, value in variables.items()})
    return path


def write_mat_v73(path, **variables):
    path = path.with_suffix(".mat")
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            _v73(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, HDF5 schema 1.00 .".ljust(124) + b"\x00\x02IM")
    return path


MATLAB_WRITERS = [write_mat_v5, write_mat_v73]
WRITERS = [write_npz, *MATLAB_WRITERS]


def _as_matlab(value):
    """At least two axes, and no trailing ones of length 1 beyond those."""
    array = np.atleast_2d(value)
    while array.ndim > 2 and array.shape[-1] == 1:
        array = array[..., 0]
    return array


def _v5(value):
    if isinstance(value, str):
        return value
    if isinstance(value, dict):
        return {field: _v5(item) for field, item in value.items()}
    if not isinstance(value, list):
        return _as_matlab(value)
    structs = isinstance(value[0], dict)
    array = np.empty(len(value), [(field, object) for field in value[0]] if structs else object)
    for index, item in enumerate(value):
        array[index] = tuple(_v5(item).values()) if structs else _v5(item)
    return array


def _v73(group, name, value):
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for field, item in value.items():
            _v73(node, field, item)
    elif isinstance(value, list) and isinstance(value[0], dict):
        node, kind = group.create_group(name), "struct"
        for field in value[0]:
            _references(node, field, [item[field] for item in value])
    elif isinstance(value, list):
        node, kind = _references(group, name, value), "cell"
    elif isinstance(value, str):
        node, kind = group.create_dataset(name, data=np.frombuffer(value.encode("utf-16-le"), "u2")), "char"
    else:
        array = _as_matlab(value).T
        if np.iscomplexobj(array):
            array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
        node, kind = group.create_dataset(name, data=array), "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def _references(group, name, items):
    pool = group.file.require_group("#refs#")
    references = [[_v73(pool, str(len(pool)), item).ref] for item in items]
    return group.create_dataset(name, data=references, dtype=h5py.ref_dtype)
