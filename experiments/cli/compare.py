"""`lte-uplink compare`"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from .options import Assignments, Jobs, Scheduler, job_count, show_warning, split_assignments


def compare(
    scenario: Annotated[Path | None, Argument(help="A TOML file.  [default: the paper's scenario]")] = None,
    combiners: Annotated[list[str] | None, Option(help="As in none,sg:1,bb:2,joint:2,svd.")] = None,
    assignments: Assignments = None,
    drops: Annotated[int | None, Option(help="Independent placements of the users.  [default: 20]")] = None,
    seed: Annotated[int | None, Option(help="[default: 0]")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Annotated[Path | None, Option(help="Results folder.  [default: a new one under results/]")] = None,
) -> None:
    """Compare combiners by per-user throughput. In --set, a list such as snr_db=-10,0,10 is a sweep."""
    from experiments.results.printing import print_summary
    from experiments.runner.comparison import run_comparison
    from experiments.runner.run import Run
    from experiments.runner.study import gather

    settings: dict[str, Any] = {
        key: value.strip("[]").split(",") for key, value in split_assignments(assignments).items()
    }
    settings = {key: values if values[1:] else values[0] for key, values in settings.items()}
    options = {"combiners": ",".join(combiners) if combiners else None, "drops": drops, "seed": seed}
    run = Run.of_throughput(gather(scenario, settings, options))
    folder = out or Path("results", f"compare-{run.name}")
    results = run_comparison(run, folder, job_count(jobs), scheduler, progress=True)
    print_summary(results)
    for message in results.warnings:
        show_warning(message)
    print(f"Saved {folder / 'summary.csv'} and {folder / 'summary.png'}")
