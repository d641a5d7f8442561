"""From the resource grid to samples and back (TS 36.211 clause 5.6)."""

from functools import cache

import numpy as np
import scipy.fft

from ._arrays import Complex, Integers
from ._numerology import SYMBOLS, Carrier


def modulate(grid: Complex, carrier: Carrier) -> Complex:
    """[..., symbol, subcarrier] to [..., sample], with prefixes. The transform is unitary."""
    source, rotation = _sample_map(carrier)
    bodies = scipy.fft.ifft(np.asarray(grid, np.complex64), carrier.fft_size, norm="ortho")
    return bodies.reshape(*grid.shape[:-2], -1).take(source, axis=-1) * rotation


def demodulate(samples: Complex, carrier: Carrier) -> Complex:
    """[..., sample] of one subframe to [..., symbol, subcarrier]."""
    _, rotation = _sample_map(carrier)
    windows = carrier.symbol_starts[:, None] + np.arange(carrier.fft_size)
    bodies = np.asarray(samples, np.complex64).take(windows, axis=-1) * rotation[windows[0]].conj()
    return scipy.fft.fft(bodies, norm="ortho", overwrite_x=True)[..., : carrier.subcarriers]


@cache
def _sample_map(carrier: Carrier) -> tuple[Integers, Complex]:
    """For each sample: its place in the symbols' inverse FFTs, and the rotation that centres the band.

    The half-subcarrier offset restarts in every symbol, so a prefix is the negative of the symbol's end.
    """
    size = carrier.fft_size
    symbol = np.repeat(np.arange(SYMBOLS), carrier.prefix_samples + size)
    offset = np.arange(carrier.subframe_samples) - carrier.symbol_starts[symbol]
    rotation = np.exp(2j * np.pi * carrier.frequencies_hz[0] * offset / carrier.sample_rate_hz)
    return symbol * size + offset % size, rotation.astype(np.complex64)
