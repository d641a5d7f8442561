"""Labels, baselines, combiners with keys of their own, and the groups in which their cases run."""

from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from experiments import compare, load_results
from experiments.runner import workers
from experiments.runner.collection import Collector
from experiments.runner.fingerprints import constant_parts
from experiments.runner.progress import progress_bar
from experiments.runner.run import Run
from experiments.runner.study import gather
from lte_uplink import InputError
from receivers import Mrc, ZeroForcing

OWN = {"combiner": "sg:2", "detector": "zf", "rf_chains": 4}


def rates(results, combiner, **point):
    return list(results.samples("throughput_mbps", combiner, **point))


@pytest.mark.parametrize(
    "labelled",
    [
        {"Forcing": ZeroForcing(), "Usual": "mmse"},
        "Forcing=zf, Usual=mmse",
        [{"Forcing": "zf"}, "Usual=mmse"],
    ],
)
def test_any_block_takes_labels(labelled, small):
    results = compare("svd", drops=2, detector=labelled, **small)
    assert results.scenario["detector"] == ["Forcing", "Usual"]
    assert rates(results, "svd", detector="Forcing") == rates(
        compare("svd", drops=2, detector="zf", **small), "svd"
    )


@pytest.mark.parametrize(
    ("baseline", "point"),
    [("MMSE", {"detector": "mmse"}), ("snr_db=-5", {"snr_db": -5}), ("5", {"snr_db": 5}), ("svd", {})],
)
def test_gains_are_paired_against_any_swept_value(baseline, point, small):
    results = compare("none,svd", drops=3, detector=["zf", "mmse"], snr_db=[-5, 5], **small)
    for row in results.summary(baseline).to_dict("records"):
        here = {"detector": row["detector"], "snr_db": row["snr_db"]}
        ours = pd.Series(rates(results, row["combiner"], **here))
        gains = ours - rates(results, row["combiner"] if point else "svd", **here | point)
        assert row["throughput_mbps_gain"] == pytest.approx(gains.mean())
        assert row["throughput_mbps_gain_ci"] == pytest.approx(4.30265 * gains.sem(), rel=1e-5)


def test_the_command_pairs_estimators_by_itself_or_as_told(cli, small_arguments):
    command = ["compare", "--combiners", "svd", "--set", "estimator=Plain=ls,fft", *small_arguments]
    for options, name, row in (([], "Plain", 0), (["--baseline", "fft"], "fft", 1)):
        status, output, _ = cli(*command, *options, "--drops", 2, "--jobs", 1, "--out", "out")
        gains = pd.read_csv("out/gains.csv")["throughput_mbps_gain"]
        assert status == 0 and f"Gains are over {name}." in output and gains[row] == 0 != gains[1 - row]


def test_a_combiner_with_its_own_keys_gives_what_those_keys_give(small):
    Path("s.toml").write_text(
        '[combiners]\nplain = "sg:2"\nown = {combiner = "sg:2", detector = "zf", rf_chains = 4}'
    )
    results = compare(scenario="s.toml", drops=2, **small)
    assert rates(results, "own") == rates(
        compare("sg:2", drops=2, detector="zf", **small | {"rf_chains": 4}), "sg:2"
    )
    assert (
        rates(results, "plain") == rates(compare("sg:2", drops=2, **small), "sg:2") != rates(results, "own")
    )
    assert results.own_keys == {"own": OWN}


def test_a_setting_reaches_a_block_that_only_a_combiner_brings(small):
    def run(own, **shared):
        return rates(
            compare(["none", {"own": {"combiner": "svd", **own}}], drops=1, **shared, **small), "own"
        )

    inside, outside = run({"coding": {"name": "turbo", "mcs": 3}}), run({"coding": "turbo"}, mcs=3)
    assert inside == outside != run({"coding": "turbo", "mcs": 5}, mcs=3)


def test_own_keys_may_join_a_folder_but_not_change_in_it(small):
    compare("none", drops=1, out="out", **small)
    compare(["none", {"own": OWN | {"channel.sector_deg": 20}}], drops=1, out="out", **small)
    compare("none,svd", drops=1, out="out", **small)
    assert list(load_results("out").own_keys) == ["own"]
    with pytest.raises(InputError, match="before combiner own"):
        compare({"own": OWN | {"channel.sector_deg": 30}}, drops=1, out="out", **small)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"combiners": {"own": {"detector": "zf"}}}, "does not say which"),
        ({"combiners": {"own": OWN | {"seed": 1}}}, "sets seed, which all combiners share"),
        ({"combiners": {"own": OWN | {"beams": [8, 16]}}}, "sweeps beams"),
        ({"combiners": {"own": OWN | {"mcs": 3}}}, "mcs has no effect"),
        ({"combiners": {"own": OWN}, "rf_chains": [2, 8]}, "rf_chains is swept, but combiner own"),
        ({"combiners": {}}, "empty"),
        ({"detector": "a=zf,a=mmse"}, "lists a twice"),
        ({"baseline": "zf"}, "unknown baseline 'zf': use one of none, sg:1"),
        ({"baseline": "4", "users": [2, 4], "rf_chains": [4, 8]}, "could be users=4 or rf_chains=4"),
    ],
)
def test_what_cannot_be_compared_is_refused_before_anything_runs(settings, message):
    with pytest.raises(InputError, match=message):
        compare(out="out", **settings)
    assert not Path("out").exists()


@pytest.fixture
def tasks(monkeypatch):
    seen, simulate = [], workers.simulate
    monkeypatch.setattr(workers, "simulate", lambda task: seen.append(task) or simulate(task))
    return seen


def test_a_task_is_one_drop_of_the_cases_that_differ_only_in_the_receiver(small, tasks):
    compare("none,svd", drops=2, detector=["zf", "mmse"], snr_db=[0, 5], **small)
    assert [(task.drop, len(task.group.cases)) for task in tasks] == [(0, 4), (0, 4), (1, 4), (1, 4)]
    assert all(len({case.point["snr_db"] for case in task.group.cases}) == 1 for task in tasks)


def test_a_block_that_cases_share_carries_no_state_between_them(small):
    class Tiring:
        calls = 0

        def detect(self, *arguments):
            self.calls += 1
            return (ZeroForcing() if self.calls <= 3 else Mrc()).detect(*arguments)

    results = compare("a=svd,b=svd", drops=2, detector=Tiring(), **small)
    assert rates(results, "a") == rates(results, "b")


def test_built_in_blocks_are_not_copied_but_a_users_are(small):
    class Mine(ZeroForcing):
        pass

    ours, mixed = Run.of_throughput(
        gather(None, small | {"detector": ["zf", Mine()]}, {"combiners": "svd"})
    ).study.cases
    assert list(constant_parts(ours.measure)) == [ours.measure.link]
    shared, link = list(constant_parts(mixed.measure)), mixed.measure.link
    assert link.channel in shared and not any(
        part is link.receiver.detector or part is link for part in shared
    )


def test_chosen_drops_of_chosen_cases_are_simulated_once(small, tasks):
    run = Run.of_throughput(gather(None, small, {"combiners": "none,svd"}))
    none, svd = run.study.cases
    with workers.open_workers(1, None) as pool, run.store(Path("out")) as store:
        collector = Collector(store, pool, 0, progress_bar(False))
        collector.collect([(none, range(2)), (svd, range(1, 3))])
        records = collector.collect([(svd, range(2, 4))])
    assert [record["drop"] for record in records] == [2, 3]
    assert [(task.drop, len(task.group.cases)) for task in tasks] == [(0, 1), (1, 2), (2, 1), (3, 1)]
    whole = compare("none,svd", drops=4, **small).rows.iloc[[0, 1, 2, 3, *range(10, 16)]]
    assert_frame_equal(load_results("out").rows, whole.reset_index(drop=True), check_exact=True)
