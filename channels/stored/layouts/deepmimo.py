"""DeepMIMO's channels: the arrays of version 4, and the nested data sets of version 3 and of MATLAB."""

import re
from typing import NamedTuple

import numpy as np

from channels.stored.archive import Archive, Trace
from channels.stored.record import stack_padded
from channels.stored.variables import (
    FREQUENCIES,
    Arrays,
    first_of,
    fits,
    frequencies,
    missing,
    only_series,
    span,
    with_axes,
)
from lte_uplink import InputError
from lte_uplink.support.arrays import Complex, Real

_DELAYS = ("delay", "delays", "toa", "ToA")
# The data sets also hold channels between base stations, under `basestation`.
_CHANNEL = re.compile(
    r"(?P<station>(?:.*\.)?)user(?P<user>[{(]\d+[})])?\.channel(?P<entry>\{\d+\})?|channels?(?P<cell>\{\d+\})?"
)
_USERS_EXAMINED = 256
_ALIKE = 0.9  # Correlation between neighbouring subcarriers. Paths from different directions have far less.


class _Station(NamedTuple):
    gains: Complex
    """[user, user's antenna, snapshot, path or tone, port]"""
    delays: Real | None
    """[user, path], which may list more paths than the gains do."""


def recognises(arrays: Arrays) -> bool:
    return any(map(_CHANNEL.fullmatch, arrays))


def read(arrays: Arrays, station: str | None) -> Archive:
    matches = {name: found for name in arrays if (found := _CHANNEL.fullmatch(name))}
    if not matches:
        raise missing(arrays, "channel")
    names = only_series(matches)
    by_station: dict[str | None, list[re.Match[str]]] = {}
    for name in names:
        by_station.setdefault(matches[name]["station"], []).append(matches[name])
    stations = [_station(arrays, own, station) for own in by_station.values()]
    tones = stations[0].gains.shape[3]
    if any(arrays[name].size > 1 for name in FREQUENCIES if name in arrays) and not _shows_paths(stations[0]):
        cells = [list(map(Trace, own.gains)) for own in stations]
        return Archive(cells, span(names), frequencies(arrays, tones))
    ofdm = any(name.endswith("OFDM_channels") and value.any() for name, value in arrays.items())
    return Archive([_traces(own, ofdm) for own in stations], span(names))


def _station(arrays: Arrays, channels: list[re.Match[str]], end: str | None) -> _Station:
    first = channels[0]
    owners = [channel[0].rpartition("channel")[0] for channel in channels]
    lone_user = owners[0] + "path_params.ToA" in arrays  # MATLAB's struct array of one is a plain struct.
    if first["user"] or first["entry"] or first["cell"] or lone_user:  # An array for each user.
        gains = stack_padded(
            [with_axes(c[0], arrays[c[0]], "rx_ant, tx_ant, path, time") for c in channels], 0
        )
    else:
        gains = with_axes(first[0], arrays[first[0]], "user, rx_ant, tx_ant, path, time")
    gains = gains.transpose((0, 2, 4, 3, 1) if end == "rx" else (0, 1, 4, 3, 2))
    return _Station(gains, _delays(arrays, owners, len(gains)))


def _delays(arrays: Arrays, owners: list[str], users: int) -> Real | None:
    """`owners` are the structs that hold the channels: one for all the users, or one for each."""
    rows = []
    for user in range(users):
        owner, number = owners[min(user, len(owners) - 1)], user + 1
        places = [f"paths{{{number}}}.ToA", f"paths({number}).ToA", f"ToA{{{number}}}", f"delay{{{number}}}"]
        if len(set(owners[:2])) > 1 or users == 1:
            places += [*_DELAYS, "paths.ToA", "path_params.ToA"]
        if not (name := first_of(arrays, *(owner + place for place in places))):
            break
        rows.append(arrays[name].real.ravel())
    else:
        delays = np.full((users, max(map(len, rows), default=0)), np.nan)
        for padded, row in zip(delays, rows, strict=True):
            padded[: len(row)] = row
        return delays
    if not (name := first_of(arrays, *(owners[0] + name for name in _DELAYS))):
        return None
    delays = arrays[name].real.astype(float)
    if not users or not fits(delays, (users, delays.size // users)):
        raise InputError(f"{name} has shape {delays.shape}, but there are {users} users: save [user, path]")
    return delays.reshape(users, -1)


def _traces(station: _Station, ofdm: bool) -> list[Trace]:
    gains, delays = station
    if delays is None:
        raise InputError(
            "there is no variable 'delay' or 'ToA' beside channel: save the paths' delays, "
            "or the tones in hertz as frequencies if it was computed with freq_domain=True"
        )
    paths, listed = gains.shape[3], delays.shape[1]
    # Shapes cannot tell subcarriers from paths, so delays are cut to fit only on the evidence of the gains.
    doubtful = listed > paths or _columns_are_alike(gains)
    if ofdm or _has_gains_without_delays(station) or (doubtful and not _shows_paths(station)):
        raise InputError(
            f"the last axis of channel, of length {paths}, holds subcarriers and not the {listed} paths of "
            "the delays: compute it with freq_domain=False, or save its tones in hertz as frequencies"
        )
    delays = np.pad(delays, [(0, 0), (0, max(paths - listed, 0))], constant_values=np.nan)
    # DeepMIMO closes the gaps that missing paths leave among the gains, but not those among the delays.
    closed = np.take_along_axis(delays, np.isnan(delays).argsort(axis=1, kind="stable"), axis=1)[:, :paths]
    gaps_kept = (_heard(gains) & np.isnan(closed)).any(axis=1, keepdims=True)
    return list(map(Trace, gains, np.where(gaps_kept, delays[:, :paths], closed)[..., None]))


def _heard(gains: Complex) -> np.ndarray:
    """[user, path]"""
    return np.count_nonzero(np.abs(gains) > 0, axis=(1, 2, 4)) > 0


def _has_gains_without_delays(station: _Station) -> bool:
    listed = 0 if station.delays is None else (~np.isnan(station.delays)).sum(axis=1)
    return bool((_heard(station.gains).sum(axis=1) > listed).any())


def _shows_paths(station: _Station) -> bool:
    """A user lacks some paths but no subcarrier, and a path is one plane wave, as strong on every port."""
    if _has_gains_without_delays(station):
        return False
    heard = _heard(station.gains)
    if (heard.any(axis=1) & ~heard.all(axis=1)).any():
        return True
    columns = _columns(station.gains)
    ports = columns.shape[-1]
    # Two polarisations follow one another, each at a level of its own.
    levels = np.abs(columns).reshape(-1, ports // 2 if ports >= 8 and ports % 2 == 0 else ports)
    return ports > 1 and bool((np.ptp(levels, axis=1) <= 1e-2 * levels.max(axis=1)).all())


def _columns_are_alike(gains: Complex) -> bool:
    columns = _columns(gains)
    if columns.shape[-1] < 4 or not columns[:, 1:].size:
        return False
    return bool(np.median(np.abs(np.vecdot(columns[:, 1:], columns[:, :-1]))) > _ALIKE)


def _columns(gains: Complex) -> Complex:
    """[user, path, port] at unit norm, for some of the users that have any."""
    chosen = np.flatnonzero(_heard(gains).any(axis=1))[:_USERS_EXAMINED]
    if not len(chosen):
        return np.empty((0, *gains.shape[3:]), complex)
    columns = np.nan_to_num(gains[chosen, 0, 0].astype(complex), posinf=0, neginf=0)
    for norm in (np.inf, 2):  # The peak first, so that no square leaves the range of a float.
        lengths = np.linalg.norm(columns, norm, axis=-1, keepdims=True)
        columns /= np.where(lengths > 0, lengths, 1)
    return columns
