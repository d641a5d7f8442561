"""Tables for the terminal."""

import math
import sys
from collections.abc import Iterable, Sequence

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from experiments.scenario.values import text

from .drops import Results

_HEADINGS = {
    "efficiency": "efficiency",
    "ser": "SER",
    "bler": "BLER",
    "throughput_mbps": "Mb/s per user",
    "throughput_mbps_gain": "gain, paired",
    "weakest_user_mbps": "weakest user",
}


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], wrap: bool = False) -> None:
    """Cells are plain text, never markup. Without `wrap`, a narrow terminal cannot cut a number short."""
    table = Table(
        *(Column(Text(name), overflow="fold") for name in headings), box=box.SIMPLE_HEAD, pad_edge=False
    )
    for row in rows:
        table.add_row(*map(Text, row))
    Console(width=None if wrap and sys.stdout.isatty() else 1000).print(table)


def print_summary(results: Results) -> None:
    keys = [*results.swept, "combiner"]
    table = results.summary(results.combiners[0] if results.combiners[1:] else None)
    shown = [name for name in _HEADINGS if name in table]
    names, rows = cells(table[[*keys, *shown, *(f"{name}_ci" for name in shown)]])
    print_table([_HEADINGS.get(name, name) for name in names], rows)
    print(f"Means over {table['drops'].max()} drops, with 95% intervals.")


def print_claims(claims: pd.DataFrame) -> None:
    if len(claims):
        rows = (
            [c.figure, c.claim, c.paper, f"{with_interval(c.ours, c.ours_ci)} {c.unit}", c.verdict]
            for c in claims.itertuples()
        )
        print_table(["figure", "claim", "paper", "ours", "verdict"], rows, wrap=True)


def cells(table: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """The headings and the rows as text, with each interval beside its value."""
    names = [name for name in table if not name.endswith("_ci")]
    rows = [
        [
            with_interval(row[name], row[f"{name}_ci"]) if f"{name}_ci" in row else _significant(row[name])
            for name in names
        ]
        for row in table.to_dict("records")
    ]
    return names, rows


def with_interval(value: float, interval: float) -> str:
    """Both to the second digit of the interval."""
    if math.isnan(value):
        return "n/a"
    if interval <= 1e-5 * abs(value):
        return _significant(value)
    if abs(value) + interval < 1e-4:
        return f"{value:.1e} \N{PLUS-MINUS SIGN} {interval:.1e}"
    decimals = max(1 - math.floor(math.log10(interval)), 0) if math.isfinite(interval) else 3
    return f"{value:.{decimals}f} \N{PLUS-MINUS SIGN} {interval:.{decimals}f}"


def _significant(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else text(value)
