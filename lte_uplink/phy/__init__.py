"""What TS 36.211 fixes: sequences, reference signals, scrambling, QAM, OFDM and SC-FDMA.

The functions work on their last axes, and leading axes pass through. Bits are uint8, earliest first. An LLR
is log P(0)/P(1), so a positive one favours 0.
"""

from .multicarrier import (
    ofdm_demodulate,
    ofdm_modulate,
    sc_fdma_demodulate,
    sc_fdma_modulate,
    transform_deprecode,
    transform_precode,
)
from .qam import qam_demap, qam_map
from .reference_signals import Cell, dmrs, srs
from .scrambling import descramble, scramble
from .sequences import base_sequence, gold_sequence, zadoff_chu

__all__ = [
    "Cell",
    "base_sequence",
    "descramble",
    "dmrs",
    "gold_sequence",
    "ofdm_demodulate",
    "ofdm_modulate",
    "qam_demap",
    "qam_map",
    "sc_fdma_demodulate",
    "sc_fdma_modulate",
    "scramble",
    "srs",
    "transform_deprecode",
    "transform_precode",
    "zadoff_chu",
]
