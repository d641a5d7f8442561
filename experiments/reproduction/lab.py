"""What a figure script is given, and what it returns."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from experiments.results.drops import Results
from experiments.runner.progress import progress_bar
from experiments.runner.run import Run
from experiments.runner.study import Setting, gather
from experiments.runner.workers import Workers
from lte_uplink import Link

from .claims import Claim

_QUICK_SHARE, _QUICK_FEWEST_DROPS = 0.1, 3


class Drawing(NamedTuple):
    figure: Figure
    table: pd.DataFrame
    """The numbers behind the figure."""
    claims: Sequence[Claim] = ()


class Lab:
    """Runs a script's studies. Each is stored under a digest of what it is, and so never simulated twice."""

    def __init__(self, folder: Path, workers: Workers, quick: bool = False, progress: bool = False) -> None:
        self.quick = quick
        self._folder, self._workers, self._progress = folder, workers, progress
        self._sizes: dict[str, None] = {}
        self._warnings: dict[str, None] = {}

    def throughput(self, combiners: Sequence[Any], drops: int, **settings: Any) -> Results:
        """The whole link, as in `compare`. A quick run shortens the drops unless `subframes` is set."""
        shortened = {"subframes": round(_QUICK_SHARE * Link.subframes)} if self.quick else {}
        return self._run(Run.of_throughput, combiners, drops, shortened | settings)

    def efficiency(self, combiners: Sequence[Any], drops: int, **settings: Any) -> Results:
        """Designs weights from the subframes at 0, 200 and 400 ms, and judges each on its own subframe."""
        return self._run(Run.of_efficiency, combiners, drops, settings)

    def search(self, combiners: Sequence[Any], drops: int, **settings: Any) -> Results:
        """Follows the published branch and bound through its first column: rows of `open_branches`."""
        return self._run(Run.of_search, combiners, drops, settings)

    def _run(
        self,
        kind: Callable[[Mapping[str, Setting]], Run],
        combiners: Sequence[Any],
        drops: int,
        settings: Mapping[str, Any],
    ) -> Results:
        drops = max(round(_QUICK_SHARE * drops), _QUICK_FEWEST_DROPS) if self.quick else drops
        run = kind(gather(None, settings, {"combiners": combiners, "drops": drops}))
        folder = self._folder / f"{run.measurement}-{run.name}"
        with run.store(folder) as store:
            records = run.finish(store, self._workers, progress_bar(self._progress, transient=True))
        results = Results(run.manifest, records, folder)
        length = f" of {results.scenario['subframes']} subframes" if run.measurement == "throughput" else ""
        self._sizes[f"{run.measurement.capitalize()}: {drops} drops{length}"] = None
        self._warnings |= dict.fromkeys(results.warnings)
        return results

    def _footnote(self, figure: Figure) -> str:
        """What a picture rests on, for when it travels without its report."""
        parts = ["QUICK RUN"] if self.quick and self._sizes else []
        parts += self._sizes
        if self._sizes and any(axes.containers for axes in figure.axes):
            parts.append("Bars: 95% intervals")
        return "".join(f"{part}. " for part in parts)
