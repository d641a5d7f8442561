"""Finished drops as tables."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from experiments.scenario.values import text
from lte_uplink import InputError
from lte_uplink.support.arrays import Real
from lte_uplink.support.errors import unknown

from .baselines import find_baseline, value_labels
from .cases import CaseDrops, CaseUsers
from .cell import CELL_FIGURES, edge_samples, jain_index
from .measures import AXIS_LABELS, FITTED, NEEDS_CELL, NEEDS_SETTING, RATES
from .store import Manifest, Record, read_folder
from .throughput_kinds import DECODED, throughput_note, with_kind

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OFTEN_CAPPED = 0.25  # Fewer are chance, at error rates that the count can still resolve.


class Results:
    """What `compare` and `load_results` return."""

    rows: pd.DataFrame
    """A row for each point of the sweep, combiner, drop and user."""
    scenario: dict[str, Any]
    """Every key as it was resolved, with a list where it was swept."""
    swept: list[str]
    combiners: list[str]
    own_keys: dict[str, dict[str, Any]]
    """For each labelled combiner that has some, the keys in which it departs from the scenario."""
    seed: int
    warnings: list[str]
    folder: Path | None

    def __init__(
        self, manifest: Manifest, records: Iterable[Record], folder: Path | None, stated: Sequence[str] = ()
    ) -> None:
        """The keys in `stated` get a column in the summary even where they have only one value."""
        self.scenario, self.seed, self.folder = manifest["scenario"], manifest["seed"], folder
        self.swept = [key for key, value in self.scenario.items() if isinstance(value, list)]
        self._stated = {key: self.scenario[key] for key in stated if key not in self.swept}
        records = list(records)
        simulated = {record["combiner"] for record in records}
        self.combiners = [name for name in manifest["combiners"] if name in simulated]
        self.own_keys = {
            name: keys for name, keys in manifest.get("own_keys", {}).items() if name in simulated
        }
        table, index = _table(records, self.axes), [*self.axes, "drop"]
        self._distinct = table.pop("distinct_drops")
        measured = [name for name in table if name not in (*self.scenario, *index, "user")]
        self._figures = [name for name in measured if name not in (*RATES.values(), *FITTED)]
        self.rows = table[[*index, *(["user"] if "user" in table else []), *measured]]
        if "caveats" in manifest:  # An older folder's tables keep the columns that its files have.
            self.rows = with_kind(self.rows)
        counts = Counter(message for record in records for message in record["warnings"])
        self.warnings = [
            f"in {n} of {len(records)} drops: {message}" for message, n in sorted(counts.items())
        ]
        self.warnings += [*manifest.get("left_out", ()), *manifest.get("caveats", ()), *self._caveats()]

    @property
    def axes(self) -> dict[str, list[Any]]:
        """The values of each swept key, and last those of `combiner`."""
        return {key: self.scenario[key] for key in self.swept} | {"combiner": self.combiners}

    @property
    def figures(self) -> list[str]:
        """The names of the metrics that were measured, as `summary`, `samples` and `plot` know them."""
        # Averaged over the users, this would only be a second kind of efficiency.
        names = [name for name in self._figures if name != "user_efficiency"]
        names += ["weakest_user_mbps"] if "throughput_mbps" in names else []
        return names + list(CELL_FIGURES if "path_loss_db" in names else ())

    def summary(self, baseline: str | None = None) -> pd.DataFrame:
        """A row for each point and combiner: each metric's mean, and as `NAME_ci` its 95% half-width.

        The interval of an error rate is lopsided, and runs from `NAME_low` to `NAME_high`.

        The baseline is a combiner or a value of a swept key, as in `"none"`, `"zf"` or `"rf_chains=4"`.
        `NAME_gain` is then the difference from it in the same drops. The pairing cancels most of the spread
        between drops, so `NAME_gain_ci` is the interval to compare by.

        `throughput_decoded` is 1 where the throughput was decoded with the turbo code, and 0 where it is the
        paper's Shannon mapping from the symbol error rate.
        """
        reference = None if baseline is None else find_baseline(baseline, self.axes)
        cases, keys, figures, rows = self._cases(), list(self.axes), self.figures, []
        fitted = self.rows.drop_duplicates(keys).filter([*keys, *FITTED]).to_dict("records")
        described = {tuple(row[key] for key in keys): row for row in fitted}
        for values, case in cases.items():
            point = dict(zip(keys, values, strict=True))
            row = self._stated | described[values] | {"drops": len(case.drops)}
            if reference is not None:
                row["baseline"] = str(reference)
            for name in figures:
                row |= case.cells(name)
            if reference is not None:
                paired = cases.get(tuple((point | {reference.key: reference.value}).values()))
                for name in figures:
                    row |= case.gain_cells(name, paired)
            rows.append(row)
        return with_kind(pd.DataFrame(rows)) if DECODED in self.rows else pd.DataFrame(rows)

    def samples(self, figure: str, combiner: str, **point: object) -> Real:
        """One metric as [drop], with a further axis for each swept key that `point` leaves open.

        Drops that replay the same stored channel are averaged into one, so the samples are independent. A
        point at which a budget left the combiner out is NaN. `edge_mbps` belongs to no one drop: its samples
        are made so that their mean and its interval are those of the summary.
        """
        drops = self._per_drop()[[_measured(figure, self.figures), "distinct_drops"]]
        for key, value in (point | {"combiner": combiner}).items():
            if key in self.axes:
                drops = drops.xs(_known(key, value, self.axes[key]), level=key)
            else:
                _known(key, value, [self.scenario[_known("key", key, list(self.scenario))]])
        open_axes = [self.scenario[key] for key in self.swept if key not in point]
        by_drop = drops[figure].groupby(level="drop").agg(list)
        complete = by_drop[by_drop.map(len) == by_drop.map(len).max()]
        channels = complete.index.to_numpy() % drops["distinct_drops"].min()
        means = pd.DataFrame(list(complete)).groupby(channels).mean().to_numpy()
        measured = {labels[:-1] for labels in drops.index} if open_axes else {()}
        present = [values in measured for values in itertools.product(*open_axes)]
        samples = np.full((len(means), len(present)), math.nan)
        samples[:, present] = means
        return samples.reshape(-1, *map(len, open_axes))

    def plot(
        self,
        figure: str | None = None,
        *,
        x: str | None = None,
        baseline: str | None = None,
        cdf: bool = False,
        gain: bool | None = None,
        title: str = "",
        size: tuple[float, float] | None = None,
        labels: Mapping[str, str] | None = None,
        footnote: bool = True,
    ) -> "Figure":
        """Plots the metric named by `figure`, by default the throughput, for all that was compared.

        `x` is the swept key along the x axis; by default the longest numeric sweep. With `cdf`, the plot is
        the metric's distribution over all users of all drops, with its 5th percentile.

        `gain` shows or hides the panel with the gain over the baseline, which an error rate has only on
        request. `size` is the width and the height in inches. `labels` rewords names, as in
        `{"sg:2": "Proposed, $B = 2$"}`; these labels and the `title` may hold formulas between dollars.
        The `footnote` states the number of drops and the kind of throughput. A PDF saved with `savefig`
        embeds TrueType fonts.
        """
        from .overview import Layout, distribution, overview

        default = "throughput_mbps" if "throughput_mbps" in self._figures else "efficiency"
        name = _measured(figure or default, self.figures)
        for label in labels or ():
            _known("name to label", label, value_labels(self.axes))
        layout = Layout(title, size, labels or {}, throughput_note(self.rows, name) if footnote else None)
        reference = None if baseline is None else find_baseline(baseline, self.axes)
        if not cdf:
            return overview(self.summary, name, self.axes, x, reference, gain, layout)
        if name not in self._figures:
            raise InputError(f"a CDF is over users, and {name} belongs to a drop: use {default}")
        if x or reference or gain:
            raise InputError("a CDF has the metric along x, and no gains: leave out x, baseline and gain")
        rows = self.rows.assign(channel_number=self.rows["drop"] % self._distinct)
        return distribution(rows, name, self.axes, layout)

    def _caveats(self) -> Iterator[str]:
        """What only the drops together can show."""
        if (
            "capped" in self.rows
            and (capped := self.rows.groupby(list(self.axes), sort=False)["capped"].mean().max())
            > _OFTEN_CAPPED
        ):
            yield (
                f"up to {capped:.0%} of subframes had no symbol error, which caps their rate and understates "
                "gains: see the column 'capped', and use a lower SNR, a larger modulation or coding=turbo"
            )
        for key in self.swept:
            columns = (rows[self._figures].to_numpy() for _, rows in self.rows.groupby(key, sort=False))
            first, *others = columns
            if others and all(np.array_equal(first, other, equal_nan=True) for other in others):
                yield f"{key} changed no result: the other settings leave it no effect"

    def _per_drop(self) -> pd.DataFrame:
        counts = {rate: count for rate, count in RATES.items() if {rate, count} <= set(self.rows)}
        rows = self.rows.assign(
            distinct_drops=self._distinct,
            **{rate: self.rows[rate].where(self.rows[count] != 0) for rate, count in counts.items()},
        )
        users = rows.groupby([*self.axes, "drop"], sort=False)
        drops = users[self._figures].mean().join(users[list(counts.values())].sum())
        if "throughput_mbps" in drops:
            drops["weakest_user_mbps"] = users["throughput_mbps"].min()
        if "cell_mbps" in self.figures:
            drops["cell_mbps"] = users["throughput_mbps"].sum()
            drops["fairness"] = users["throughput_mbps"].agg(jain_index)
            drops["edge_mbps"] = math.nan
            for case, (numbers, throughputs, channels) in self._users().items():
                places = np.unique(channels, return_inverse=True)[1]
                by_drop = dict(zip(numbers, edge_samples(throughputs, channels)[places], strict=True))
                drops.loc[[(*case, drop) for drop in by_drop], "edge_mbps"] = list(by_drop.values())
        return drops.assign(distinct_drops=users["distinct_drops"].min())

    def _users(self) -> dict[tuple[Any, ...], CaseUsers]:
        found = {}
        for case, rows in self.rows.groupby(list(self.axes), sort=False):
            numbers, distinct = rows["drop"].to_numpy(), self._distinct[rows.index].min()
            found[case] = CaseUsers(
                numbers, rows["throughput_mbps"].to_numpy(), (numbers % distinct).astype(int)
            )
        return found

    def _cases(self) -> dict[tuple[Any, ...], CaseDrops]:
        drops = self._per_drop()
        columns = {name: drops[name].to_numpy(float) for name in drops}
        numbers, distinct = drops.index.get_level_values("drop").to_numpy(), columns.pop("distinct_drops")
        places: dict[tuple[Any, ...], list[int]] = {}
        for place, labels in enumerate(drops.index):
            places.setdefault(labels[:-1], []).append(place)
        users = self._users() if "edge_mbps" in columns else {}
        return {
            case: CaseDrops(
                numbers[at],
                {name: columns[name][at] for name in columns},
                distinct[at].min(),
                users.get(case),
            )
            for case, at in places.items()
        }


def _table(records: Sequence[Record], axes: Mapping[str, list[Any]]) -> pd.DataFrame:
    """The records' rows, in the order of the sweep whatever the order in which they finished."""
    ranks = {key: {value: rank for rank, value in enumerate(values)} for key, values in axes.items()}
    lengths = [len(next(iter(record["columns"].values()))) for record in records]
    heads = pd.DataFrame(
        record["point"]
        | {"combiner": record["combiner"], "drop": record["drop"]}
        | {"distinct_drops": record.get("distinct_drops", math.inf)}
        | record.get("fitted", {})
        for record in records
    )
    table = heads.loc[heads.index.repeat(lengths)].reset_index(drop=True)
    in_order = heads.assign(**{key: heads[key].map(ranks[key]) for key in axes if key in heads})
    order = in_order.sort_values([key for key in (*axes, "drop") if key in heads]).index
    for name in dict.fromkeys(name for place in order for name in records[place]["columns"]):
        table[name] = [
            value
            for record, length in zip(records, lengths, strict=True)
            for value in record["columns"].get(name) or [math.nan] * length
        ]
    places = np.lexsort([table["drop"], *(table[key].map(ranks[key]) for key in reversed(list(axes)))])
    return table.iloc[places].reset_index(drop=True)


def _known(kind: str, value: Any, choices: list[Any]) -> Any:
    if value not in choices:
        raise unknown(kind, text(value), list(map(text, choices)))
    return value


def _measured(figure: str, figures: list[str]) -> str:
    """A metric that other runs measure is no typing error, so nothing like it is suggested."""
    if figure not in figures and figure in AXIS_LABELS:
        remedy = f"run with {NEEDS_SETTING[figure]}, or " if figure in NEEDS_SETTING else ""
        remedy = "run with cell_users, or " if figure in NEEDS_CELL else remedy
        raise InputError(
            f"unknown metric {figure!r} here, as it was not measured: {remedy}use one of {', '.join(figures)}"
        )
    return _known("metric", figure, figures)


def load_results(folder: str | PathLike[str]) -> Results:
    """Every finished drop in a results folder, also while a run is adding to it. Nothing is simulated."""
    return Results(*read_folder(Path(folder)), Path(folder))
