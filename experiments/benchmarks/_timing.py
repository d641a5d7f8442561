"""How every benchmark measures time."""

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping

from threadpoolctl import threadpool_limits


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """Least processor time of `repeats` calls on one thread, after a call that compiles and fills caches."""
    return best_in_turn({"": work}, repeats)[""]


def best_in_turn(works: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The same for several, which take turns so that all meet the same spells of load on the machine."""
    best = dict.fromkeys(works, math.inf)
    with threadpool_limits(1):
        for is_counted in (False, *[True] * rounds):
            for name, work in works.items():
                start = time.process_time()
                work()
                if is_counted:
                    best[name] = min(best[name], time.process_time() - start)
    return best


def cold_seconds(program: str) -> float:
    """The time that `program` prints, when it runs with nothing compiled yet."""
    with tempfile.TemporaryDirectory() as empty_cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": empty_cache}
        return float(subprocess.check_output([sys.executable, "-P", "-c", program], env=environment))
