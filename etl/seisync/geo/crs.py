"""Coordinate systems by the names that users give them, and conversion from each to CGCS2000."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from seisync.errors import InputError
from seisync.geo.crs_names import MERCATORS, NAMED, Rotation, short_name
from seisync.geo.datum import Floats, Position, bd09_to_cgcs2000, gcj02_to_cgcs2000
from seisync.language import Message

CHOICES = Message("gcj02, bd09, wgs84, cgcs2000 or an EPSG code")
_OFFSETS = {"gcj02": gcj02_to_cgcs2000, "bd09": bd09_to_cgcs2000}
_OFFSETS |= {f"{name}mc": undo for name, undo in _OFFSETS.items()}
# By the ellipsoid's axis, the EPSG codes of the first 6° zone (13) and the first 3° zone (25).
_FIRST_ZONES = {6378137: (4491, 4513), 6378140: (2327, 2349), 6378245: (21413, 2401)}
# Known by their ellipsoids, since .prj files spell the datums in many ways.
_GEOCENTRIC_AXIS_M = 6378137
_LOCAL_DATUMS = {6378140: Message("Xi'an 1980"), 6378245: Message("Beijing 1954")}
# A province is often mapped in one zone, well past that zone's edges.
_BEYOND_AREA_DEG = 12


@dataclass(frozen=True)
class System:
    """A coordinate system: `name` is one of the short names, `EPSG:n`, or the title of a definition."""

    name: str
    crs: CRS

    @property
    def is_projected(self) -> bool:
        return bool(self.crs.is_projected)

    @property
    def is_transverse_mercator(self) -> bool:
        projection = self.crs.coordinate_operation
        return projection is not None and bool(re.search("Transverse|Gauss", projection.method_name))

    @property
    def is_offset(self) -> bool:
        """Whether this is a web map's deliberately shifted system."""
        return self.name in _OFFSETS

    @property
    def axis_m(self) -> int:
        return round(self.crs.ellipsoid.semi_major_metre) if self.crs.ellipsoid else 0

    @property
    def may_hide_an_offset(self) -> bool:
        """WGS 84 in degrees is the label that tools put on anything, GCJ-02 included."""
        return not self.is_projected and bool(re.search(r"WGS[ _]?(19)?84|(?i:unknown)", self.crs.name))


@lru_cache(maxsize=64)
def find_system(text: str) -> System:
    """The system that a short name, an EPSG code or a WKT definition stands for."""
    short = short_name(text)
    if short in NAMED:
        return System(short, CRS.from_epsg(NAMED[short]))
    if short in MERCATORS:
        return System(short, CRS.from_user_input(MERCATORS[short]))
    code = re.fullmatch(r"(?:epsg:*)?([0-9]{4,6})", short)
    crs = None
    try:
        # PROJ would take any word for the nearest name in its database.
        if code or re.match(r"\s*(\w+\[|urn:|OGC:|ESRI:)", text):
            crs = CRS.from_epsg(code[1]) if code else CRS.from_user_input(text)
    except CRSError:
        pass
    if crs is not None and crs.is_bound:
        crs = crs.source_crs
    if crs is None or not (crs.is_geographic or crs.is_projected):
        raise InputError(
            Message(
                "{text!r} is not a coordinate system that seisync knows. Give {choices}.",
                text=text[:60],
                choices=CHOICES,
            )
        )
    return System(f"EPSG:{code[1]}" if code else crs.name, crs.to_2d())


def gauss_kruger_zone(easting: Floats) -> Floats:
    """The zone number that leads an eight-digit easting (6°: 13-23, 3°: 25-45), else NaN."""
    zone = np.floor(easting / 1e6)
    return np.where((zone >= 13) & (zone <= 45) & (zone != 24), zone, np.nan)


def gauss_kruger_code(easting: float, system: System) -> int:
    """The EPSG code of the zone that leads this easting, on the datum of `system`."""
    zone = int(easting // 1e6)
    wide, narrow = _FIRST_ZONES.get(system.axis_m, _FIRST_ZONES[_GEOCENTRIC_AXIS_M])
    return narrow + zone - 25 if zone > 24 else wide + zone - 13


def unproject_gauss_kruger(easting: Floats, northing: Floats, system: System) -> Position:
    """Degrees in the geographic `system`, from eastings that each carry their zone number."""
    lon, lat = np.full(len(easting), np.nan), np.full(len(easting), np.nan)
    zones = gauss_kruger_zone(easting)
    for zone in np.unique(zones[~np.isnan(zones)]):
        meridian = zone * 3 if zone > 24 else zone * 6 - 3
        inverse = f"+inv +proj=tmerc +lon_0={meridian} +x_0={zone * 1e6 + 5e5} {_ellipsoid(system)}"
        steps = Transformer.from_pipeline(f"+proj=pipeline +step {inverse}")
        rows = zones == zone
        lon[rows], lat[rows] = _apply(steps, easting[rows], northing[rows])
    return lon, lat


def to_cgcs2000(
    x: ArrayLike,
    y: ArrayLike,
    system: System | str,
    helmert: Sequence[float] | None = None,
    rotation: Rotation = "coordinate-frame",
) -> Position:
    """Longitude and latitude from east and north. A point that the system cannot hold gives NaN.

    `helmert` is dx, dy, dz in metres, then optionally rx, ry, rz in arc-seconds and scale in ppm.
    """
    system = find_system(system) if isinstance(system, str) else system
    lon, lat = np.atleast_1d(np.asarray(x, dtype=float)), np.atleast_1d(np.asarray(y, dtype=float))
    geocentric = system.axis_m == _GEOCENTRIC_AXIS_M or system.is_offset
    if helmert and geocentric:
        raise InputError(
            Message("{system} needs no transformation parameters. Leave out --helmert.", system=system.name)
        )
    if system.is_projected:
        lon, lat = _unproject(lon, lat, system)
    if system.is_offset:
        return _OFFSETS[system.name](lon, lat)
    if geocentric:
        return lon, lat
    return _apply(_helmert(system, helmert, rotation) if helmert else _published_shift(system), lon, lat)


def _apply(transformer: Transformer, x: Floats, y: Floats) -> Position:
    # pyproj takes a one-element array for a scalar, so such input goes in as a list.
    moved = transformer.transform(x.tolist(), y.tolist()) if x.size == 1 else transformer.transform(x, y)
    lon, lat = np.asarray(moved[0]), np.asarray(moved[1])
    finite = np.isfinite(lon) & np.isfinite(lat)
    return np.where(finite, lon, np.nan), np.where(finite, lat, np.nan)


def _unproject(x: Floats, y: Floats, system: System) -> Position:
    lon, lat = _apply(Transformer.from_crs(system.crs, system.crs.geodetic_crs, always_xy=True), x, y)
    area = system.crs.area_of_use
    if area is None or area.west > area.east:
        return lon, lat
    near = (lon > area.west - _BEYOND_AREA_DEG) & (lon < area.east + _BEYOND_AREA_DEG)
    near &= (lat > area.south - _BEYOND_AREA_DEG) & (lat < area.north + _BEYOND_AREA_DEG)
    return np.where(near, lon, np.nan), np.where(near, lat, np.nan)


def _ellipsoid(system: System) -> str:
    shape = system.crs.ellipsoid
    assert shape is not None, "geographic and projected systems have an ellipsoid"
    return f"+a={shape.semi_major_metre} +b={shape.semi_minor_metre}"


def _helmert(system: System, parameters: Sequence[float], rotation: Rotation) -> Transformer:
    names = ("x", "y", "z", "rx", "ry", "rz", "s")
    terms = " ".join(f"+{name}={value}" for name, value in zip(names, parameters, strict=False))
    return Transformer.from_pipeline(
        f"+proj=pipeline +step +proj=cart {_ellipsoid(system)} +step +proj=helmert {terms} "
        f"+convention={rotation.replace('-', '_')} +step +inv +proj=cart +ellps=GRS80"
    )


def _published_shift(system: System) -> Transformer:
    # For China's older datums PROJ returns the coordinates unchanged, or uses an oil field's parameters.
    datum = _LOCAL_DATUMS.get(system.axis_m)
    if datum is None:
        try:
            return Transformer.from_crs(system.crs.geodetic_crs, 4326, always_xy=True, allow_ballpark=False)
        except ProjError:
            datum = Message("a datum with no published shift")
    raise InputError(
        Message(
            "{system} is on {datum}, which can lie 100 m from CGCS2000. Ask the surveying authority for "
            "the local parameters and give them as --helmert dx,dy,dz,rx,ry,rz,ppm (`helmert` in a "
            "source).",
            system=system.name,
            datum=datum,
        )
    )
