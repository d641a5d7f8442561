"""The built-in estimators are calibrated on their taps, and a user's on its pilots. Nothing shows it."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from channels import Awgn, PaperChannel
from lte_uplink import AntennaArray, Frame, Link, Numerology, Scene
from lte_uplink.phy.subframe import lay_out
from receivers import Digital, FftEstimator, LmmseEstimator, LsEstimator, Receiver
from receivers.estimators.slot_estimate import slot_estimator
from tests.lte_uplink.builders import Rayleigh, gaussian, small_link


@pytest.mark.parametrize("estimator", [FftEstimator(), LmmseEstimator(), LsEstimator()], ids=str)
@pytest.mark.parametrize(("users", "prbs", "snr_db"), [(1, 100, 40), (2, 15, -10), (3, 25, 10), (8, 50, 20)])
def test_the_products_are_those_of_the_response_with_each_users_own_pilots(
    estimator, users, prbs, snr_db, rng
):
    pilots, hz = lay_out(Frame(prbs), 3, users).groups[0].dmrs, Frame(prbs).carrier.frequencies_hz
    channels = gaussian(rng, users, 5, 2, 4) @ np.exp(-2j * np.pi * np.outer(rng.uniform(0, 3e-6, 4), hz))
    sent, rotations = pilots.values[:, None], np.exp(2j * np.pi * rng.random((users, 2)))
    received = (channels * sent).sum(axis=0) + 10 ** (-snr_db / 20) * gaussian(rng, 5, 2, len(hz))
    estimate = slot_estimator(estimator)(received, pilots)

    response = estimator.estimate(received, pilots).response.astype(complex)
    own = response + (received - (response * sent).sum(axis=0)) * sent.conj()
    turned, own = (values * rotations[:, None, :, None] for values in (response, own))
    parts, own_parts = (np.einsum("ps,ucsn->upcn", [[0.5, 0.5], [-0.5, 0.5]], v) for v in (turned, own))
    energies, matches = (np.vecdot(parts, other).real / len(hz) for other in (parts, own_parts))
    across = np.vecdot(turned[:, :, 0], own[:, :, 1]).sum(axis=1) / len(hz)
    totals = np.c_[energies.sum(axis=(1, 2)), matches.sum(axis=(1, 2)), across.real, across.imag]

    assert_allclose(estimate.response, response, atol=1e-5)
    for found, expected in zip(estimate.products(rotations), (energies, matches, totals), strict=True):
        assert_allclose(found, expected, rtol=1e-4, atol=1e-4)


CASES = {
    "beams": {},
    "probed": {"snr_db": -15},
    "clean": {"snr_db": 60},
    "fast": {"scene": Scene(AntennaArray(2, 4, 2), users=3, speed_kmh=120), "snr_db": 10},
    "offsets": {"frequency_offset_hz": 400, "timing_offset_us": 0.6, "snr_db": 20},
    "long prefix": {"frame": Frame(prbs=15, numerology=Numerology(extended_cp=True))},
    "other cells": {"interferers": 1, "inr_db": 10},
}


@pytest.mark.parametrize("kind", [FftEstimator, LmmseEstimator])
@pytest.mark.parametrize("case", CASES)
def test_a_users_copy_of_an_estimator_is_called_and_finds_the_same_symbols(case, kind):
    keys, calls = {"scene": Scene(AntennaArray(2, 4, 2)), "frame": Frame(prbs=15), "subframes": 3}, []

    class Copy(kind):
        def estimate(self, received, pilots):
            calls.append(received.shape[1])
            return super().estimate(received, pilots)

    ours, theirs = (
        [record.detected[:, :11] for record in Link(PaperChannel(), receiver, **keys | CASES[case]).trace()]
        for receiver in (Receiver(Digital(), estimator=own) for own in (kind(), Copy()))
    )
    assert calls.count(2) >= 3
    assert_allclose(ours, theirs, atol=1e-3)


@pytest.mark.parametrize("estimator", [FftEstimator(), LmmseEstimator()], ids=str)
@pytest.mark.parametrize(("channel", "prbs"), [(Awgn(), 1), (Rayleigh(), 25)], ids=["flat", "dispersive"])
def test_a_still_channel_without_noise_is_received_cleanly(channel, prbs, estimator):
    still = {"snr_db": math.inf, "speed_kmh": 0, "subframes": 3, "prbs": 25, "allocated_prbs": prbs}
    assert (small_link(channel, Digital(), estimator=estimator, **still).run()["sinr_db"] > 60).all()


@pytest.mark.parametrize("estimator", [FftEstimator(), LmmseEstimator()], ids=str)
def test_a_slope_that_is_only_rounding_has_no_negative_energy(estimator, rng):
    """The calibration takes its root. Rounding seldom goes that way, so this tries many chains."""
    pilots = lay_out(Frame(25, allocated_prbs=1), 0, 2).groups[0].dmrs
    received = (gaussian(rng, 2, 1000, 1, 1) * pilots.values[:, None]).sum(axis=0)
    received += 1e-8 * gaussian(rng, *received.shape)  # The slots now differ in a few last bits.
    assert slot_estimator(estimator)(received, pilots).products().energies.min() >= 0
