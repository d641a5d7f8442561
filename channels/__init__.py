"""Propagation: the channel models that a link can run on."""

from .awgn import Awgn
from .scm import PaperChannel, Scm
from .stored.replay import StoredChannel
from .stored.saving import save_drop
from .tapped_delay_line import TappedDelayLine
from .tr38901 import Tr38901

__all__ = ["Awgn", "PaperChannel", "Scm", "StoredChannel", "TappedDelayLine", "Tr38901", "save_drop"]
