"""A built-in detector on many chains works within the span of the channel, and nothing shows it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from channels import PaperChannel
from lte_uplink import AntennaArray, Frame, Link, RoundRobin, Scene, ScFdma
from lte_uplink.link.noise import add_white_noise, in_white_noise, noise
from lte_uplink.link.subspace import Subspace
from receivers import Digital, Hardware, Mmse, MmseSic, Mrc, Receiver, ZeroForcing


@pytest.mark.parametrize("shape", [(37, 11, 12), (9, 12, 64), (130, 1, 36), (1, 3)])
def test_noise_in_parts_is_the_noise_of_the_whole(shape, rng):
    signal = noise(shape, 1, rng)
    parts = in_white_noise(lambda rows: signal[rows].copy(), len(signal), signal[0].size, 0.3, seed=5)
    assert_array_equal(np.concatenate(list(parts)), add_white_noise(signal, 0.3, seed=5))


def test_coordinates_keep_inner_products_also_where_channels_repeat_or_vanish(rng):
    channels, grid = noise((4, 35, 2, 12), 1, rng), noise((35, 3, 12), 1, rng)
    channels[1], channels[2, :, 0] = 2j * channels[0], 0
    subspace, coordinates = Subspace.spanned_by(channels)
    matched = np.einsum("ucpn,csn->upsn", channels.conj(), grid)
    assert_allclose(
        np.einsum("udpn,dsn->upsn", coordinates.conj(), subspace.of_grid(grid)), matched, atol=1e-4
    )
    assert_array_equal(np.count_nonzero(coordinates.any(axis=(0, 2)), axis=0), 5)


CASES = {
    "still": {"scene": Scene(AntennaArray(2, 9, 2), speed_kmh=0)},
    "fast": {"scene": Scene(AntennaArray(2, 8, 2), users=3, speed_kmh=120)},
    "weak": {"snr_db": -15, "detector": Mrc},
    "offsets": {"frequency_offset_hz": 300, "timing_offset_us": 0.4, "detector": ZeroForcing},
    "sc-fdma": {"frame": Frame(prbs=6, waveform=ScFdma()), "detector": MmseSic},
    "time": {"domain": "time"},
    "ADCs": {"hardware": Hardware(adc_bits=4)},
    "other cells": {"interferers": 1, "inr_db": 10},
    "cell": {"cell_users": 4, "scheduler": RoundRobin()},
}


@pytest.mark.parametrize("case", CASES)
def test_a_users_copy_of_a_detector_gets_all_the_chains_and_finds_the_same_symbols(case):
    keys = {"scene": Scene(AntennaArray(2, 8, 2)), "frame": Frame(prbs=6), "subframes": 2} | CASES[case]
    kind, hardware, chains = keys.pop("detector", Mmse), keys.pop("hardware", Hardware()), set()

    class Copy(kind):
        def detect(self, received, *rest):
            chains.add(len(received))
            return super().detect(received, *rest)

    ours, theirs = (
        [record.detected for record in Link(PaperChannel(), receiver, **keys).trace()]
        for receiver in (Receiver(Digital(), detector=own, hardware=hardware) for own in (kind(), Copy()))
    )
    assert chains == {keys["scene"].array.ports}
    assert_allclose(ours, theirs, atol=1e-3)
