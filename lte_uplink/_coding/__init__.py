"""The uplink shared channel: turbo coding, HARQ and the choice of MCS."""

from .harq import Turbo

__all__ = ["Turbo"]
