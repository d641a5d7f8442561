"""The ranges for which the standards give their models."""

from typing import NamedTuple

from lte_uplink.support.errors import warn


class Validity(NamedTuple):
    """A model still runs outside its standard's ranges, but its numbers are then no longer the standard's."""

    channel: str
    standard: str

    def check(self, setting: str, value: float, lowest: float, highest: float) -> None:
        if not lowest <= value <= highest:
            covered = f"{lowest:g} to {highest:g}" if lowest else f"up to {highest:g}"
            warn(
                f"channel={self.channel} is used at {setting}={value:.4g}, outside what {self.standard} "
                f"covers ({covered}), so its results are an extrapolation"
            )
