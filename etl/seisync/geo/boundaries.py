"""County boundaries in CGCS2000: which county holds a position, and how far a position is from one."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike, NDArray

from seisync.geo.distance import Floats, distance_m

Bools = NDArray[np.bool_]

# Published boundaries are simplified, so a position this near a county may well be in it.
EDGE_M = 1000
# Neighbours that were simplified one by one leave slivers between them, up to about twice this wide.
_SLIVER_DEG = 0.01
# The fewest metres in a degree anywhere in China.
_METRES_PER_DEG = 65_000


class Boundaries:
    is_builtin = False

    def __init__(self, shapes: Mapping[str, shapely.Geometry]) -> None:
        """`shapes` maps a division's code to its polygon."""
        self._given = shapes

    @cached_property
    def shapes(self) -> dict[str, shapely.Geometry]:
        return dict(sorted(self._given.items()))

    @cached_property
    def _codes(self) -> NDArray[np.object_]:
        return np.array(list(self.shapes), dtype=object)

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(list(self.shapes.values()))

    @cached_property
    def outline(self) -> shapely.Geometry:
        """All the shapes as one, with the slivers between them closed."""
        union = shapely.union_all(self._tree.geometries)
        closed = union.buffer(_SLIVER_DEG, quad_segs=2).buffer(-_SLIVER_DEG, quad_segs=2)
        outline = shapely.union(union, closed)
        shapely.prepare(outline)
        return outline

    def locate(self, lon: ArrayLike, lat: ArrayLike) -> pd.Series:
        """The code of the shape that holds each position; NaN outside the outline."""
        x, y = np.asarray(lon, dtype=float), np.asarray(lat, dtype=float)
        codes = self._holders(x, y)
        rest = np.flatnonzero(pd.isna(codes) & np.isfinite(x) & np.isfinite(y))
        if len(rest):
            slivers = rest[shapely.intersects_xy(self.outline, x[rest], y[rest])]
            codes[slivers] = self._codes[self._tree.nearest(shapely.points(x[slivers], y[slivers]))]
        return pd.Series(codes, dtype="str")

    def county_of(self, lon: ArrayLike, lat: ArrayLike) -> pd.Series:
        """The county to give a record that has only a position."""
        return self.locate(lon, lat)

    def allowance_m(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """How far each position may lie outside a county and still be in it."""
        return np.full(np.shape(lon), EDGE_M, dtype=float)

    def excludes(self, lon: ArrayLike, lat: ArrayLike) -> Bools:
        """Which positions are beyond the region, so that a row without a code does not belong to it."""
        return np.asarray(self.locate(lon, lat).isna())

    def touches(self, shapes: ArrayLike) -> Bools:
        """Which of these lines and polygons reach into the region."""
        found = np.zeros(np.shape(shapes), dtype=bool)
        found[self._tree.query(shapes, predicate="intersects")[0]] = True
        return found

    def is_near(self, lon: ArrayLike, lat: ArrayLike, metres: ArrayLike = EDGE_M) -> Bools:
        """Which positions are in the region or within `metres` of it."""
        x, y = np.asarray(lon, dtype=float), np.asarray(lat, dtype=float)
        reach_m = np.broadcast_to(np.asarray(metres, dtype=float), x.shape)
        near = np.zeros(len(x), dtype=bool)
        # An exact distance takes a walk round the whole region, so few positions should need one.
        for reach in np.unique(reach_m):
            rows = np.flatnonzero(reach_m == reach)
            shape, point = self._within_deg(x[rows], y[rows], reach / _METRES_PER_DEG)
            for index in np.unique(shape):
                close = rows[point[shape == index]]
                near[close] |= self.distance_m([self._codes[index]], x[close], y[close]) <= reach
        return near

    def _holders(self, x: Floats, y: Floats) -> NDArray[np.object_]:
        codes = np.full(len(x), None, dtype=object)
        shape, point = self._within_deg(x, y, 0)
        # Written in reverse so that the lowest code wins where shapes overlap.
        codes[point[::-1]] = self._codes[shape[::-1]]
        return codes

    def _within_deg(self, x: Floats, y: Floats, degrees: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Each shape and position that are no farther apart than this, in the order of the shapes."""
        placed = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
        points = shapely.STRtree(shapely.points(x[placed], y[placed]))
        if degrees:
            shape, point = points.query(self._tree.geometries, predicate="dwithin", distance=degrees)
        else:
            shape, point = points.query(self._tree.geometries, predicate="intersects")
        return shape, placed[point]

    def distance_m(self, codes: Iterable[str], lon: ArrayLike, lat: ArrayLike) -> Floats:
        """How far each position lies outside the named shapes; 0 inside one of them."""
        area = shapely.GeometryCollection([self.shapes[code] for code in codes])
        points = shapely.points(np.asarray(lon, dtype=float), np.asarray(lat, dtype=float))
        ends = shapely.get_coordinates(shapely.shortest_line(points, area)).reshape(-1, 4)
        return distance_m(*ends.T)
