"""The channels of a group of users, checked and as they reach the station."""

from dataclasses import replace

import numpy as np

from lte_uplink.blocks.protocols import ChannelModel, Drop
from lte_uplink.blocks.scene import Scene
from lte_uplink.blocks.values import Paths
from lte_uplink.phy.numerology import SUBCARRIER_SPACING_HZ
from lte_uplink.support.arrays import Real
from lte_uplink.support.checks import block_error, checked, declares, require_type
from lte_uplink.support.errors import warn
from lte_uplink.support.random import Streams

from .timing import timing_advance


class Transmitters:
    """One drop of a channel model, with each user's amplitude and timing advance applied."""

    def __init__(self, model: ChannelModel, drop: Drop, ports: int, amplitudes: Real) -> None:
        if not hasattr(drop, "paths"):
            raise block_error(model, f"a {type(drop).__name__}: return a drop with a paths method")
        self.count = len(amplitudes)
        self._model, self._drop, self._ports = model, drop, ports
        self._amplitudes = None if (amplitudes == 1).all() else amplitudes.astype(np.float32)[:, None, None]
        gains, delays = self._checked(np.zeros(1))
        self.gain_count = gains.size
        """At one instant."""
        self.is_steady = declares(drop, "steady", "paths")
        powers = np.mean(np.abs(gains[0].astype(complex)) ** 2, axis=-1)
        self._warn_unless_normalised(powers.sum() / self.count)
        self._advances = np.array([[timing_advance(*user)] for user in zip(delays, powers, strict=True)])

    def paths(self, times: Real) -> Paths:
        gains, delays = self._checked(times)
        if self._amplitudes is not None:
            gains = (gains.view(np.float32) * self._amplitudes).view(np.complex64)
        return Paths(gains, delays - self._advances)

    def _checked(self, times: Real) -> Paths:
        model, paths = self._model, self._drop.paths(times)
        require_type(model, paths, Paths)
        delays = checked(model, "delays", paths.delays, np.float64, user=self.count, path=None)
        if delays.min() < 0 or delays.max() >= 1 / SUBCARRIER_SPACING_HZ:
            raise block_error(
                model, f"delays from {delays.min():g} to {delays.max():g}: return seconds, from 0 to 6.6e-05"
            )
        axes = {"time": len(times), "user": self.count, "path": delays.shape[1], "port": self._ports}
        return Paths(checked(model, "gains", paths.gains, np.complex64, **axes), delays)

    def _warn_unless_normalised(self, power: float) -> None:
        """The limits leave room for the fading of a single Rayleigh path."""
        if power > 12 or 0 < power < 1e-5:
            warn(
                f"block {type(self._model).__name__} gave far {'more' if power > 1 else 'less'} than unit "
                "power per user and port, so the SNR is not the stated one: normalise its gains"
            )


def draw_transmitters(
    model: ChannelModel,
    scene: Scene,
    users_db: tuple[float, ...],
    interferers_db: tuple[float, ...],
    streams: Streams,
) -> list[Transmitters]:
    """The served users, and from a stream of their own any interferers, at these levels."""
    drops = [model.draw(scene, streams.rng("channel"))]
    if count := len(interferers_db):
        rng = streams.rng("interferers")
        if hasattr(model, "draw_interferers"):  # A file, for one, would give the served users again.
            drops.append(model.draw_interferers(scene, count, rng))
        else:
            drops.append(model.draw(replace(scene, users=count), rng))
    levels = zip(drops, (users_db, interferers_db), strict=False)
    return [Transmitters(model, drop, scene.array.ports, 10 ** (np.array(db) / 20)) for drop, db in levels]
