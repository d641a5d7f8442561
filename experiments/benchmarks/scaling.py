"""Time and peak memory of `compare` as the job grows. Each case has a process of its own."""

import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import loky

from experiments import compare
from lte_uplink import SimulationWarning

_USUAL: dict[str, Any] = {"combiners": "sg:2", "drops": 2, "subframes": 50}
_KINDS: dict[str, dict[str, Any]] = {
    "the paper's scenario": _USUAL,
    "tracked": _USUAL | {"combiners": "grouped:2", "covariance": "tracked"},
    "2 interferers": _USUAL | {"interferers": 2, "inr_db": 10},
    "cell of 6 users": _USUAL | {"scenario": "cell", "combiners": "grouped:2", "cell_users": 6, "drops": 1},
    "mmwave": _USUAL | {"scenario": "mmwave", "combiners": "none", "drops": 1},
}
_LARGER: dict[str, tuple[str, dict[str, Any]]] = {
    "cell of 6 users": ("users", {"cell_users": 60}),
    "mmwave": ("ports", {"array": "8x160x2"}),
}


def _cases() -> Iterator[tuple[str, dict[str, Any]]]:
    for kind, keys in _KINDS.items():
        size, larger = _LARGER.get(kind, ("ports", {"array": "4x160x2", "drops": 1}))
        yield kind, keys
        yield from ((f"10 times the {key}", keys | {key: 10 * keys[key]}) for key in ("drops", "subframes"))
        yield f"10 times the {size}", keys | larger
    yield "UMi", _USUAL | {"channel": "umi"}
    yield "time domain", _USUAL | {"domain": "time", "drops": 1}
    yield "128 ports, digital", (digital := _USUAL | {"combiners": "digital", "drops": 1})
    yield "1024 ports, digital", digital | {"array": "4x128x2", "subframes": 10}


def run() -> str:
    lines = ["| Case | Subframes in all | ms per subframe | Peak memory (MB) |", "|---|---|---|---|"]
    for keys in _KINDS.values():  # Compiling, which takes memory too, stays out of the cases.
        _in_new_process(keys | {"drops": 1, "subframes": 5})
    for name, settings in _cases():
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
