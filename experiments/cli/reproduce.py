"""`lte-uplink reproduce`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .options import Assignments, Jobs, Scheduler, Seed, job_count, scenario_keys


def reproduce(
    names: Annotated[
        list[str] | None, Argument(help="Figures, as 'list' names them.  [default: all]")
    ] = None,
    quick: Annotated[bool, Option("--quick", help="Few and short drops, for a first look.")] = False,
    combiners: Annotated[list[str] | None, Option(help="Further combiners, as in mine.py:Mine.")] = None,
    assignments: Assignments = None,
    drops: Annotated[int | None, Option(help="Drops for each study.  [default: the figure's own]")] = None,
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Annotated[Path, Option(help="Folder for the figures and the report.")] = Path("results/reproduce"),
) -> None:
    """Draw the paper's figures and ours, and check its claims.

    The claims are judged only on the paper's scenario, so not where --set changes it.
    """
    from experiments.reproduction.changes import Changes
    from experiments.reproduction.scripts import run_figures

    run_figures(
        names or (),
        Changes.read(scenario_keys(assignments), drops, seed, ",".join(combiners or ())),
        quick,
        job_count(jobs),
        scheduler,
        out,
        progress=True,
    )
