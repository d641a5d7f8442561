"""The turbo decoder against Sionna's, on the same noisy codewords, and the whole of `decode` around it."""

import re
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

import numba
import numpy as np

from experiments.recordings.recording import decode_recording, write_waveform
from lte_uplink.coding import decoder
from lte_uplink.coding.crc import CRC24B
from lte_uplink.coding.encoder import LARGEST_CODE_BLOCK, turbo_encode
from lte_uplink.coding.windows import no_soft_bits, slots
from lte_uplink.support.arrays import Bits, Real
from lte_uplink.support.vectors import SHORT_LANES

from ._timing import best_seconds, cold_seconds

BLOCKS, SIZE, ITERATIONS = 128, LARGEST_CODE_BLOCK, 4
EB_N0_DB = 0.8  # Low enough to leave errors, by which the two decoders can be compared.
RECORDING_SNR_DB = 30

_PACKED_MAXIMUM = re.compile(r"\b(v?pmaxsw|smax)\b.*?([xyz]mm|\.8h)")
_REGISTER_BITS = {"xmm": 128, "ymm": 256, "zmm": 512, ".8h": 128}
_FIRST_CALL = f"""
import time, numpy
from lte_uplink.coding import crc, decoder, windows
start = time.process_time()
decoder.turbo_decode(windows.no_soft_bits(1, {SIZE}), crc.CRC24B, 1, numpy.empty((1, {SIZE}), numpy.uint8))
print(time.process_time() - start)
"""


def run() -> str:
    rng = np.random.default_rng(0)
    sent = rng.integers(2, size=(BLOCKS, SIZE), dtype=np.uint8)  # With no CRC, no block stops early.
    mean = 4 / 3 * 10 ** (EB_N0_DB / 10)
    llrs = rng.normal(mean * (1 - 2.0 * turbo_encode(sent)), np.sqrt(2 * mean))
    results = {"lte-uplink": _ours(llrs), "Sionna, max-log without scaling": _sionna(llrs)}
    (our_seconds, _), (their_seconds, _) = results.values()
    return "\n".join(
        [
            f"{BLOCKS} code blocks of {SIZE} bits, {ITERATIONS} full iterations, one thread.\n",
            f"| decoder | Mb/s | bit error rate at Eb/N0 = {EB_N0_DB} dB |",
            "|---|---|---|",
            *(
                f"| {name} | {sent.size / seconds / 1e6:.3g} | {np.mean(bits != sent):.1e} |"
                for name, (seconds, bits) in results.items()
            ),
            f"\nlte-uplink is {their_seconds / our_seconds:.0f} times as fast. {_vectorisation()}",
            f"Compiling takes {cold_seconds(_FIRST_CALL):.1f} s more, once for each install.",
            f"\n`decode` of an aligned 100-PRB subframe at {RECORDING_SNR_DB} dB, in process.\n",
            "| MCS | raw samples, ms | SigMF, ms |",
            "|---|---|---|",
            *(_recording_row(mcs, rng) for mcs in (5, 16, 28)),
        ]
    )


def _recording_row(mcs: int, rng: np.random.Generator) -> str:
    with tempfile.TemporaryDirectory() as folder:
        name, settings = Path(folder, "take"), {"mcs": str(mcs)}
        write_waveform(settings, name)
        parts = np.fromfile(name.with_suffix(".sigmf-data"), "<f4")
        parts += rng.normal(0, 10 ** (-RECORDING_SNR_DB / 20) / np.sqrt(2), parts.size)
        cells = []
        for path in (name.with_suffix(".cf32"), name.with_suffix(".sigmf-data")):
            parts.tofile(path)
            decode = partial(decode_recording, path, settings, name.with_suffix(".npy"))
            cells.append(f"{1e3 * best_seconds(decode, 100):.2f}" if decode()[0] else "CRC failed")
    return f"| {mcs} | {' | '.join(cells)} |"


def _ours(llrs: Real) -> tuple[float, Bits]:
    soft, bits = no_soft_bits(BLOCKS, SIZE), np.empty((BLOCKS, SIZE), np.uint8)
    soft[:, slots(SIZE)] = np.rint(decoder.SOFT_UNIT * llrs).clip(-decoder.SOFT_LIMIT, decoder.SOFT_LIMIT)

    def decode() -> None:  # One at a time, since a call ends at the first block that fails.
        for block in range(BLOCKS):
            decoder.turbo_decode(soft[block, None], CRC24B, ITERATIONS, bits[block, None])

    return best_seconds(decode, 20), bits


def _sionna(llrs: Real) -> tuple[float, Bits]:
    import torch
    from sionna.phy.fec.turbo import TurboDecoder, TurboEncoder

    torch.set_num_threads(1)
    encoder = TurboEncoder(constraint_length=4, rate=1 / 3, terminate=True, device="cpu")
    theirs = TurboDecoder(encoder, num_iter=ITERATIONS, algorithm="maxlog", device="cpu")
    logits, bits = torch.tensor(-llrs, dtype=torch.float32), np.empty((BLOCKS, SIZE), np.uint8)

    def decode() -> None:
        with torch.no_grad():
            bits[:] = theirs(logits).numpy()

    return best_seconds(decode, 1), bits


def _vectorisation() -> str:
    """Reads the machine code of the inner loops, compiled afresh because the cache keeps no listing."""
    rows = numba.int16[:, ::1]
    sweep = numba.njit(numba.void(rows, rows, rows, rows, rows))(decoder._constituent_pass)
    listing = sweep.inspect_asm(sweep.signatures[0])
    found = Counter(_REGISTER_BITS[register] for _, register in _PACKED_MAXIMUM.findall(listing))
    if not found:
        return "Its inner loops hold NO packed 16-bit maxima: they are not vectorised on this processor."
    bits, count = found.most_common(1)[0]
    return (
        f"Its {SHORT_LANES} windows are vectorised: the listing holds {count} packed maxima of {bits} bits."
    )
