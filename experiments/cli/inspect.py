"""`lte-uplink inspect`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .options import Assignments, Seed, scenario_keys, show_warning


def inspect(
    out: Annotated[Path, Option(help="A .png, .pdf or .svg file.")],
    scenario: Annotated[
        Path | None, Argument(help="A TOML file, or a name from `list`.  [default: paper]")
    ] = None,
    combiners: Annotated[list[str] | None, Option(help="As in none,sg:2,svd.")] = None,
    assignments: Assignments = None,
    drop: Annotated[int, Option(metavar="N", help="Its number in the drops.csv of `compare`.")] = 0,
    seed: Seed = None,
) -> None:
    """Draw what each receiver does in one drop.

    Each gets a column with the users' power over the beams, the weights, the RF chains' patterns, the SINR
    across the band, the constellation and the throughput. A list in --set gives a column for each value.
    """
    from experiments.inspection.inspector import run_inspection
    from experiments.results.files import check_image_path, write_image

    check_image_path(out)
    options = {"combiners": ",".join(combiners) if combiners else None, "seed": seed}
    inspection = run_inspection(scenario, scenario_keys(assignments), options, drop, progress=True)
    write_image(out, inspection.plot())
    for message in inspection.warnings:
        show_warning(message)
    print(f"Saved {out}")
