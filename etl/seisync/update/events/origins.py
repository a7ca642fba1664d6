"""What each catalogue says of an event, kept in its link, and the record that follows from them all.

The record is a function of its links alone, so neither the order of loading nor a quiet night alters it.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import pandas as pd

from seisync.layers import Layer
from seisync.reading.cells.event_times import PRECISIONS, time_span_s
from seisync.records.changes import Row
from seisync.records.link import Link

# Values that make sense only together. The first says whether a catalogue gives the group at all.
_GROUPS = (
    ("time", "time_precision", "year", "catalogue", "event_id"),
    ("lon", "lat", "county_code"),
    ("magnitude", "magnitude_type", "magnitude_text"),
)
_FINENESS = {precision: rank for rank, precision in enumerate(PRECISIONS)}

Groups = Sequence[Sequence[str]]


def groups_of(layer: Layer) -> Groups:
    grouped = {name for group in _GROUPS for name in group}
    return (*_GROUPS, *((name,) for name in layer.fields if name not in grouped))


def link_name(source: str, publisher: str | None) -> str:
    """Files of several publishers may come under one source, and each keeps a link of its own."""
    return source if publisher in (None, source) else f"{source}:{publisher}"


def fineness(origin: Row) -> int:
    return _FINENESS.get(origin.get("time_precision", ""), -1)


def combine(origins: Sequence[Row], groups: Groups) -> Row:
    """Each group of values from the first origin that has it, so an empty value never erases."""
    values: Row = {}
    for group in groups:
        for origin in origins:
            if origin.get(group[0]) not in (None, ""):
                values |= {name: origin[name] for name in group if name in origin}
                break
    return values


def apart_s(one: Row, other: Row) -> float | None:
    """How far apart two origin times are, if both are given."""
    if not (one.get("time") and other.get("time")):
        return None
    first, second = time_span_s(pd.Series([one["time"], other["time"]], dtype="str"))[0]
    return abs(float(first - second))


def is_outdated(said: Row, link: Row, *, late: bool) -> bool:
    """Whether a link already holds a later word. `late` stands in where revisions carry no time."""
    if "updated" in said and "updated" in link:
        return _instant(said["updated"]) < _instant(link["updated"])
    return late


def _instant(time: str) -> str:
    # Without its Z, a time sorts before the same second with a fraction.
    return time.removesuffix("Z")


def preferred(links: Iterable[Link], layer: Layer) -> list[Link]:
    """The links that still list the event, best first: by precision, then by the layer's `prefer`."""
    present = [link for link in links if link.status == "present"]
    if len(present) > 1:
        present.sort(key=lambda link: link.source)
        present.sort(key=lambda link: _instant(link.get("updated", "")), reverse=True)
        present.sort(key=lambda link: (-fineness(link), rank_of(link.source, layer.events.prefer)))
    return present


@lru_cache(maxsize=256)
def rank_of(name: str, prefer: tuple[str, ...]) -> int:
    """A link name's place in the order of preference. The best is 0."""
    return min((prefer.index(part) for part in name.split(":") if part in prefer), default=len(prefer))
