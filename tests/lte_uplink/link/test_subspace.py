"""Noise that is drawn only where a detector looks gives what noise on every chain gives."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from lte_uplink import DataFormat, Modulation, Ofdm, ScFdma, Uncoded
from lte_uplink.link.loop import open_uplink
from lte_uplink.link.network import ALL_PORTS
from lte_uplink.link.subspace import Subspace
from lte_uplink.support.random import Streams
from receivers import Digital, Hardware, Mmse, MmseSic, Mrc, ZeroForcing
from tests.lte_uplink.builders import DOMAINS, Rayleigh, errors, gaussian, power, small_link

every_detector = pytest.mark.parametrize("detector", [Mrc(), ZeroForcing(), Mmse(), MmseSic()], ids=str)


@dataclass
class Plain:
    """Hides that a detector reads only the matched filter."""

    inner: object

    def detect(self, received, *rest):
        assert len(received) == 4
        return self.inner.detect(received, *rest)


@every_detector
@given(users=st.integers(1, 4), spare=st.integers(0, 9), width=st.integers(1, 20))
def test_a_detector_finds_the_same_within_the_span_of_its_channel(detector, users, spare, width):
    rng, chains = np.random.default_rng(0), 2 * users + spare
    received, channel = gaussian(rng, chains, 3, width), gaussian(rng, users, chains, 1, width)
    subspace, data = Subspace.spanned_by(channel), DataFormat((Modulation(2),) * users, Ofdm())
    whole = detector.detect(received, channel, 0.3, data)
    reduced = detector.detect(subspace.project(received), subspace.channel, 0.3, data)
    for one, other in zip(whole[:2], reduced[:2], strict=True):
        assert_allclose(one, other, rtol=1e-3, atol=1e-4)


def test_silent_and_identical_users_leave_the_other_directions_orthonormal(rng):
    channel = gaussian(rng, 4, 8, 1, 12)
    channel[0], channel[2] = 0, 2j * channel[1]
    weights, reduced = Subspace.spanned_by(channel)
    products = np.einsum("ack,bck->kab", weights, weights.conj())
    assert_allclose(products, np.broadcast_to(np.diag([0, 1, 0, 1]), products.shape), atol=1e-5)
    assert_allclose(np.einsum("dck,udsk->ucsk", weights.conj(), reduced), channel, atol=1e-5)


@pytest.mark.parametrize("speed_kmh", [3, 100])
def test_the_signal_within_a_subspace_is_the_projection_of_the_whole(speed_kmh, rng):
    link = small_link(Rayleigh(7), speed_kmh=speed_kmh, interferers=1)
    signal = open_uplink(link, Streams(0, 0)).transmit_filler(1).signal
    signal.domain.noise_variance = 0.0
    subspace, where = Subspace.spanned_by(gaussian(rng, 2, 16, 1, 36)), (np.array([1, 4, 12]), slice(12, 48))
    assert_allclose(
        signal.within(subspace, ALL_PORTS, *where),
        subspace.project(signal.grid(ALL_PORTS, *where)),
        atol=1e-5,
    )


@every_detector
@pytest.mark.parametrize(
    "settings", [{}, {"domain": "time"}, {"waveform": ScFdma()}, {"hardware": Hardware(adc_bits=3)}], ids=str
)
def test_a_detector_that_asks_for_all_the_chains_meets_the_same_noise(detector, settings):
    link = small_link(detector=detector, speed_kmh=0, coding=Uncoded("16qam"), subframes=3, **settings)
    plain = replace(link, receiver=replace(link.receiver, detector=Plain(detector)))
    assert_allclose(errors(plain), errors(link), atol=2e-3)


@pytest.mark.parametrize("domain", DOMAINS)
def test_the_chains_noise_stays_white_and_is_what_the_detector_met(domain):
    link = small_link(None, Digital(), speed_kmh=0, prbs=25, subframes=4, domain=domain)
    noise = []
    for record in link.trace():
        received = record.received[:, record.data_symbols]
        noise.append(
            received - (record.true_channel[:, :, record.data_symbols] * record.sent[:, None]).sum(0)
        )
        found = ZeroForcing().detect(
            received, record.channel_estimate[:, :, None], 1.0, DataFormat(record.modulations, Ofdm())
        )
    noise = np.hstack(noise).reshape(16, -1)
    assert_allclose(noise @ noise.conj().T / noise.shape[1], np.eye(16), atol=4.5 / noise.shape[1] ** 0.5)
    assert power(found.symbols - record.detected) < 0.01 * power(record.detected - record.sent)
