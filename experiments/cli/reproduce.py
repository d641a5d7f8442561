"""`lte-uplink reproduce`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .options import Jobs, Scheduler, job_count


def reproduce(
    names: Annotated[
        list[str] | None, Argument(help="Figures, as 'list' names them.  [default: all]")
    ] = None,
    quick: Annotated[bool, Option("--quick", help="Few and short drops, for a first look.")] = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Annotated[Path, Option(help="Folder for the figures and the report.")] = Path("results/reproduce"),
) -> None:
    """Simulate and draw the paper's figures and ours, and check the paper's claims."""
    from experiments.reproduction.scripts import reproduce

    reproduce(names or (), quick=quick, jobs=job_count(jobs), scheduler=scheduler, out=out, progress=True)
