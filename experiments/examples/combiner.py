from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class SwitchedPhases:
    """The eigenvectors' phases, with the weak beams switched off."""

    threshold: float = 0.3

    def design(self, covariance: np.ndarray, rf_chains: int) -> np.ndarray:
        rows = np.linalg.eigh(covariance).eigenvectors[:, ::-1][:, :rf_chains].conj().T
        strong = np.abs(rows) >= self.threshold * np.abs(rows).max(axis=1, keepdims=True)
        return strong * np.exp(1j * np.angle(rows))
