"""What a figure script is given, and what it returns."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from lte_uplink import Link

from ._claims import Claim
from ._results import Results
from ._runner import Run
from ._study import Setting, gather
from ._workers import Workers

_QUICK_DROPS, _QUICK_SUBFRAMES = 8, 5  # The factors by which a quick run is smaller.


class Drawing(NamedTuple):
    figure: Figure
    table: pd.DataFrame
    """The numbers behind the figure."""
    claims: Sequence[Claim] = ()


class Lab:
    """Runs a script's studies. Each is stored under a digest of what it is, and so never simulated twice."""

    def __init__(self, folder: Path, workers: Workers, quick: bool, title: str | None) -> None:
        self.quick = quick
        self._folder, self._workers, self._title = folder, workers, title
        self._notes: list[str] = []

    def throughput(self, combiners: Sequence[Any], drops: int, **settings: Any) -> Results:
        """The whole link, as in `compare`. A quick run shortens the drops unless `subframes` is set."""
        shortened = {"subframes": Link.subframes // _QUICK_SUBFRAMES} if self.quick else {}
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
        drops = max(drops // _QUICK_DROPS, 2) if self.quick else drops
        run = kind(gather(None, settings, {"combiners": combiners, "drops": drops}))
        folder = self._folder / f"{run.measurement}-{run.name}"
        with run.store(folder) as store:
            results = Results(run.manifest, run.finish(store, self._workers, self._title), folder)
        length = f" of {results.scenario['subframes']} subframes" if run.measurement == "throughput" else ""
        self._notes.append(f"{run.measurement.capitalize()}: {drops} drops{length}.")
        self._notes += [f"Warning {message}." for message in results.warnings]
        return results
