"""The intensity zones of one earthquake, and where a place lies in them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike, NDArray
from pyproj import Geod

from seisync.columns import message_column
from seisync.geo.distance import Floats, offset_m
from seisync.geo.region import Region
from seisync.geo.shapes import Shapes, in_metres
from seisync.grid.cells import project
from seisync.hazard.intensity import isoseismals
from seisync.language import Message

UNSHAKEN = 5
"""The intensity of a place outside every zone."""

_DIRECTIONS = (
    Message("north"),
    Message("north-east"),
    Message("east"),
    Message("south-east"),
    Message("south"),
    Message("south-west"),
    Message("west"),
    Message("north-west"),
    Message("at the epicentre"),
)
_AT_THE_EPICENTRE_M = 50
# More than the diagonal of a 1 km cell, anywhere in China.
_CELL_REACH_DEG = 0.02


@dataclass(frozen=True)
class Shaking:
    lon: float
    lat: float
    outlines: Mapping[int, shapely.Geometry]
    """By intensity, ascending, the area of that intensity and above."""
    axes_km: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    """The long and the short semi-axis of each. Empty for surveyed zones."""

    @classmethod
    def modelled(
        cls, lon: float, lat: float, magnitude: float, attenuation: str, strike_deg: float | None
    ) -> "Shaking":
        """The relation's ellipses, or without a strike, circles of the same areas."""
        axes = isoseismals(attenuation, magnitude)
        if strike_deg is None:
            axes = {degree: (radius := math.sqrt(math.prod(km)), radius) for degree, km in axes.items()}
        outlines = {degree: ellipse(lon, lat, strike_deg or 0, *km) for degree, km in axes.items()}
        return cls(lon, lat, outlines, axes)

    def intensity_at(self, lon: ArrayLike, lat: ArrayLike) -> NDArray[np.int64]:
        x, y = np.asarray(lon, dtype=float), np.asarray(lat, dtype=float)
        intensity = np.full(len(x), UNSHAKEN)
        for degree, outline in self.outlines.items():
            shapely.prepare(outline)
            intensity[shapely.intersects_xy(outline, x, y)] = degree
        return intensity

    def intensity_of(self, shapes: Shapes) -> NDArray[np.int64]:
        """The highest that each point, line or polygon reaches."""
        intensity = np.full(len(shapes), UNSHAKEN)
        for degree, outline in self.outlines.items():
            shapely.prepare(outline)
            intensity[shapely.intersects(outline, shapes)] = degree
        return intensity

    def bands_crossed(self, shapes: Shapes) -> set[int]:
        """The intensities in whose own band some line or polygon lies."""
        shapes = shapes[shapely.get_dimensions(shapes) > 0]
        return {
            degree
            for degree, outline in self.outlines.items()
            if shapely.intersects(outline - self.outlines.get(degree + 1, shapely.Polygon()), shapes).any()
        }

    def bearings(self, lon: pd.Series, lat: pd.Series) -> pd.DataFrame:
        """`distance_km` and `direction` from the epicentre."""
        east, north = offset_m(self.lon, self.lat, lon.to_numpy(float), lat.to_numpy(float))
        return _bearings(east, north, lon.index)

    def bearings_of(self, shapes: pd.Series) -> pd.DataFrame:
        """The same for the nearest part of each shape."""
        lines = shapely.shortest_line(shapely.Point(0, 0), self.in_metres(shapes.to_numpy(object)))
        east, north = shapely.get_coordinates(lines)[1::2].T
        return _bearings(east, north, shapes.index)

    def in_metres(self, shapes: Shapes) -> Shapes:
        """On the plane whose origin is the epicentre, where distances from it are true."""
        return in_metres(shapes, np.full(len(shapes), self.lon), np.full(len(shapes), self.lat))


@dataclass(frozen=True)
class Reach:
    """How the zones lie over the region."""

    areas_km2: pd.DataFrame
    """`code`, `intensity` and `area_km2` of each county's part of each band."""
    inside: dict[int, shapely.Geometry]
    """By intensity, the part of its zone that is in the region."""

    @classmethod
    def of(cls, shaking: Shaking, region: Region) -> "Reach":
        counties = region.boundaries.shapes if region.boundaries else {}
        rows, inside = [], {}
        for degree, outline in shaking.outlines.items():
            parts = {code: outline & shape for code, shape in counties.items() if outline.intersects(shape)}
            inside[degree] = shapely.union_all(list(parts.values()))
            above = shaking.outlines.get(degree + 1, shapely.Polygon())
            rows += [(code, degree, area_km2(part - above)) for code, part in parts.items()]
        areas = pd.DataFrame(rows, columns=["code", "intensity", "area_km2"])
        areas = areas.astype({"code": "str", "intensity": "int64", "area_km2": float})
        return cls(areas[areas["area_km2"] > 1e-6], inside)


def with_intensity(cells: pd.DataFrame, shaking: Shaking, reach: Reach) -> pd.DataFrame:
    """A zone too small to hold a cell's centre takes the cell that it lies in, so that it is not empty."""
    intensity = shaking.intensity_at(cells["lon"], cells["lat"])
    for degree, part in reversed(reach.inside.items()):
        if len(cells) and part.area and not (intensity >= degree).any():
            point = part.point_on_surface()
            away_deg = np.hypot(cells["lon"] - point.x, cells["lat"] - point.y).to_numpy()
            # The grid may be of one county or of a few towns, and hold no cell there.
            if away_deg.min() <= _CELL_REACH_DEG:
                intensity[away_deg.argmin()] = degree
    return cells.assign(intensity=intensity)


def _bearings(east: Floats, north: Floats, index: pd.Index) -> pd.DataFrame:
    eighths = np.round(np.arctan2(east, north) / (np.pi / 4)).astype(int) % 8
    eighths[np.hypot(east, north) < _AT_THE_EPICENTRE_M] = -1
    directions = message_column((_DIRECTIONS[eighth] for eighth in eighths), index)
    return pd.DataFrame({"distance_km": np.hypot(east, north) / 1000, "direction": directions}, index)


def ellipse(lon: float, lat: float, strike_deg: float, long_km: float, short_km: float) -> shapely.Polygon:
    turn = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    along, across = long_km * np.cos(turn), short_km * np.sin(turn)
    azimuth, metres = strike_deg + np.degrees(np.arctan2(across, along)), 1000 * np.hypot(along, across)
    lons, lats, _ = Geod(ellps="GRS80").fwd(np.full_like(turn, lon), np.full_like(turn, lat), azimuth, metres)
    return shapely.Polygon(np.column_stack([lons, lats]))


def area_km2(shape: shapely.Geometry) -> float:
    return float(project(np.array([shapely.segmentize(shape, 0.02)]))[0].area / 1e6)
