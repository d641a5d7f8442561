"""Runs the benchmarks, each on one thread."""

import importlib
from collections.abc import Sequence

from threadpoolctl import threadpool_limits

from lte_uplink.support.errors import unknown

BENCHMARKS = ("link", "speedup", "solvers", "decoder", "scaling", "cell")
PARTS = ("cell:gains", "cell:costs", "cell:growth", "cell:compare")


def run_benchmarks(names: Sequence[str]) -> None:
    for name in names:
        if name not in BENCHMARKS + PARTS and not name.startswith("speedup:"):
            raise unknown("benchmark", name, BENCHMARKS + PARTS)
    for name in names or BENCHMARKS:
        module, *part = name.split(":", 1)
        benchmark = importlib.import_module(f".{module}", __package__)
        with threadpool_limits(1):
            print(f"## {name}\n\n{benchmark.run(*part)}\n", flush=True)
