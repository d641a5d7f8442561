"""Time and peak memory of `compare` as the job grows. Each case has a process of its own."""

import sys
import time
import warnings
from pathlib import Path
from typing import Any

import loky

from experiments import compare
from lte_uplink import SimulationWarning

_USUAL: dict[str, Any] = {"combiners": "sg:2", "drops": 2, "subframes": 50}
_GROWTHS: dict[str, dict[str, Any]] = {
    "": {},
    ", 10 times the drops": {"drops": 20},
    ", 10 times the subframes": {"subframes": 500},
    ", 10 times the ports": {"array": "4x160x2", "drops": 1},
}
_KINDS: dict[str, dict[str, Any]] = {
    "the paper's scenario": {},
    "tracked": {"combiners": "grouped:2", "covariance": "tracked"},
    "2 interferers": {"interferers": 2, "inr_db": 10},
}
_CASES: dict[str, dict[str, Any]] = {
    kind + growth: keys | more for kind, keys in _KINDS.items() for growth, more in _GROWTHS.items()
} | {
    "UMi": {"channel": "umi"},
    "time domain": {"domain": "time", "drops": 1},
    "128 ports, digital": {"combiners": "digital", "drops": 1},
    "1024 ports, digital": {"combiners": "digital", "array": "4x128x2", "drops": 1, "subframes": 10},
}


def run() -> str:
    lines = ["| Case | Subframes in all | ms per subframe | Peak memory (MB) |", "|---|---|---|---|"]
    for keys in _KINDS.values():  # Compiling, which takes memory too, stays out of the cases.
        _in_new_process(_USUAL | keys | {"drops": 1, "subframes": 5})
    for name, changes in _CASES.items():
        settings = _USUAL | changes
        seconds, megabytes = _in_new_process(settings)
        subframes = settings["drops"] * settings["subframes"]
        lines.append(f"| {name} | {subframes} | {1e3 * seconds / subframes:.2f} | {megabytes:.0f} |")
    return "\n".join(lines)


def _in_new_process(settings: dict[str, Any]) -> tuple[float, float]:
    with loky.ProcessPoolExecutor(1) as process:
        return process.submit(_measure, settings).result()


def _measure(settings: dict[str, Any]) -> tuple[float, float]:
    warnings.simplefilter("ignore", SimulationWarning)  # The numbers themselves do not matter here.
    warm_up: dict[str, Any] = settings | {"drops": 1, "subframes": 5}
    compare(**warm_up)
    start = time.process_time()
    compare(**settings)
    return time.process_time() - start, _peak_megabytes()


def _peak_megabytes() -> float:
    """Linux's `ru_maxrss` would include the parent's peak."""
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 1024**2
    import resource

    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2
