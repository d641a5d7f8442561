"""Blocks written from the public names alone, and what happens when they misbehave."""

import numpy as np
import pytest

from lte_uplink import BlockError, ChannelEstimate, Detection, Ofdm, Paths, ScFdma
from tests.lte_uplink.builders import DOMAINS, small_link


class FlatChannel:
    def draw(self, scene, rng):
        self.gains = np.exp(2j * np.pi * rng.random((scene.users, 1, scene.array.ports)))
        return self

    def paths(self, times):
        return Paths(np.array([self.gains] * len(times)), np.zeros((len(self.gains), 1)))


class FirstBeams:
    def design(self, covariance, rf_chains):
        return np.eye(rf_chains, len(covariance))


class BandAverage:
    def estimate(self, received, pilots):
        values = pilots.values[:, None]
        mean = (received * values.conj()).mean(axis=-1, keepdims=True)
        noise = np.var(received - (mean * values).sum(axis=0))
        return ChannelEstimate(np.broadcast_to(mean, (len(mean), *received.shape)), noise)


class PseudoInverse:
    def detect(self, received, channel, noise_variance, data):
        weights = np.linalg.pinv(channel.transpose(2, 3, 1, 0)).transpose(2, 3, 0, 1)
        return Detection((weights * received).sum(axis=1), noise_variance * (abs(weights) ** 2).sum(axis=1))


@pytest.mark.parametrize("domain", DOMAINS)
@pytest.mark.parametrize("waveform", [Ofdm(), ScFdma()], ids=str)
def test_a_link_of_a_users_own_blocks_performs_like_ours(domain, waveform):
    settings = {"domain": domain, "waveform": waveform, "snr_db": 8}
    own = small_link(
        FlatChannel(), FirstBeams(), estimator=BandAverage(), detector=PseudoInverse(), **settings
    )
    ours = small_link(FlatChannel(), FirstBeams(), **settings).run()["spectral_efficiency"]
    assert own.run()["spectral_efficiency"] == pytest.approx(ours, abs=0.25)
    assert ours.min() > 3


FAULTS = {
    "nan": (lambda value: value * np.nan, "NaN"),
    "infinity": (lambda value: value + np.inf, "NaN or infinity"),
    "extra axis": (lambda value: np.asarray(value)[None], "shape"),
    "none": (lambda value: None, "type object"),
    "ragged": (lambda value: [[1], [1, 2]], "unequal length"),
}
OUTPUTS = [
    ("channel", FlatChannel, "paths", "gains"),
    ("channel", FlatChannel, "paths", "delays"),
    ("combiner", FirstBeams, "design", None),
    ("estimator", BandAverage, "estimate", "response"),
    ("estimator", BandAverage, "estimate", "noise_variance"),
    ("estimator", BandAverage, "estimate", "error_variance"),
    ("detector", PseudoInverse, "detect", "symbols"),
    ("detector", PseudoInverse, "detect", "noise_variance"),
]


def run_spoilt(role, block, method, field, spoil):
    def spoilt(self, *arguments):
        result = getattr(block, method)(self, *arguments)
        return result._replace(**{field: spoil(getattr(result, field))}) if field else spoil(result)

    small_link(**{role: type("Culprit", (block,), {method: spoilt})()}).run()


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("output", OUTPUTS, ids=lambda output: f"{output[0]} {output[3]}")
def test_a_malformed_array_is_blamed_on_its_block(output, fault):
    spoil, message = FAULTS[fault]
    with pytest.raises(BlockError, match=f"block Culprit returned .*{message}"):
        run_spoilt(*output, spoil)


@pytest.mark.parametrize(
    ("output", "spoil", "message"),
    [
        (OUTPUTS[0], lambda gains: gains[..., 1:], r"port=16"),
        (OUTPUTS[1], lambda delays: delays + 300, "return seconds"),
        (OUTPUTS[1], lambda delays: delays - 1e-9, "return seconds"),
        (OUTPUTS[2], np.transpose, r"\[chain=4, beam=8\]"),
        (OUTPUTS[2], np.zeros_like, "all zero"),
        (OUTPUTS[4], lambda variance: -1.0, "negative"),
        (OUTPUTS[7], np.negative, "negative"),
        ((*OUTPUTS[0][:3], None), tuple, "lte_uplink.Paths"),
        ((*OUTPUTS[0][:2], "draw", None), lambda drop: None, "a drop with a paths method"),
        ((*OUTPUTS[3][:3], None), tuple, "lte_uplink.ChannelEstimate"),
        ((*OUTPUTS[6][:3], None), tuple, "lte_uplink.Detection"),
        ((*OUTPUTS[6][:3], "llrs"), lambda llrs: (np.zeros(3),), "LLRs for 1 users"),
        ((*OUTPUTS[6][:3], "llrs"), lambda llrs: (np.zeros(3),) * 2, "LLRs of shape"),
    ],
)
def test_a_result_that_breaks_the_interface_is_blamed_on_its_block(output, spoil, message):
    with pytest.raises(BlockError, match=f"block Culprit returned .*{message}"):
        run_spoilt(*output, spoil)
