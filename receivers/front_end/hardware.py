"""Imperfections of the ports, the phase shifters, the oscillators and the ADCs."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtr

from lte_uplink import Scene
from lte_uplink.support.arrays import Complex, Real
from lte_uplink.support.errors import require_integer, require_number, warn
from lte_uplink.support.jit import jit

_HIGHEST_NARROW_GHZ, _LEAST_WIDE_KHZ = 7.125, 60  # Above its first frequency range, NR has no closer spacing.


@dataclass(frozen=True)
class Hardware:
    """Hardware impairments, none by default. The base station knows no phase shifter's or port's error."""

    phase_error_deg: float = 0.0
    """Rms error of each shifter, Gaussian and fixed for a drop."""
    gain_error_db: float = 0.0
    adc_bits: int | None = None
    """Resolution of the uniform ADCs on I and Q of each chain."""
    port_phase_error_deg: float = 0.0
    """Rms error of each antenna port, before the lens. Gaussian and fixed for a drop."""

    def __post_init__(self) -> None:
        require_number("phase_error_deg", self.phase_error_deg, 0, 180)
        require_number("gain_error_db", self.gain_error_db, 0, 20)
        require_number("port_phase_error_deg", self.port_phase_error_deg, 0, 180)
        if self.adc_bits is not None:
            require_integer("adc_bits", self.adc_bits, 1, 16)

    def shifter_errors(self, chains: int, beams: int, rng: np.random.Generator) -> Complex:
        """The factor [chain, beam] by which each shifter misses its setting."""
        phase, gain = rng.standard_normal((2, chains, beams))
        return 10 ** (gain * self.gain_error_db / 20) * np.exp(
            1j * math.radians(self.phase_error_deg) * phase
        )

    def port_errors(self, ports: int, rng: np.random.Generator) -> Complex:
        """The factor [port] on what each port receives."""
        return np.exp(1j * math.radians(self.port_phase_error_deg) * rng.standard_normal(ports))


def check_phase_noise(scene: Scene) -> None:
    """Oscillators are perfect here. Real ones grow noisier with the carrier, and mix close subcarriers."""
    if scene.carrier_ghz > _HIGHEST_NARROW_GHZ and scene.numerology.subcarrier_khz < _LEAST_WIDE_KHZ:
        warn(
            f"at carrier_ghz={scene.carrier_ghz:g} real systems need wider subcarriers than subcarrier_khz="
            f"{scene.numerology.subcarrier_khz} against phase noise, which is not modelled: use 60 or 120, "
            "as the scenario mmwave does"
        )


def quantise(samples: Complex, bits: int) -> Real:
    """Converts contiguous [chain, sample] in place, behind an ideal gain control.

    The output is scaled so that the signal passes at unit gain and the distortion is uncorrelated with it.
    It returns the power of each chain's distortion.
    """
    step, loss = _gaussian_quantiser(bits)
    half, parts = 2 ** (bits - 1), samples.view(np.float32)
    powers = np.vecdot(parts, parts).astype(float) / samples.shape[1]
    sizes = np.maximum(step * np.sqrt(powers / 2), 1e-30)
    _round(parts, sizes.astype(np.float32), np.float32(half), np.float32(1 / (1 - loss)))
    return powers * loss / (1 - loss)


@jit(_nrt=False)
def _round(parts: Real, sizes: Real, half: np.float32, gain: np.float32) -> None:
    one = np.float32(1)
    for chain in range(len(sizes)):
        steps_per_unit, output_step = one / sizes[chain], gain * sizes[chain]
        for n in range(parts.shape[1]):
            level = min(max(np.floor(parts[chain, n] * steps_per_unit), -half), half - one)
            parts[chain, n] = (level + np.float32(0.5)) * output_step


@cache
def _gaussian_quantiser(bits: int) -> tuple[float, float]:
    """The uniform step with the least mean square error for a unit Gaussian, and that error."""
    edges = np.arange(1, 2 ** (bits - 1))

    def error(full_scale: float) -> float:
        step = full_scale / 2 ** (bits - 1)
        correlation = step * (1 + 2 * np.exp(-((step * edges) ** 2) / 2).sum()) / math.sqrt(2 * math.pi)
        output_power = step**2 * (0.25 + 4 * (edges * ndtr(-step * edges)).sum())
        return float(1 - 2 * correlation + output_power)

    best = minimize_scalar(error, bounds=(1, 7), method="bounded")
    return float(best.x) / 2 ** (bits - 1), float(best.fun)
