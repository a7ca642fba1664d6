"""Whether positions lie in China, closely enough to tell one map projection from another."""

from functools import cache

import numpy as np
import shapely
from numpy.typing import NDArray

from seisync.geo.distance import Floats
from seisync.geo.outlines import COUNTY_REACH_DEG, outlined_counties, read_outlines

# About 20 km, for the islands, ports and reclaimed land that the outlines lack.
_OFFSHORE_DEG = 0.2
# Positions are judged by the cell of about 5 km that they lie in, so that a million cost no more than a few.
_CELLS_PER_DEG = 20


@cache
def _label_points() -> shapely.STRtree:
    return shapely.STRtree(shapely.points(list(outlined_counties().values())))


def in_china(lon: Floats, lat: Floats) -> NDArray[np.bool_]:
    """True on China's land and within some 20 km of it. False for NaN."""
    known = np.isfinite(lon) & np.isfinite(lat)
    rounded = np.round(lon[known] * _CELLS_PER_DEG) + 1j * np.round(lat[known] * _CELLS_PER_DEG)
    cells, cell_of = np.unique(rounded / _CELLS_PER_DEG, return_inverse=True)
    points = shapely.points(cells.real, cells.imag)
    inside = np.zeros(len(cells), dtype=bool)
    inside[_label_points().query(points, "dwithin", _OFFSHORE_DEG)[0]] = True
    codes = list(outlined_counties())
    # Reading outlines is the slow part, so the nearest counties come first and mostly settle it.
    for reach_deg in (1, COUNTY_REACH_DEG):
        open_cells = np.flatnonzero(~inside)
        near = np.unique(_label_points().query(points[open_cells], "dwithin", reach_deg)[1])
        if len(near):
            outlines = np.array(list(read_outlines({codes[at] for at in near}).values()))
            shapely.prepare(outlines)
            held = shapely.STRtree(points[open_cells]).query(outlines, "dwithin", _OFFSHORE_DEG)[1]
            inside[open_cells[held]] = True
    found = np.zeros(len(lon), dtype=bool)
    found[known] = inside[cell_of]
    return found
