"""`lte-uplink benchmark`"""

from typing import Annotated

from typer import Argument


def benchmark(
    names: Annotated[
        list[str] | None,
        Argument(
            help="link, solvers, decoder, scaling or cell, or a part such as cell:costs.  [default: all]"
        ),
    ] = None,
) -> None:
    """Measure speed and memory on this machine."""
    from experiments.benchmarks.suite import run_benchmarks

    run_benchmarks(names or [])
