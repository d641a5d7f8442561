"""Finished drops as tables."""

from collections import Counter
from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lte_uplink import InputError
from lte_uplink.support.arrays import Real
from lte_uplink.support.errors import unknown

from .statistics import half_width
from .store import Manifest, Record, read_journal, read_manifest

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
    seed: int
    warnings: list[str]
    folder: Path | None

    def __init__(self, manifest: Manifest, records: Iterable[Record], folder: Path | None) -> None:
        self.scenario, self.seed, self.folder = manifest["scenario"], manifest["seed"], folder
        self.swept = [key for key, value in self.scenario.items() if isinstance(value, list)]
        records = list(records)
        rows = [
            {**record["point"], "combiner": record["combiner"], "drop": record["drop"]}
            | dict(zip(record["columns"], values, strict=True))
            for record in records
            for values in zip(*record["columns"].values(), strict=True)
        ]
        order = {key: self.scenario[key] for key in self.swept} | {"combiner": manifest["combiners"]}
        rows.sort(key=lambda row: (*(values.index(row[key]) for key, values in order.items()), row["drop"]))
        table = pd.DataFrame(rows)
        self._figures = [name for name in table if name not in (*self.scenario, "combiner", "drop", "user")]
        self.rows = table[[*order, "drop", *(["user"] if "user" in table else []), *self._figures]]
        self.combiners = [name for name in manifest["combiners"] if name in set(table["combiner"])]
        counts = Counter(message for record in records for message in record["warnings"])
        self.warnings = [
            f"in {n} of {len(records)} drops: {message}" for message, n in sorted(counts.items())
        ]
        self.warnings += self._caveats()

    def _caveats(self) -> Iterator[str]:
        """What only the drops together can show."""
        cases = [*self.swept, "combiner"]
        if (
            "capped" in self.rows
            and (capped := self.rows.groupby(cases)["capped"].mean().max()) > _OFTEN_CAPPED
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

    def summary(self, baseline: str | None = None) -> pd.DataFrame:
        """A row for each point and combiner: each figure's mean, and as `NAME_ci` its 95% half-width.

        With a baseline combiner, `NAME_gain` is the difference from it in the same drops. The pairing cancels
        most of the spread between drops, so `NAME_gain_ci` is the interval to compare combiners by.
        """
        drops = self._per_drop()
        if baseline is not None:
            reference = drops.xs(self._known("combiner", baseline, self.combiners), level="combiner")
            gains = drops - reference.reindex(drops.index.droplevel("combiner")).to_numpy()
            drops = pd.concat([drops, gains.add_suffix("_gain")], axis="columns")
        cases = drops.groupby(level=[*self.swept, "combiner"], sort=False)
        table = cases.size().to_frame("drops")
        if baseline is not None:
            table["baseline"] = baseline
        for name in drops:
            table[name] = cases[name].mean()
            interval = half_width(cases[name].sem(), cases[name].count())
            table[f"{name}_ci"] = pd.Series(interval, table.index).where(table[name].notna())
        return table.reset_index()

    def samples(self, figure: str, combiner: str, **point: object) -> Real:
        """One figure as [drop], with a further axis for each swept key that `point` leaves open."""
        drops = self._per_drop()
        column = drops[self._known("figure", figure, list(drops))]
        for key, value in (point | {"combiner": combiner}).items():
            values = (
                self.combiners if key == "combiner" else self.scenario[self._known("key", key, self.swept)]
            )
            column = column.xs(self._known(key, value, values), level=key)
        lengths = [len(self.scenario[key]) for key in self.swept if key not in point]
        by_drop = column.groupby(level="drop").agg(list)
        complete = by_drop[by_drop.map(len) == by_drop.map(len).max()]
        return pd.DataFrame(list(complete)).to_numpy().reshape(-1, *lengths)

    def plot(self, figure: str | None = None) -> "Figure":
        """The figure for each combiner, and its gain over the first. By default that is the throughput."""
        from .overview import overview

        default = "throughput_mbps" if "throughput_mbps" in self._figures else "efficiency"
        name = self._known("figure", figure or default, list(self._per_drop()))
        return overview(
            self.summary(self.combiners[0]), name, {key: self.scenario[key] for key in self.swept}
        )

    def _per_drop(self) -> pd.DataFrame:
        users = self.rows.groupby([*self.swept, "combiner", "drop"], sort=False)
        drops = users[self._figures].mean()
        if "throughput_mbps" in drops:
            drops["weakest_user_mbps"] = users["throughput_mbps"].min()
        # Averaged over the users, this would only be a second kind of efficiency.
        return drops.drop(columns="user_efficiency", errors="ignore")

    @staticmethod
    def _known(kind: str, value: Any, choices: list[Any]) -> Any:
        if value not in choices:
            raise unknown(kind, str(value), list(map(str, choices)))
        return value


def load_results(folder: str | PathLike[str]) -> Results:
    """Every finished drop in a results folder, also while a run is adding to it. Nothing is simulated."""
    folder = Path(folder)
    manifest, records = read_manifest(folder), read_journal(folder)
    if not records:
        raise InputError(f"{folder} holds no finished drop: run its command again")
    return Results(manifest, records, folder)
