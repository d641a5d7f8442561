"""Why a link loses most of its blocks, for the warning that says so."""

import numpy as np

from lte_uplink.mac.data_path import Shortfall
from lte_uplink.phy.frame import Frame

from .true_channel import SubframeChannel

_FAST = 0.01  # Of the power, changed between the ends of a subframe: about 10 km/h at 2.6 GHz.
_REMEDIES = {
    Shortfall.LOWEST: "the SINR is too low even for MCS 0",
    Shortfall.OVERRATED: "link adaptation overrates the SINR",
}


def likely_cause(shortfall: Shortfall, channel: SubframeChannel, frame: Frame, impairments: list[str]) -> str:
    """The same words in every drop that has the same trouble, so that a run can count them."""
    suspects = list(impairments)
    first, last = np.abs(channel.gains[[0, -1]])
    if np.sum((last - first) ** 2) > _FAST * np.sum(first**2):
        suspects.append("a channel that changes within a subframe")
    if channel.profile.outlasts_prefix:
        suspects.append("echoes past the prefix")
    if channel.gains.shape[1] > channel.users:
        suspects.append("other cells")
    sounded = frame.sounded_prbs
    unsounded = sum(prb not in sounded for prb in range(frame.first_prb, frame.first_prb + frame.n_prb))
    if shortfall is Shortfall.OVERRATED and 4 * unsounded >= frame.n_prb:
        suspects.append("resource blocks outside the sounded band")
    return _REMEDIES[shortfall] + (f" (suspect {', '.join(suspects)})" if suspects else "")
