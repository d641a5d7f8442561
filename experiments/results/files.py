"""Tables and pictures as files."""

import errno
import os
import tempfile
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from lte_uplink import InputError
from lte_uplink.support.files import write_bytes

from .plots import image


def write_csv(path: Path, table: pd.DataFrame) -> None:
    safe = table.astype(object).map(_as_text).rename(columns=_as_text)
    write_bytes(path, safe.to_csv(index=False, lineterminator="\n").encode())


def image_kind(path: Path) -> str:
    if (kind := path.suffix.lower()[1:]) not in ("png", "pdf", "svg"):
        raise InputError(f"{path} names no kind of picture: end it in .png, .pdf or .svg")
    return kind


def check_image_path(path: Path) -> None:
    """Refuses what `write_image` would, before the work and without leaving anything behind."""
    image_kind(path)
    try:
        if path.is_dir():
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
        folder = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
        tempfile.NamedTemporaryFile(prefix=f".{path.name}", dir=folder).close()
    except OSError as error:
        raise _unwritable(path, error) from error


def write_image(path: Path, figure: Figure) -> None:
    picture = image(figure, image_kind(path))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_bytes(path, picture)
    except (FileExistsError, NotADirectoryError, IsADirectoryError, PermissionError) as error:
        raise _unwritable(path, error) from error


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"cannot write {path} ({error.strerror}): use another path")


def _as_text(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
