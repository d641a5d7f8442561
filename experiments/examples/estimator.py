import numpy as np
from scipy.ndimage import uniform_filter1d

from lte_uplink import ChannelEstimate, Pilots


class MovingAverage:
    def __init__(self, width: int = 4) -> None:
        self.width = width  # In pilots: even for two users, a multiple of 4 for four.

    def estimate(self, received: np.ndarray, pilots: Pilots) -> ChannelEstimate:
        response = uniform_filter1d(received * pilots.values[:, None].conj(), self.width, axis=-1)
        residual = received - (response * pilots.values[:, None]).sum(axis=0)
        noise = float(np.mean(np.abs(residual) ** 2)) / (1 - len(response) / self.width)
        return ChannelEstimate(response, noise, noise / self.width)
