"""Sionna's impulse responses `a` and `tau`, and its frequency responses, from PHY or RT."""

import numpy as np

from channels.stored.archive import Archive, Trace
from channels.stored.variables import (
    FREQUENCIES,
    Arrays,
    finite_delays,
    first_of,
    fits,
    frequencies,
    variable,
)
from lte_uplink import InputError
from lte_uplink.support.arrays import Complex, Real

_RESPONSES = ("h_freq", "h_f", "cfr", "h", "H")


def recognises(arrays: Arrays) -> bool:
    return _has_paths(arrays) or any(arrays[name].ndim >= 6 for name in _RESPONSES if name in arrays)


def read(arrays: Arrays, station: str | None) -> Archive:
    # From [batch, rx, rx_ant, tx, tx_ant, path, time] to [batch, station, user, antenna, time, path, port].
    order = (0, 3, 1, 2, 6, 5, 4) if station == "tx" else (0, 1, 3, 4, 6, 5, 2)
    name = None if _has_paths(arrays) else first_of(arrays, *_RESPONSES)
    if name is None:
        gains, delays = (_one_station(array, station) for array in _paths(arrays, order))
        return Archive(_pooled([list(map(Trace, *cell)) for cell in zip(gains, delays, strict=True)]), "a")
    responses = _one_station(_responses(name, arrays).transpose(order), station)
    tones = frequencies(arrays, responses.shape[-2])
    return Archive(_pooled([list(map(Trace, cell)) for cell in responses]), name, tones)


def _has_paths(arrays: Arrays) -> bool:
    return "a" in arrays and "tau" in arrays


def _paths(arrays: Arrays, order: tuple[int, ...]) -> tuple[Complex, Real]:
    a, tau = variable(arrays, "a"), finite_delays(variable(arrays, "tau"))
    tau = np.where(tau == -1, np.nan, tau)
    # MATLAB drops trailing axes, so only the shapes of the two together tell whether there is a batch axis.
    readings = [(a[None], tau[None]), (a, tau)]
    if _has_parts_first(a):
        readings.insert(0, (a[:1] + 1j * a[1:], tau[None]))
    fitting = [
        (gains.transpose(order), delays.transpose(order))
        for gains, delays in filter(None, (_with_batch(*reading) for reading in readings))
    ]
    if not fitting:
        raise InputError(
            f"a of shape {a.shape} and tau of shape {tau.shape} do not fit: store a as [rx, rx_ant, tx, "
            "tx_ant, path, time] and tau as [rx, tx, path], both with or both without a leading batch axis"
        )
    return min(fitting, key=lambda reading: reading[0].shape[1])


def _with_batch(a: Complex, tau: Real) -> tuple[Complex, Real] | None:
    """Both as [batch, rx, rx_ant, tx, tx_ant, path, time], if their shapes allow it."""
    if a.ndim > 7:
        return None
    a = a.reshape(*a.shape, *[1] * (7 - a.ndim))
    batch, rx, _, tx, _, paths, _ = a.shape
    if fits(tau, (batch, rx, tx, paths)):
        return a, tau.reshape(batch, rx, 1, tx, 1, paths, 1)
    return (a, tau.reshape(*a.shape[:6], 1)) if fits(tau, a.shape[:6]) else None


def _responses(name: str, arrays: Arrays) -> Complex:
    """With the tones where `a` has its paths."""
    h = arrays[name]
    if h.ndim not in (6, 7) or not first_of(arrays, *FREQUENCIES):
        raise InputError(
            f"{name} of shape {h.shape} cannot be used: store it as [(batch,) rx, rx_ant, tx, tx_ant, time, "
            "tone], and the tones in hertz as frequencies"
        )
    if h.ndim == 7 and _has_parts_first(h):
        h = h[0] + 1j * h[1]
    return (h if h.ndim == 7 else h[None]).swapaxes(-1, -2)


def _has_parts_first(array: Complex) -> bool:
    """Sionna RT returns a pair, real and imaginary, which NumPy saves as one more axis."""
    return array.dtype.kind != "c" and array.shape[:1] == (2,)


def _one_station(array: np.ndarray, station: str | None) -> np.ndarray:
    if array.shape[1] != 1:
        raise InputError(
            f"the file has {array.shape[1]} base stations as {station or 'rx'}: save one, or name the other "
            "end with base_station"
        )
    return array[:, 0]


def _pooled(cells: list[list[Trace]]) -> list[list[Trace]]:
    """A link-level model has one user, so a batch of them is the users."""
    return [[user for (user,) in cells]] if cells and len(cells[0]) == 1 else cells
