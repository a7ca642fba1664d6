"""Lines and polygons. A record keeps one as hex WKB: two-dimensional, multi-part, in CGCS2000."""

from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from seisync.geo.distance import Floats, offset_m

ShapeKind = Literal["line", "polygon"]
Shapes = NDArray[Any]

_DIMENSIONS = {"line": 1, "polygon": 2}
_EARTH_RADIUS_M = 6_371_000


def from_hex(texts: Iterable[Any]) -> Shapes:
    shapes: Shapes = shapely.from_wkb(
        np.array([t if isinstance(t, str) else None for t in texts], dtype=object)
    )
    return shapes


def to_hex(shapes: Shapes) -> pd.Series:
    return pd.Series(shapely.to_wkb(shapes, hex=True, byte_order=1, output_dimension=2), dtype="str")


def anchors(shapes: Shapes) -> tuple[Floats, Floats]:
    """A point on each shape, which stands for it in lists and on small maps."""
    points = shapely.point_on_surface(shapes)
    lines = shapely.get_dimensions(shapes) == 1
    # Half-way along, so that the point does not jump when a vertex is added.
    points[lines] = shapely.line_interpolate_point(shapes[lines], 0.5, normalized=True)
    lon, lat = shapely.bounds(points)[:, :2].round(9).T
    return lon, lat


def conform(shapes: Shapes, kind: ShapeKind) -> tuple[Shapes, NDArray[np.bool_]]:
    """Valid multi-part shapes of the kind, None where there is nothing of it; and which were repaired."""
    shapes = shapely.force_2d(shapes)
    broken = ~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    parts, owners = shapely.get_parts(shapes, return_index=True)
    # A collection may itself hold multi-part shapes.
    parts, inner = shapely.get_parts(parts, return_index=True)
    wanted = (shapely.get_dimensions(parts) == _DIMENSIONS[kind]) & ~shapely.is_empty(parts)
    collect = shapely.multilinestrings if kind == "line" else shapely.multipolygons
    result = np.full(len(shapes), None, dtype=object)
    if wanted.any():
        collect(parts[wanted], indices=owners[inner][wanted], out=result)
    return result, broken & ~shapely.is_missing(result)


def in_metres(shapes: Shapes, lon: Floats, lat: Floats) -> Shapes:
    """Each shape on the azimuthal equidistant plane around its own `lon`, `lat`."""
    coordinates, owners = shapely.get_coordinates(shapes, return_index=True)
    east, north = offset_m(lon[owners], lat[owners], coordinates[:, 0], coordinates[:, 1])
    projected: Shapes = shapely.set_coordinates(shapes.copy(), np.column_stack([east, north]))
    return projected


def on_mercator(shapes: Shapes) -> tuple[Shapes, Floats]:
    """All shapes on one plane that keeps their form, and for each the plane's units in one metre."""

    def project(xy: Floats) -> Floats:
        lon, lat = np.radians(xy[:, 0]), np.radians(xy[:, 1])
        return _EARTH_RADIUS_M * np.column_stack([lon, np.arcsinh(np.tan(lat))])

    middle = shapely.bounds(shapes)[:, 1::2].mean(axis=1)
    return shapely.transform(shapes, project), 1 / np.cos(np.radians(middle))


def side_by_side(ours: Shapes, theirs: Shapes) -> tuple[Shapes, Shapes]:
    """Pairs of shapes in metres, each pair on one plane."""
    west, south, east, north = shapely.bounds(ours).T
    lon, lat = (west + east) / 2, (south + north) / 2
    return in_metres(ours, lon, lat), in_metres(theirs, lon, lat)


def deviation_m(ours: pd.Series, theirs: pd.Series) -> Floats:
    """How far either of two shapes strays from the other at most (Hausdorff). NaN if one is missing."""
    both = (ours.notna() & theirs.set_axis(ours.index).notna()).to_numpy()
    result = np.where(both, 0.0, np.nan)
    differ = both & (ours.to_numpy() != theirs.to_numpy())
    if differ.any():
        pair = side_by_side(from_hex(ours[differ]), from_hex(theirs[differ]))
        result[differ] = shapely.hausdorff_distance(*pair)
    return result
