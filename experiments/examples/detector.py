import numpy as np

from lte_uplink import DataFormat, Detection
from receivers import Mmse


class CautiousMmse:
    def __init__(self, margin: float = 2.0) -> None:
        self.margin = margin  # The factor by which it overrates the noise.

    def detect(self, received: np.ndarray, channel: np.ndarray, noise: float, data: DataFormat) -> Detection:
        return Mmse().detect(received, channel, self.margin * noise, data)
