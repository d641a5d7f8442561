"""The comparison of combiners, as one call."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from experiments.results.drops import Results
from experiments.results.files import write_csv
from experiments.results.plots import image
from lte_uplink.support.errors import warn
from lte_uplink.support.files import write_bytes

from .progress import progress_bar
from .run import Run
from .study import gather
from .workers import open_workers


def compare(
    combiners: str | Sequence[Any] | Mapping[str, Any] | None = None,
    *,
    scenario: str | PathLike[str] | None = None,
    drops: int | None = None,
    seed: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    progress: bool = False,
    **settings: Any,
) -> Results:
    """Runs the link with each combiner on the same drops.

    A combiner, like any block, is a name or an object; a mapping gives them labels. `settings` are scenario
    keys, which override those of the `scenario` file, and a list is a sweep. With a folder `out`, each drop
    is stored as it finishes and the same call resumes. `scheduler` is the address of a Dask cluster.
    """
    run = Run.of_throughput(
        gather(scenario, settings, {"combiners": combiners, "drops": drops, "seed": seed})
    )
    results = run_comparison(run, None if out is None else Path(out), jobs, scheduler, progress)
    for message in results.warnings:
        warn(message)
    return results


def run_comparison(
    run: Run, folder: Path | None, jobs: int, scheduler: str | None, progress: bool
) -> Results:
    with open_workers(jobs, scheduler) as workers, run.store(folder) as store:
        results = Results(run.manifest, run.finish(store, workers, progress_bar(progress)), folder)
        if folder is not None:
            write_csv(folder / "summary.csv", results.summary())
            write_csv(folder / "gains.csv", results.summary(results.combiners[0]))
            write_csv(folder / "drops.csv", results.rows)
            write_bytes(folder / "summary.png", image(results.plot(), "png"))
            (folder / "warnings.txt").unlink(missing_ok=True)
            if results.warnings:
                write_bytes(
                    folder / "warnings.txt", "".join(f"{line}\n" for line in results.warnings).encode()
                )
    return results
