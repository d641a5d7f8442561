"""What a search found, as a table, a picture and a verdict."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from experiments.results.drops import Results
from experiments.results.plots import add_footnote, finish, panels
from experiments.results.printing import cells, print_table, print_text, with_interval
from experiments.results.tradeoff import is_pareto, tradeoff
from experiments.runner.collection import Collector

from .designs import Design
from .search import Outcome
from .space import Space

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEADINGS = {
    "rf_chains": "chains",
    "power_w": "W",
    "throughput_mbps": "Mb/s per user",
    "throughput_mbps_ci": "Mb/s per user_ci",
}


class Plan:
    """What `plan` returns."""

    target_mbps: float
    table: pd.DataFrame
    """A row for each design tried, cheapest first, as in plan.csv."""
    winner: pd.Series | None
    """The row of the design that was confirmed, or None."""
    best: pd.Series
    """The winner's row, or else that of the highest throughput on fresh drops."""
    verdict: str
    warnings: list[str]
    folder: Path | None

    def __init__(
        self, space: Space, target: float, outcome: Outcome, collector: Collector, folder: Path | None
    ) -> None:
        def results(designs: Iterable[Design]) -> Results:
            trials = ((design, outcome.tried[design]) for design in designs)
            wanted = [(space.case(design, trial.subframes), trial.drops) for design, trial in trials]
            return Results(space.run.manifest, collector.collect(wanted), None)

        self.target_mbps, self.folder, self._outcome = target, folder, outcome
        designs, best = sorted(outcome.tried), outcome.best
        self.table = self._table(designs, results(designs).summary(), space.subframes)
        self.best = self.table.iloc[designs.index(best.design)]
        self.winner = self.best if best.passed else None
        self.verdict = " ".join(self._verdict())
        self.warnings = results([best.design]).warnings
        if len(set(space.link(best.design).power_offsets_db)) > 1:
            self.warnings.append(
                "the users' powers differ, and the target is for their mean: "
                f"the weakest gets {self.best['weakest_user_mbps']:.1f} Mb/s"
            )

    def plot(self) -> "Figure":
        """Throughput against power, with the Pareto front, the target and the winner."""
        figure, (axes,) = panels()
        figure.set_size_inches(6, 3.8)
        tradeoff(axes, self.table, self.target_mbps)
        outcome = str(self._outcome.best.design) if self.winner is not None else "no design confirmed"
        finish(figure, f"Least power for {self.target_mbps:g} Mb/s per user: {outcome}")
        add_footnote(
            figure, "Small marks: screened on a few short drops. Bars: 95% intervals at full length."
        )
        return figure

    def _table(self, designs: list[Design], summary: pd.DataFrame, subframes: int) -> pd.DataFrame:
        tried, tested = self._outcome.tried, {test.design: test for test in self._outcome.confirmations}

        def stage(design: Design) -> str:
            if design in tested:
                return "confirmed" if tested[design].passed else "unconfirmed"
            short = tried[design].subframes < subframes or len(tried[design].drops) == 2
            return "screened" if short else "simulated"

        figures = summary.set_index("combiner").loc[list(map(str, designs))].reset_index(drop=True)
        table = pd.DataFrame(designs).drop(columns="power_w")
        table["stage"] = list(map(stage, designs))
        table["subframes"] = [tried[design].subframes for design in designs]
        table = table.join(figures.drop(columns="subframes", errors="ignore"))
        return table.assign(pareto=is_pareto(table), target_mbps=self.target_mbps)

    def _verdict(self) -> Iterator[str]:
        test, row, target = self._outcome.best, self.best, self.target_mbps
        found = (
            f"{test.design} draws {test.design.power_w:.2f} W and gave "
            f"{with_interval(row['throughput_mbps'], row['throughput_mbps_ci'])} Mb/s per user "
            f"on {row['drops']} fresh drops"
        )
        if test.passed:
            yield f"Winner: {found}."
            yield f"Its one-sided {100 * (1 - test.risk):g}% bound, {test.bound:.2f}, clears {target:g} Mb/s."
        elif row["throughput_mbps"] + row["throughput_mbps_ci"] < target and len(self._close()) == 0:
            yield f"{target:g} Mb/s is out of reach. The best found: {found}."
        else:
            yield f"{target:g} Mb/s may be out of reach: no design was confirmed. The best found: {found}."
            yield "More drops may settle it."
        if test.passed and len(close := self._close().query(f"power_w < {test.design.power_w - 1e-9}")):
            yield (
                f"Cheaper designs, from {close['power_w'].min():.2f} W, are too close to the target to tell: "
                "more drops may confirm one."
            )

    def _close(self) -> pd.DataFrame:
        """The designs whose mean at full length is at the target or above."""
        return self.table.query(f"stage != 'screened' and throughput_mbps >= {self.target_mbps}")


def print_plan(found: Plan) -> None:
    """The designs that were run at full length, and the verdict."""
    columns = ["combiner", "beams", *_HEADINGS, "drops", "stage"]
    print_table(*cells(found.table.query("stage != 'screened'")[columns].rename(columns=_HEADINGS)), keys=3)
    print_text(f"{len(found.table)} designs were tried. {found.verdict}")
