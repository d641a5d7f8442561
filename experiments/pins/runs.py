"""A pinned command, and the numbers that it gives now."""

import io
import math
import shlex
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from experiments.cli import main
from experiments.results.baselines import value_label
from lte_uplink import InputError

from .quotes import Cell, quoted_cells

DECIMALS = 4


class PinnedRun(NamedTuple):
    name: str
    command: str
    within: Mapping[str, float]
    """The columns that are pinned in every row, with their tolerances."""
    quotes: Mapping[str, list[str]]
    """By page."""
    values: Mapping[Cell, float]

    def tolerance(self, column: str) -> float:
        """A gain or an interval has that of its metric. Any other column is exact to the stored digits."""
        return self.within.get(column.removesuffix("_ci").removesuffix("_gain"), 0) + 10**-DECIMALS / 2

    def departures(self, measured: Mapping[Cell, float]) -> Iterator[str]:
        for row, column in {**self.values, **measured}:
            pinned, now = (values.get((row, column), math.nan) for values in (self.values, measured))
            if not abs(now - pinned) <= self.tolerance(column):  # Also where either is missing.
                yield (
                    f"{self.name}: {column} of {row} is {now:g}, and is pinned at {pinned:g} "
                    f"within {self.tolerance(column):.2g}"
                )


def measure(run: PinnedRun) -> tuple[dict[Cell, float], float]:
    """The cells to pin, and the processor time that they took."""
    start = time.process_time()
    table = _table(run)
    quoted = {cell for quotes in run.quotes.values() for quote in quotes for cell in quoted_cells(quote)}
    cells = {
        (row, column): round(value, DECIMALS)
        for row, columns in zip(_row_names(table), table.to_dict("records"), strict=True)
        for column, value in columns.items()
        if (column in run.within or (row, column) in quoted) and math.isfinite(value)
    }
    if not cells:
        raise InputError(f"{run.name} pins nothing: give it a tolerance for columns that it measures")
    return cells, time.process_time() - start


def _table(run: PinnedRun) -> pd.DataFrame:
    """In an empty folder, so that no stored drop can stand in for the simulator."""
    _, command, *arguments = shlex.split(run.command)
    with tempfile.TemporaryDirectory() as folder, io.StringIO() as printed:
        try:
            with redirect_stdout(printed), redirect_stderr(printed):
                main([command, *arguments, "--jobs", "1", "--out", folder])
        except SystemExit as stopped:
            if stopped.code:
                raise InputError(f"{run.name} did not run: {printed.getvalue().splitlines()[-1]}") from None
        return pd.read_csv(Path(folder, f"{arguments[0]}.csv" if command == "reproduce" else "gains.csv"))


def _row_names(table: pd.DataFrame) -> list[str]:
    """The swept values and the combiner, as far as they differ."""
    keys = [key for key in table.loc[:, :"combiner"] if table[key].nunique() > 1] or ["combiner"]
    return [", ".join(value_label(key, row[key]) for key in keys) for row in table.to_dict("records")]
