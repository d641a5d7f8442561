import io
import pydoc
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import experiments
from experiments.reproduction.scripts import FIGURES
from experiments.scenario.catalogue import CATALOGUE
from experiments.scenario.keys import DEFAULTS


def test_compare_prints_a_table_and_saves_the_summary(cli, small_arguments):
    sweeps = ["--set", "snr_db=[-50,100,300]", "--set", "Detector=zf,MMSE", "--set", "power_offsets_db=0,-3"]
    status, output, _ = cli(
        "compare", "--combiners", "none,sg:1", *small_arguments, *sweeps, "--drops", 2, "--jobs", 1
    )
    (path,) = Path("results").glob("compare-*/summary.csv")
    table = pd.read_csv(path)
    figures = [
        f"{name}{end}"
        for name in ("efficiency", "ser", "spectral_efficiency", "throughput_mbps")
        for end in ("", "_ci")
    ]
    assert status == 0 and str(path) in output and output.count("sg:1") in (6, 12)
    assert list(table.columns[:4]) == ["snr_db", "detector", "combiner", "drops"]
    assert max(map(len, output.splitlines())) <= 80
    assert len(table) == 12 and np.isfinite(table[figures]).all(axis=None)


def test_the_command_line_overrides_the_file(cli, small_arguments):
    Path("s.toml").write_text('combiners = ["none"]\ndrops = 3\nsnr_db = [1, 2]\nusers = [1, 2]')
    cli("compare", "s.toml", *small_arguments, "--set", "snr_db=7", "--drops", 2, "--jobs", 1, "--out", "out")
    assert pd.read_csv("out/summary.csv").iloc[:, :3].to_numpy().tolist() == [[1, "none", 2], [2, "none", 2]]


def test_fewer_chains_than_users_runs_with_one_warning(cli, small_arguments):
    status, _, errors = cli(
        "compare", "--combiners", "svd", *small_arguments, "--set", "users=4", "--drops", 2, "--jobs", 1
    )
    assert status == 0 and errors.count("cannot separate 4 users") == 1


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compare --set beems=3", "did you mean 'beams'"),
        ("compare --set beams", "is not KEY=VALUE"),
        ("compare --set beams=8 --set beams=9", "set twice"),
        ("compare --set drops=3 --drops 2", "drops is set twice"),
        ("compare --combiners svd --combiners svd", "lists svd twice"),
        ("compare --set rf_chains=33", "exceeds beams=32"),
        ("compare --combiners none,", "unknown combiner ''"),
        ("compare --combiners missing.py:Mine", "there is no file"),
        ("compare --drops many", "--drops"),
        ("compare --jobs 0", "jobs=0"),
        ("compare missing.toml", "cannot read the scenario missing.toml"),
        ("compare --set parts=missing.toml", "cannot read the parts file missing.toml"),
        ("compare --combiners Mine(B=2)=gs:2", "unknown combiner 'gs'"),
        ("compare --out taken", "cannot write to the folder taken"),
        ("compare --frobnicate", "--frobnicate"),
        ("reproduce fig12", "unknown figure 'fig12'"),
        ("benchmark lnk", "did you mean 'link'"),
        ("design taken --out w.npy", "--rf-chains"),
        ("design missing.npy --rf-chains 2 --out w.npy", "missing.npy"),
        ("design missing.npy --combiner digital --rf-chains 2 --out w.npy", "digital"),
        ("waveform --set n_prb=7 --out w", "7"),
        ("decode missing.cf32 --out bits.npy", "missing.cf32"),
        ("benchmark speedup:nowhere", "nowhere is neither a folder"),
    ],
)
def test_bad_input_exits_2_with_one_line_and_writes_nothing(line, message, cli):
    Path("taken").write_text("mine")
    status, output, errors = cli(*line.split())
    assert (status, output, errors.count("\n")) == (2, "", 1) and message in errors
    assert [path.name for path in Path().iterdir()] == ["taken"] and Path("taken").read_text() == "mine"


def test_list_names_everything(cli):
    status, output, _ = cli("list")
    names = {*(name for entries in CATALOGUE.values() for name in entries), *DEFAULTS, *FIGURES}
    assert status == 0 and names <= set(output.split()) and max(map(len, output.splitlines())) <= 80
    assert output.count("indoor_probability") == 3  # The cells take it, and the delay lines refuse it.


def test_design_writes_the_weights(cli):
    np.save("covariance.npy", np.ones((4, 4)))
    status, output, _ = cli(
        "design", "covariance.npy", "--combiner", "bb:1", "--rf-chains", 1, "--out", "w.npy"
    )
    weights = np.load("w.npy")
    assert status == 0 and "svd" in output and weights.shape == (1, 4) and np.allclose(weights, weights[0, 0])


def test_decode_exits_0_on_a_recording_and_1_on_noise(cli, rng):
    settings = ["--set", "n_rb_ul=6", "--set", "n_prb=6", "--set", "mcs=5"]
    assert cli("waveform", *settings, "--out", "sent")[0] == 0
    assert cli("decode", "sent.sigmf-meta", "--out", "bits.npy")[0] == 0
    assert np.load("bits.npy").shape == (504,)
    rng.standard_normal(2 * 1920, np.float32).tofile("noise.cf32")
    assert cli("decode", "noise.cf32", *settings, "--out", "other.npy")[0] == 1


@pytest.mark.parametrize(
    ("arguments", "heavy"),
    [
        (["--help"], ["numba", "torch", "numpy"]),
        (["compare", "--help"], ["numba"]),
        (["list"], ["torch", "sionna"]),
    ],
)
def test_heavy_libraries_load_only_when_needed(arguments, heavy):
    code = f"""
import atexit, sys
from experiments.cli import main
atexit.register(lambda: print([name for name in {heavy} if name in sys.modules]))
main({arguments})"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.endswith("\n[]\n") and len(done.stdout) > 200


def test_help_and_version(cli):
    assert cli("--version") == (0, f"lte-uplink {version('lte-uplink')}\n", "")
    for command in ([], ["plot"]):
        assert cli(*command, "-h") == cli(*command, "--help")


def test_pythons_help_finds_the_public_names():
    page = pydoc.render_doc(experiments, renderer=pydoc.plaintext)
    assert set(experiments.__all__) <= set(dir(experiments)) and "load_results(folder" in page


def test_an_ascii_terminal_takes_any_folder_name(cli, small_arguments, monkeypatch):
    monkeypatch.setattr(sys, "stdout", terminal := io.TextIOWrapper(io.BytesIO(), "ascii"))
    options = ["--drops", 2, "--jobs", 1, "--out", "\N{MICRO SIGN}"]
    assert cli("compare", "--combiners", "none", *small_arguments, *options)[0] == 0
    terminal.seek(0)
    assert r"Saved \xb5" in terminal.read()


@pytest.mark.parametrize(
    "label", ["Proposed (B=2)", "Proposed (B=2, K=f(3))", "B=2", "Ours: w/o IRC", "[12] greedy", "sg"]
)
def test_a_label_may_hold_the_signs_that_names_hold(label, cli, small_arguments):
    blocks = ["--combiners", f"{label}=sg:2:deflation=published,none", "--set", f"detector={label}=zf,mmse"]
    options = ["--baseline", label, "--drops", 1, "--jobs", 1, "--out", "out"]
    assert cli("compare", *blocks, *small_arguments, *options)[0] == 0
    table = pd.read_csv("out/gains.csv")
    assert list(table.loc[0, ["detector", "combiner", "baseline", "shifters"]]) == [label, label, label, 24]
