"""`lte-uplink plot`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .options import Baseline, show_warning


def plot(
    folders: Annotated[list[Path], Argument(help="Results folders.")],
    out: Annotated[Path, Option(help="A .png, .pdf or .svg file.")],
    metric: Annotated[
        str | None, Option(metavar="NAME", help="A figure of summary.csv.  [default: throughput_mbps]")
    ] = None,
    cdf: Annotated[
        bool, Option("--cdf", help="Its distribution over users, with the 5th percentile.")
    ] = False,
    x: Annotated[
        str | None,
        Option("--x", metavar="KEY", help="The key along x.  [default: the longest numeric sweep]"),
    ] = None,
    baseline: Baseline = None,
) -> None:
    """Draw any figure from stored results, without simulating."""
    from experiments.results.files import image_kind, write_image
    from experiments.results.merging import load_together

    image_kind(out)
    results = load_together(folders, x)
    write_image(out, results.plot(metric, x=x, baseline=baseline, cdf=cdf))
    for message in results.warnings:
        show_warning(message)
    print(f"Saved {out}")
