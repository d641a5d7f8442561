"""What is kept of one receiver's drop: sums over time, and one subframe in full."""

from collections.abc import Callable
from typing import NamedTuple

from lte_uplink import Link, Placement
from lte_uplink.support.errors import warn
from lte_uplink.support.random import Streams

from .snapshot import Snapshot, take_snapshot
from .timeline import Timeline


class View(NamedTuple):
    label: str
    link: Link
    timeline: Timeline
    snapshot: Snapshot
    placement: Placement | None


def follow(label: str, link: Link, drop: int, seed: int, advance: Callable[[], None]) -> View:
    """The snapshot is of the subframe numbered `subframes`, or else of the nearest before it with a grant.

    Delays make some receivers start counting later than others, and end later, but all pass that subframe
    unless the drop is shorter than the delay. Then their first with a grant serves.
    """
    timeline, shown = Timeline(link), None
    for record in link.trace(drop, seed):
        timeline.add(record)
        if shown is None or (record.grants and (record.index <= link.subframes or not shown.grants)):
            shown = record
        advance()
    assert shown is not None
    if idle := [str(user) for user, share in enumerate(timeline.granted.sum(axis=(0, 2))) if not share]:
        warn(f"no grant went to user {', '.join(idle)} in this drop")
    return View(label, link, timeline, take_snapshot(shown, link, Streams(seed, drop)), shown.placement)
