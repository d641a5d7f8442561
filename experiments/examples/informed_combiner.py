import numpy as np

from lte_uplink import BeamKnowledge


class SharedChains:
    def __init__(self, caution: float = 1.0) -> None:
        self.caution = caution  # How much other cells count. The users share the chains evenly.

    def design_for(self, knowledge: BeamKnowledge, rf_chains: int) -> np.ndarray:
        unwanted = self.caution * knowledge.interference + knowledge.noise_variance * np.eye(knowledge.beams)
        directions = np.linalg.svd(np.linalg.solve(unwanted, knowledge.responses)).U  # [user, beam, rank]
        return directions.transpose(2, 0, 1).reshape(-1, knowledge.beams)[:rf_chains].conj()
