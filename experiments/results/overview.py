"""The picture of a comparison, whatever it sweeps."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from experiments.scenario.values import text

from .plots import curves, dots, finish, literal, panels

_MOST_PANELS = 6


def overview(table: pd.DataFrame, name: str, sweeps: dict[str, list[Any]]) -> Figure:
    """`table` is a summary with a baseline, and `sweeps` holds the values of each swept key."""
    names = [name, f"{name}_gain"] if table["combiner"].nunique() > 1 else [name]
    title = f"{table['drops'].max()} drops, 95% intervals" + (", paired for the gain" if names[1:] else "")
    if not sweeps:
        figure, axes = panels(len(names), sharey=True)
        for panel, shown in zip(axes, names, strict=True):
            dots(panel, table, shown, "combiner")
    else:
        # The longest numeric sweep runs along the x axis, and the others make the panels.
        x = max(sweeps, key=lambda key: (not isinstance(sweeps[key][0], str), len(sweeps[key])))
        others = [key for key in sweeps if key != x]
        headings = [
            ", ".join(f"{key}={text(row[key])}" for key in others) for row in table.to_dict("records")
        ]
        parts = list(table.groupby(pd.Series(headings), sort=False))
        if len(parts) > _MOST_PANELS:
            title += f"; the first {_MOST_PANELS} of {len(parts)} panels"
        columns = min(len(parts), _MOST_PANELS)
        figure, axes = panels(columns, len(names), sharex=True, sharey="row")
        for column, (heading, part) in enumerate(parts[:columns]):
            axes[column].set_title(literal(heading))
            for panel, shown in zip(axes[column::columns], names, strict=True):
                curves(panel, part, x, shown)
    finish(figure, title)
    return figure
