"""A table of real or complex numbers, as NumPy, pandas, MATLAB or a spreadsheet writes it as text."""

import csv
import json
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lte_uplink import InputError

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")

_Rows = dict[int, list[str]]
"""The cells of each line, by its number."""
_COMMENT = re.compile(r'[ "]*(%|sep=|#(?!N/A|[A-Z/0]+[!?]))')  # But not a spreadsheet's #DIV/0!.
_PLAIN_SIGNS = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{NO-BREAK SPACE}", "-- ", "\x1a\ufeff")


def read_table(path: Path) -> NDArray[Any]:
    """[row, column], without comments, titles and the labels of rows and columns."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror}): check the path") from None
    text = data.decode(json.detect_encoding(data), "replace").translate(_PLAIN_SIGNS)
    try:
        rows = _without_labels(_cells(text))
    except csv.Error:
        rows = {}
    if not rows:
        raise InputError(f"{path} holds no numbers: save a line of L entries, such as 1.5-2j, for each beam")
    width = len(next(iter(rows.values())))
    decimal_comma = _has_decimal_commas(rows)
    table = np.empty((len(rows), width), complex)
    for values, (line, cells) in zip(table, rows.items(), strict=True):
        numbers = [_number(cell.replace(",", ".") if decimal_comma else cell) for cell in cells]
        if None in numbers:
            cell = cells[numbers.index(None)]
            raise InputError(f"{path}, line {line}: {cell[:30]!r} is not a number: write it as in 1.5-2j")
        if len(cells) != width:
            raise InputError(f"{path}, line {line}, has {len(cells)} entries, not {width}: make all alike")
        values[:] = numbers
    return table if table.imag.any() else table.real


def _cells(text: str) -> _Rows:
    lines = {
        number: line
        for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1)
        if line.strip(' \t,;"') and not _COMMENT.match(line)
    }
    most = (mark for mark in "\t;|," if 2 * sum(mark in line.strip() for line in lines.values()) > len(lines))
    delimiter = next(most, None)
    rows = {}
    for number, line in lines.items():
        if delimiter:
            cells = next(
                csv.reader([line.rstrip(f" \t{delimiter}")], delimiter=delimiter, skipinitialspace=True)
            )
        else:
            cells = re.sub(r"(?<=\d) +([-+]) +", r"\1", line).split()  # MATLAB shows 1 + 2i.
        rows[number] = [cell.strip() for cell in cells]
    return rows


def _without_labels(rows: _Rows) -> _Rows:
    heading: list[str] = []
    while rows:
        first, *others = rows.values()
        # pandas heads the columns with their numbers, which shows in a table that is one line too long.
        fits = len(rows) % len(first) == 0 or len(first) % len(rows) == 0
        is_heading = _counts(first[1:]) if first[0] == "" else _counts(first) and not fits
        if any(map(_is_numeric, first)) and not (is_heading and others):
            break
        heading = rows.pop(next(iter(rows)))
    labels = [cells[0] for cells in rows.values()]
    if not any(map(_is_numeric, labels)) or (heading[:1] == [""] and _counts(labels)):
        return {number: cells[1:] for number, cells in rows.items()}
    return rows


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(first + n) for n in range(len(cells))] for first in (0, 1))


def _has_decimal_commas(rows: _Rows) -> bool:
    """Not if every comma could as well set thousands apart."""
    cells = "\n".join(cell for cells in rows.values() for cell in cells)
    return "." not in cells and bool(re.search(r",(?!\d{3}(?!\d))|(?<!\d)0,|\d{4},", cells))


def _is_numeric(cell: str) -> bool:
    return _number(cell.replace(",", "")) is not None


def _number(cell: str) -> complex | None:
    spelled = re.sub(r"\s*([-+])\s*", r"\1", cell.lower()).replace("+-", "-")
    spelled = re.sub(r"\*?im?(?=\)?$)", "j", spelled)
    if spelled.startswith("(") and "j" not in spelled:  # A spreadsheet's way to write a negative number.
        return None
    try:
        return complex(spelled) if re.search(r"\d|nan|inf", spelled) else None
    except ValueError:
        return None
