"""The same drops on a real Dask cluster, on loopback."""

import os
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask
import psutil
import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

from experiments import compare
from experiments.runner import workers
from lte_uplink import InputError

EXAMPLES = Path(__file__).parents[3] / "experiments" / "examples"
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
}
IMPATIENT = """
from experiments.cli import main
from experiments.runner import workers
workers._CONNECT_S = 4
main()
"""
FATAL = """
import os
class Fatal:
    def design(self, covariance, rf_chains):
        os._exit(1)
"""


def test_a_cluster_that_loses_a_worker_gives_the_numbers_of_one_process(small):
    with LocalCluster(n_workers=2, threads_per_worker=2, **LOOPBACK) as cluster, Client(cluster) as client:
        shutil.copy(EXAMPLES / "combiner.py", "mine.py")  # The workers have never seen this file.
        # The drops need only outlast the kill, which is asserted below.
        settings = {"combiners": "none,mine.py:SwitchedPhases", "drops": 60, **small}
        victim = next(iter(client.run(os.getpid).values()))
        journal = Path("out/journal.jsonl")
        with ThreadPoolExecutor(1) as thread:
            run = thread.submit(compare, scheduler=cluster.scheduler_address, out="out", **settings)
            while not run.done() and not (journal.exists() and journal.stat().st_size > 3000):
                time.sleep(0.005)
            psutil.Process(victim).kill()
            assert not run.done()
            rows = run.result(timeout=300).rows
    assert_frame_equal(rows, compare(**settings).rows, check_exact=True)


def test_a_killed_worker_and_a_lost_scheduler_give_one_line_and_the_run_resumes(cli, small, small_arguments):
    Path("fatal.py").write_text(FATAL)
    journal = Path("out/journal.jsonl")
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as cluster,
    ):
        command = ["compare", *small_arguments, "--scheduler", cluster.scheduler_address, "--out", "out"]
        status, _, errors = cli(*command, "--combiners", "fatal.py:Fatal", "--drops", 1)
        assert status == 1 and "ended each Dask worker" in errors.splitlines()[-1]

        async def vanish(comm, **_):
            """In the middle of an answer, which is when Dask has most to log."""
            comm.abort()
            await cluster.scheduler.close()

        cluster.scheduler.allowed_failures = 3
        program = [sys.executable, "-c", IMPATIENT, *command, "--combiners", "none", "--drops", "9999"]
        with subprocess.Popen(program, stderr=subprocess.PIPE, text=True) as run:
            while run.poll() is None and journal.stat().st_size < 2000:
                time.sleep(0.01)
            cluster.scheduler.handlers["gather"] = vanish
            errors = run.communicate(timeout=120)[1]
    line, *others = (line for line in errors.splitlines() if not line.startswith("Drops"))
    assert not others, errors
    assert run.returncode == 1 and "lost the Dask scheduler" in line and "same command resumes" in line
    drops = journal.read_text().count("\n") + 2
    assert_frame_equal(
        compare("none", drops=drops, out="out", **small).rows, compare("none", drops=drops, **small).rows
    )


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
        workers.simulate(workers.Task(workers.CaseGroup((), {"numpy": "1.0"}), 0, 0))
