"""`lte-uplink plot`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .options import Baseline, show_warning


def plot(
    folders: Annotated[list[Path], Argument(help="Results folders.")],
    out: Annotated[Path, Option(help="A .png, .pdf or .svg file.")],
    metric: Annotated[
        str | None, Option(metavar="NAME", help="A metric of summary.csv.  [default: throughput_mbps]")
    ] = None,
    cdf: Annotated[
        bool, Option("--cdf", help="Plot the metric's CDF over users, with the 5th percentile.")
    ] = False,
    x: Annotated[
        str | None,
        Option("--x", metavar="KEY", help="The key along x.  [default: the longest numeric sweep]"),
    ] = None,
    baseline: Baseline = None,
    gain: Annotated[
        bool | None,
        Option("--gain/--no-gain", help="The panel of gains.  [default: shown, except for error rates]"),
    ] = None,
    title: Annotated[str, Option(metavar="TEXT", help="May hold formulas, as in '$K = 8$'.")] = "",
    size: Annotated[str | None, Option(metavar="WIDTHxHEIGHT", help="In inches, as in 3.5x2.6.")] = None,
    labels: Annotated[
        list[str] | None,
        Option("--label", metavar="NAME=TEXT", help="Rewords a name, as in 'sg:2=Proposed, $B = 2$'."),
    ] = None,
    footnote: Annotated[bool, Option(help="The number of drops and the kind of throughput.")] = True,
) -> None:
    """Plot any metric from stored results, without simulating."""
    from experiments.results.baselines import value_labels
    from experiments.results.files import image_kind, write_image
    from experiments.results.merging import load_together

    image_kind(out)
    inches = None if size is None else _read_size(size)
    results = load_together(folders, x)
    wording = dict(_read_label(label, value_labels(results.axes)) for label in labels or ())
    figure = results.plot(
        metric,
        x=x,
        baseline=baseline,
        cdf=cdf,
        gain=gain,
        title=title,
        size=inches,
        labels=wording,
        footnote=footnote,
    )
    write_image(out, figure)
    for message in results.warnings:
        show_warning(message)
    print(f"Saved {out}")


def _read_size(size: str) -> tuple[float, float]:
    from lte_uplink import InputError

    try:
        width, height = map(float, size.lower().replace(",", "x").split("x"))
    except ValueError:
        raise InputError(f"--size {size} is no width and height: give inches, as in 3.5x2.6") from None
    return width, height


def _read_label(label: str, names: list[str]) -> tuple[str, str]:
    """A name may hold an equals sign, and so may its text."""
    from lte_uplink import InputError

    if not (found := [name for name in names if label.startswith(f"{name}=")]):
        raise InputError(f"--label {label!r} is not NAME=TEXT: start it with one of {', '.join(names)}")
    name = max(found, key=len)
    return name, label.removeprefix(f"{name}=")
