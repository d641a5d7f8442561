"""From a scenario to what its receivers do in one drop."""

import copy
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, cast

import pandas as pd
from matplotlib.figure import Figure

from experiments.runner.axes import OPTIONS, flatten
from experiments.runner.fingerprints import constant_parts
from experiments.runner.measurements import Throughput
from experiments.runner.progress import progress_bar
from experiments.runner.study import MAX_DROPS, Case, Study, gather, plan
from experiments.runner.workers import isolated
from experiments.scenario.values import text
from lte_uplink import InputError, Link
from lte_uplink.support.errors import require_integer, unknown, warn

from .layout import draw
from .views import View, follow

MAX_COLUMNS = 12  # They are as wide as a poster.


class Inspection:
    """What `inspect` returns."""

    rows: pd.DataFrame
    """A row for each point of the sweep, combiner and user, with `throughput_mbps` as `compare` finds it."""
    links: dict[str, Link]
    """Each column's link, by a name such as `sg:2, snr_db=5`. `trace(drop, seed)` gives its signals."""
    drop: int
    seed: int
    warnings: list[str]

    def __init__(self, study: Study, drop: int, views: Sequence[View], warnings: list[str]) -> None:
        self.drop, self.seed, self.warnings, self._views = drop, study.seed, warnings, views
        self.links = {view.label: view.link for view in views}
        self.rows = pd.DataFrame(
            case.point | {"combiner": case.combiner, "drop": drop, "user": user, "throughput_mbps": mbps}
            for case, view in zip(study.cases, views, strict=True)
            for user, mbps in enumerate(view.timeline.mean_mbps)
        )

    def plot(self, *, title: str | None = None, labels: Mapping[str, str] | None = None) -> Figure:
        """A column for each receiver. The panels of a row share their scales.

        By default the title names the drop. `labels` rewords the columns' names, as for `Results.plot`.
        """
        names = [name for label in self.links for name in (label, *label.split(", "))]
        for name in labels or ():
            if name not in names:
                raise unknown("name", name, dict.fromkeys(names))
        title = f"Drop {self.drop}, seed {self.seed}" if title is None else title
        return draw(self._views, title, labels or {})


def inspect(
    combiners: str | Sequence[Any] | Mapping[str, Any] | None = None,
    *,
    scenario: str | PathLike[str] | None = None,
    drop: int = 0,
    seed: int | None = None,
    progress: bool = False,
    **settings: Any,
) -> Inspection:
    """Follows each receiver through one of the drops that `compare` simulates with the same arguments.

    The figure has a column for each combiner and each point of a sweep, up to 12. Its beams, weights,
    patterns, SINR and constellations are those of the subframe whose number is `subframes`.

    >>> inspection = inspect("none,sg:2", drop=3, prbs=6, subframes=4)
    >>> list(inspection.links)
    ['none', 'sg:2']
    >>> next(inspection.links["sg:2"].trace(inspection.drop, inspection.seed)).weights.shape
    (8, 32)
    """
    inspection = run_inspection(scenario, settings, {"combiners": combiners, "seed": seed}, drop, progress)
    for message in inspection.warnings:
        warn(message)
    return inspection


def run_inspection(
    scenario: str | PathLike[str] | None,
    overrides: Mapping[str, Any],
    options: Mapping[str, Any],
    drop: int,
    progress: bool,
) -> Inspection:
    require_integer("drop", drop, 0, MAX_DROPS - 1)
    study = _plan(scenario, overrides, options)
    links = {_label(case): cast(Throughput, case.measure).link for case in study.cases}
    views, warned = [], dict[str, list[str]]()
    with progress_bar(progress, transient=True) as bar:
        task = bar.add_task("Subframes", total=sum(link.subframes for link in links.values()))
        for label, link in links.items():
            with isolated() as messages:
                fresh = copy.deepcopy(link, {id(part): part for part in constant_parts(link)})
                view = follow(label, fresh, drop, study.seed, lambda: bar.advance(task))
            views.append(view._replace(link=link))
            for message in messages:
                warned.setdefault(message, []).append(label)
    warnings = [
        message if len(labels) == len(links) else f"for {'; '.join(labels)}: {message}"
        for message, labels in warned.items()
    ]
    return Inspection(study, drop, views, [*study.idle.values(), *warnings, *study.left_out, *study.caveats])


def _plan(
    scenario: str | PathLike[str] | None, overrides: Mapping[str, Any], options: Mapping[str, Any]
) -> Study:
    """A scenario file may say how many drops to compare and against what, which is of no concern here."""
    settings = gather(scenario, overrides, options)
    if idle := flatten(overrides, Path()).keys() & {"drops", *OPTIONS}:
        raise InputError(
            f"{min(idle)} has no effect on a single drop: leave it out, and choose the drop by its number"
        )
    study = plan({key: value for key, value in settings.items() if key not in OPTIONS}, Throughput)
    if len(study.cases) > MAX_COLUMNS:
        swept = " and ".join(study.cases[0].point)
        raise InputError(
            f"{len(study.combiners)} combiner(s){swept and f' with the sweep of {swept}'} need "
            f"{len(study.cases)} columns, and a figure holds {MAX_COLUMNS}: name fewer combiners"
            + (swept and " or values")
        )
    return study


def _label(case: Case) -> str:
    return ", ".join([case.combiner, *(f"{key}={text(value)}" for key, value in case.point.items())])
