"""`lte-uplink plan`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .options import Assignments, Jobs, Scheduler, Seed, job_count, scenario_keys, show_warning


def plan(
    target_mbps: Annotated[str, Option(metavar="X", help="The mean throughput that each user needs.")],
    scenario: Annotated[
        Path | None, Argument(help="A TOML file, or a name from `list`.  [default: paper]")
    ] = None,
    combiners: Annotated[
        list[str] | None, Option(help="As in none,grouped:2.  [default: every architecture]")
    ] = None,
    assignments: Assignments = None,
    drops: Annotated[
        int | None, Option(help="The most fresh drops in a confirmation.  [default: 96]")
    ] = None,
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Annotated[Path | None, Option(help="Results folder.  [default: one under results/]")] = None,
    target_figure: Annotated[
        str, Option(metavar="NAME", help="The metric of the target. In a cell also edge_mbps or cell_mbps.")
    ] = "throughput_mbps",
) -> None:
    """Find the receiver of least power that reaches a throughput.

    It searches every architecture with its beams, chains and bits, and names the runner-up. It takes
    covariance=tracked and parts=typical unless you set them. A list, as in --set rf_chains=4,8,16, is
    searched in place of the built-in one.
    """
    from experiments.planning.planner import read_space, read_target, run_plan
    from experiments.planning.plans import print_plan
    from experiments.runner.axes import split_scheduler

    target = read_target(target_mbps)
    options = {"combiners": ",".join(combiners) if combiners else None, "drops": drops, "seed": seed}
    address, settings = split_scheduler(scheduler, scenario_keys(assignments))
    space = read_space(scenario, settings, options)
    folder = out or Path("results", f"plan-{space.run.name}")
    found = run_plan(space, target, target_figure, folder, job_count(jobs), address, progress=True)
    print_plan(found)
    for message in found.warnings:
        show_warning(message)
    print(f"Saved {folder / 'plan.csv'} and plan.png")
