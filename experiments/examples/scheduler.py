"""A scheduler that serves the users who have had least, on the whole band, and aims the weights at them."""

from collections.abc import Callable

import numpy as np

from lte_uplink import Grant, Reports


class NeediestFirst:
    def __init__(self) -> None:
        self.coming: dict[int, list[int]] = {}  # By the subframe in which their weights apply.
        self.served: list[int] = []

    def aim(self, subframe: int, reports: Reports, trial: Callable[[np.ndarray], Reports]) -> np.ndarray:
        self.coming[subframe + reports.weights_delay] = users = self.neediest(reports)
        return np.isin(range(reports.users), users)

    def schedule(self, subframe: int, reports: Reports) -> list[Grant]:
        self.served = self.coming.pop(subframe, self.served)
        users = self.served or self.neediest(reports)  # A digital array has no weights to aim.
        return [Grant(user, reports.frame.first_prb, reports.frame.n_prb) for user in users]

    def neediest(self, reports: Reports) -> list[int]:
        return np.argsort(reports.delivered_bits, kind="stable")[: reports.most_sharing].tolist()
