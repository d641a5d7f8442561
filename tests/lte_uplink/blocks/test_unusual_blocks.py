"""Blocks that inherit from ours, write into their inputs, or have members that we also give a meaning."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from lte_uplink import AntennaArray, Detection, SimulationWarning
from lte_uplink.phy.demapper import demap
from receivers import FftEstimator, Lens, LsEstimator, Mrc, TrackedCovariance
from receivers.combiners import Eigenbeams, SequentialGreedy, StrongestBeams
from tests.lte_uplink.builders import small_link


def assert_same(own, ours, **settings):
    first, second = (small_link(**settings, **blocks).run() for blocks in (own, ours))
    for name in ("efficiency", "sinr_db", "throughput_mbps"):
        assert_allclose(first[name], second[name], rtol=1e-4)


def child(parent, **members):
    return type("Child", (parent,), members)()


def test_a_child_of_an_estimator_is_not_bypassed_by_its_parents_shortcut():
    assert_same(
        {"estimator": child(FftEstimator, estimate=LsEstimator.estimate)},
        {"estimator": LsEstimator()},
        speed_kmh=0,
    )


@pytest.mark.parametrize("parent", [StrongestBeams, SequentialGreedy])
def test_a_child_of_a_combiner_has_its_own_design_and_no_inherited_wiring(parent):
    assert_same({"combiner": child(parent, design=Eigenbeams.design)}, {"combiner": Eigenbeams()})


@pytest.mark.parametrize("columns", [16, 300])
def test_a_child_of_the_lens_has_its_own_matrix(columns):
    plain = SimpleNamespace(matrix=lambda array: np.eye(array.ports))
    own = child(Lens, matrix=staticmethod(plain.matrix))
    assert_same({"lens": own}, {"lens": plain}, array=AntennaArray(1, columns, 1), subframes=1)


def test_members_that_a_released_combiner_may_happen_to_have_stop_nothing():
    own = SimpleNamespace(design=Eigenbeams().design, select=lambda covariance, k: 1 / 0, wiring="full")
    with pytest.warns(SimulationWarning, match="wiring is no lte_uplink"):
        assert_same({"combiner": own}, {"combiner": Eigenbeams()})


def test_a_soft_detector_with_llrs_is_measured_by_its_own_symbols():
    def detect(received, channel, noise_variance, data):
        symbols, variance, _ = Mrc().detect(received, channel, noise_variance, data)
        return Detection(symbols, variance, tuple(map(demap, symbols, variance, data.modulations)))

    assert_same({"detector": SimpleNamespace(detect=detect)}, {"detector": Mrc()}, snr_db=20)


def test_blocks_that_write_into_their_inputs_spoil_nothing():
    def estimate(received, pilots):
        found = LsEstimator().estimate(received, pilots)
        received[:] = 0
        return found

    def design_for(knowledge, rf_chains):
        knowledge.responses[:] = 0
        return Eigenbeams().design(knowledge.covariance, rf_chains)

    own = {
        "estimator": SimpleNamespace(estimate=estimate),
        "combiner": SimpleNamespace(design_for=design_for),
    }
    assert_same(own, {"estimator": LsEstimator()}, covariance=TrackedCovariance(), subframes=12, snr_db=15)


def test_an_adaptation_cannot_change_the_thresholds_of_later_links():
    with pytest.raises(ValueError, match="read-only"):
        small_link(
            adaptation=SimpleNamespace(choose=lambda report: report.schemes.thresholds_db.fill(0))
        ).run()
