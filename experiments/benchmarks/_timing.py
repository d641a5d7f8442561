"""How every benchmark measures time."""

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

from threadpoolctl import threadpool_limits


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """Least processor time of `repeats` calls on one thread, after a call that compiles and fills caches."""
    best = math.inf
    with threadpool_limits(1):
        work()
        for _ in range(repeats):
            start = time.process_time()
            work()
            best = min(best, time.process_time() - start)
    return best


def cold_seconds(program: str) -> float:
    """The time that `program` prints, when it runs with nothing compiled yet."""
    with tempfile.TemporaryDirectory() as empty_cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": empty_cache}
        return float(subprocess.check_output([sys.executable, "-P", "-c", program], env=environment))
