"""What a search found, as a table, a picture and a verdict."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from experiments.results.drops import Results
from experiments.results.labels import literal
from experiments.results.plots import add_footnote, finish, panels
from experiments.results.printing import cells, print_table, print_text, with_interval
from experiments.results.throughput_kinds import throughput_note
from experiments.results.tradeoff import is_pareto, tradeoff
from experiments.runner.collection import Collector

from .choice import GLANCE_DROPS
from .designs import TARGETS, Design
from .rivals import price_range_w
from .search import SearchOutcome
from .space import Space

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Plan:
    """What `plan` returns."""

    target_mbps: float
    target_figure: str
    """The metric that is to reach the target."""
    table: pd.DataFrame
    """A row for each design tried, cheapest first, as in plan.csv."""
    winner: pd.Series | None
    """The row of the design that was confirmed, or None."""
    best: pd.Series
    """The winner's row, or else that of the highest throughput on fresh drops."""
    runner_up: pd.Series | None
    """The row of the cheapest design of another architecture that reaches the target, or None."""
    chain_mw_range: tuple[float, float] | None
    """The range of an RF chain's power, with its ADCs and baseband, in which no rival draws less."""
    verdict: str
    warnings: list[str]
    folder: Path | None

    def __init__(
        self,
        space: Space,
        target: float,
        figure: str,
        outcome: SearchOutcome,
        collector: Collector,
        folder: Path | None,
    ) -> None:
        def results(designs: Iterable[Design]) -> Results:
            trials = ((design, outcome.tried[design]) for design in designs)
            wanted = [(space.case(design, trial.subframes), trial.drops) for design, trial in trials]
            return Results(space.run.manifest, collector.collect(wanted), None)

        self.target_mbps, self.folder, self._outcome = target, folder, outcome
        self.target_figure, self._unit = figure, f"Mb/s {TARGETS[figure]}"
        designs, best = sorted(outcome.tried), outcome.best
        self.table = self._table(designs, results(designs).summary(), space)
        self.best = self.table.iloc[designs.index(best.design)]
        self.winner = self.best if best.passed else None
        self.runner_up = self.chain_mw_range = None
        if outcome.rivals:
            self.runner_up = self.table.iloc[designs.index(outcome.rivals[0])]
            down, up = (
                space.chain_mw(best.design) + 1e3 * w for w in price_range_w(best.design, outcome.rivals)
            )
            self.chain_mw_range = max(down, 0.0), up
        self.verdict = " ".join([*self._verdict(), *self._rivalry(space), throughput_note(self.table)])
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
        several = self.table["architecture"].nunique() > 1
        tradeoff(
            axes,
            self.table,
            self.target_mbps,
            by="architecture" if several else "combiner",
            y=self.target_figure,
        )
        outcome = str(self._outcome.best.design) if self.winner is not None else "no design confirmed"
        finish(figure, f"Least power for {self.target_mbps:g} {self._unit}: {literal(outcome)}")
        marks = "Small marks: screened on a few short drops. Bars: 95% intervals at full length."
        add_footnote(figure, f"{marks} {throughput_note(self.table)}")
        return figure

    def _table(self, designs: list[Design], summary: pd.DataFrame, space: Space) -> pd.DataFrame:
        tried, tested = self._outcome.tried, {test.design: test for test in self._outcome.confirmations}

        def stage(design: Design) -> str:
            if design in tested:
                return "confirmed" if tested[design].passed else "unconfirmed"
            short = tried[design].subframes < space.subframes or len(tried[design].drops) == GLANCE_DROPS
            return "screened" if short else "simulated"

        cases = [space.case(design, tried[design].subframes) for design in designs]
        keys = pd.DataFrame(case.point | {"combiner": case.combiner} for case in cases)
        table = pd.DataFrame(designs)[["combiner", "beams", "rf_chains"]]
        table["stage"] = list(map(stage, designs))
        table["subframes"] = keys["subframes"]
        summary = summary.astype(dict.fromkeys(keys, object))  # Bits may be numbers or "none".
        table = table.join(keys.astype(object).merge(summary, how="left").drop(columns=list(keys)))
        return table.assign(
            pareto=is_pareto(table, self.target_figure),
            target_mbps=self.target_mbps,
            architecture=[design.architecture for design in designs],
            array=[str(space.array(design)) for design in designs],
            adc_bits=[design.options.adc_bits or "none" for design in designs],
            second_lna=[design.options.second_lna for design in designs],
            rival=[design in self._outcome.rivals for design in designs],
        )

    def _verdict(self) -> Iterator[str]:
        test, row, target = self._outcome.best, self.best, self.target_mbps
        found = f"{self._performance(test.design, row)} on {row['drops']} fresh drops"
        if test.passed:
            yield f"Winner: {found}."
            yield f"Its one-sided {100 * (1 - test.risk):g}% bound, {test.bound:.2f}, clears {target:g} Mb/s."
        elif row[self.target_figure] + row[f"{self.target_figure}_ci"] < target and len(self._close()) == 0:
            yield f"{target:g} Mb/s is out of reach. The best found: {found}."
        else:
            yield f"{target:g} Mb/s may be out of reach: no design was confirmed. The best found: {found}."
            yield "More drops may settle it."
        if test.passed and len(close := self._close().query(f"power_w < {test.design.power_w - 1e-9}")):
            yield (
                f"Cheaper designs, from {close['power_w'].min():.2f} W, are too close to the target to tell: "
                "more drops may confirm one."
            )

    def _rivalry(self, space: Space) -> Iterator[str]:
        if self.winner is None:
            return
        winner, rivals = self._outcome.best.design, self._outcome.rivals
        yield f"Its architecture is {winner.architecture}."
        if self.runner_up is None or self.chain_mw_range is None:
            if self.table["architecture"].nunique() > 1:
                yield "There is no runner-up, as no other architecture was found to reach the target."
            return
        yield (
            f"The runner-up is {rivals[0].architecture}: {self._performance(rivals[0], self.runner_up)} "
            f"on {self.runner_up['drops']} drops."
        )
        low, high = self.chain_mw_range
        if low == 0 and high == math.inf:
            yield "The winner stays cheaper than every rival found, whatever an RF chain draws."
            return
        span = f"{low:.0f} mW or more" if high == math.inf else f"{low:.0f} to {high:.0f} mW"
        yield (
            "The winner stays cheaper than every rival found while an RF chain, with its ADCs and baseband, "
            f"draws {span}; here it draws {space.chain_mw(winner):.0f} mW."
        )

    def _close(self) -> pd.DataFrame:
        """The designs whose mean at full length is at the target or above."""
        return self.table.query(f"stage != 'screened' and {self.target_figure} >= {self.target_mbps}")

    def _performance(self, design: Design, row: pd.Series) -> str:
        rate = with_interval(row[self.target_figure], row[f"{self.target_figure}_ci"])
        return f"{design} draws {design.power_w:.2f} W and gave {rate} {self._unit}"


def print_plan(found: Plan) -> None:
    """The designs that were run at full length, the rivals, and the verdict."""
    shown = (found.table["stage"] != "screened") | found.table["rival"]
    table = found.table.assign(design=list(map(str, sorted(found._outcome.tried))))[shown]
    headings = {"power_w": "W"} | {found.target_figure + end: found._unit + end for end in ("", "_ci")}
    print_table(*cells(table[["design", *headings, "drops", "stage"]].rename(columns=headings)))
    print_text(f"{len(found.table)} designs were tried. {found.verdict}")
