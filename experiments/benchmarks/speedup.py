"""This version against another on the same work. Each runs in a process of its own, and they take turns."""

import contextlib
import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

from experiments.results.printing import with_interval
from experiments.results.statistics import estimate
from experiments.scenario.user_code import ROOT
from lte_uplink import InputError

DROPS = 12
_LAST_RELEASE = "993a624"
_GREEDY, _TURBO = "Receiver(SequentialGreedy(2))", "coding=Turbo()"
_TRACKED = "Receiver(GroupedNetwork(2), covariance=TrackedCovariance(), parts=Parts())"
# The arguments of each link after its channel, in what every release offers, and its target.
_LINKS = {
    "The paper's scenario, sg:2": (_GREEDY, 1.3),
    "Turbo, SC-FDMA, grouped:2, tracked, typical parts": (
        f"{_TRACKED}, {_TURBO}, frame=Frame(waveform=ScFdma())",
        2,
    ),
    "sg:2 with 2 interferers": (f"{_GREEDY}, interferers=2, inr_db=10", 2),
    "digital, turbo": (f"Receiver(Digital()), {_TURBO}, subframes=50", 2),
    "digital, turbo, adc_bits=6": (
        f"Receiver(Digital(), hardware=Hardware(adc_bits=6)), {_TURBO}, subframes=20",
        2,
    ),
}
_FIRST_COMPARE_TARGET = 1.5

# For each line that it reads, it runs a drop and prints the time of a subframe and the peak memory so far.
_DROPS_ON_REQUEST = """
import sys, time, warnings
from channels import *
from lte_uplink import *
from receivers import *
from receivers.combiners import *
from experiments.benchmarks.scaling import _peak_megabytes
warnings.simplefilter("ignore")
link = Link(PaperChannel(), {})
for drop in sys.stdin:
    start = time.process_time()
    link.run(int(drop))
    print(1e3 * (time.process_time() - start) / link.subframes, _peak_megabytes(), flush=True)
"""
_FIRST_COMPARE = """
import time
from experiments import compare
compare()
print(time.process_time())
"""


def run(against: str | None = None) -> str:
    """By default against the last release, which an install without the git history has to skip."""
    with tempfile.TemporaryDirectory() as scratch:
        if (other := _version(name := against or _LAST_RELEASE, scratch)) is None:
            fault = f"{name} is neither a folder with another version nor a commit of this checkout"
            if against:
                raise InputError(f"{fault}: name one, as in speedup:../old")
            return f"Nothing was measured, as {fault}. Name one, as in speedup:../old."
        return "\n".join(
            [
                f"| Work | {name} | This version | Times as fast | Target | Peak memory (MB), each |",
                "|---|---|---|---|---|---|",
                *(_row(work, *link, other) for work, link in _LINKS.items()),
                _first_compare(other),
            ]
        )


def _version(name: str, scratch: str) -> Path | None:
    """The folder of that name, or else the commit, which it exports to `scratch`."""
    if Path(name, "lte_uplink").is_dir():
        return Path(name).resolve()
    try:
        command = ["git", "archive", "--end-of-options", name]
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return None
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(scratch, filter="data")
    return Path(scratch) if Path(scratch, "lte_uplink").is_dir() else None


def _row(name: str, arguments: str, target: float, other: Path) -> str:
    program = _DROPS_ON_REQUEST.format(arguments)
    for tree in other, ROOT:  # Compiling, which takes memory too, stays out of what is measured.
        with _python(program, tree) as process:
            _drop(process, 0)
    with _python(program, other) as first, _python(program, ROOT) as second:
        rounds = [[_drop(process, drop) for process in (first, second)] for drop in (0, *range(DROPS))][1:]
    theirs, ours = ([pair[side][0] for pair in rounds] for side in (0, 1))
    times = " | ".join(f"{statistics.fmean(side):.2f} ms" for side in (theirs, ours))
    ratio = with_interval(*estimate(lambda a, b: a / b, theirs, ours))
    return f"| {name} | {times} | {ratio} | {target} | {rounds[-1][0][1]:.0f}, {rounds[-1][1][1]:.0f} |"


def _first_compare(other: Path) -> str:
    seconds = []
    for tree in other, ROOT:
        with (
            tempfile.TemporaryDirectory() as empty,
            _python(_FIRST_COMPARE, tree, NUMBA_CACHE_DIR=empty) as run,
        ):
            seconds.append(float(run.communicate()[0]))
    cells = f"{seconds[0]:.0f} s | {seconds[1]:.0f} s | {seconds[0] / seconds[1]:.2f}"
    return f"| A first compare, with compiling | {cells} | {_FIRST_COMPARE_TARGET} | |"


@contextlib.contextmanager
def _python(program: str, tree: Path, **settings: str) -> Iterator[subprocess.Popen[str]]:
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")
    environment = os.environ | threads | settings | {"PYTHONPATH": str(tree)}
    command, pipe = [sys.executable, "-P", "-c", program], subprocess.PIPE
    with subprocess.Popen(command, env=environment, stdin=pipe, stdout=pipe, text=True) as process:
        yield process


def _drop(process: subprocess.Popen[str], drop: int) -> list[float]:
    assert process.stdin and process.stdout
    print(drop, file=process.stdin, flush=True)
    return [float(value) for value in process.stdout.readline().split()]
