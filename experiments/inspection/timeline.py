"""Throughput and grants over a drop, in memory that does not grow with its length."""

import numpy as np

from lte_uplink import Link, SubframeRecord
from lte_uplink.support.arrays import Real

MOST_STEPS = 200  # About as many as a panel resolves.


class Timeline:
    """Sums over steps of equally many subframes. Only the last step may be shorter."""

    def __init__(self, link: Link) -> None:
        self.step = -(-link.subframes // MOST_STEPS)
        steps, users = -(-link.subframes // self.step), link.drawn_scene.users
        self._subframe_s, self._first = link.frame.numerology.subframe_s, 0
        self._subframes, self._bits = np.zeros(steps), np.zeros((steps, users))
        self._grants = np.zeros((steps, users, link.frame.prbs))

    def add(self, record: SubframeRecord) -> None:
        self._first = self._first or record.index
        step = (record.index - self._first) // self.step
        self._subframes[step] += 1
        self._bits[step] += record.delivered_bits
        for grant in record.grants:
            self._grants[step, grant.user, grant.first_prb : grant.first_prb + grant.n_prb] += 1

    @property
    def edges_ms(self) -> Real:
        """[step + 1], from the start of subframe 0."""
        return 1e3 * self._subframe_s * (self._first + np.append(0, self._subframes.cumsum()))

    @property
    def mbps(self) -> Real:
        """[step, user]"""
        return self._bits / (1e6 * self._subframe_s * self._subframes[:, None])

    @property
    def mean_mbps(self) -> Real:
        """[user], over the whole drop."""
        return self._subframes @ self.mbps / self._subframes.sum()

    @property
    def granted(self) -> Real:
        """[step, user, PRB of the carrier]: the share of the step's subframes with a grant."""
        return self._grants / self._subframes[:, None, None]
