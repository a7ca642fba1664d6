"""The five kinds of layer, and all that differs between them.

A stage asks `layer.kind` for the one trait that it needs, and never tests `identity` or `statistical` itself.
"""

from dataclasses import dataclass
from typing import Literal

Identity = Literal["name", "shape", "key", "event"]


@dataclass(frozen=True)
class LayerKind:
    reader: Literal["places", "earthquakes", "statistics"]
    """The reader that types a delivery's rows."""
    pairing: Identity
    """What pairs a row with a record."""
    known_by_name: bool = False
    """Each record needs a name, a map lists its gates and buildings too, and it may have campuses."""
    accumulates: bool = False
    """A delivery adds to the earlier ones: its size says nothing, and one that comes late fills its gap."""
    has_totals: bool = False
    """Rows are figures for a division and a year, and a division's are the sum of its parts'."""
    division_column: str = "county_code"
    """The column that holds a division's code as the source stated it."""


NAMED_PLACES = LayerKind("places", "name", known_by_name=True)
SHAPES = LayerKind("places", "shape")
KEYED_ROWS = LayerKind("places", "key")
EVENTS = LayerKind("earthquakes", "event", accumulates=True)
STATISTICS = LayerKind("statistics", "key", has_totals=True, division_column="division")

_BY_IDENTITY = {kind.pairing: kind for kind in (NAMED_PLACES, SHAPES, KEYED_ROWS, EVENTS)}


def kind_of(identity: Identity, statistical: bool) -> LayerKind:
    """The kind that a definition's two settings choose."""
    return STATISTICS if statistical else _BY_IDENTITY[identity]
