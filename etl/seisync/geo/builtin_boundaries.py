"""The built-in county outlines as a region's boundaries, with allowance for what they leave out."""

from collections import defaultdict
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from seisync.geo.boundaries import EDGE_M, Bools, Boundaries
from seisync.geo.distance import Floats
from seisync.geo.divisions import Divisions
from seisync.geo.outlines import on_land, outlined_counties, read_outlines
from seisync.geo.place_names import within

# The outlines lack small islands, ports and land reclaimed since they were drawn.
OFFSHORE_M = 20_000
# About 100 m. Nearer than this to a border, one real position in twelve is on the wrong side of it.
_UNSURE_DEG = 0.001


class BuiltinBoundaries(Boundaries):
    """Nothing is read until a shape is needed, and then only the region's."""

    is_builtin = True

    def __init__(self, parts: dict[str, list[str]]) -> None:
        """`parts` maps the code of each shape to those of the outlines that make it up."""
        self._parts = parts

    @cached_property
    def shapes(self) -> dict[str, shapely.Geometry]:
        outlines = read_outlines({code for codes in self._parts.values() for code in codes})
        return {
            code: shapely.union_all([outlines[it] for it in parts]) if parts[1:] else outlines[parts[0]]
            for code, parts in sorted(self._parts.items())
        }

    def locate(self, lon: ArrayLike, lat: ArrayLike) -> pd.Series:
        # Neighbours share their borders, so there are no slivers to close.
        return pd.Series(
            self._holders(np.asarray(lon, dtype=float), np.asarray(lat, dtype=float)), dtype="str"
        )

    def county_of(self, lon: ArrayLike, lat: ArrayLike) -> pd.Series:
        x, y = np.asarray(lon, dtype=float), np.asarray(lat, dtype=float)
        _, point = self._within_deg(x, y, _UNSURE_DEG)
        return self.locate(x, y).where(np.bincount(point, minlength=len(x)) == 1)

    def allowance_m(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        x, y = np.asarray(lon, dtype=float), np.asarray(lat, dtype=float)
        unheld = np.asarray(self.locate(x, y).isna()) & np.isfinite(x) & np.isfinite(y)
        if unheld.any():
            unheld[unheld] = ~on_land(x[unheld], y[unheld])
        return np.where(unheld, float(OFFSHORE_M), float(EDGE_M))

    def excludes(self, lon: ArrayLike, lat: ArrayLike) -> Bools:
        return ~self.is_near(lon, lat, self.allowance_m(lon, lat))

    def touches(self, shapes: ArrayLike) -> Bools:
        # A bridge or a pipeline may lie wholly in a strait.
        found = np.zeros(np.shape(shapes), dtype=bool)
        found[shapely.STRtree(shapes).query(self._tree.geometries, "dwithin", 10 * _UNSURE_DEG)[1]] = True
        return found


def builtin_boundaries(region: str, divisions: Divisions) -> BuiltinBoundaries | None:
    """The region's counties under the codes of `divisions`. None for a county newer than the outlines."""
    parts = defaultdict(list)
    for code in outlined_counties():
        if code[:2] != region[:2]:
            continue
        heirs = divisions.heirs(code)
        # Web maps draw a few areas that are no county, such as 加格达奇区, under codes of their own.
        if code not in divisions.successors and divisions.name_of(code) is None:
            heirs = (code[:4] + "00",)
        if within(heirs, [region]):
            parts[heirs[0] if len(heirs) == 1 else code].append(code)
    return BuiltinBoundaries(dict(parts)) if parts else None
