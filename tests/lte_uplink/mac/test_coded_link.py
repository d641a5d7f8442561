"""Transport blocks through the whole link."""

from dataclasses import replace

import numpy as np
import pytest

from channels import Awgn, PaperChannel, TappedDelayLine
from lte_uplink import AntennaArray, Frame, InputError, Link, Ofdm, PredictedAdaptation, Scene, ScFdma, Turbo
from lte_uplink.coding.shared_channel import decodes_alone
from lte_uplink.coding.transport_format import transport_format
from receivers import Digital, IdealEstimator, MmseSic, Receiver
from receivers.combiners import SequentialGreedy

ONE_ANTENNA = Scene(AntennaArray(1, 1, 1), users=1)
every_waveform = pytest.mark.parametrize("waveform", [Ofdm(), ScFdma()], ids=["ofdm", "sc-fdma"])
every_domain = pytest.mark.parametrize("domain", ["frequency", "time"])


def known_awgn(mcs, snr_db, blocks, waveform, domain="frequency"):
    link = Link(
        Awgn(),
        Receiver(Digital(), estimator=IdealEstimator()),
        scene=ONE_ANTENNA,
        frame=Frame(prbs=25, waveform=waveform, srs_ms=0),
        coding=Turbo(mcs=mcs, max_transmissions=1),
        snr_db=snr_db,
        subframes=blocks,
        domain=domain,
    )
    return link.run()["bler"][0]


@pytest.mark.parametrize(("mcs", "srsran_db"), [(5, -1.26), (16, 7.41), (28, 17.83)])
def test_ten_percent_is_reached_no_later_than_by_srsran_nor_implausibly_early(mcs, srsran_db):
    assert known_awgn(mcs, srsran_db, 400, ScFdma()) < 0.1 - 3 * np.sqrt(0.09 / 400)
    assert known_awgn(mcs, srsran_db - 0.7, 40, ScFdma()) > 0.5


@every_waveform
@every_domain
def test_domains_and_waveforms_share_one_waterfall(waveform, domain):
    assert known_awgn(16, 6.7, 30, waveform, domain) > 0.7
    assert known_awgn(16, 7.4, 30, waveform, domain) < 0.1


@pytest.mark.parametrize("prbs", [6, 25, 100])
def test_every_mcs_is_free_of_errors_at_40_db_also_beside_the_srs(prbs):
    frame = Frame(prbs=prbs, waveform=ScFdma(), srs_ms=2)
    link = Link(Awgn(), Receiver(Digital()), scene=ONE_ANTENNA, frame=frame, snr_db=40, subframes=4)
    for mcs in range(29):
        figures = replace(link, coding=Turbo(mcs=mcs)).run()
        assert (figures["bler"], figures["mean_mcs"]) == (0, mcs)
        assert figures["throughput_mbps"] == pytest.approx(transport_format(mcs, prbs).bits / 1000)


@pytest.mark.parametrize("symbols", [11, 12])
def test_the_one_tabulated_block_that_fails_without_noise_exceeds_its_channel_bits(symbols):
    formats = {(mcs, n_prb): transport_format(mcs, n_prb) for mcs in range(29) for n_prb in range(1, 101)}
    failing = [key for key, form in formats.items() if not decodes_alone(form, (symbols, 12 * key[1]), 0, 8)]
    assert failing == [(6, 1)]
    assert formats[6, 1].bits > 2 * symbols * 12


def beamspace(**settings):
    receiver = Receiver(SequentialGreedy(2), beams=8, rf_chains=4)
    defaults = {
        "scene": Scene(AntennaArray(1, 8, 2)),
        "frame": Frame(prbs=6),
        "coding": Turbo(),
        "subframes": 40,
    }
    return Link(PaperChannel(), receiver, **defaults | settings)


@every_waveform
def test_two_users_behind_a_combiner_deliver_the_same_in_both_domains(waveform):
    frame = Frame(prbs=15, first_prb=2, allocated_prbs=10, waveform=waveform)
    fast, literal = (beamspace(frame=frame, domain=domain).run() for domain in ("frequency", "time"))
    assert (fast["throughput_mbps"] > 1).all()
    assert (fast["bler"] < 0.25).all()
    # The drop is the same and only the noise differs, which may tip the MCS by a step.
    np.testing.assert_allclose(literal["mean_mcs"], fast["mean_mcs"], atol=1)
    np.testing.assert_allclose(literal["throughput_mbps"], fast["throughput_mbps"], rtol=0.12)


def test_the_outer_loop_holds_ten_percent_on_a_fading_channel():
    link = Link(
        TappedDelayLine("eva", doppler_hz=70),
        Receiver(Digital()),
        scene=Scene(AntennaArray(1, 2, 1), users=1),
        frame=Frame(prbs=6, waveform=ScFdma()),
        coding=Turbo(outer_loop=True),
        snr_db=10,
        subframes=1000,
    )
    assert replace(link, coding=Turbo(), adaptation=PredictedAdaptation(), subframes=300).run()["bler"] > 0.2
    assert link.run()["bler"] == pytest.approx(0.1, abs=2 * np.sqrt(0.09 / 1000))


@pytest.mark.parametrize(("snr_db", "mbps"), [(-50, 0), (100, 4.392), (300, 4.392), (np.inf, 4.392)])
def test_extreme_snrs_give_nothing_or_the_top_rate(snr_db, mbps):
    scene = Scene(AntennaArray(1, 4, 1))
    link = Link(Awgn(), Receiver(Digital()), scene=scene, frame=Frame(prbs=6), coding=Turbo(), snr_db=snr_db)
    figures = replace(link, subframes=32).run()
    assert all(np.isfinite(values).all() for values in figures.values())
    np.testing.assert_allclose(figures["throughput_mbps"], mbps)


def test_a_cancelling_detector_carries_blocks_too():
    linear = beamspace()
    cancelling = replace(linear, receiver=replace(linear.receiver, detector=MmseSic()))
    assert cancelling.run()["throughput_mbps"].sum() > 0.9 * linear.run()["throughput_mbps"].sum() > 0


def test_a_drop_repeats_exactly():
    link = beamspace(coding=Turbo(outer_loop=True))
    np.testing.assert_equal(link.run(drop=3, seed=1), link.run(drop=3, seed=1))


def test_sc_fdma_refuses_seven_resource_blocks():
    with pytest.raises(InputError, match="cannot carry 7 PRB"):
        beamspace(frame=Frame(prbs=15, allocated_prbs=7, waveform=ScFdma()))
