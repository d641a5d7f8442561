"""From the resource grid to samples and back (TS 36.211 clause 5.6)."""

from functools import cache

import numpy as np
import scipy.fft

from lte_uplink.support.arrays import Complex
from lte_uplink.support.errors import require_memory

from .numerology import SUBCARRIER_SPACING_HZ, SUBFRAME_S, SYMBOLS, Carrier


def modulate(grid: Complex, carrier: Carrier) -> Complex:
    """[..., symbol, subcarrier] to [..., sample], with prefixes. The transform is unitary."""
    streams = np.asarray(grid, np.complex64).reshape(-1, *grid.shape[-2:])
    samples = np.empty((len(streams), carrier.subframe_samples), np.complex64)
    size = carrier.fft_size
    for batch in _batches(len(streams), carrier):
        bodies = scipy.fft.ifft(streams[batch], size, norm="forward")
        for slot, symbols in zip(_slots(samples[batch], carrier), np.split(bodies, 2, axis=1), strict=True):
            np.multiply(symbols, _rotation(carrier), out=slot[..., -size:])
            # The half-subcarrier offset makes a prefix the negative of the symbol's end.
            np.negative(slot[..., size:], out=slot[..., :-size])
    usual, longer = carrier.prefix_samples[1], carrier.prefix_samples[0]
    halves = samples.reshape(len(streams), 2, -1)
    halves[..., : longer - usual] = -halves[..., size : size + longer - usual]
    return samples.reshape(*grid.shape[:-2], -1)


def modulate_at(grid: Complex, carrier: Carrier, rate_hz: float) -> Complex:
    """[symbol, subcarrier] to [sample] at any rate, by the standard's sum where no FFT fits."""
    if rate_hz == carrier.sample_rate_hz:
        return modulate(grid, carrier)
    times_s = np.arange(np.ceil(rate_hz * SUBFRAME_S - 1e-6)) / rate_hz
    edges_s = (carrier.symbol_starts - carrier.prefix_samples - 1e-6) / carrier.sample_rate_hz
    symbols = np.searchsorted(edges_s, times_s) - 1
    times_s -= carrier.symbol_starts[symbols] / carrier.sample_rate_hz
    step, total = np.exp(2j * np.pi * SUBCARRIER_SPACING_HZ * times_s), np.zeros(len(times_s), complex)
    for subcarrier in grid.T[::-1]:  # Horner's rule.
        total *= step
        total += subcarrier[symbols]
    total *= np.exp(2j * np.pi * carrier.frequencies_hz[0] * times_s)
    return (total * np.sqrt(SUBCARRIER_SPACING_HZ / rate_hz)).astype(np.complex64)


def demodulate(samples: Complex, carrier: Carrier) -> Complex:
    """[..., sample] of one subframe to [..., symbol, subcarrier]."""
    streams = np.asarray(samples[..., : carrier.subframe_samples], np.complex64).reshape(
        -1, carrier.subframe_samples
    )
    grid = np.empty((len(streams), SYMBOLS, carrier.subcarriers), np.complex64)
    size, rotation = carrier.fft_size, _rotation(carrier).conj()
    for batch in _batches(len(streams), carrier):
        bodies = np.empty((len(grid[batch]), SYMBOLS, size), np.complex64)
        for slot, symbols in zip(_slots(streams[batch], carrier), np.split(bodies, 2, axis=1), strict=True):
            np.multiply(slot[..., -size:], rotation, out=symbols)
        grid[batch] = scipy.fft.fft(bodies, overwrite_x=True)[..., : carrier.subcarriers]
    return grid.reshape(*samples.shape[:-1], SYMBOLS, -1)


def _batches(streams: int, carrier: Carrier) -> list[slice]:
    """Enough symbols for a vectorised FFT, and few enough for the cache."""
    size = 4096 // carrier.fft_size
    return [slice(start, start + size) for start in range(0, streams, size)]


def _slots(samples: Complex, carrier: Carrier) -> list[Complex]:
    """Views [stream, symbol, sample] of each slot, with a prefix of the usual length before each symbol."""
    extra = carrier.prefix_samples[0] - carrier.prefix_samples[1]
    return [
        half[:, extra:].reshape(len(samples), SYMBOLS // 2, -1, copy=False)
        for half in np.split(samples, 2, axis=1)
    ]


def require_samples_fit(setting: str, streams: int, carrier: Carrier) -> None:
    """Allows the samples of up to 1024 ports at 20 MHz."""
    most = 1024 * Carrier(100).subframe_samples
    remedy = "use a smaller array or fewer prbs"
    require_memory(f"{setting} with {streams} ports", streams * carrier.subframe_samples, most, remedy)


@cache
def _rotation(carrier: Carrier) -> Complex:
    """Moves the first bin of an inverse FFT to the lowest subcarrier. It restarts in every symbol.

    It also holds the factor that makes the transform unitary.
    """
    cycles = carrier.frequencies_hz[0] * np.arange(carrier.fft_size) / carrier.sample_rate_hz
    return (np.exp(2j * np.pi * cycles) / np.sqrt(carrier.fft_size)).astype(np.complex64)
