"""Tables and pictures as files."""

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


def write_image(path: Path, figure: Figure) -> None:
    picture = image(figure, image_kind(path))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_bytes(path, picture)
    except (FileExistsError, NotADirectoryError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"cannot write {path} ({error.strerror}): use another path") from error


def _as_text(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
