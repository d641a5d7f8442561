"""The sample covariance at the ports, drawn without forming its samples.

The signal spans few directions among the resource elements. Turning the elements onto those directions
leaves the noise white, and what lies outside them is noise alone, whose covariance is one Wishart draw.
"""

import numpy as np

from lte_uplink.phy.numerology import SYMBOLS
from lte_uplink.support.arrays import Complex, Real
from lte_uplink.support.linalg import gram, gram_factor

from .noise import add_noise, wishart_factor
from .true_channel import SubframeChannel


def draw_snapshots(
    channel: SubframeChannel, sent: Complex, allocation: slice, variance: float, rng: np.random.Generator
) -> Complex:
    """S [port, n], such that S S^H has the distribution of the literal sample covariance."""
    phases, sent = channel.profile.phases[..., allocation], sent[..., allocation]
    ports, subcarriers = channel.rows.shape[-1], phases.shape[-1]
    has_few_paths = phases.size < subcarriers**2
    if has_few_paths and channel.steps is not None:
        columns = channel.rows.reshape(-1, ports).T @ gram_factor(_line_gram(phases, sent, channel.steps))
    else:
        arrivals = ((phases * sent[:, symbol, None]).reshape(-1, subcarriers) for symbol in range(SYMBOLS))
        factors = np.array([gram_factor(gram(rows)) if has_few_paths else rows for rows in arrivals])
        columns = (channel.gains.reshape(SYMBOLS, -1, ports).mT @ factors).swapaxes(0, 1).reshape(ports, -1)
    count = SYMBOLS * subcarriers
    signal = add_noise(np.ascontiguousarray(columns), variance, rng)
    snapshots = np.hstack([signal, wishart_factor(ports, count - signal.shape[1], variance, rng)])
    snapshots *= np.float32(count**-0.5)
    return snapshots


def _line_gram(phases: Complex, sent: Complex, steps: Real) -> Complex:
    """Of what the start and the slope of each path multiply. Only its lower blocks need to be summed."""
    users, paths, subcarriers = phases.shape
    weights, sent_back, phases_back = np.vander(steps, 3, increasing=True).T, sent.conj(), phases.conj().mT
    moments = np.empty((3, users, paths, users, paths), np.complex64)
    for user in range(users):
        for other in range(user + 1):
            overlaps = (weights.astype(np.float32) @ (sent[user] * sent_back[other]).view(np.float32)).view(
                np.complex64
            )
            weighted = (overlaps[:, None] * phases[user]).reshape(-1, subcarriers)
            moments[:, user, :, other] = block = (weighted @ phases_back[other]).reshape(3, paths, paths)
            moments[:, other, :, user] = block.conj().mT
    flat, mixed, sloped = moments.reshape(3, users * paths, -1)
    return np.block([[flat, mixed], [mixed, sloped]])
