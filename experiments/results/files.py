"""Tables as CSV files."""

from pathlib import Path

import pandas as pd

from lte_uplink.support.files import write_bytes


def write_csv(path: Path, table: pd.DataFrame) -> None:
    safe = table.astype(object).map(_as_text).rename(columns=_as_text)
    write_bytes(path, safe.to_csv(index=False, lineterminator="\n").encode())


def _as_text(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
