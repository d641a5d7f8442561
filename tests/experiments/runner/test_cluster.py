"""The same drops on a real Dask cluster, on loopback."""

import os
import shutil
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

from experiments import compare
from experiments.runner import workers
from experiments.runner.study import Case
from lte_uplink import InputError

EXAMPLES = Path(__file__).parents[3] / "experiments" / "examples"


def test_a_cluster_that_loses_a_worker_gives_the_numbers_of_one_process(small):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=2, **options) as cluster, Client(cluster) as client:
        shutil.copy(EXAMPLES / "combiner.py", "mine.py")  # The workers have never seen this file.
        settings = {"combiners": "none,mine.py:SwitchedPhases", "drops": 100, **small}
        victim = next(iter(client.run(os.getpid).values()))
        journal = Path("out/journal.jsonl")
        with ThreadPoolExecutor(1) as thread:
            run = thread.submit(compare, scheduler=cluster.scheduler_address, out="out", **settings)
            while not run.done() and not (journal.exists() and journal.stat().st_size > 3000):
                time.sleep(0.005)
            os.kill(victim, signal.SIGKILL)
            assert not run.done()
            rows = run.result(timeout=300).rows
    assert_frame_equal(rows, compare(**settings).rows, check_exact=True)


def test_a_missing_scheduler_is_named(small, monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_S", 0.2)
    with socket.socket() as ours:  # Bound but not listening, so nobody else can be on this port.
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(InputError, match=f"no Dask scheduler answers at {address}"):
            compare("none", scheduler=address, out="out", **small)
    assert not Path("out").exists()


def test_a_worker_with_other_software_refuses_to_simulate():
    with pytest.raises(InputError, match="install the same versions"):
        workers.simulate(workers.Task(Case({}, "none", None), 0, 0, {"numpy": "1.0"}))
