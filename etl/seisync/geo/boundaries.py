"""County boundaries in CGCS2000: which county holds a position, and how far a position is from one."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from seisync.geo.distance import Floats, distance_m

# Neighbours that were simplified one by one leave slivers between them, up to about twice this wide.
_SLIVER_DEG = 0.01


class Boundaries:
    def __init__(self, shapes: Mapping[str, shapely.Geometry]) -> None:
        """`shapes` maps a division's code to its polygon."""
        self.shapes = dict(sorted(shapes.items()))
        self._codes = np.array(list(self.shapes), dtype=object)
        self._tree = shapely.STRtree(list(self.shapes.values()))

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
        codes = np.full(len(x), None, dtype=object)
        placed = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
        points = shapely.STRtree(shapely.points(x[placed], y[placed]))
        shape, point = points.query(self._tree.geometries, predicate="intersects")
        # Written in reverse so that the lowest code wins where shapes overlap.
        codes[placed[point[::-1]]] = self._codes[shape[::-1]]
        rest = placed[pd.isna(codes[placed])]
        if len(rest):
            slivers = rest[shapely.intersects_xy(self.outline, x[rest], y[rest])]
            codes[slivers] = self._codes[self._tree.nearest(shapely.points(x[slivers], y[slivers]))]
        return pd.Series(codes, dtype="str")

    def distance_m(self, codes: Iterable[str], lon: ArrayLike, lat: ArrayLike) -> Floats:
        """How far each position lies outside the named shapes; 0 inside one of them."""
        area = shapely.GeometryCollection([self.shapes[code] for code in codes])
        points = shapely.points(np.asarray(lon, dtype=float), np.asarray(lat, dtype=float))
        ends = shapely.get_coordinates(shapely.shortest_line(points, area)).reshape(-1, 4)
        return distance_m(*ends.T)
