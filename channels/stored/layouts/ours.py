"""Our own layout: paths, as `save_drop` writes them, or frequency responses, as a sounder measures them."""

import numpy as np

from channels.stored.archive import Archive, Trace
from channels.stored.variables import (
    Arrays,
    finite_delays,
    first_of,
    frequencies,
    shaped,
    variable,
    with_axes,
)
from lte_uplink import AntennaArray, InputError
from lte_uplink.support.arrays import Real

FORMAT_VERSION = 1


def recognises(arrays: Arrays) -> bool:
    return "format_version" in arrays and first_of(arrays, "gains", "responses") is not None


def read(arrays: Arrays, station: str | None) -> Archive:
    version = variable(arrays, "format_version").ravel().tolist()
    if version != [FORMAT_VERSION]:
        raise InputError(f"format_version={version} is unknown: this release reads version {FORMAT_VERSION}")
    name = first_of(arrays, "gains", "responses") or "gains"
    axes = f"drop, time, user, {'path' if name == 'gains' else 'tone'}, port"
    gains = with_axes(name, variable(arrays, name), axes)
    drops, snapshots, users, terms, _ = gains.shape
    delays = _delays(arrays, (drops, users, terms)) if name == "gains" else None
    powers = _powers(arrays, (drops, users)) if "power" in arrays else None
    cells = [
        [
            Trace(
                gains[None, drop, :, user],
                None if delays is None else delays[drop, user, :, None],
                None if powers is None else powers[drop, user],
            )
            for user in range(users)
        ]
        for drop in range(drops)
    ]
    tones = frequencies(arrays, terms) if delays is None else None
    return Archive(cells, name, tones, _times(arrays, snapshots), _array(arrays))


def _delays(arrays: Arrays, shape: tuple[int, ...]) -> Real:
    delays = shaped("delays", finite_delays(variable(arrays, "delays")), shape)
    if (delays < 0).any():
        raise InputError(f"a delay is {delays.min():g}: store seconds, none negative")
    return delays


def _powers(arrays: Arrays, shape: tuple[int, ...]) -> Real:
    powers = shaped("power", arrays["power"].real, shape)
    if not (np.isfinite(powers) & (powers >= 0)).all():
        raise InputError("a power is negative or not finite: correct it, or leave that variable out")
    return powers


def _times(arrays: Arrays, snapshots: int) -> Real:
    if snapshots == 1 and "times" not in arrays:
        return np.zeros(1)
    times = shaped("times", variable(arrays, "times").real.ravel().astype(float), (snapshots,))
    if not (np.isfinite(times).all() and (np.diff(times) > 0).all()):
        raise InputError("the times do not rise: store the instant of each snapshot in seconds")
    return times


def _array(arrays: Arrays) -> AntennaArray | None:
    if "array" not in arrays:
        return None
    return AntennaArray(*shaped("array", arrays["array"].real.ravel(), (3,)).astype(int).tolist())
