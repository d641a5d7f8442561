"""Propagation: the channel models that a link can run on."""

from ._awgn import Awgn
from ._saving import save_drop
from ._scm import PaperChannel, Scm
from ._stored import StoredChannel
from ._tapped_delay_line import TappedDelayLine
from ._tr38901 import Tr38901

__all__ = ["Awgn", "PaperChannel", "Scm", "StoredChannel", "TappedDelayLine", "Tr38901", "save_drop"]
