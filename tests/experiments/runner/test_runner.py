"""A run loses nothing, and mixes nothing."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from experiments import compare, load_results
from experiments.results.store import locked
from experiments.runner import workers
from lte_uplink import InputError, SimulationWarning

COMMAND = [str(Path(sys.executable).with_name("lte-uplink")), "compare", "--combiners", "none,sg:2"]
JOURNAL = Path("out/journal.jsonl")


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.name != ".lock"}


def finished():
    return JOURNAL.read_bytes().count(b"\n") if JOURNAL.exists() else 0


@pytest.fixture
def simulated(monkeypatch):
    """The (combiner, drop) of everything that this process simulates."""
    tasks, simulate = [], workers.simulate
    monkeypatch.setattr(
        workers,
        "simulate",
        lambda task: tasks.extend((case.combiner, task.drop) for case in task.group.cases) or simulate(task),
    )
    return tasks


def test_one_and_two_jobs_give_the_same_numbers():
    one, two = (compare("none,sg:2,digital", drops=2, subframes=11, seed=3, jobs=jobs) for jobs in (1, 2))
    assert_frame_equal(one.rows, two.rows, check_exact=True)


def test_seeds_differ_and_other_combiners_do_not_matter(small):
    alone = compare("sg:2", drops=3, **small).samples("ser", "sg:2")
    assert list(compare("svd,sg:2,none", drops=3, **small).samples("ser", "sg:2")) == list(alone)
    assert not set(compare("sg:2", drops=3, seed=1, **small).samples("ser", "sg:2")) & set(alone)


def test_more_drops_and_combiners_add_to_earlier_work(small, simulated):
    compare("none", drops=2, out="out", **small)
    extended = compare("none,svd", drops=3, out="out", **small)
    assert sorted(simulated) == [(name, drop) for name in ("none", "svd") for drop in range(3)]
    fewer = compare("svd", drops=2, out="out", **small)
    assert len(simulated) == 6, "redrawing simulates nothing"
    assert_frame_equal(extended.rows, compare("none,svd", drops=3, **small).rows, check_exact=True)
    assert_frame_equal(fewer.rows, compare("svd", drops=2, **small).rows, check_exact=True)
    assert_frame_equal(load_results("out").rows, extended.rows, check_exact=True)


def test_the_folder_says_what_it_holds(small):
    results = compare("none,sg:1", drops=2, seed=4, snr_db=[0, 5], out="out", **small)
    manifest = json.loads(Path("out/run.json").read_text())
    assert (manifest["version"], manifest["seed"], manifest["scenario"]["snr_db"]) == (1, 4, [0, 5])
    assert manifest["scenario"]["detector"] == "mmse"
    assert {"lte-uplink", "numpy", "numba", "source"} <= set(manifest["software"])
    assert len(results.rows) == 2 * 2 * 2 * 2
    assert_frame_equal(pd.read_csv("out/drops.csv"), results.rows)
    assert_frame_equal(pd.read_csv("out/summary.csv"), results.summary())
    assert Path("out/summary.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("how", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130), ("full disk", 1)])
def test_a_broken_run_resumes_to_the_numbers_of_an_unbroken_one(
    how, status, small, small_arguments, simulated
):
    resource = pytest.importorskip("resource", reason="signals and file limits are POSIX's")

    def prepare():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if how == "full disk":
            resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    command = [*COMMAND, *small_arguments, "--drops", "200", "--jobs", "2", "--out", "out"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, preexec_fn=prepare, process_group=0
    ) as run:
        while run.poll() is None and (how == "full disk" or finished() < 5):
            time.sleep(0.002)
        if how == signal.SIGINT:
            os.killpg(run.pid, how)
        elif how == signal.SIGKILL:
            run.kill()
        errors = run.communicate(timeout=60)[1]  # The pipe closes only when the workers are gone too.
    assert run.returncode == status
    assert how == signal.SIGKILL or ("same command resumes" in errors and "Traceback" not in errors)

    rows = load_results("out").rows
    kept, drops = len(rows) // 2, int(rows["drop"].max()) + 4  # Any gaps, and a few drops beyond.
    compare("none,sg:2", drops=drops, out="out", **small)
    assert 5 <= kept < 400 and len(simulated) == 2 * drops - kept
    compare("none,sg:2", drops=drops, out="unbroken", **small)
    for name in ("summary.csv", "drops.csv"):
        assert Path("out", name).read_bytes() == Path("unbroken", name).read_bytes()


@pytest.mark.parametrize("cut", [1, 2, 50])
def test_a_line_cut_short_is_run_again(cut, small):
    whole = compare("none", drops=3, out="out", **small).rows
    JOURNAL.write_bytes(JOURNAL.read_bytes()[:-cut])
    compare("none", drops=4, out="out", **small)
    assert_frame_equal(load_results("out").rows[:6], whole, check_exact=True)
    assert list(load_results("out").rows["drop"]) == [0, 0, 1, 1, 2, 2, 3, 3]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"snr_db": 1}, "another scenario .snr_db is 0.0 there and 1.0 here"),
        ({"seed": 1}, "another scenario .seed"),
        ({"channel.sector_deg": 10}, "another scenario .channel.sector_deg"),
        ({"combiners": {"none": "svd"}}, "before combiner none"),
    ],
)
def test_a_folder_of_another_scenario_is_refused_and_left_intact(change, message, small):
    settings = {"combiners": "none", "drops": 1, "out": "out", **small}
    compare(**settings)
    before = contents("out")
    with pytest.raises(InputError, match=message):
        compare(**settings | change)
    assert contents("out") == before


@pytest.mark.parametrize("part", ["numpy", "source"])
def test_results_of_other_software_load_but_are_not_added_to(part, small):
    rows = compare("none", drops=1, out="out", **small).rows
    manifest = json.loads(Path("out/run.json").read_text())
    manifest["software"][part] = "0.0"
    Path("out/run.json").write_text(json.dumps(manifest))
    with pytest.raises(InputError, match=f"other software .{part} is 0.0 there"):
        compare("none", drops=2, out="out", **small)
    assert_frame_equal(load_results("out").rows, rows)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("summary.csv", "mine", "belongs to something else"),
        ("run.json", "{", "damaged"),
        ("run.json", "[]", "not written by lte-uplink"),
        ("run.json", '{"format": "lte-uplink results", "version": 2}', "version 2.*upgrade"),
    ],
)
def test_foreign_files_are_never_overwritten(name, content, message, small):
    Path("out").mkdir()
    Path("out", name).write_text(content)
    with pytest.raises(InputError, match=message):
        compare("none", drops=1, out="out", **small)
    assert contents("out") == {name: content.encode()}


def test_a_folder_in_use_is_refused(small):
    with locked(Path("out")), pytest.raises(InputError, match="in use by another run"):
        compare("none", drops=1, out="out", **small)
    assert contents("out") == {}


def test_a_run_that_fails_at_once_does_not_claim_the_folder(small):
    with pytest.raises(InputError, match="waveform=ofdm"):
        compare("none", drops=1, out="out", detector="kbest", waveform="sc-fdma", **small)
    assert len(compare("none", drops=1, out="out", **small).rows) == 2


def test_warnings_are_stored_with_the_drops(small):
    for _ in range(2):
        with pytest.warns(SimulationWarning, match="in 2 of 2 drops: 1 RF chains? cannot separate 2 users"):
            compare("none", drops=2, out="out", **small | {"rf_chains": 1})


def test_a_capped_rate_and_an_idle_sweep_are_pointed_out(small):
    assert compare("digital", drops=2, snr_db=[-20, -15], **small).warnings == []
    capped, idle = compare(
        "digital", drops=2, snr_db=40, out="out", **small | {"rf_chains": [2, 64]}
    ).warnings
    assert "100% of subframes had no symbol error" in capped and idle.startswith(
        "rf_chains changed no result"
    )
    assert Path("out/warnings.txt").read_text().splitlines() == [capped, idle]


def test_a_summary_is_protected_even_without_its_journal(small):
    compare("none", drops=1, out="out", **small)
    JOURNAL.unlink()
    with pytest.raises(InputError, match="another scenario"):
        compare("none", drops=1, out="out", snr_db=7, **small)


def test_a_folder_of_format_1_opens_whole():
    folder = Path(__file__).parents[2] / "released" / "results_1"
    results = load_results(folder)
    assert (results.swept, results.combiners, results.seed) == (["snr_db"], ["none", "sg:2"], 5)
    assert_frame_equal(results.rows, pd.read_csv(folder / "drops.csv"))
    stored = pd.read_csv(folder / "summary.csv")
    assert_frame_equal(results.summary().drop(columns=["ser_low", "ser_high"]), stored)
