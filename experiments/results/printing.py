"""Tables for the terminal."""

import math
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from experiments.scenario.values import text

from .drops import Results
from .measures import INTERVAL_ENDINGS
from .throughput_kinds import throughput_note

_HEADINGS = {
    "fitted_rf_chains": "chains",
    "fitted_array": "array",
    "cell_mbps": "cell,\nMb/s",
    "cell_mbps_gain": "gain,\npaired",
    "edge_mbps": "edge,\nMb/s",
    "edge_mbps_gain": "gain,\npaired",
    "fairness": "fairness",
    "throughput_mbps": "Mb/s\nper user",
    "throughput_mbps_gain": "gain,\npaired",
    "weakest_user_mbps": "weakest\nuser",
    "efficiency": "efficiency",
    "ser": "SER",
    "bler": "BLER",
    "missed": "missed",
    "false_alarm": "false\nalarm",
    "shifters": "shifters",
    "power_w": "power\n(W)",
    "mbit_per_joule": "Mbit/J",
}
"""In the order of the table."""
_GAP, _WIDEST_KEY, _NARROWEST = 2, 28, 40
_PLUS_MINUS = "\N{PLUS-MINUS SIGN}"


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], wrap: bool = False, keys: int = 1
) -> None:
    """Fits the terminal, or 80 columns without one. Cells are plain text, never markup.

    With `wrap`, long cells take several lines. Without, no number is broken: the columns that do not fit
    follow in further tables, each led by the first `keys` columns.
    """
    columns = _columns(headings, rows)
    if wrap:
        _print(columns, whole=[0])
        return
    if _span(columns) > _width():
        sign = _printable(_PLUS_MINUS)
        columns = [[cell.replace(f" {sign} ", sign) for cell in column] for column in columns]
    if _span(columns) > _width():
        columns[:keys] = [[textwrap.fill(cell, _WIDEST_KEY) for cell in key] for key in columns[:keys]]
    tables: list[list[list[str]]] = [[]]
    for column in columns[keys:]:
        if tables[-1] and _span([*columns[:keys], *tables[-1], column]) > _width():
            tables.append([])
        tables[-1].append(column)
    for table in tables:
        _print([*columns[:keys], *table], whole=range(keys, keys + len(table)))


def print_text(paragraph: str) -> None:
    for line in _printable(paragraph).splitlines():
        print(textwrap.fill(line, _width(), subsequent_indent="  ", break_long_words=False), flush=True)


def print_progress(line: str) -> None:
    print(textwrap.fill(line, _width(), subsequent_indent="  "), file=sys.stderr, flush=True)


def print_summary(results: Results, baseline: str | None, further: Sequence[str] = ()) -> None:
    """What the comparison is about, the metrics in `further`, and as many others as fit beside them."""
    table, keys = results.summary(baseline), list(results.axes)
    uneven = table["drops"].nunique() > 1
    if "power_w" in table:  # No data sheet is good for more digits.
        table["power_w"] = [float(f"{watts:.3g}") for watts in table["power_w"]]

    def text_table(metrics: Sequence[str]) -> tuple[list[str], list[list[str]]]:
        shown = [name for name in dict.fromkeys([*_HEADINGS, *further]) if name in metrics]
        columns = [name + ending for name in shown for ending in ("", *INTERVAL_ENDINGS)]
        names, rows = cells(table.filter([*keys, *(["drops"] if uneven else []), *columns]))
        return [_HEADINGS.get(name, name) for name in names], rows

    metrics, optional = _subject(results, table)
    metrics += further
    for name in optional:
        if _span(_columns(*text_table([*metrics, name]))) <= _width():
            metrics.append(name)
    print_table(*text_table(metrics), keys=len(keys))
    for label, own in results.own_keys.items():
        print_text(f"{label}: {', '.join(f'{key}={text(value)}' for key, value in own.items())}")
    drops = "the drops" if uneven else f"{table['drops'].max()} drops"
    gains = f" Gains are over {table['baseline'][0]}." if baseline else ""
    print_text(f"Means over {drops}, with 95% intervals.{gains}")
    print_text(throughput_note(table))


def print_claims(claims: pd.DataFrame) -> None:
    rows = (
        [c.figure, c.claim, c.paper, f"{with_interval(c.ours, c.ours_ci)} {c.unit}", c.verdict]
        for c in claims.itertuples()
    )
    print_table(["figure", "claim", "paper", "ours", "verdict"], rows, wrap=True)


def cells(table: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """The headings and the rows as text, with each interval beside its value."""
    intervals = {f"{name}{ending}" for name in table for ending in INTERVAL_ENDINGS}
    names = [name for name in table if name not in intervals]
    return names, [[_cell(row, name) for name in names] for row in table.to_dict("records")]


def with_interval(value: float, interval: float) -> str:
    """Both to the second digit of the interval."""
    if math.isnan(value):
        return "n/a"
    if interval <= 1e-5 * abs(value) or math.isinf(value):
        return _significant(value)
    if abs(value) + interval < 1e-4:
        return f"{value:.1e} {_PLUS_MINUS} {interval:.1e}"
    decimals = max(1 - math.floor(math.log10(interval)), 0) if math.isfinite(interval) else 3
    return f"{value:.{decimals}f} {_PLUS_MINUS} {interval:.{decimals}f}"


def with_bounds(rate: float, low: float, high: float) -> str:
    """To two digits, or to as many as tell the bounds apart."""
    if math.isnan(rate):
        return "n/a"
    digits = max(2, 1 + math.ceil(math.log10(high / (high - low)))) if high > low else 2
    shown = (f"{x:.{digits - 1}e}" if 0 < x < 1e-3 else f"{x:.{digits}g}" for x in (rate, low, high))
    return "{} [{}, {}]".format(*shown).replace("e-0", "e-")


def _cell(row: dict[str, float], name: str) -> str:
    if f"{name}_low" in row and f"{name}_high" in row:
        return with_bounds(row[name], row[f"{name}_low"], row[f"{name}_high"])
    return with_interval(row[name], row[f"{name}_ci"]) if f"{name}_ci" in row else _significant(row[name])


def _significant(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else text(value)


def _subject(results: Results, table: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The metrics that a comparison is about, and then others from the most telling to the least."""
    main = ["fitted_rf_chains", "fitted_array", "missed"]
    if "cell_mbps" in table:
        main += ["cell_mbps", "cell_mbps_gain", "edge_mbps", "edge_mbps_gain"]
        optional = ["fairness", "throughput_mbps", "false_alarm", "bler"]
    else:
        main += ["throughput_mbps", "throughput_mbps_gain"]
        optional = ["false_alarm", "bler", "efficiency", "weakest_user_mbps", "ser"]
    if "fitted_array" in table:  # The budget has made the powers alike.
        return main, ["power_w", "shifters", *optional, "mbit_per_joule"]
    if _has_real_parts(results):
        return [*main, "power_w"], ["shifters", *optional, "mbit_per_joule"]
    return main, optional


def _has_real_parts(results: Results) -> bool:
    return any(
        key.startswith("parts.") or (key == "parts" and value != "ideal")
        for keys in (results.scenario, *results.own_keys.values())
        for key, value in keys.items()
    )


def _printable(words: str) -> str:
    """With only the characters that the terminal has."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    if not _PLUS_MINUS.encode(encoding, "ignore"):
        words = words.replace(_PLUS_MINUS, "+/-")
    return words.encode(encoding, "backslashreplace").decode(encoding)


def _width() -> int:
    return max(shutil.get_terminal_size().columns, _NARROWEST)


def _columns(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> list[list[str]]:
    return [list(map(_printable, column)) for column in zip(headings, *rows, strict=True)]


def _span(columns: Sequence[Sequence[str]]) -> int:
    widths = (max(len(line) for cell in column for line in cell.split("\n")) for column in columns)
    return sum(widths) + _GAP * (len(columns) - 1)


def _print(columns: Sequence[Sequence[str]], whole: Sequence[int]) -> None:
    """Only the columns that are not in `whole` may be folded."""
    table = Table(
        *(Column(Text(column[0]), overflow="fold", no_wrap=n in whole) for n, column in enumerate(columns)),
        box=box.SIMPLE_HEAD,
        padding=(0, _GAP - 1, 0, 0),
        pad_edge=False,
        show_edge=False,
    )
    for row in list(zip(*columns, strict=True))[1:]:
        table.add_row(*map(Text, row))
    Console(width=_width()).print(table, "")
