"""How each tool lays out its channels: a module for each."""

from typing import Protocol

from channels.stored.archive import Archive
from channels.stored.variables import Arrays, listing
from lte_uplink import InputError

from . import deepmimo, ours, quadriga, sionna


class Reader(Protocol):
    def recognises(self, arrays: Arrays) -> bool:
        """Whether the file has the variables that mark this layout."""
        ...

    def read(self, arrays: Arrays, station: str | None) -> Archive:
        """`station` is the base station's end of the link, rx or tx, if the user named it."""
        ...


LAYOUTS: dict[str, Reader] = {"ours": ours, "sionna": sionna, "quadriga": quadriga, "deepmimo": deepmimo}


def layout_of(arrays: Arrays) -> str:
    found = [name for name, layout in LAYOUTS.items() if layout.recognises(arrays)]
    if len(found) != 1:
        marked = "several layouts" if found else "no layout"
        remedy = f"set layout to {' or '.join(found or LAYOUTS)}"
        remedy = remedy if found else f"name the axes of its channel, as in axes=port/tone, or {remedy}"
        raise InputError(f"its variables ({listing(arrays)}) mark {marked}: {remedy}")
    return found[0]
