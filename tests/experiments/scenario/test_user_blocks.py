"""Blocks that users write themselves."""

import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from experiments import compare
from experiments.runner.fingerprints import describe
from lte_uplink import BlockError, InputError, SimulationWarning
from receivers.combiners import SequentialGreedy

EXAMPLES = Path(__file__).parents[3] / "experiments" / "examples"
OWN = {
    "combiners": ("combiner.py:SwitchedPhases", "threshold=0.8"),
    "estimator": ("estimator.py:MovingAverage", "width=8"),
    "detector": ("detector.py:CautiousMmse", "margin=30"),
    "channel": ("channel.py:StaticRayleigh", "paths=1"),
    "lens": ("lens.py:DenseLens", "oversampling=3"),
    "selection": ("selection.py:TakingTurns", "beams_a_turn=7"),
    "covariance": ("covariance.py:LastFewSubframes", "count=1"),
    "adaptation": ("adaptation.py:LastMeasured", "margin_db=12"),
    "combiner": ("informed_combiner.py:SharedChains", "caution=0"),
}
CONTEXT = {"covariance": {"update_ms": 3}, "combiner": {"interferers": 1}}
FIRST_BEAMS = """
import numpy as np
class Mine:
    def design(self, covariance, rf_chains):
        return np.eye(rf_chains, len(covariance), 0)
"""


@pytest.fixture
def examples():
    shutil.copytree(EXAMPLES, ".", dirs_exist_ok=True)


@pytest.mark.parametrize("domain", ["frequency", "time"])
@pytest.mark.parametrize("key", OWN)
def test_each_example_works_and_takes_its_setting(key, domain, examples, small):
    name, setting = OWN[key]
    assert len(Path(name.partition(":")[0]).read_text().splitlines()) <= 15
    settings = {
        "combiners": "svd",
        "drops": 2,
        "domain": domain,
        "snr_db": 5,
        **small,
        **CONTEXT.get(key, {}),
    }
    key = "combiners" if key == "combiner" else key
    default, changed = compare(**settings | {key: [name, f"{name}:{setting}"]}).summary()[
        "spectral_efficiency"
    ]
    assert default > 2 and changed != default


def test_all_four_run_in_other_processes(examples, small):
    one, two = (compare(scenario="own_blocks.toml", drops=2, jobs=jobs, **small).rows for jobs in (1, 2))
    assert_frame_equal(one, two, check_exact=True)


def test_a_module_a_file_and_an_object_are_the_same_block(small, monkeypatch):
    Path("my_package").mkdir()
    Path("my_package/blocks.py").write_text(FIRST_BEAMS)
    Path("channels.py").write_text(FIRST_BEAMS)

    class Local:
        def design(self, covariance, rf_chains):
            return np.eye(rf_chains, len(covariance))

    combiners = ["none", "my_package.blocks:Mine", "channels.py:Mine", Local()]
    table = compare(combiners, drops=2, jobs=2, **small).summary()
    assert list(table["combiner"]) == [*combiners[:3], "Local"]
    assert table["throughput_mbps"].nunique() == 1


def test_a_run_leaves_the_users_class_as_it_was(small):
    namespace = {"__name__": "__main__", "OFFSET": 0}
    exec(FIRST_BEAMS.replace(", 0)", ", OFFSET)"), namespace)
    before = compare([namespace["Mine"]()], drops=1, **small).summary()["efficiency"][0]
    namespace["OFFSET"] = 3
    assert compare([namespace["Mine"]()], drops=1, **small).summary()["efficiency"][0] < before


def test_a_setting_may_itself_be_a_list(small):
    class Chosen:
        def __init__(self, beams):
            self.beams = beams

        def design(self, covariance, rf_chains):
            return np.eye(len(covariance))[self.beams]

    results = compare([Chosen], drops=1, combiner={"beams": [[0, 1, 2], [5, 6, 7]]}, **small)
    strong, weak = results.summary()["efficiency"]
    assert weak < strong == compare("none", drops=1, **small).summary()["efficiency"][0]


def test_a_block_carries_no_state_between_drops(small):
    class Counting:
        calls = 0

        def design(self, covariance, rf_chains):
            self.calls += 1
            return np.eye(rf_chains, len(covariance), self.calls - 1)

    assert compare(["none", Counting()], drops=3, **small).summary()["ser"].nunique() == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rf_chains, len", "1, len", r"block Mine returned weights of shape \(1, 8\)"),
        (", 0)", ") * np.nan", "block Mine returned NaN"),
        (", 0)", ", 1 // 0)", r"Mine.design failed at line 5 of .*mine.py: ZeroDivisionError"),
        ("Mine:", "Mine", "mine.py, line 3, is not valid Python"),
        ("import numpy", "import nompy", "line 2 of .*mine.py: ModuleNotFoundError"),
        ("design", "desing", r"mine.py:Mine has no method design\(\)"),
        (", rf_chains):", "):", r"mine.py:Mine.*design\(self, covariance, rf_chains\)"),
        ("Mine", "Mines", "did you mean 'Mines'"),
    ],
)
def test_a_faulty_block_is_named(old, new, message, small):
    Path("mine.py").write_text(FIRST_BEAMS.replace(old, new))
    with pytest.raises(InputError, match=message):
        compare("mine.py:Mine", drops=1, **small)


def test_a_fault_in_a_worker_is_named_too(small):
    Path("mine.py").write_text(FIRST_BEAMS.replace(", 0)", ", 1 // 0)"))
    with pytest.raises(BlockError, match=r"Mine\.design failed at line 5"):
        compare("mine.py:Mine", drops=1, jobs=2, **small)


@pytest.mark.parametrize("edited", ["mine.py", "my_constants.py"])
def test_results_of_an_edited_file_are_not_mixed_in(edited, small):
    Path("my_constants.py").write_text("OFFSET = 0\n")
    Path("mine.py").write_text(
        "from my_constants import OFFSET" + FIRST_BEAMS.replace(", 0)", ", OFFSET + 0)")
    )
    for drops in (1, 2):
        compare("mine.py:Mine", drops=drops, out="out", **small)
    Path(edited).write_text(Path(edited).read_text().replace(" 0", " 1"))
    with pytest.raises(InputError, match=r"before combiner mine\.py:Mine or its file was changed"):
        compare("mine.py:Mine", drops=3, out="out", **small)
    edited_and_none = compare("mine.py:Mine,none", drops=1, **small).summary()["efficiency"]
    assert edited_and_none[0] < edited_and_none[1], "the edit takes effect at once"


def test_each_example_resumes_in_another_process(examples, small, small_arguments):
    compare(scenario="own_blocks.toml", drops=1, out="out", **small)
    compare(scenario="own_blocks.toml", drops=2, out="out", **small)
    command = [Path(sys.executable).with_name("lte-uplink"), "compare", "own_blocks.toml", *small_arguments]
    subprocess.run([*command, "--drops", "3", "--jobs", "1", "--out", "out"], check=True)
    assert len(Path("out/journal.jsonl").read_text().splitlines()) == 3 * 4


def test_a_script_may_raise_its_drops_but_not_edit_its_block(small):
    script = "OFFSET = 0" + FIRST_BEAMS.replace(", 0)", ", OFFSET)")
    script += f"from experiments import compare\ncompare([Mine()], drops=1, snr_db=-20, out='out', **{small})"
    errors = []
    for text in (script, script.replace("drops=1", "drops=2"), script.replace("OFFSET = 0", "OFFSET = 1")):
        Path("script.py").write_text(text)
        errors.append(subprocess.run([sys.executable, "script.py"], capture_output=True, text=True).stderr)
    assert errors[:2] == ["", ""] and "before combiner Mine" in errors[2]


def test_objects_with_other_state_are_not_mixed(small):
    class Fixed:
        def __init__(self, weights):
            self.weights = weights

        def design(self, covariance, rf_chains):
            return self.weights

    compare([Fixed(np.eye(3, 8))], drops=1, out="out", **small)
    compare([Fixed(np.eye(3, 8))], drops=2, out="out", **small)
    with pytest.raises(InputError, match="before combiner Fixed"):
        compare([Fixed(np.eye(3, 8, 1))], drops=2, out="out", **small)


@pytest.mark.parametrize(
    "header", ["@dataclass(slots=True)\nclass Mine:", "class Mine(NamedTuple):", "@dataclass\nclass Mine:"]
)
def test_an_edit_is_noticed_in_every_kind_of_class(header, small):
    code = "from dataclasses import dataclass\nfrom typing import NamedTuple"
    code += FIRST_BEAMS.replace("class Mine:", header + "\n    unused: int = 0")
    for drops in (1, 2):
        Path("mine.py").write_text(code)
        compare("mine.py:Mine", drops=drops, out="out", **small)
    Path("mine.py").write_text(code.replace(", 0)", ", 1)"))
    with pytest.raises(InputError, match="before combiner mine"):
        compare("mine.py:Mine", drops=2, out="out", **small)


def network(seed):
    import torch

    layer = torch.nn.Linear(3, 3)
    torch.nn.init.normal_(layer.weight, generator=torch.Generator().manual_seed(seed))
    torch.nn.init.zeros_(layer.bias)
    return layer


@pytest.mark.parametrize(
    "make",
    [
        network,
        lambda n: partial(np.roll, shift=n),
        lambda n: SequentialGreedy(n).design,
        lambda n: lambda: n,
        lambda n: {"nested": [np.full(5000, 0.5) + (np.arange(5000) == 2500) * n]},
        np.random.default_rng,
        lambda n: pd.DataFrame({"gain": [n]}),
    ],
    ids=["torch", "partial", "method", "closure", "array", "generator", "table"],
)
def test_the_digest_follows_whatever_a_block_holds(make):
    first, again, other = (describe(SimpleNamespace(held=make(n))) for n in (1, 1, 2))
    assert first == again != other


def test_an_example_imported_as_a_module_resumes(small):
    for drops in (1, 2):
        results = compare(
            "none", drops=drops, detector="experiments.examples.detector:CautiousMmse", out="out", **small
        )
    assert len(results.rows) == 4


@pytest.mark.parametrize(("scale", "word"), [("10", "more"), ("1e-5", "less")])
def test_a_channel_of_the_wrong_power_is_named(scale, word, examples, small):
    Path("channel.py").write_text(Path("channel.py").read_text().replace("[1, 1j]", f"[{scale}, {scale}j]"))
    with pytest.warns(SimulationWarning, match=f"StaticRayleigh gave far {word} than unit power"):
        compare("none", drops=1, channel="channel.py:StaticRayleigh", **small)


def test_labels_stay_text_in_tables_and_plots(small):
    labels = {"=1+1": "none", "_$a^{$ [bold]": "svd"}
    results = compare(labels, drops=2, snr_db=[-5, 5], out="out", **small)
    table = pd.read_csv("out/summary.csv")
    assert list(table["combiner"][:2]) == ["'=1+1", "_$a^{$ [bold]"] and table["snr_db"][0] == -5
    assert len(results.plot().legends[0].get_texts()) == 2


@pytest.mark.parametrize("package", ["channels", "receivers"])
def test_a_file_that_has_the_name_of_our_package_is_pointed_out(package, small):
    Path(f"{package}.py").write_text("OFFSET = 0" + FIRST_BEAMS)
    Path("mine.py").write_text(f"from {package} import OFFSET" + FIRST_BEAMS)
    for name in ("mine.py:Mine", f"{package}:Mine"):
        with pytest.raises(InputError, match=f"{package}.py has the name of lte-uplink's package.*rename"):
            compare(name, drops=1, **small)
    Path("script.py").write_text("from experiments import compare")
    errors = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True).stderr
    assert f"{package}.py hides lte-uplink's package" in errors.splitlines()[-1]
