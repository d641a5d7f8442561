import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from lte_uplink.coding.crc import CRC24A, CRC24B
from lte_uplink.coding.decoder import SOFT_LIMIT, SOFT_UNIT, turbo_decode
from lte_uplink.coding.encoder import code_block_sizes, turbo_encode
from lte_uplink.coding.windows import no_soft_bits, slots
from tests.lte_uplink.coding.reference import reference_decode


def checked_bits(count, size, rng):
    return CRC24B.attach(rng.integers(2, size=(count, size - 24), dtype=np.uint8))


def noisy_soft_bits(bits, eb_n0_db, rng):
    """[block, codeword bit] after BPSK in Gaussian noise."""
    mean = 4 / 3 * 10 ** (eb_n0_db / 10)
    llrs = rng.normal(mean * (1 - 2.0 * turbo_encode(bits)), np.sqrt(2 * mean))
    return np.rint(SOFT_UNIT * llrs).clip(-SOFT_LIMIT, SOFT_LIMIT)


def in_slots(soft_bits):
    size = soft_bits.shape[1] // 3 - 4
    soft = no_soft_bits(len(soft_bits), size)
    soft[:, slots(size)] = soft_bits
    return soft


def decode_each(soft_bits, iterations=8, crc=CRC24B):
    """The decided bits of every block, and which blocks passed."""
    bits = np.empty((len(soft_bits), soft_bits.shape[1] // 3 - 4), np.uint8)
    blocks = zip(in_slots(soft_bits)[:, None], bits[:, None], strict=True)
    return bits, np.array([turbo_decode(soft, crc, iterations, out) == 1 for soft, out in blocks])


def test_every_block_size_is_corrected(rng):
    for size in code_block_sizes():
        sent = checked_bits(1, size, rng)
        bits, passed = decode_each(noisy_soft_bits(sent, 5, rng))
        assert passed.all()
        assert np.array_equal(bits, sent)


@pytest.mark.parametrize("size", [40, 208, 384])
def test_a_block_of_one_window_gets_the_decisions_of_plain_max_log_map(size, rng):
    # Multiples of four are scaled by 3/4 without rounding. Noise alone leaves every decision a close one.
    soft_bits = 4.0 * rng.integers(-127, 128, (50, 3 * size + 12))
    assert np.array_equal(decode_each(soft_bits, 1)[0], reference_decode(soft_bits, 1) < 0)


def test_windows_and_sixteen_bits_cost_under_a_tenth_of_a_decibel(rng):
    sent = checked_bits(100, 3136, rng)  # The size with the shortest windows.
    fast_failures = np.sum(~decode_each(noisy_soft_bits(sent, 0.6, np.random.default_rng(1)))[1])
    plain = reference_decode(noisy_soft_bits(sent, 0.5, np.random.default_rng(1)), 8) < 0
    assert 0 < fast_failures < (plain != sent).any(axis=1).sum()


def test_more_iterations_lose_fewer_blocks(rng):
    soft_bits = noisy_soft_bits(checked_bits(100, 1024, rng), 1, rng)
    two, four, eight = (np.sum(~decode_each(soft_bits, iterations)[1]) for iterations in (2, 4, 8))
    assert two > four > eight


@pytest.mark.parametrize("size", [40, 1056, 6144])
@pytest.mark.parametrize("flipped", [0, 0.04])
def test_saturated_input_does_not_overflow_in_many_iterations(size, flipped, rng):
    sent = rng.integers(2, size=(4, size), dtype=np.uint8)  # With no CRC, nothing stops the decoder.
    sent[0] = 1
    received = turbo_encode(sent) ^ (rng.random((4, 3 * size + 12)) < flipped)
    bits, passed = decode_each(SOFT_LIMIT * (1 - 2.0 * received), 100)
    assert not passed.any()
    assert np.array_equal(bits, sent)


@pytest.mark.parametrize("size", [40, 1056, 6144])
@pytest.mark.parametrize("crc", [CRC24A, CRC24B])
def test_an_erased_block_fails_but_a_block_of_zeros_passes(size, crc):
    soft_bits = np.array([[0], [1]]) * np.ones(3 * size + 12)
    assert decode_each(soft_bits, crc=crc)[1].tolist() == [False, True]


def test_a_block_that_is_half_erased_is_not_completed_with_zeros():
    soft_bits = np.zeros((1, 3 * 6144 + 12))
    soft_bits[0, : 3 * 3072 : 3] = SOFT_LIMIT
    assert not decode_each(soft_bits)[1].any()


def test_decoding_stops_once_the_crc_passes(rng):
    """The second code insists on other bits, and would win if it were heard."""
    sent, other = checked_bits(1, 512, rng), rng.integers(2, size=(1, 512), dtype=np.uint8)
    soft_bits = 1 - 2.0 * turbo_encode(sent)
    soft_bits[:, 2:-12:3] = SOFT_LIMIT * (1 - 2.0 * turbo_encode(other)[:, 2:-12:3])
    assert np.array_equal(decode_each(soft_bits)[0], sent)
    assert not np.array_equal(decode_each(soft_bits, crc=CRC24A)[0], sent)


def test_decoding_ends_at_the_first_block_that_fails(rng):
    soft = in_slots(noisy_soft_bits(checked_bits(4, 512, rng), 5, rng))
    soft[2] = 0
    bits = np.full((4, 512), 9, np.uint8)
    assert turbo_decode(soft, CRC24B, 8, bits) == 2
    assert (bits[3] == 9).all()


def close_decisions():
    rng = np.random.default_rng(0)
    blocks = (noisy_soft_bits(checked_bits(8, size, rng), 0.4, rng) for size in (40, 1056, 6144))
    return np.concatenate([np.append(*decode_each(soft_bits)) for soft_bits in blocks])


def test_a_processor_without_wide_vectors_decides_the_same(tmp_path):
    path = tmp_path / "decisions.npy"
    script = f"import numpy, {__name__} as here; numpy.save({str(path)!r}, here.close_decisions())"
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    root = Path(__file__).parents[3]
    subprocess.run([sys.executable, "-c", script], env=os.environ | generic, cwd=root, check=True)
    assert np.array_equal(np.load(path), close_decisions())
