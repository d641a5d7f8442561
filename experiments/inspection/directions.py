"""Patterns over angle, in the convention of `AntennaArray`.

The angle counts from broadside along the array's rows, so it is the azimuth of a horizontal wave. Elevation
and polarisation are averaged out, as no one cut shows every beam of a planar array. An array of a single
column resolves only elevation, which then takes the azimuth's place.
"""

import numpy as np
import scipy.fft

from lte_uplink import AntennaArray
from lte_uplink.blocks.adapters import CheckedLens
from lte_uplink.support.arrays import Complex, Integers, Real

_FEWEST_POINTS, _POINTS_PER_BEAM = 512, 8
_BEAMS_AT_ONCE = 128  # The whole matrix of a large lens would fill the memory.


def angle_name(array: AntennaArray) -> str:
    return "Elevation" if _is_upright(array) else "Azimuth"


def sines(array: AntennaArray) -> Real:
    """Of the angles at which `gains` are given: evenly spaced, from -1 to 1."""
    return _visible(array) / (_points(array) * array.element_spacing)


def gains(weights: Complex, array: AntennaArray) -> Real:
    """[..., angle] from [..., port]: the power that these weights take from a plane wave of unit size."""
    return _spectrum(weights, array)[..., _visible(array) % _points(array)]


def beam_sines(lens: CheckedLens, array: AntennaArray) -> Real:
    """[beam]: where each has its main lobe. Beyond 1 a beam points nowhere."""
    batches = np.array_split(np.arange(lens.count), -(-lens.count // _BEAMS_AT_ONCE))
    peaks = np.concatenate([_spectrum(lens.rows(beams), array).argmax(axis=-1) for beams in batches])
    return scipy.fft.fftfreq(_points(array), array.element_spacing)[peaks]


def _spectrum(weights: Complex, array: AntennaArray) -> Real:
    """Over one period of the phase step between elements. A wave's phase falls along them, as a DFT's."""
    lines = weights.reshape(*weights.shape[:-1], -1, _elements(array), array.polarisations)
    return (np.abs(scipy.fft.fft(lines, _points(array), axis=-2)) ** 2).sum(axis=(-3, -1))


def _is_upright(array: AntennaArray) -> bool:
    return array.columns == 1 < array.rows


def _elements(array: AntennaArray) -> int:
    return array.rows if _is_upright(array) else array.columns


def _points(array: AntennaArray) -> int:
    return _elements(array) * max(_POINTS_PER_BEAM, -(-_FEWEST_POINTS // _elements(array)))


def _visible(array: AntennaArray) -> Integers:
    reach = int(_points(array) * array.element_spacing)
    return np.arange(-reach, reach + 1)
