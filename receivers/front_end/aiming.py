"""From the scheduler's aim to what the selection and the combiner are shown."""

import numpy as np

from lte_uplink import BeamKnowledge
from lte_uplink.support.arrays import Complex, Integers, Real
from lte_uplink.support.linalg import gram

_NOTICED = 0.02  # Of the largest aim. A design for the rate takes each user that it is shown as sending.


def aimed(knowledge: BeamKnowledge, aim: Real) -> BeamKnowledge:
    """The covariance becomes the sum of the users' own, each at unit power and weighted by `aim` [user, PRB].

    It is scaled to the power that those users bring. The responses are theirs alone, where they are aimed at.
    """
    responses = knowledge.responses
    powers, (tones, prbs) = responses.real**2 + responses.imag**2, (responses.shape[-1], aim.shape[1])
    # Each tone stands for a stretch of the band, and takes the mean aim in it.
    shares = aim.repeat(tones, axis=1).reshape(len(aim), tones, prbs).mean(axis=-1) / aim.max()
    totals = powers.sum(axis=1).mean(axis=-1, keepdims=True)
    weights = shares / np.where(totals > 0, totals, np.inf) * (shares * totals).sum() / (shares.sum() * tones)
    noticed = shares >= _NOTICED * shares.max()
    users = noticed.any(axis=1)

    def covariance(beams: Integers) -> Complex:
        return gram((responses[:, beams] * np.sqrt(weights)[:, None]).swapaxes(0, 1).reshape(len(beams), -1))

    return BeamKnowledge(
        knowledge.beams,
        noise_variance=knowledge.noise_variance,
        chain_noise_variance=knowledge.chain_noise_variance,
        array=knowledge.array,
        covariance=covariance,
        power=(powers @ weights[..., None]).sum(axis=0)[:, 0],
        responses=lambda beams: responses[users][:, beams] * noticed[users, None],
        interference=lambda beams: knowledge.of(beams).interference,
    )
