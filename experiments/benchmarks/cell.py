"""The scenario `cell`: what aiming the weights gains, what a subframe costs, and how that grows."""

import os
import subprocess
import sys
import tempfile
import tracemalloc
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from experiments.results.cell import edge
from experiments.results.printing import with_interval
from experiments.results.statistics import estimate
from experiments.runner.measurements import Throughput
from experiments.runner.run import Run
from experiments.runner.study import gather
from lte_uplink import FixedScheduler, Link, ProportionalFair, RoundRobin, SimulationWarning, Turbo
from lte_uplink.blocks.scheduling import SchedulerBlock
from lte_uplink.support.arrays import Real

from ._timing import best_in_turn
from .link import DROPS as TIMED_DROPS
from .link import PAPER, run_drops

DROPS, ROUNDS = 8, 2
_MEASUREMENTS = {"free": "subframe", "tracked": "tracked"}
_LEAST_GAINS = {200: 10, 600: -3}  # In percent, for each distance between sites.
_SCHEDULERS: dict[str, SchedulerBlock] = {
    "aimed at all": ProportionalFair(aim="all"),
    "aimed at the grants": ProportionalFair(),
    "round-robin": RoundRobin(),
}
_USERS = (6, 16, 32, 64)
# The smallest block in each subframe. A user with nothing would make any geometric mean 0.
_LEAST_MBPS = 0.016


def run(only: str = "") -> str:
    """All its parts, or only the one of this name."""
    parts = {"gains": _gains, "costs": _costs, "growth": _growth, "compare": _whole_comparison}
    with warnings.catch_warnings(action="ignore", category=SimulationWarning):
        return "\n\n".join("\n".join(part()) for name, part in parts.items() if only in ("", name))


def _gains() -> Iterator[str]:
    """Over weights that are aimed at all users, on the same drops."""
    yield "| Sites (m) | CSI | Scheduler | Sum | Edge | Geometric mean (Mb/s) | Gain (%) | Target (%) |"
    yield "|---|---|---|---|---|---|---|---|"
    for isd_m, target in _LEAST_GAINS.items():
        for measurement, covariance in _MEASUREMENTS.items():
            found = _throughputs(_link(isd_m=isd_m, covariance=covariance))
            logs = np.log(found.clip(_LEAST_MBPS)).mean(axis=-1)
            for name, users, own in zip(_SCHEDULERS, found, logs, strict=True):
                edge_mbps = with_interval(*edge(users.ravel(), np.indices(users.shape)[0].ravel()))
                rates = f"{users.sum(axis=1).mean():.0f} | {edge_mbps} | {np.exp(own.mean()):.2f}"
                gain = with_interval(*estimate(lambda a, b: 100 * np.expm1(a - b), own, logs[0]))
                verdict = {"aimed at all": "|", "aimed at the grants": f"{gain} | {target}"}
                yield f"| {isd_m} | {measurement} | {name} | {rates} | {verdict.get(name, gain + ' |')} |"


def _costs() -> Iterator[str]:
    """The target is against the paper's link with the turbo code, which is the cheaper of the two."""
    links = {"coded": replace(PAPER, coding=Turbo())}
    for name, covariance in _MEASUREMENTS.items():
        links[name] = cell = _link(covariance=covariance)
        links[f"{name} pair"] = replace(
            cell, cell_users=None, scheduler=FixedScheduler(), scene=replace(cell.scene, users=2)
        )
    seconds = best_in_turn({name: partial(run_drops, link) for name, link in links.items()}, ROUNDS)
    ms = {name: 1e3 * seconds[name] / (TIMED_DROPS * link.subframes) for name, link in links.items()}
    yield "| CSI | Cell (ms a subframe) | Coded link | Ratio | Target | Its receiver, two users | Ratio |"
    yield "|---|---|---|---|---|---|---|"
    for name in _MEASUREMENTS:
        coded, pair = (f"{ms[other]:.1f} | {ms[name] / ms[other]:.1f}" for other in ("coded", f"{name} pair"))
        yield f"| {name} | {ms[name]:.1f} | {coded} | 4 | {pair} |"


def _growth() -> Iterator[str]:
    yield "| Users | ms per subframe | For each user | Peak memory of a drop (MB) | For each user |"
    yield "|---|---|---|---|---|"
    for users in _USERS:
        link = _link(cell_users=users, subframes=100)
        milliseconds = 1e3 * best_in_turn({"": link.run}, 1)[""] / link.subframes
        tracemalloc.start()
        replace(link, subframes=20).run()
        megabytes = tracemalloc.get_traced_memory()[1] / 1024**2
        tracemalloc.stop()
        cells = f"{milliseconds:.1f} | {milliseconds / users:.2f} | {megabytes:.0f} | {megabytes / users:.1f}"
        yield f"| {users} | {cells} |"


def _whole_comparison() -> Iterator[str]:
    """The command itself, from its start to its saved plot."""
    program = "from experiments.cli import main; main()"
    with tempfile.TemporaryDirectory() as folder:
        arguments, before = ["compare", "cell", "--jobs", "2", "--out", folder], os.times()
        subprocess.run([sys.executable, "-P", "-c", program, *arguments], check=True, capture_output=True)
        elapsed = os.times().elapsed - before.elapsed
    yield f"`compare cell --jobs 2` takes {elapsed:.0f} s by the clock. The target is 300 s."


def _link(**keys: Any) -> Link:
    (case,) = Run.of_throughput(gather("cell", keys, {"combiners": "grouped:2"})).study.cases
    return cast(Throughput, case.measure).link


def _throughputs(link: Link) -> Real:
    """[scheduler, drop, user]"""
    links = [replace(link, scheduler=scheduler) for scheduler in _SCHEDULERS.values()]
    return np.array([[own.run(drop)["throughput_mbps"] for drop in range(DROPS)] for own in links])
