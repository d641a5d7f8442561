"""The few paths whose sum is a given frequency response.

Each round adds paths at the highest peaks of what is still unexplained, then moves all the delays at once by
Gauss-Newton steps (variable projection). Last, the paths that the others can stand in for are taken away. The
delays lie on no grid, so an echo leaves no side lobes for the link to mistake for earlier or later ones.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.special import gammainccinv, gammaincinv

from lte_uplink.support.arrays import Complex, Real

from .tones import Tones

MAX_PATHS = 128
_ERROR = 1e-5  # Of the response's power.
_RIDGES = (1e-5, 1e-4, 1e-3)  # Prices of a gain's power, which keep close paths from growing and cancelling.
_CANCELLING = 3.0  # The most that the paths' powers may add up to, where the response has 1.
_STRAY = 1e-3  # Of the response's power.
_STRAY_CELLS = 4  # Of the delay that the band resolves.
_COLUMNS = 32  # Mixtures of the ports and snapshots, which share their delays.
_OVERSAMPLING = 4
_PEAK_RANGE = 0.15  # Peaks are taken down to this share of the highest, which is above its side lobes.
_FALSE_ALARM = 1e-3
_STEPS = 8


class Fit(NamedTuple):
    delays: Real
    phases: Complex
    """[tone, path]"""
    gains: Complex
    """[path, column]"""
    residual: Complex
    """[tone, column]"""
    ridge: float

    @property
    def error(self) -> float:
        """The power that is left on a tone."""
        return _energy(self.residual) / len(self.residual)

    @property
    def cost(self) -> float:
        return self.error + self.ridge * _energy(self.gains)


def fit_gains(response: Complex, tones: Tones, delays: Real, ridge: float) -> Fit:
    """The best gains for these delays. `response` is [tone, column]."""
    phases = np.exp(-2j * np.pi * np.outer(tones.offsets_hz, delays))
    gains = _project(phases, response, ridge)
    return Fit(delays, phases, gains, response - phases @ gains, ridge)


def fit_delays(response: Complex, tones: Tones) -> tuple[Real, float]:
    """Rising delays in seconds that explain `response` [tone, column] to -50 dB, or down to its noise.

    With them comes the lowest ridge under which their gains do not cancel.
    """
    response = _mixed(response)
    response = response / np.sqrt(_energy(response) / len(response))
    search, most = _DelaySearch(response, tones), min(MAX_PATHS, len(response))
    for ridge in _RIDGES:
        fit = _refined(response, tones, search.strongest, ridge)
        while fit.error > _ERROR and len(peaks := search.peaks(fit.residual)[: most - len(fit.delays)]):
            fit = _refined(response, tones, np.append(fit.delays, peaks), ridge)
        fit = _pruned(response, tones, fit)
        if _energy(fit.gains) <= _CANCELLING:
            break
    return np.sort(_without_strays(fit, tones)), ridge


def _without_strays(fit: Fit, tones: Tones) -> Real:
    """A sounder's error is not quite white: a ripple in its gain looks like faint echoes far from the rest.

    They are left out if, together, they are weaker than the error that remains.
    """
    powers = (np.abs(fit.gains) ** 2).sum(axis=1)
    strong = fit.delays[powers >= min(_STRAY, fit.error / 4, powers.max())]
    strays = np.abs(fit.delays[:, None] - strong).min(axis=1) * np.ptp(tones.offsets_hz) > _STRAY_CELLS
    return fit.delays[~strays] if powers[strays].sum() < fit.error else fit.delays


def _pruned(response: Complex, tones: Tones, fit: Fit) -> Fit:
    """Without needless paths. Two that share one echo would also understate its power."""
    while len(fit.delays) > 1:
        losses = (np.abs(fit.gains) ** 2).sum(axis=1) / np.linalg.inv(
            _gram(fit.phases, fit.ridge)
        ).diagonal().real
        fewer = _refined(response, tones, np.delete(fit.delays, losses.argmin()), fit.ridge)
        # Any path takes up a tone's worth of noise.
        if fewer.error > max(_ERROR, fit.error * (1 + 2 / len(response))):
            break
        fit = fewer
    return fit


class _DelaySearch:
    """Looks for paths in the power delay profile."""

    def __init__(self, response: Complex, tones: Tones) -> None:
        self._steps = tones.steps
        self._size = scipy.fft.next_fast_len(_OVERSAMPLING * (int(tones.steps[-1]) + 1))
        delays = np.arange(self._size) / (self._size * tones.step_hz)
        self.strongest = delays[[self._profile(response).argmax()]]
        # Delays repeat with the inverse of the tones' spacing, and most paths follow the strongest.
        period = 1 / tones.spacing_hz
        earliest = self.strongest[0] - period / 4
        self._delays = earliest + (delays - earliest) % (1 / tones.step_hz)
        self._allowed = self._delays < earliest + period

    def peaks(self, residual: Complex) -> Real:
        """The delays that stand out of the noise, strongest first."""
        profile = self._profile(residual)
        searched = profile[self._allowed]
        # In white noise the profile has a gamma distribution, whose lower quartile gives its scale. Its shape
        # is the number of independent columns, which is 1 for an error that all the ports share.
        independent = _energy(residual) / np.linalg.norm(residual, 2) ** 2
        margin = gammainccinv(independent, _FALSE_ALARM / len(residual)) / gammaincinv(independent, 0.25)
        floor = max(margin * np.quantile(searched, 0.25), _PEAK_RANGE * searched.max())
        tops = (profile > np.roll(profile, 1)) & (profile >= np.roll(profile, -1))
        found = np.flatnonzero(tops & self._allowed & (profile > floor))
        return self._delays[found[np.argsort(-profile[found])]]

    def _profile(self, response: Complex) -> Real:
        grid = np.zeros((response.shape[1], self._size), np.complex64)
        grid[:, self._steps] = response.T
        return (np.abs(scipy.fft.ifft(grid, norm="forward")) ** 2).sum(axis=0)


def _refined(response: Complex, tones: Tones, delays: Real, ridge: float) -> Fit:
    fit, damping = fit_gains(response, tones, delays, ridge), 1e-3
    width_hz = np.ptp(tones.offsets_hz)
    rotations = -2j * np.pi * (tones.offsets_hz - tones.offsets_hz.mean())[:, None] / width_hz
    for _ in range(_STEPS):
        slopes = rotations * fit.phases
        unexplained = slopes - fit.phases @ _project(fit.phases, slopes, ridge)
        curvature = ((slopes.conj().T @ unexplained) * (fit.gains.conj() @ fit.gains.T)).real
        descent = np.vecdot(fit.gains, slopes.conj().T @ fit.residual).real
        scales = np.diag(curvature.diagonal() + _ERROR)
        step = np.linalg.solve(curvature + damping * scales, descent).clip(-0.5, 0.5)
        moved = fit_gains(response, tones, fit.delays + step / width_hz, ridge)
        if moved.cost >= fit.cost:
            damping *= 30
            continue
        settled = moved.cost > 0.98 * fit.cost
        fit, damping = moved, damping / 5
        if settled:
            break
    return fit


def _project(phases: Complex, values: Complex, ridge: float) -> Complex:
    return np.linalg.solve(_gram(phases, ridge), phases.conj().T @ values)


def _gram(phases: Complex, ridge: float) -> Complex:
    tones, paths = phases.shape
    return phases.conj().T @ phases + ridge * tones * np.eye(paths)


def _mixed(response: Complex) -> Complex:
    """Fewer columns with the same delays. Orthonormal mixtures keep white noise white."""
    response = response[:, response.any(axis=0)]
    if response.shape[1] <= _COLUMNS:
        return response
    mixtures = np.random.default_rng(0).normal(size=(response.shape[1], _COLUMNS))
    return response @ np.linalg.qr(mixtures).Q


def _energy(values: Complex) -> float:
    return float(np.vdot(values, values).real)
