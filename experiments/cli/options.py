"""What several commands take and print."""

import sys
from typing import Annotated, Any

import typer
from typer import Option

Assignments = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Sets a key. Repeat it for each key.")
]
Seed = Annotated[int | None, Option(help="[default: 0]")]
Baseline = Annotated[
    str | None,
    Option(
        metavar="NAME", help="The combiner or swept value to measure gains against.  [default: the first]"
    ),
]
Jobs = Annotated[int | None, Option(help="Local processes.  [default: one per core]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run the drops on this Dask cluster.")]


def split_assignments(assignments: list[str] | None) -> dict[str, str]:
    settings = {}
    for assignment in assignments or ():
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not (key and equals and value):
            raise typer.BadParameter(f"{assignment!r} is not KEY=VALUE, as in snr_db=10", param_hint="--set")
        if key in settings:
            raise typer.BadParameter(f"{key} is set twice: keep one", param_hint="--set")
        settings[key] = value
    return settings


def scenario_keys(assignments: list[str] | None) -> dict[str, Any]:
    """Values with commas become lists."""
    from experiments.scenario.values import split_list

    lists = {
        key: split_list(value if "]" in value.strip("[]") else value.strip("[]"))
        for key, value in split_assignments(assignments).items()
    }
    return {key: values if values[1:] else values[0] for key, values in lists.items()}


def job_count(jobs: int | None) -> int:
    from loky import cpu_count

    return cpu_count() if jobs is None else jobs


def show_warning(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)
