"""The DFT across the ports of an array, by which a digital base station forms the beams of a lens."""

import math

import numpy as np
import scipy.fft
import scipy.linalg

from lte_uplink import AntennaArray
from lte_uplink.support.arrays import Complex, Integers
from lte_uplink.support.fft import fft, fft_plan, has_plan
from lte_uplink.support.jit import jit
from lte_uplink.support.vectors import LANES, add_product, load, splat, store, vectors


def array_dft(values: Complex, array: AntennaArray, inverse: bool = False) -> Complex:
    """[..., port, symbol, subcarrier] to [..., beam, symbol, subcarrier], or back. It is unitary."""
    rest = array.polarisations * values.shape[-2] * values.shape[-1]
    grid = np.ascontiguousarray(values, np.complex64).reshape(-1, array.rows, array.columns, rest)
    if not has_plan(array.columns):
        transform = scipy.fft.ifft2 if inverse else scipy.fft.fft2
        return transform(grid, axes=(1, 2), norm="ortho").reshape(values.shape)
    sign, (twiddles, places) = -1 if inverse else 1, fft_plan(array.columns)
    across_rows = scipy.linalg.dft(array.rows) ** sign / math.sqrt(array.rows * array.columns)
    transformed, places = np.empty_like(grid), places[sign * np.arange(array.columns)]
    _transform_grid(grid, across_rows.astype(np.complex64), twiddles, places, transformed)
    return transformed.reshape(values.shape)


@jit()
def _transform_grid(
    grid: Complex, across_rows: Complex, twiddles: Complex, places: Integers, transformed: Complex
) -> None:
    """Each lane is a subcarrier. The rows are too few for an FFT."""
    count, rows, columns, width = grid.shape
    lines = vectors((rows, columns))
    for n in range(count):
        for start in range(0, width, LANES):
            for row in range(rows):
                for column in range(columns):
                    lines[row, column] = load(grid, (n, row, column, start))
                fft(lines[row], twiddles)
            for row in range(rows):
                for column in range(columns):
                    value, place = splat(0j), np.uint64(places[column])
                    for other in range(rows):
                        value = add_product(value, across_rows[row, other], lines[other, place])
                    store(transformed, (n, row, column, start), value)
