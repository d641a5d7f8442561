"""`lte-uplink benchmark`"""

from typing import Annotated

from typer import Argument


def benchmark(
    names: Annotated[
        list[str] | None,
        Argument(
            help="link, speedup, solvers, decoder, scaling or cell, or a part such as cell:costs. "
            "speedup:COMMIT or speedup:FOLDER names the version to compare with.  [default: all]"
        ),
    ] = None,
) -> None:
    """Measure speed and memory on this machine."""
    from experiments.benchmarks.suite import run_benchmarks

    run_benchmarks(names or [])
