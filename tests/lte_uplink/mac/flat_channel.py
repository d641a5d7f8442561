"""Runs coded traffic through Gaussian noise, with no link in between."""

import numpy as np

from lte_uplink import Detection, FixedScheduler, PredictedAdaptation
from lte_uplink.blocks.scheduling import Prediction
from lte_uplink.mac.controller import DetectedGroup, Mac
from lte_uplink.phy.subframe import lay_out
from lte_uplink.support.random import Streams


def start(coding, frame, users=1, adaptation=PredictedAdaptation(), delay=0, scheduler=FixedScheduler()):
    return Mac(frame, users, users, coding, scheduler, adaptation, delay, Streams(2018, 0))


def flat(sinr_db):
    """A prediction of this SINR for every user."""
    sinr = np.full(3, 10 ** (sinr_db / 10))
    return Prediction(lambda grants: [sinr] * len(grants), responses=None)


def exchange(mac, index, snr_db, rng):
    """The payloads of one subframe, and the bits that each user delivered in it."""
    payloads = mac.send(subframe := mac.schedule(index))
    groups = []
    for group in subframe.groups:
        sent = np.array([payloads[user].symbols for user in group.users])
        variance = 10 ** (-np.broadcast_to(snr_db, subframe.users)[group.users, None, None] / 10)
        symbols = sent + np.sqrt(variance / 2) * rng.normal(size=(*sent.shape, 2)).view(complex)[..., 0]
        groups.append(DetectedGroup(group, Detection(symbols, variance), symbols, variance.copy))
    return payloads, [counts.delivered_bits for counts in mac.receive(index, payloads, groups)]


def run(coding, frame, snr_db, subframes, predicted_db=None, adaptation=PredictedAdaptation(), delay=0):
    """One user's figures, and the bits that it delivered in each subframe."""
    rng, mac = np.random.default_rng(2018), start(coding, frame, 1, adaptation, delay)
    mac.start(flat(snr_db if predicted_db is None else predicted_db), lay_out(frame, 0, 1), list)
    delivered = [exchange(mac, index, snr_db, rng)[1][0] for index in range(1, subframes + 1)]
    return mac.paths[0].figures(), np.array(delivered)
