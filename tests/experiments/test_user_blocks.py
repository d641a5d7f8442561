"""Blocks that users write themselves."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from experiments import compare
from lte_uplink import BlockError, InputError

EXAMPLES = Path(__file__).parents[2] / "experiments" / "examples"
OWN = {
    "combiners": ("combiner.py:SwitchedPhases", "threshold=0.8"),
    "estimator": ("estimator.py:MovingAverage", "width=8"),
    "detector": ("detector.py:CautiousMmse", "margin=30"),
    "channel": ("channel.py:StaticRayleigh", "paths=1"),
}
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
    settings = {"combiners": "svd", "drops": 2, "domain": domain, "snr_db": 5, **small}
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
    script += f"from experiments import compare\ncompare([Mine()], drops=1, out='out', **{small})"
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


def test_labels_stay_text_in_tables_and_plots(small):
    labels = {"=1+1": "none", "_$a^{$ [bold]": "svd"}
    results = compare(labels, drops=2, snr_db=[-5, 5], out="out", **small)
    table = pd.read_csv("out/summary.csv")
    assert list(table["combiner"][:2]) == ["'=1+1", "_$a^{$ [bold]"] and table["snr_db"][0] == -5
    assert len(results.plot().legends[0].get_texts()) == 2
