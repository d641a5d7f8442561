"""Writing files so that a crash leaves either the old one or the new."""

import io
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike


def write_bytes(path: Path, data: bytes) -> None:
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def npy_file(array: ArrayLike) -> bytes:
    contents = io.BytesIO()
    np.save(contents, array)
    return contents.getvalue()
