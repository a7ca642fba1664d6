"""Which of a region's counties a coverage holds wholly, and which only in part."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
import shapely

from seisync.geo.builtin_boundaries import builtin_boundaries
from seisync.geo.coverage import Coverage
from seisync.geo.divisions import builtin_divisions
from seisync.geo.place_names import is_county, within
from seisync.geo.region import Region

Cell = tuple[int, int]

# Grids are cut in the source's own datum, so a county that only grazes a cell does not need it.
_GRAZING_SHARE = 0.015


class CountyCover:
    def __init__(self, region: Region) -> None:
        self.region = region
        self._cells: dict[float, dict[str, list[Cell]]] = {}

    def of_divisions(self, codes: Iterable[str]) -> tuple[set[str], set[str]]:
        """The counties that these divisions hold wholly, and those that they hold only in part.

        A county that was merged or split covers only a part of its heirs. One that was renamed covers all.
        """
        divisions, counties = self.region.divisions, self.region.counties
        named = set(Coverage(divisions=tuple(codes)).renamed(divisions).divisions or ())
        retired = {code for code in named if code in divisions.successors}
        heirs = {heir for code in retired if is_county(code) for heir in divisions.heirs(code)}
        areas = (named - retired) | {
            h for code in retired if not is_county(code) for h in divisions.heirs(code)
        }
        # A county newer than the built-in table consists of its forerunners and nothing else.
        areas |= {
            heir
            for heir in heirs
            if builtin_divisions().name_of(heir) is None and self._forerunners[heir] <= retired
        }
        whole = set(within(counties, areas))
        return whole, set(within(counties, heirs)) - whole

    def cells_needed(self, cell_deg: float) -> Mapping[str, list[Cell]]:
        """By county, the cells of a grid that a delivery must have to cover it."""
        if cell_deg not in self._cells:
            self._cells[cell_deg] = {
                code: _cells_under(self._outline_of(code), cell_deg) for code in self.region.counties
            }
        return self._cells[cell_deg]

    @cached_property
    def outlines(self) -> Mapping[str, shapely.Geometry]:
        """The region's own boundaries, or else the built-in ones."""
        boundaries = self.region.boundaries or builtin_boundaries(self.region.code, self.region.divisions)
        return boundaries.shapes if boundaries else {}

    def _outline_of(self, county: str) -> shapely.Geometry:
        """Its outline or, for a county that has none, the smallest known area that holds it."""
        if county in self.outlines:
            return self.outlines[county]
        heirs = self.region.divisions.heirs
        holders = [shape for code, shape in self.outlines.items() if within([county], heirs(code))]
        holders = holders or [shape for code, shape in self.outlines.items() if code[:4] == county[:4]]
        return shapely.union_all(holders) if holders else shapely.box(*self.region.box)

    @cached_property
    def _forerunners(self) -> Mapping[str, set[str]]:
        forerunners, ended_earlier = defaultdict(set), builtin_divisions().successors
        for code, heirs in self.region.divisions.successors.items():
            for heir in () if code in ended_earlier else heirs:
                forerunners[heir].add(code)
        return forerunners


def _cells_under(shape: shapely.Geometry, cell_deg: float) -> list[Cell]:
    west, south, east, north = np.floor(np.array(shape.bounds) / cell_deg).astype(int)
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(west, east + 1), np.arange(south, north + 1)))
    low, high = _GRAZING_SHARE, 1 - _GRAZING_SHARE
    cores = shapely.box(*(edge * cell_deg for edge in (x + low, y + low, x + high, y + high)))
    needed = shapely.intersects(shape, cores)
    # A county too small to reach any cell's core needs all that it touches.
    needed = needed if needed.any() else ~needed
    return list(zip(x[needed].tolist(), y[needed].tolist(), strict=True))
