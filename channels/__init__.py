"""Propagation: the channel models that a link can run on."""

from ._awgn import Awgn
from ._scm import PaperChannel, Scm
from ._tapped_delay_line import TappedDelayLine

__all__ = ["Awgn", "PaperChannel", "Scm", "TappedDelayLine"]
