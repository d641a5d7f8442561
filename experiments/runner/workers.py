"""Runs drops here, in local processes or on a Dask cluster. All three call the same function."""

import copy
import gc
import itertools
import logging
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import cloudpickle
import loky
from threadpoolctl import ThreadpoolController

from experiments.results.store import Record
from experiments.scenario.user_code import blaming_user_code
from lte_uplink import InputError, SimulationWarning
from lte_uplink.link.sharing import Cache
from lte_uplink.support.errors import require_integer

from .fingerprints import constant_parts, software
from .study import Case

MAX_JOBS = 1024
_CONNECT_S, _LOOK_UP_S = 10, 2
_ENVIRONMENT = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    "LOKY_MAX_MEMORY_LEAK_SIZE": "4e9",  # At its default, loading PyTorch counts as a leak.
}
# Warnings, thread limits and Sionna's seed belong to the process, so its threads must take turns.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True, eq=False)
class CaseGroup:
    """Cases that differ only in their receivers, and the software that is to run them."""

    cases: tuple[Case, ...]
    software: dict[str, str]

    @cached_property
    def constants(self) -> dict[int, object]:
        """The parts of the cases that need no copy, by their ids."""
        return {id(part): part for case in self.cases for part in constant_parts(case.measure)}

    @cached_property
    def packed(self) -> bytes:
        """Dask would try plain pickle first, which sends a user's class by its name alone."""
        try:
            return bytes(cloudpickle.dumps((self.cases, self.software)))
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"a block cannot be sent to a worker ({error}): make that part in its method"
            ) from error


class Task(NamedTuple):
    """The unit of work: one drop of a group."""

    group: CaseGroup
    drop: int
    seed: int


@dataclass(frozen=True)
class Workers:
    run: Callable[[Iterable[Task]], Iterator[Record]]
    """Yields the records in the order in which they finish."""
    count: Callable[[], int]


def simulate(task: Task) -> list[Record]:
    """Runs the group's cases one after the other."""
    if (wanted := task.group.software) != software():
        raise InputError(f"a worker has {software()}, not {wanted}: install the same versions on it")
    cache: Cache = {}
    # The next drop starts halfway down the list, so on a first run two workers compile different blocks.
    cases = deque(task.group.cases)
    cases.rotate(task.drop * (len(cases) // 2))
    return [_measure(case, task, cache) for case in cases]


@contextmanager
def isolated() -> Iterator[list[str]]:
    """The conditions under which any drop runs. Afterwards the list holds the drop's warnings."""
    messages: list[str] = []
    with (
        _ONE_AT_A_TIME,
        _thread_pools().limit(limits=1),
        blaming_user_code(),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", SimulationWarning)
        yield messages
    messages += sorted(
        {str(w.message) for w in caught if issubclass(w.category, UserWarning | RuntimeWarning)}
    )


def _measure(case: Case, task: Task, cache: Cache) -> Record:
    """Works on a copy of the blocks, so that none can carry state into another drop or another case."""
    with isolated() as messages:
        columns = copy.deepcopy(case.measure, dict(task.group.constants))(task.drop, task.seed, cache)
    record = Record(
        point=case.point, combiner=case.combiner, drop=task.drop, columns=columns, warnings=messages
    )
    if case.distinct_drops:
        record["distinct_drops"] = case.distinct_drops
    if case.fitted:
        record["fitted"] = dict(case.fitted)
    return record


@contextmanager
def open_workers(jobs: int, scheduler: str | None) -> Iterator[Workers]:
    require_integer("jobs", jobs, 1, MAX_JOBS)
    if scheduler is not None:
        with _cluster(scheduler) as workers:
            yield workers
    elif jobs == 1:
        yield Workers(lambda tasks: (record for task in tasks for record in simulate(task)), lambda: 1)
    else:
        # Processes start with the first task, so a run that is already complete starts none.
        pool = loky.ProcessPoolExecutor(jobs, env=_ENVIRONMENT, initializer=_serve, initargs=(os.getpid(),))
        try:
            yield Workers(lambda tasks: _finished(pool, tasks, lambda: 4 * jobs), lambda: jobs)
        finally:
            pool.shutdown(kill_workers=True)


def _finished(executor: Executor, tasks: Iterable[Task], window: Callable[[], int]) -> Iterator[Record]:
    """Keeps only a few tasks under way, so that memory does not grow with the drops."""
    waiting, running = iter(tasks), set[Future[list[Record]]]()
    while True:
        room = max(window() - len(running), 0)
        running |= {
            executor.submit(_simulate_packed, group.packed, drop, seed)
            for group, drop, seed in itertools.islice(waiting, room)
        }
        if not running:
            return
        done, running = wait(running, _LOOK_UP_S, FIRST_COMPLETED)
        for future in sorted(done, key=lambda future: future.cancelled() or future.exception() is not None):
            yield from future.result()


def _simulate_packed(group: bytes, drop: int, seed: int) -> list[Record]:
    return simulate(Task(_unpack(group), drop, seed))


@lru_cache(maxsize=32)
def _unpack(group: bytes) -> CaseGroup:
    return CaseGroup(*pickle.loads(group))


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client, KilledWorker
        from distributed.comm import CommClosedError
    except ImportError as error:
        raise InputError("a scheduler needs Dask: install lte-uplink with its [dask] extra") from error
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address}: start one, or check the address"
        ) from error
    lost = BrokenExecutor(f"lost the Dask scheduler at {address}: start it again")

    @lru_cache(maxsize=1)
    def joined(_period: int) -> int:
        return len(client.nthreads())

    def count() -> int:
        """Asking the scheduler takes longer than a short drop, so its answer lasts a while."""
        if client.status != "running":
            raise lost
        return joined(int(time.monotonic() / _LOOK_UP_S))

    def run(tasks: Iterable[Task]) -> Iterator[Record]:
        yield from _finished(client.get_executor(pure=False), tasks, lambda: 8 + 4 * count())

    with _silenced("distributed", "tornado", "asyncio"), client:
        try:
            if not count():
                print(f"Waiting for a worker to join {address}", file=sys.stderr)
            yield Workers(run, count)
        except KilledWorker as error:
            raise BrokenExecutor(
                "a drop ended each Dask worker that tried it: see their logs, and give them more memory"
            ) from error
        except Exception as error:
            # Dask reports a lost scheduler in many ways, by what the client was doing just then.
            if isinstance(error, CancelledError | CommClosedError) or client.status != "running":
                raise lost from error
            raise


@contextmanager
def _silenced(*packages: str) -> Iterator[None]:
    """Dask's client and the event loop under it log tracebacks for what `_cluster` reports in one line."""
    names = [name for name in list(logging.root.manager.loggerDict) if name.partition(".")[0] in packages]
    levels = {log: log.level for log in map(logging.getLogger, names)}
    for log in levels:
        log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)


def _serve(parent: int) -> None:
    """Leaves Ctrl-C to the parent, and ends with it however it ends."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    gc.freeze()  # Compiling makes much garbage, and each collection would walk all that was imported.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


_thread_pools = cache(ThreadpoolController)
