"""Plans from end to end, on a small array."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from distributed import LocalCluster
from pandas.testing import assert_frame_equal

from experiments import compare, load_results, plan
from experiments.planning.planner import read_space
from experiments.results.plots import panels
from experiments.results.tradeoff import is_pareto, tradeoff
from lte_uplink import InputError
from tests.experiments.runner.test_cluster import EXAMPLES, LOOPBACK

SCENARIO = {"array": "1x8x2", "prbs": 6, "subframes": 6, "snr_db": -3}
SMALL = SCENARIO | {"combiners": "none,grouped:2,digital", "beams": 8, "rf_chains": [2, 3, 6], "drops": 8}
ARGUMENTS = [f"--set={key}={str(value).replace(' ', '')}" for key, value in SMALL.items()]
TARGET = 1.0


def designs(**settings):
    return [design for row in read_space(None, settings, {}).series for design in row]


def test_the_winner_is_what_compare_measures_on_the_fresh_drops(cli):
    status, output, errors = cli("plan", "--target-mbps", TARGET, *ARGUMENTS, "--jobs", 1, "--out", "out")
    table = pd.read_csv("out/plan.csv")
    (winner,) = table.query("stage == 'confirmed'").itertuples()
    assert (
        status == 0 and f"Winner: {winner.combiner} " in " ".join(output.split()) and "Confirming" in errors
    )
    assert Path("out/plan.png").read_bytes().startswith(b"\x89PNG")
    assert winner.power_w > table["power_w"].min() and not table.duplicated(list(table)[:3]).any()

    used = 6 + table.query("stage == 'unconfirmed'")["drops"].sum()  # By the choice, and by failed attempts.
    sizes = {"beams": winner.beams, "rf_chains": winner.rf_chains, "drops": used + winner.drops}
    again = compare(winner.combiner, covariance="tracked", parts="typical", **SCENARIO, **sizes)
    fresh = again.samples("throughput_mbps", winner.combiner)[used:]
    assert winner.throughput_mbps == pytest.approx(fresh.mean())
    assert winner.throughput_mbps - winner.throughput_mbps_ci >= TARGET
    assert winner.power_w == pytest.approx(again.summary()["power_w"][0])
    assert {*again.summary(), "beams", "rf_chains", "pareto"} <= set(table)
    assert len(load_results("out").combiners) == len(table)
    assert cli("compare", "--combiners", "none", "--out", "out")[0] == 2


def test_neither_a_resume_nor_another_target_nor_a_cluster_changes_a_plan(monkeypatch):
    monkeypatch.setattr("experiments.planning.planner.write_image", lambda *_: None)  # Tested above.
    whole = plan(TARGET, out="whole", **SMALL)
    shutil.copytree("whole", "cut")
    journal = Path("whole/journal.jsonl").read_bytes()
    Path("cut/journal.jsonl").write_bytes(journal[: len(journal) // 2])

    far = plan(50, out="cut", **SMALL)
    assert far.winner is None and far.best["combiner"] == "digital" and "is out of reach" in far.verdict
    near = plan(0.01, out="cut", **SMALL)
    assert near.winner["power_w"] == pytest.approx(min(designs(**SMALL)).power_w)
    plan(TARGET, out="cut", **SMALL)
    assert Path("cut/plan.csv").read_bytes() == Path("whole/plan.csv").read_bytes()
    plan(TARGET, out="whole", **SMALL)
    assert Path("whole/journal.jsonl").read_bytes() == journal

    with LocalCluster(
        n_workers=2, threads_per_worker=1, processes=False, protocol="tcp", **LOOPBACK
    ) as cluster:
        remote = plan(TARGET, scheduler=cluster.scheduler_address, **SMALL)
    assert_frame_equal(remote.table, whole.table, check_exact=True)


def test_long_drops_are_screened_on_short_ones_and_unequal_users_draw_a_warning():
    settings = SMALL | {"subframes": 45, "covariance": "subframe", "power_offsets_db": [0, -10], "drops": 4}
    found = plan(0.3, **settings)
    assert set(found.table.query("stage == 'screened'")["subframes"]) == {40}
    assert found.best["subframes"] == 45 and any("the weakest gets" in line for line in found.warnings)


def test_the_space_follows_the_array_and_the_users():
    space = designs(array="1x8x2", users=3)
    assert len({design.combiner for design in space}) == 14 and max(space).power_w == pytest.approx(16 * 0.26)
    assert {design.rf_chains for design in space} == set(range(3, 17))
    assert {design.beams for design in space if design.combiner == "grouped:1"} == {6, 8, 12, 16}
    powers = {str(design): design.power_w for design in space}
    # LNAs, switches, shifters and chains.
    assert powers["grouped:2 (L=8, K=4)"] == pytest.approx(16 * 0.02 + 8 * 0.005 + 8 * 0.021 + 4 * 0.24)
    assert powers["rate:2 subarrays (1x4x2, K=3)"] == pytest.approx(8 * 0.02 + 8 * 0.021 + 3 * 0.24)
    assert powers["digital (1x2x2, K=4)"] == pytest.approx(4 * 0.26)


def test_a_scenario_at_equal_power_is_planned_in_full():
    space = read_space("lte", {"array": "1x8x2"}, {})
    starts = {row[0].architecture: row[0] for row in space.series}
    assert set(starts) == {
        *("lens and selection", "lens and shifters", "fixed subarrays", "fully connected", "digital")
    }
    assert space.run.study.drops == 96 and space.run.study.scenario["coding"] == "turbo"
    start = starts["lens and selection"]
    assert {row[0].options for row in space.variants(start)} == {(4, False)}
    assert {row[0].options.second_lna for row in space.series if row[0].combiner == "joint:2"} == {True}
    for design in (start, *(row[0] for row in space.variants(start))):  # Each is simulated as it is charged.
        link = space.link(design)
        assert link.receiver.hardware.adc_bits == design.options.adc_bits
        assert link.receiver.costs(link.scene, link.frame)[1] == pytest.approx(design.power_w)


def test_the_plan_of_a_small_space_is_that_of_brute_force():
    """The ADCs are so dear that their bits decide, and the search must leave the 6 that it starts from."""
    scenario = {"array": "1x8x2", "prbs": 6, "subframes": 2, "covariance": "subframe", "drops": 12}
    scenario |= {"parts": "discrete", "parts.converter_fj": 1e6}
    scenario |= {"adc_bits": [1, 2, 6], "beams": 8, "rf_chains": [2, 4]}
    rivals = {"none": "none", "subarray": {"combiner": "subarray:2", "lens": "none"}}
    every = compare(rivals, **scenario).summary().sort_values("power_w")
    found = plan(target := 1.4, rivals, **scenario)
    reaching = every[every["throughput_mbps"] >= target]
    winner = reaching.iloc[0]
    runner_up = reaching[reaching["combiner"] != winner["combiner"]].iloc[0]
    keys = ["combiner", "rf_chains", "adc_bits"]
    assert list(found.winner[keys]) == list(winner[keys])
    assert list(found.runner_up[keys]) == list(runner_up[keys])
    even_mw = (
        1e3 * (runner_up["power_w"] - winner["power_w"]) / (winner["rf_chains"] - runner_up["rf_chains"])
    )
    assert found.chain_mw_range[1] == pytest.approx(174 + 50 + 2 * 2**2 * 1.92 + even_mw)
    assert "The runner-up is fixed subarrays" in found.verdict and "Shannon" in found.verdict


def test_what_the_user_lists_is_the_space():
    own = {"combiner": f"{EXAMPLES / 'combiner.py'}:SwitchedPhases", "rf_chains": 3}
    space = designs(combiners={"sg": "sg:1", "mine": own}, beams=[8, 4], rf_chains=6)
    expected = [("sg", 8, 6), ("mine", 4, 3), ("mine", 8, 3)]
    assert [design[1:4] for design in space] == expected


@pytest.mark.parametrize("target", ["0", "-5", "nan", "inf", "fast", "8,5"])
def test_a_bad_target_is_refused(cli, target):
    status, _, errors = cli("plan", f"--target-mbps={target}")
    assert status == 2 and len(errors.splitlines()) == 1 and target in errors and not Path("results").exists()


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"snr_db": [0, 5]}, "snr_db is swept"),
        ({"parts.lna_gain_db": [20, 30]}, "parts.lna_gain_db is swept"),
        ({"precision": "1%"}, "no effect on a plan"),
        ({"beams": [8, 17]}, "beams=17 exceeds"),
        ({"rf_chains": 9}, "rf_chains=9 exceeds"),
        ({"rf_chains": [0, 2]}, "rf_chains=0"),
        ({"adc_bits": [2, 17]}, "adc_bits=17"),
        ({"drops": 3}, "drops=3"),
        ({"combiners": {"a": {"combiner": "none", "subframes": 3}}}, "sets subframes"),
    ],
)
def test_what_cannot_be_searched_is_refused(settings, complaint):
    with pytest.raises(InputError, match=complaint):
        plan(1, out="out", **SMALL | settings)
    assert not Path("out").exists()


def test_the_front_of_any_summary_can_be_drawn():
    table = pd.DataFrame(
        {"combiner": "none", "power_w": [1, 2, 2, 3, 4, 4], "throughput_mbps": [5, 7, 6, 7, 9, 9]}
    ).assign(throughput_mbps_ci=0.5)
    assert list(is_pareto(table)) == [True, True, False, False, True, True]
    _, (axes,) = panels()
    tradeoff(axes, table, target_mbps=8)
    lines = {line.get_label(): line for line in axes.lines}
    assert list(lines["Pareto front"].get_ydata()) == [5, 7, 9, 9] and lines["target"].get_ydata()[0] == 8


def test_list_names_the_keys_without_a_default(cli):
    assert {"precision", "baseline"} <= {line.partition(" ")[0] for line in cli("list")[1].splitlines()}
