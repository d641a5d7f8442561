"""How each simulator lays out its path gains and delays, brought to one form."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lte_uplink import AntennaArray, InputError
from lte_uplink.support.arrays import Complex, Integers, Real

FORMAT_VERSION = 1

_Arrays = dict[str, NDArray[Any]]


class Trace(NamedTuple):
    """The stored channel between the base station and one user."""

    gains: Complex
    """[user's antenna, snapshot, path, port], on any scale."""
    delays: Real
    """Broadcasts against the gains. NaN marks a missing path."""
    power: float = 1.0
    """The mean power that this stretch of the fading is to have."""


class Archive(NamedTuple):
    cells: list[list[Trace]]
    """Only users of the same cell can meet in a drop."""
    times: Real | None = None
    array: AntennaArray | None = None


def _ours(arrays: _Arrays, station: str | None) -> Archive:
    version = _variable(arrays, "format_version").ravel().tolist()
    if version != [FORMAT_VERSION]:
        raise InputError(f"format_version={version} is unknown: this release reads version {FORMAT_VERSION}")
    gains = _with_axes("gains", _variable(arrays, "gains"), "drop, time, user, path, port")
    drops, snapshots, users, paths, _ = gains.shape
    delays = _shaped("delays", _finite_delays(_variable(arrays, "delays")), (drops, users, paths))
    if (delays < 0).any():
        raise InputError(f"a delay is {delays.min():g}: store seconds, none negative")
    times = _shaped("times", _variable(arrays, "times").real.ravel().astype(float), (snapshots,))
    if not (np.isfinite(times).all() and (np.diff(times) > 0).all()):
        raise InputError("the times do not rise: store the instant of each snapshot in seconds")
    powers = _shaped("power", arrays.get("power", np.ones((drops, users))).real, (drops, users))
    if not (np.isfinite(powers) & (powers >= 0)).all():
        raise InputError("a power is negative or not finite: correct it, or leave that variable out")
    sizes = _shaped("array", arrays["array"].real.ravel(), (3,)) if "array" in arrays else None
    cells = [
        [
            Trace(gains[None, drop, :, user], delays[drop, user, :, None], powers[drop, user])
            for user in range(users)
        ]
        for drop in range(drops)
    ]
    return Archive(cells, times, None if sizes is None else AntennaArray(*sizes.astype(int).tolist()))


def _sionna(arrays: _Arrays, station: str | None) -> Archive:
    a, tau = _variable(arrays, "a"), _finite_delays(_variable(arrays, "tau"))
    tau = np.where(tau == -1, np.nan, tau)
    # To [batch, station, user, user's antenna, time, path, port].
    order = (0, 3, 1, 2, 6, 5, 4) if station == "tx" else (0, 1, 3, 4, 6, 5, 2)
    # MATLAB drops trailing axes, so only the shapes of the two together tell whether there is a batch axis.
    readings = [
        (gains.transpose(order), delays.transpose(order))
        for gains, delays in filter(None, (_with_batch(a[None], tau[None]), _with_batch(a, tau)))
    ]
    if not readings:
        raise InputError(
            f"a of shape {a.shape} and tau of shape {tau.shape} do not fit: store a as [rx, rx_ant, tx, "
            "tx_ant, path, time] and tau as [rx, tx, path], both with or both without a leading batch axis"
        )
    gains, delays = min(readings, key=lambda reading: reading[0].shape[1])
    if gains.shape[1] != 1:
        raise InputError(
            f"the file has {gains.shape[1]} base stations as {station or 'rx'}: save one, or name the other "
            "end with base_station"
        )
    return Archive([list(map(Trace, *cell)) for cell in zip(gains[:, 0], delays[:, 0], strict=True)])


def _with_batch(a: Complex, tau: Real) -> tuple[Complex, Real] | None:
    """Both as [batch, rx, rx_ant, tx, tx_ant, path, time], if their shapes allow it."""
    if a.ndim > 7:
        return None
    a = a.reshape(*a.shape, *[1] * (7 - a.ndim))
    batch, rx, _, tx, _, paths, _ = a.shape
    if _fits(tau, (batch, rx, tx, paths)):
        return a, tau.reshape(batch, rx, 1, tx, 1, paths, 1)
    return (a, tau.reshape(*a.shape[:6], 1)) if _fits(tau, a.shape[:6]) else None


def _quadriga(arrays: _Arrays, station: str | None) -> Archive:
    traces = []
    for name in sorted((name for name in arrays if "coeff" in name), key=_in_counting_order) or ["coeff"]:
        gains = _with_axes(name, _variable(arrays, name), "rx_ant, tx_ant, path, snapshot")
        partner = "delay".join(name.rsplit("coeff", 1))
        delays = _finite_delays(_variable(arrays, partner))
        shared = _fits(delays, gains.shape[2:])
        delays = _shaped(partner, delays, gains.shape[2:], gains.shape)
        # QuaDRiGa has no rule for which end is the base station.
        receives = station == "rx" if station else gains.shape[0] > gains.shape[1]
        order = (1, 3, 2, 0) if receives else (0, 3, 2, 1)
        traces.append(
            Trace(gains.transpose(order), (delays[None, None] if shared else delays).transpose(order))
        )
    return Archive([traces])


def _deepmimo(arrays: _Arrays, station: str | None) -> Archive:
    gains = _with_axes(
        "channel", _variable(arrays, "channel", "channels"), "user, rx_ant, tx_ant, path, time"
    )
    delays = _variable(arrays, "delay", "delays", "toa").real.astype(float)
    users, _, _, paths, _ = gains.shape
    if not _fits(delays, (users, paths)):
        raise InputError(
            f"delay has shape {delays.shape}, but channel has {users} users and {paths} paths: compute it "
            "with freq_domain=False and save the delays of just those paths"
        )
    delays = delays.reshape(users, paths)
    # DeepMIMO closes the gaps that missing paths leave among the gains, but not those among the delays.
    closed = np.take_along_axis(delays, np.isnan(delays).argsort(axis=1, kind="stable"), axis=1)
    heard = (np.abs(gains) > 0).any(axis=(1, 2, 4))
    delays = np.where((heard & np.isnan(closed)).any(axis=1, keepdims=True), delays, closed)
    order = (0, 2, 4, 3, 1) if station == "rx" else (0, 1, 4, 3, 2)
    return Archive([list(map(Trace, gains.transpose(order), delays[..., None]))])


LAYOUTS: dict[str, Callable[[_Arrays, str | None], Archive]] = {
    "ours": _ours,
    "sionna": _sionna,
    "quadriga": _quadriga,
    "deepmimo": _deepmimo,
}


def stored_ports(order: str, array: AntennaArray) -> Integers:
    """For each of our ports, its index in another simulator's planar array.

    Our columns run towards -y and our rows downwards, which gives a wave the phase that the array defines.
    """
    rows, columns, polarisations = array.rows, array.columns, array.polarisations
    index = np.arange(array.ports)
    return {
        "ours": index,
        "sionna": index.reshape(polarisations, columns, rows).transpose(2, 1, 0)[:, ::-1],
        "quadriga": index.reshape(columns, rows, polarisations).transpose(1, 0, 2)[::-1, ::-1],
        "deepmimo": index.reshape(polarisations, rows, columns).transpose(1, 2, 0)[::-1, ::-1],
    }[order].ravel()


def _variable(arrays: _Arrays, *names: str) -> NDArray[Any]:
    for name in names:
        if name in arrays:
            return arrays[name]
    found = ", ".join(list(arrays)[:8])
    raise InputError(f"there is no variable {names[0]!r}, only {found}: rename it or name another layout")


def _finite_delays(delays: NDArray[Any]) -> Real:
    if delays.dtype.kind == "c" or not np.isfinite(delays).all():
        raise InputError("a delay is complex, NaN or infinite: store real seconds")
    return delays.astype(float)


def _with_axes(name: str, array: NDArray[Any], axes: str) -> NDArray[Any]:
    """Restores the trailing axes of length 1 that MATLAB drops."""
    missing = axes.count(",") + 1 - array.ndim
    if missing < 0:
        raise InputError(f"{name} has shape {array.shape}: store it as [{axes}]")
    return array.reshape(*array.shape, *[1] * missing)


def _shaped(name: str, array: NDArray[Any], *shapes: tuple[int, ...]) -> NDArray[Any]:
    for shape in shapes:
        if _fits(array, shape):
            return array.reshape(shape)
    wanted = " or ".join(map(str, shapes))
    raise InputError(f"{name} has shape {array.shape}, which does not fit the gains: store it as {wanted}")


def _fits(array: NDArray[Any], shape: tuple[int, ...]) -> bool:
    """Whether the shapes differ only in trailing axes of length 1."""
    return array.shape + (1,) * len(shape) == shape + (1,) * array.ndim


def _in_counting_order(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name)
