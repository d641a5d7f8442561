import numpy as np

from lte_uplink import AntennaArray


class DenseLens:
    def __init__(self, oversampling: int = 2) -> None:
        self.oversampling = oversampling  # Beams for each column. Above 1 they overlap.

    def matrix(self, array: AntennaArray) -> np.ndarray:
        across = np.fft.ifft(np.eye(array.columns), self.oversampling * array.columns, axis=0)
        return np.kron(np.kron(np.fft.ifft(np.eye(array.rows)), across), np.eye(array.polarisations))
