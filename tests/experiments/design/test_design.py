import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from experiments.design.weights import design_file
from lte_uplink import BlockError, InputError, SimulationWarning
from receivers import Digital
from receivers.combiners import (
    BranchAndBound,
    Eigenbeams,
    GroupedNetwork,
    JointRefinement,
    SequentialGreedy,
    SwitchedNetwork,
    efficiency,
)
from tests.receivers.combiners.problems import exhaustive_optimum, random_covariance

_rng = np.random.default_rng(0)
STACK = np.array([random_covariance(_rng, 6) for _ in range(6)])
ONE = STACK[0]


@dataclass(frozen=True)
class Constant:
    value: float
    bits: int = 2

    def design(self, covariance, rf_chains):
        return np.full((rf_chains, len(covariance)), self.value)


@dataclass
class Informed:
    """Has only the newer of a combiner's two methods."""

    reads: str = "covariance"

    def design_for(self, knowledge, rf_chains):
        self.noise_variance = knowledge.noise_variance
        return SequentialGreedy(2).design(getattr(knowledge, self.reads), rf_chains)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def design(array, combiner=None, rf_chains=2, out="w.npy", **options):
    np.save("r.npy", array)
    return design_file("r.npy", combiner or BranchAndBound(2), rf_chains, out, **options)


def test_the_report_is_true_of_the_written_weights():
    report = design(ONE)
    weights, values = np.load("w.npy"), np.linalg.eigvalsh(ONE)
    optimum = exhaustive_optimum(ONE, 2)
    assert weights.shape == (2, 6) and (weights[0] @ ONE @ weights[0].conj()).real / 6 == pytest.approx(
        optimum
    )
    assert (
        f"Efficiency {efficiency(weights, ONE):.4f}, svd bound {values[-2:].sum() / values.sum():.4f}"
        in report
    )
    assert report.count(f"{optimum:.6g}") == 2 and "2 of 2 chains proved" in report
    assert "Negative" not in report


def test_a_stack_gives_a_design_for_each_covariance():
    report = design(STACK[:3])
    together = np.load("w.npy")
    assert together.shape == (3, 2, 6) and "6 of 6 chains proved" in report
    for covariance, weights in zip(STACK, together, strict=False):
        design(covariance)
        np.testing.assert_array_equal(np.load("w.npy"), weights)
        assert f"{efficiency(weights, covariance):.4f}" in report


def test_the_order_of_the_beams_does_not_matter(rng):
    order = rng.permutation(6)
    design(np.array([ONE, ONE[np.ix_(order, order)]]), SequentialGreedy(2))
    straight, shuffled = np.load("w.npy")
    np.testing.assert_array_equal(straight[:, order], shuffled)


@pytest.mark.parametrize("array", [ONE, STACK, STACK.real], ids=["one", "stack", "real"])
def test_every_format_gives_the_same_weights(array):
    design(array)
    np.savez("r.npz", R=np.asfortranarray(array, np.complex64), noise=0.1)
    savemat("r.mat", {"R": array, "noise": 0.1, "angles": np.arange(5)})
    for name in ("r.npz", "r.mat"):
        assert f"R in {name}" in design_file(name, BranchAndBound(2), 2, "other.npy")
        np.testing.assert_array_equal(np.load("other.npy"), np.load("w.npy"))


def test_one_of_several_covariances_has_to_be_named():
    np.savez("r.npz", uplink=ONE, downlink=np.eye(4))
    with pytest.raises(InputError, match=r"uplink, downlink.*--variable"):
        design_file("r.npz", Eigenbeams(), 2, "w.npy")
    with pytest.raises(InputError, match="did you mean 'uplink'"):
        design_file("r.npz", Eigenbeams(), 2, "w.npy", "uplnk")
    design_file("r.npz", Eigenbeams(), 2, "w.npy", "downlink")
    assert np.load("w.npy").shape == (2, 4)


@pytest.mark.parametrize("array", [ONE, STACK[:2]], ids=["one", "stack"])
def test_phase_codes_stand_for_the_weights(array):
    design(array, JointRefinement(3))
    design(array, JointRefinement(3), out="w.csv")
    codes = np.loadtxt("w.csv", dtype=int, delimiter=",")
    assert codes.min() >= 0 and codes.max() < 8
    np.testing.assert_allclose(np.exp(2j * np.pi * codes / 8), np.load("w.npy").reshape(-1, 6), atol=1e-12)


@pytest.mark.parametrize("combiner", [SwitchedNetwork(2), GroupedNetwork(2)])
def test_a_shifter_that_is_off_has_the_code_minus_one(combiner):
    covariance = np.diag([0.0, 1, 0, 1, 0, 0]) + 1e-3 * ONE
    design(covariance, combiner)
    assert "-1 a shifter that is off" in design(covariance, combiner, out="w.csv")
    codes = np.loadtxt("w.csv", dtype=int, delimiter=",")
    assert codes.min() == -1
    np.testing.assert_allclose(np.where(codes < 0, 0, 1j**codes), np.load("w.npy"), atol=1e-12)


def test_a_mat_file_has_the_index_where_the_covariances_had_it():
    design(STACK[:3])
    design(STACK[:3], out="first.mat")
    design(np.moveaxis(STACK[:3], 0, 2), out="last.mat")
    np.testing.assert_array_equal(loadmat("first.mat")["weights"], np.load("w.npy"))
    np.testing.assert_array_equal(loadmat("last.mat")["weights"], np.moveaxis(np.load("w.npy"), 0, 2))


def test_a_combiner_that_takes_knowledge_gets_the_covariance_and_the_noise():
    design(ONE, SequentialGreedy(2), out="plain.npy")
    assert "noise is taken as 1%" in design(ONE, combiner := Informed())
    np.testing.assert_array_equal(np.load("w.npy"), np.load("plain.npy"))
    assert combiner.noise_variance == pytest.approx(ONE.trace().real / 600)
    assert "noise is taken" not in design(ONE, combiner, noise_variance=0.3)
    assert combiner.noise_variance == 0.3


def test_caveats_are_reported(rng):
    with pytest.warns(SimulationWarning, match="node budget"):
        report = design(random_covariance(rng, 20), BranchAndBound(2, node_budget=5))
    assert "0 of 2 chains proved" in report and report.count("no, gap") == 2
    assert "Negative eigenvalues" in design(ONE - 5 * np.eye(6))


@pytest.mark.parametrize(
    ("array", "options", "message"),
    [
        (np.array([ONE, np.triu(ONE)]), {}, "index 1: .*not Hermitian"),
        (np.array([ONE, ONE * np.nan]), {}, "index 1: .*NaN"),
        (ONE[:4], {}, r"\[4, 6\]"),
        (np.ones(6), {}, r"\[6\]"),
        (STACK[:0], {}, r"\[0, 6, 6\]"),
        (np.eye(257), {}, "257 beams"),
        (-ONE, {}, "total power"),
        (np.array([{}]), {}, "Python objects"),
        (ONE, {"rf_chains": 7}, "rf_chains=7"),
        (ONE, {"out": "r.npy"}, "itself"),
        (ONE, {"out": "w.txt"}, "ending"),
        (ONE, {"out": "missing/w.npy"}, "folder"),
        (ONE, {"combiner": Digital()}, "digital"),
        (ONE, {"combiner": Eigenbeams(), "out": "w.csv"}, "phase codes"),
        (ONE, {"combiner": JointRefinement(math.inf), "out": "w.csv"}, "phase codes"),
        (ONE, {"combiner": Constant(0.5), "out": "w.csv"}, "no codes"),
        (ONE, {"combiner": Informed("responses")}, "Informed needs each user's response"),
        (ONE, {"combiner": Informed(), "noise_variance": -1}, "noise_variance=-1"),
        (ONE, {"noise_variance": 1}, "does not read the noise"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(array, options, message, folder):
    with pytest.raises(InputError, match=message):
        design(array, **options)
    assert [path.name for path in folder.iterdir()] == ["r.npy"]
    assert (folder / "r.npy").stat().st_size > array.nbytes


def test_a_faulty_combiner_is_named():
    with pytest.raises(BlockError, match="Constant returned NaN"):
        design(ONE, Constant(math.nan))
