"""From the resource grid to samples and back (TS 36.211 clause 5.6)."""

from functools import cache

import numpy as np
import scipy.fft

from lte_uplink.support.arrays import Complex
from lte_uplink.support.errors import require_memory

from .numerology import SUBCARRIER_SPACING_HZ, SUBFRAME_S, SYMBOLS, Carrier


def modulate(grid: Complex, carrier: Carrier) -> Complex:
    """[..., symbol, subcarrier] to [..., sample], with prefixes. The transform is unitary."""
    samples = np.empty((*grid.shape[:-2], carrier.subframe_samples), np.complex64)
    size, rotation = carrier.fft_size, _rotation(carrier)
    for symbol, (start, prefix) in enumerate(zip(carrier.symbol_starts, carrier.prefix_samples, strict=True)):
        body = scipy.fft.ifft(np.asarray(grid[..., symbol, :], np.complex64), size, norm="ortho")
        np.multiply(body, rotation, out=samples[..., start : start + size])
        # The half-subcarrier offset makes a prefix the negative of the symbol's end.
        samples[..., start - prefix : start] = -samples[..., start + size - prefix : start + size]
    return samples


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
    grid = np.empty((*samples.shape[:-1], SYMBOLS, carrier.subcarriers), np.complex64)
    rotation = _rotation(carrier).conj()
    for symbol, start in enumerate(carrier.symbol_starts):
        body = np.asarray(samples[..., start : start + carrier.fft_size], np.complex64) * rotation
        grid[..., symbol, :] = scipy.fft.fft(body, norm="ortho", overwrite_x=True)[..., : carrier.subcarriers]
    return grid


def require_samples_fit(setting: str, streams: int, carrier: Carrier) -> None:
    """Allows the samples of up to 1024 ports at 20 MHz."""
    most = 1024 * Carrier(100).subframe_samples
    remedy = "use a smaller array or fewer prbs"
    require_memory(f"{setting} with {streams} ports", streams * carrier.subframe_samples, most, remedy)


@cache
def _rotation(carrier: Carrier) -> Complex:
    """Moves the first bin of an inverse FFT to the lowest subcarrier. It restarts in every symbol."""
    cycles = carrier.frequencies_hz[0] * np.arange(carrier.fft_size) / carrier.sample_rate_hz
    return np.exp(2j * np.pi * cycles).astype(np.complex64)
