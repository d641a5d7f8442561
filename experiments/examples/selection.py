import numpy as np

from lte_uplink import BeamKnowledge


class TakingTurns:
    def __init__(self, beams_a_turn: int = 1) -> None:
        self.beams_a_turn = beams_a_turn  # Each user in turn takes its strongest beams.

    def select(self, knowledge: BeamKnowledge, beams: int) -> np.ndarray:
        powers = np.mean(np.abs(knowledge.responses) ** 2, axis=-1)  # [user, beam]
        turns = np.argsort(np.argsort(-powers)) // self.beams_a_turn
        places = turns * len(powers) + np.arange(len(powers))[:, None]
        return np.lexsort((-knowledge.power, places.min(axis=0)))[:beams]
