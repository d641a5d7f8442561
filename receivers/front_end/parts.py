"""What the parts of a front end lose, add in noise and draw in power."""

import math
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from lte_uplink import Wiring
from lte_uplink.link.linear_map import LinearMap
from lte_uplink.support.arrays import Complex
from lte_uplink.support.errors import InputError, require_choice, require_number, warn
from lte_uplink.support.linalg import gram

from .architecture import Architecture

UNQUANTISED_SHIFTER_BITS = 4
"""What a shifter that takes any phase is charged as, in loss and in power."""
UNQUANTISED_ADC_BITS = 10
"""What an ADC is charged as where its quantisation is not simulated."""

_HIGHEST = {"db": 100, "mw": 1e6, "fj": 1e6, "ghz": 1000}
_FARTHEST = 2  # As a ratio of carriers. Few parts work over more than an octave either way.


class Item(NamedTuple):
    """A line of a bill of materials."""

    units: int
    """How many draw power."""
    unit_mw: float


@dataclass(frozen=True, kw_only=True)
class IdealParts:
    """No insertion loss and no added noise, as in the paper. The parts still draw their power."""

    lna_mw: float = 20.0
    """The power of one LNA. There is one on each beam of the lens, or without a lens on each port."""
    lna_gating: bool = False
    """Whether an LNA is off while its beam reaches no chain."""
    switch_mw: float = 5.0
    """The power for each output of the switch matrix."""
    shifter_1bit_mw: float = 10.0
    shifter_2bit_mw: float = 21.0
    shifter_4bit_mw: float = 42.0
    """The power of a 4-bit shifter. Other resolutions lie on the line through this and the 2-bit one."""
    chain_mw: float = 40.0
    converter_mw: float = 200.0
    """The power of the pair of ADCs on each chain, at any resolution and sample rate."""
    converter_fj: float | None = None
    """Walden's figure of merit. It replaces `converter_mw` by 2 x this x 2^bits x the sample rate."""
    baseband_mw: float = 0.0
    """The power of digital processing and fronthaul, for each chain."""

    def __post_init__(self) -> None:
        for part in fields(self):
            name, value = f"parts.{part.name}", getattr(self, part.name)
            if part.type is bool:
                require_choice(name, value, (False, True))
            elif value is not None or part.name != "converter_fj":
                require_number(name, value, 0, _HIGHEST[name.rpartition("_")[2]])
        converter = "converter_mw" if self.converter_fj is None else "converter_fj"
        if not self.chain_mw + self.baseband_mw + getattr(self, converter):
            raise InputError(f"parts.chain_mw and parts.{converter} are both 0: a receiver draws some power")

    def bill(self, built: Architecture, adc_bits: int | None, sample_rate_hz: float) -> dict[str, Item]:
        return {
            "lna": Item(built.beams_in_use if self.lna_gating else built.all_beams, self.lna_mw),
            "switch": Item(built.lines if built.has_switches else 0, self.switch_mw),
            "second_lna": Item(0, 0.0),
            "shifter": Item(built.shifters, self._shifter_mw(_charged_bits(built.wiring))),
            "chain": Item(built.rf_chains, self.chain_mw),
            "converter": Item(built.rf_chains, self._converter_mw(adc_bits, sample_rate_hz)),
            "baseband": Item(built.rf_chains, self.baseband_mw),
        }

    def check_band(self, carrier_ghz: float) -> None:
        """Parts without loss belong to no band."""

    def network(self, matrix: Complex, built: Architecture) -> tuple[LinearMap, float]:
        """The network that `matrix` [chain, port] becomes, and the factor on its amplitudes."""
        return LinearMap(matrix), 1.0

    def chain_noise(self, built: Architecture) -> float:
        """The noise that arises behind the network, over that which one beam brings at unit weight."""
        return 0.0

    def digital(self) -> LinearMap:
        return LinearMap()

    def _shifter_mw(self, bits: float) -> float:
        if bits <= 1:
            return bits * self.shifter_1bit_mw
        return max(self.shifter_2bit_mw + (bits - 2) * (self.shifter_4bit_mw - self.shifter_2bit_mw) / 2, 0)

    def _converter_mw(self, bits: int | None, sample_rate_hz: float) -> float:
        if self.converter_fj is None:
            return self.converter_mw
        return 2 * self.converter_fj * 1e-12 * 2 ** (bits or UNQUANTISED_ADC_BITS) * sample_rate_hz


@dataclass(frozen=True, kw_only=True)
class Parts(IdealParts):
    """Assumed insertion losses and noise figures of the lens, LNAs, switches, shifters and RF chains."""

    lens_loss_db: float = 2.0
    lna_gain_db: float = 30.0
    lna_noise_figure_db: float = 2.0
    switch_loss_db: float = 3.0
    """The insertion loss of the switch matrix, whatever its size."""
    switch_stage_loss_db: float = 0.0
    """Further loss for each of its two-way stages: log2(inputs) + log2(outputs), each rounded up."""
    second_lna: bool = False
    """Whether each input of the network has an LNA of its own, behind the switches."""
    second_lna_gain_db: float = 15.0
    second_lna_noise_figure_db: float = 2.0
    second_lna_mw: float = 10.0
    stage_loss_db: float = 0.5
    """The insertion loss of each two-way stage of a splitter or a combiner, beyond the split itself."""
    bit_loss_db: float = 0.75
    """The insertion loss of a phase shifter, for each of its bits."""
    chain_noise_figure_db: float = 8.0
    band_ghz: float = 2.6
    """The carrier for which these values hold. One that is over an octave away draws a warning."""

    def check_band(self, carrier_ghz: float) -> None:
        if not self.band_ghz / _FARTHEST <= carrier_ghz <= self.band_ghz * _FARTHEST:
            warn(
                f"the parts' losses, noise and power are for {self.band_ghz:g} GHz, far from carrier_ghz="
                f"{carrier_ghz:g}: choose other parts, or give that band's values and parts.band_ghz"
            )

    def bill(self, built: Architecture, adc_bits: int | None, sample_rate_hz: float) -> dict[str, Item]:
        second = Item(built.lines if self.second_lna else 0, self.second_lna_mw)
        return super().bill(built, adc_bits, sample_rate_hz) | {"second_lna": second}

    def network(self, matrix: Complex, built: Architecture) -> tuple[LinearMap, float]:
        passive, lens = self._passive_gain(built), _linear(self.lens_loss_db * built.has_lens)
        through = passive * gram(matrix)
        white, shaped = self._noise_behind_lna(built)
        # Gain errors or overlapping beams can make a nearly lossless network look active.
        if -shaped * through.trace().real > white:
            white = max(white, -shaped * np.linalg.eigvalsh(through)[-1])
        behind = (white * np.eye(len(matrix)) + shaped * through) / self._lna_noise
        amplitude = math.sqrt(passive / lens)
        # The lens lies before the LNAs, so it weakens the signal and not their noise.
        return LinearMap(
            amplitude * matrix, np.asarray((1 - 1 / lens) * through + behind, complex)
        ), amplitude

    def chain_noise(self, built: Architecture) -> float:
        white, shaped = self._noise_behind_lna(built)
        return white / (max(self._lna_noise + shaped, 1e-12) * self._passive_gain(built))

    def digital(self) -> LinearMap:
        """No lens and no switches: each LNA feeds a chain."""
        return LinearMap(noise_gain=1 + (_linear(self.chain_noise_figure_db) - 1) / self._lna_noise)

    @property
    def _lna_noise(self) -> float:
        """At its output, in units of kT."""
        return _linear(self.lna_gain_db + self.lna_noise_figure_db)

    def _noise_behind_lna(self, built: Architecture) -> tuple[float, float]:
        """Friis's formula for a network: its passive part A leaves `white I + shaped A A^H`, in units of kT.

        That is F_chain I - A A^H, unless a second LNA lifts the signal over the network and the chains.
        """
        if not self.second_lna:
            return _linear(self.chain_noise_figure_db), -1.0
        gain, figure = _linear(self.second_lna_gain_db), _linear(self.second_lna_noise_figure_db)
        return _linear(self.chain_noise_figure_db) / gain, self._switch_loss(built) * (figure - 1 / gain) - 1

    def _switch_loss(self, built: Architecture) -> float:
        if not built.has_switches:
            return 1.0
        return _linear(
            self.switch_loss_db + _stages(built.all_beams, built.lines) * self.switch_stage_loss_db
        )

    def _passive_gain(self, built: Architecture) -> float:
        """From one beam to one chain: switches, splitter, shifter and combiner."""
        assert built.wiring is not None
        branches = built.wiring.branches(built.rf_chains)
        inputs = built.wiring.inputs(built.beams, built.rf_chains)
        stages, bits = _stages(branches, inputs), _charged_bits(built.wiring)
        excess = _linear(stages * self.stage_loss_db + bits * self.bit_loss_db)
        return 1 / (self._switch_loss(built) * branches * inputs * excess)


def _stages(*ways: int) -> int:
    """Of two ways each, in trees of so many ways."""
    return sum(math.ceil(math.log2(count)) for count in ways)


def _charged_bits(wiring: Wiring | None) -> float:
    if wiring is None or wiring.network == "selection":
        return 0
    return UNQUANTISED_SHIFTER_BITS if wiring.bits == math.inf else wiring.bits


def _linear(decibels: float) -> float:
    return 10 ** (decibels / 10)
