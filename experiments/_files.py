"""Writing files so that a crash leaves either the old one or the new."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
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


def write_csv(path: Path, table: pd.DataFrame) -> None:
    safe = table.astype(object).map(_as_text).rename(columns=_as_text)
    write_bytes(path, safe.to_csv(index=False, lineterminator="\n").encode())


def _as_text(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
