"""The users' rates after MMSE detection, as the base station's CSI predicts them.

A user's rate is -log of its mean squared error, averaged over the tones first. That is exact for SC-FDMA.
For OFDM it is a lower bound that shuns deep fades, as symbol errors do.
"""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from lte_uplink.blocks.knowledge import BeamKnowledge
from lte_uplink.support.arrays import Complex, Integers
from lte_uplink.support.errors import require_integer
from receivers.combiners.design_problem import chain_noise_ratio, checked_part

from .innovations import LEAST_RATE, Innovations, sort_beams

Aim: TypeAlias = Literal["sum", "fair"]

RESPONSES, LEAST_TONES = 256, 32
"""The users times the tones that a search works on. More cost time, and close tones are alike."""
HIGHEST_SNR, HIGHEST_INR = 1e5, 1e8
"""The noise is raised to keep to these, since rounding errors would otherwise steer the search."""
REJECTION, LEAST_LEFT = 1.5, 0.1
"""On a narrow band another cell fills few directions, so each spare chain lets the receiver reject more of it
than its covariance over the whole band suggests. These set the share that is taken to be left."""
DRIFT = 0.05
"""The share of a beam's interference that no null removes, since it moves while the weights stand."""
LEAST_DELAYS = 16
"""Fewer tones cannot tell a path from noise."""
THRESHOLD = 3.0
"""A tap of this many times the noise's power is halved. Weaker ones fade out, and stronger ones stay."""
SHORTLIST, LEAST_SHORTLIST = 2, 128
"""The candidates of a selection: for each beam that is wanted, and at least. Sorting takes a time that
grows with their square."""


class RateModel(NamedTuple):
    responses: Complex
    """[beam, user, tone], in units of the noise's amplitude."""
    noise: Complex
    """[beam, beam]: the identity plus the interference that the receiver is expected to be left with."""
    chain_noise: float
    """What each chain adds behind the network."""

    @classmethod
    def of(cls, knowledge: BeamKnowledge, rf_chains: int) -> "RateModel":
        responses, interference = (
            checked_part(knowledge, "responses"),
            checked_part(knowledge, "interference"),
        )
        users, beams, tones = responses.shape
        strongest = np.square(np.abs(responses)).sum(axis=1).mean(axis=1).max()
        floor = max(strongest / HIGHEST_SNR, interference.trace().real / HIGHEST_INR)
        variance = max(knowledge.noise_variance, floor) or 1.0
        responses, noise = responses / np.sqrt(variance), np.eye(beams, dtype=complex)
        if interference.any():
            values, vectors = np.linalg.eigh(interference / variance)
            roots = np.sqrt(1 + np.maximum(values, 0))  # An estimate can fall just short of semidefinite.
            colouring, whitening = ((vectors * scale) @ vectors.conj().T for scale in (roots, 1 / roots))
            responses, excess = colouring @ _denoised(whitening @ responses, 1), colouring @ colouring - noise
            left = max(LEAST_LEFT, 1 / (1 + REJECTION * max(0, rf_chains - users)))
            noise += left * (excess + DRIFT * np.diag(excess.diagonal().real))
        else:
            responses = _denoised(responses, 1)
        kept = min(tones, max(LEAST_TONES, RESPONSES // users // 8 * 8))
        spread = (2 * np.arange(kept) + 1) * tones // (2 * kept)
        return cls(
            responses.swapaxes(0, 1).take(spread, axis=2), noise, chain_noise_ratio(knowledge, variance)
        )

    def utility(self, columns: Complex, aim: Aim) -> float:
        """The sum of the rates, or of their logarithms, behind independent `columns` [chain, beam]."""
        rows = columns.conj()
        noise = rows @ self.noise @ columns.T + self.chain_noise * np.eye(len(rows))
        whitened = np.linalg.solve(np.linalg.cholesky(noise), rows)
        channels = np.tensordot(whitened, self.responses, 1).transpose(2, 0, 1).copy()
        covariances = np.linalg.inv(np.eye(channels.shape[2]) + channels.conj().mT @ channels)
        rates = -np.log(covariances.diagonal(axis1=1, axis2=2).real.mean(axis=0))
        return float((np.log(LEAST_RATE + rates) if aim == "fair" else rates).sum())

    def innovations(self, aim: Aim) -> Innovations:
        return Innovations.of(self.responses, self.noise, self.chain_noise, aim == "fair")

    def best_beams(self, count: int, aim: Aim) -> Integers:
        """Each in turn raises the utility most, were every beam so far to have a noiseless chain."""
        order = np.arange(len(self.noise))
        sort_beams(self._replace(chain_noise=0.0).innovations(aim), order, count)
        return order[:count]


def select_by_rate(knowledge: BeamKnowledge, beams: int, aim: Aim) -> Integers:
    """`best_beams` of a shortlist: the beams with most of the users' shares, and those with most power.

    The latter may hear only another cell, and then help to cancel it.
    """
    require_integer("beams", beams, 1, knowledge.beams)
    shortlist, length = np.arange(knowledge.beams), max(SHORTLIST * beams, LEAST_SHORTLIST)
    if knowledge.beams > length:
        responses = _denoised(checked_part(knowledge, "responses"), knowledge.noise_variance)
        powers = np.square(np.abs(responses)).sum(axis=2)
        shares = powers / np.maximum(powers.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        scores = shares.sum(axis=0), checked_part(knowledge, "power")
        ranks = [np.argsort(np.argsort(-score, kind="stable")) for score in scores]
        shortlist = np.argsort(np.minimum(*ranks), kind="stable")[:length]
    return shortlist[RateModel.of(knowledge.of(shortlist), beams).best_beams(beams, aim)]


def _denoised(responses: Complex, most_noise: float) -> Complex:
    """Without the delays at which a beam holds only white noise, which a search would otherwise fit.

    A path fills few beams and few delays, so the median over all of them measures that noise.
    """
    if responses.shape[2] < LEAST_DELAYS:
        return responses
    taps = np.fft.ifft(responses, norm="ortho")
    powers = taps.real**2 + taps.imag**2
    noise = np.minimum(np.median(powers, axis=(1, 2), keepdims=True) / np.log(2), most_noise)
    squares = np.square(powers / np.maximum(THRESHOLD * noise, 1e-12 * powers.max() or 1.0))
    return np.fft.fft(taps * (squares / (1 + squares)), norm="ortho")
