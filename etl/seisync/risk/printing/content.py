"""What a printed map shows, whatever the paper. Positions are longitudes and latitudes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from seisync.geo.distance import Floats
from seisync.language import Message
from seisync.risk.printing.labels import Box

UNAPPROVED = Message("The borders are not approved for publication. For internal use only.")


@dataclass(frozen=True)
class Shapes:
    """Polygons or lines of one style. Without a label they are not in the legend."""

    label: str
    shapes: Sequence[shapely.Geometry]
    fill: str = "none"
    line: str = "none"
    width_pt: float = 0.6
    is_dashed: bool = False


@dataclass(frozen=True)
class Points:
    label: str
    positions: Floats
    colour: str
    marker: str = "o"
    """As matplotlib names it."""
    size_mm: float = 2


@dataclass(frozen=True)
class Cells:
    """The grid's 1 km cells, drawn as one image. Their legend is given as `Shapes` that have no shapes."""

    positions: Floats
    classes: NDArray[np.intp]
    colours: Sequence[str]
    """Of each class."""
    land: Sequence[shapely.Geometry]
    """What the image is cut to, since the cells along a border reach over it."""


MapLayer = Shapes | Points | Cells


@dataclass(frozen=True)
class Name:
    text: str
    lon: float
    lat: float
    scale: float = 1
    colour: str = "#222222"
    mark_mm: float = 0
    """The width of the mark that it stands beside."""
    is_needed: bool = False
    has_dot: bool = False
    """Whether it brings its own small mark, which is left out with it."""


@dataclass(frozen=True)
class PrintedMap:
    title: str
    summary: str
    bounds: Box
    """What must be in view."""
    layers: Sequence[MapLayer]
    """From the bottom up."""
    names: Sequence[Name]
    """The most important first."""
    footer: str
    marks: str = ""
    """What a reader must not miss, such as that this is a drill."""
