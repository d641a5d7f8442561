"""Runs coded traffic through Gaussian noise, with no link in between."""

import numpy as np

from lte_uplink import Detection, PredictedAdaptation
from lte_uplink.link.uplink import map_symbols


def exchange(data_path, subframe, snr_db, rng):
    """The payload of one subframe, and the bits that each user delivered in it."""
    payload = data_path.send(subframe, rng)
    sent = map_symbols(payload)
    variance = 10 ** (-np.broadcast_to(snr_db, len(sent))[:, None, None] / 10)
    noise = np.sqrt(variance / 2) * rng.normal(size=(*sent.shape, 2)).view(complex)[..., 0]
    return payload, data_path.receive(Detection(sent + noise, variance), np.zeros(len(sent), int))


def run(coding, frame, snr_db, subframes, predicted_db=None, adaptation=PredictedAdaptation()):
    """One user's figures, and the bits that it delivered in each subframe."""
    rng, data_path = np.random.default_rng(2018), coding.start(frame, 1, adaptation)
    data_path.predict(np.full((1, 3), 10 ** ((snr_db if predicted_db is None else predicted_db) / 10)))
    delivered = [
        exchange(data_path, frame.subframe(n, 1), snr_db, rng)[1][0] for n in range(1, subframes + 1)
    ]
    return {name: values[0] for name, values in data_path.figures().items()}, np.array(delivered)
