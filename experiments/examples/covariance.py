from lte_uplink import BeamKnowledge, BeamOutputs


class LastFewSubframes:
    def __init__(self, count: int = 3) -> None:
        self.count = count
        self.recent: list[BeamOutputs] = []

    def observe(self, outputs: BeamOutputs) -> None:
        self.recent = [*self.recent, outputs][-self.count :]

    def knowledge(self) -> BeamKnowledge:
        mean = sum(outputs.sample.covariance for outputs in self.recent) / len(self.recent)
        last = self.recent[-1].sample
        return BeamKnowledge(last.beams, noise_variance=last.noise_variance, covariance=mean)
