"""`lte-uplink compare`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .options import Assignments, Baseline, Jobs, Scheduler, Seed, job_count, scenario_keys, show_warning


def compare(
    scenario: Annotated[
        Path | None, Argument(help="A TOML file, or a name from `list`.  [default: paper]")
    ] = None,
    combiners: Annotated[list[str] | None, Option(help="As in none,sg:1,bb:2,joint:2,svd.")] = None,
    assignments: Assignments = None,
    drops: Annotated[int | None, Option(help="Independent placements of the users.  [default: 20]")] = None,
    seed: Seed = None,
    precision: Annotated[
        str | None,
        Option(
            metavar="[METRIC=]SHARE",
            help="Add drops, up to --drops (then 1000), until each interval is this narrow: 1% or bler=10%.",
        ),
    ] = None,
    baseline: Baseline = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Annotated[Path | None, Option(help="Results folder.  [default: a new one under results/]")] = None,
) -> None:
    """Compare combiners, or any other blocks, on the same drops.

    In --set, a list such as detector=zf,mmse or a range such as snr_db=-10:5:10 is a sweep. LABEL=NAME gives
    a block your own label.
    """
    from experiments.results.printing import print_summary
    from experiments.runner.axes import split_scheduler
    from experiments.runner.comparison import run_comparison
    from experiments.runner.run import Run
    from experiments.runner.study import gather

    options = {"drops": drops, "seed": seed, "precision": precision, "baseline": baseline}
    listed = {"combiners": ",".join(combiners) if combiners else None}
    address, settings = split_scheduler(scheduler, scenario_keys(assignments))
    run = Run.of_throughput(gather(scenario, settings, listed | options))
    folder = out or Path("results", f"compare-{run.name}")
    results = run_comparison(run, folder, job_count(jobs), address, progress=True)
    aim = run.study.precision
    print_summary(results, run.study.baseline, [aim.figure] if aim else [])
    for message in results.warnings:
        show_warning(message)
    print(f"Saved {folder / 'summary.csv'} (all metrics) and summary.png")
