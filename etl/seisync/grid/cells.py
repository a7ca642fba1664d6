"""The equal-area grid, cut along the borders of counties and towns."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyproj
import shapely

from seisync.errors import InputError
from seisync.geo.distance import Floats
from seisync.geo.shapes import Shapes
from seisync.language import Message

GRID_CRS = "+proj=aea +lat_0=0 +lon_0=105 +lat_1=25 +lat_2=47 +x_0=0 +y_0=0 +ellps=GRS80 +units=m +no_defs"
"""Albers' equal-area projection as it is used for China. One origin gives every workspace the same cells."""

# An edge that is straight in degrees is curved on the grid.
_LONGEST_EDGE_DEG = 0.02
_SMALLEST_PIECE_M2 = 1e-3
# Towns and their county are drawn separately, and this much of it may lie between their lines.
_SLIVER_SHARE = 0.02
_MOST_CELLS = 5_000_000


class Town(NamedTuple):
    code: str
    name: str
    county_code: str
    shape: shapely.Geometry


@cache
def _projection() -> pyproj.Proj:
    return pyproj.Proj(GRID_CRS)


def project(shapes: Shapes) -> Shapes:
    projected: Shapes = shapely.transform(shapes, lambda xy: np.column_stack(_projection()(*xy.T)))
    return projected


def unproject(shapes: Shapes) -> Shapes:
    in_degrees: Shapes = shapely.transform(shapes, lambda xy: np.column_stack(_to_degrees(*xy.T)))
    return in_degrees


def _to_degrees(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    lon, lat = _projection()(x, y, inverse=True)
    return lon, lat


def cut_cells(
    counties: Mapping[str, shapely.Geometry], towns: Sequence[Town], cell_m: int, *, as_points: bool = False
) -> pd.DataFrame:
    """One row for each part of a cell that lies in one county and town, with its `shape` in GRID_CRS.

    With `as_points` there is no `shape`, and `lon` and `lat` are on the part and not the cell's centre.
    """
    areas = [(town.county_code, town.code, town.name, town.shape) for town in towns]
    tree = shapely.STRtree([town.shape for town in towns])
    for code, shape in counties.items():
        rest = shape.difference(shapely.union_all(tree.geometries[tree.query(shape)])) if towns else shape
        if rest.area > _SLIVER_SHARE * shape.area:
            areas.append((code, "", "", rest))
    areas.sort(key=lambda area: area[:2])
    shapes = shapely.make_valid(
        project(shapely.segmentize([area[3] for area in areas], _LONGEST_EDGE_DEG)),
        method="structure",
        keep_collapsed=False,
    )
    if (count := shapely.area(shapes).sum() / cell_m**2) > _MOST_CELLS:
        raise InputError(
            Message(
                "The region has about {cells:,.0f} cells of {cell_m} m, over the limit of "
                "{most_cells:,}. Choose larger cells.",
                cells=count,
                cell_m=cell_m,
                most_cells=_MOST_CELLS,
            )
        )
    cells = pd.concat(
        [
            _cut(shape, cell_m, as_points).assign(county_code=county, town_code=town, town_name=name)
            for (county, town, name, _), shape in zip(areas, shapes, strict=True)
        ],
        ignore_index=True,
    )
    column, row = cells.pop("column"), cells.pop("row")
    x, y = (cells.pop("x"), cells.pop("y")) if as_points else ((column + 0.5) * cell_m, (row + 0.5) * cell_m)
    lon, lat = _to_degrees(x.to_numpy(), y.to_numpy())
    ids = f"{cell_m}mE" + column.astype("str") + "N" + row.astype("str")
    cells = pd.concat(
        [pd.DataFrame({"cell_id": ids, "lon": lon.round(6), "lat": lat.round(6)}), cells], axis=1
    )
    return cells.assign(**{name: cells[name].mask(cells[name] == "") for name in ("town_code", "town_name")})


def _cut(shape: shapely.Geometry, cell_m: int, as_points: bool) -> pd.DataFrame:
    west, south, east, north = (int(bound // cell_m) for bound in shape.bounds)
    columns, rows = (a.ravel() for a in np.meshgrid(np.arange(west, east + 1), np.arange(south, north + 1)))
    boxes = shapely.box(columns * cell_m, rows * cell_m, (columns + 1) * cell_m, (rows + 1) * cell_m)
    shapely.prepare(shape)
    touched = shapely.intersects(shape, boxes)
    columns, rows, boxes = columns[touched], rows[touched], boxes[touched]
    on_border = ~shapely.contains_properly(shape, boxes)
    # Cutting each row's strip first spares every border cell the whole outline's vertices.
    lines, strip_of = np.unique(rows[on_border], return_inverse=True)
    strips = shapely.intersection(
        shape,
        shapely.box((west - 1) * cell_m, lines * cell_m - 1, (east + 2) * cell_m, (lines + 1) * cell_m + 1),
    )
    boxes[on_border] = shapely.intersection(strips[strip_of], boxes[on_border])
    area_m2 = shapely.area(boxes)
    pieces = pd.DataFrame({"column": columns, "row": rows, "area_km2": area_m2 / 1e6, "shape": boxes})
    kept = area_m2 > _SMALLEST_PIECE_M2
    if not as_points:
        return pieces[kept]
    xy = (np.column_stack([columns, rows]) + 0.5) * cell_m
    xy[on_border & kept] = shapely.get_coordinates(shapely.point_on_surface(boxes[on_border & kept]))
    return pieces.drop(columns="shape").assign(x=xy[:, 0], y=xy[:, 1])[kept]
