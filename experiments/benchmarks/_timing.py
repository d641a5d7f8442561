"""How every benchmark measures time."""

import math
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
