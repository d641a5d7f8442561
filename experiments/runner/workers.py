"""Runs drops here, in local processes or on a Dask cluster. All three call the same function."""

import copy
import itertools
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

import cloudpickle
import loky
from threadpoolctl import ThreadpoolController

from experiments.results.store import Record
from experiments.scenario.user_code import blaming_user_code
from lte_uplink import InputError, SimulationWarning
from lte_uplink.support.errors import require_integer

from .fingerprints import software
from .study import Case

MAX_JOBS = 1024
_CONNECT_S = 10
_ENVIRONMENT = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    "LOKY_MAX_MEMORY_LEAK_SIZE": "4e9",  # At its default, loading PyTorch counts as a leak.
}
# Warnings, thread limits and Sionna's seed belong to the process, so its threads must take turns.
_ONE_AT_A_TIME = threading.Lock()


class Task(NamedTuple):
    case: Case
    drop: int
    seed: int
    software: dict[str, str]


Workers = Callable[[Iterable[Task]], Iterator[Record]]
"""Yields the records in the order in which they finish."""


def simulate(task: Task) -> Record:
    """Works on a copy of the blocks, so that none can carry state from one drop into another."""
    if task.software != software():
        raise InputError(f"a worker has {software()}, not {task.software}: install the same versions on it")
    with _ONE_AT_A_TIME, _thread_pools().limit(limits=1), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SimulationWarning)
        with blaming_user_code():
            columns = copy.deepcopy(task.case.measure)(task.drop, task.seed)
    messages = sorted(
        {str(w.message) for w in caught if issubclass(w.category, UserWarning | RuntimeWarning)}
    )
    return Record(
        point=task.case.point, combiner=task.case.combiner, drop=task.drop, columns=columns, warnings=messages
    )


@contextmanager
def open_workers(jobs: int, scheduler: str | None) -> Iterator[Workers]:
    require_integer("jobs", jobs, 1, MAX_JOBS)
    if scheduler is not None:
        with _cluster(scheduler) as workers:
            yield workers
    elif jobs == 1:
        yield lambda tasks: map(simulate, tasks)
    else:
        # Processes start with the first task, so a run that is already complete starts none.
        pool = loky.ProcessPoolExecutor(jobs, env=_ENVIRONMENT, initializer=_serve, initargs=(os.getpid(),))
        try:
            yield lambda tasks: _finished(pool, tasks, lambda: 4 * jobs)
        finally:
            pool.shutdown(kill_workers=True)


def _finished(executor: Executor, tasks: Iterable[Task], window: Callable[[], int]) -> Iterator[Record]:
    """Keeps only a few tasks under way, so that memory does not grow with the drops."""
    waiting, running = iter(tasks), set[Future[Record]]()
    while True:
        room = max(window() - len(running), 0)
        running |= {
            executor.submit(_simulate_packed, _pack(task)) for task in itertools.islice(waiting, room)
        }
        if not running:
            return
        done, running = wait(running, return_when=FIRST_COMPLETED)
        for future in sorted(done, key=lambda future: future.exception() is not None):
            yield future.result()


def _pack(task: Task) -> bytes:
    """Dask would try plain pickle first, which sends a user's class by its name alone."""
    try:
        return bytes(cloudpickle.dumps(task))
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"a block cannot be sent to a worker ({error}): make that part in its method"
        ) from error


def _simulate_packed(task: bytes) -> Record:
    return simulate(pickle.loads(task))


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("a scheduler needs Dask: install lte-uplink with its [dask] extra") from error
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address}: start one, or check the address"
        ) from error
    with client:
        if not client.nthreads():
            print(f"Waiting for a worker to join {address}", file=sys.stderr)
        executor = client.get_executor(pure=False)
        yield lambda tasks: _finished(executor, tasks, lambda: 8 + 4 * client.scheduler_info()["n_workers"])


def _serve(parent: int) -> None:
    """Leaves Ctrl-C to the parent, and ends with it however it ends."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


_thread_pools = cache(ThreadpoolController)
