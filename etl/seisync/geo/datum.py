"""GCJ-02 (Amap, Tencent) and BD-09 (Baidu) to and from CGCS2000, on whole arrays.

Both offsets follow the formulas in public use; neither has an official inverse, so the inverses
iterate. CGCS2000 and WGS 84 differ by centimetres and are taken as one. NaN passes through.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seisync.geo.distance import distance_m

Floats = NDArray[np.float64]
Position = tuple[Floats, Floats]

# GCJ-02 scales its offset on the Krasovsky ellipsoid.
_AXIS_M = 6378245.0
_ECCENTRICITY_2 = 0.00669342162296594323
_BAIDU_FREQUENCY = np.pi * 3000 / 180
_CLOSE_DEG = 1e-10
_MAX_STEPS = 12
_SAME_POINT_M = 30


def _floats(lon: ArrayLike, lat: ArrayLike) -> Position:
    return np.asarray(lon, dtype=float), np.asarray(lat, dtype=float)


def _wave(value: Floats, *terms: tuple[float, float]) -> Floats:
    """The sum of sine waves given as (amplitude, half period)."""
    return np.asarray(sum(size * np.sin(np.pi * value / half) for size, half in terms)) * 2 / 3


def _add_gcj02(lon: Floats, lat: Floats) -> Position:
    x, y = lon - 105, lat - 35
    ripple, root = _wave(x, (20, 1 / 6), (20, 1 / 2)), np.sqrt(np.abs(x))
    east_m = 300 + x + 2 * y + 0.1 * x * x + 0.1 * x * y + 0.1 * root + ripple
    east_m = east_m + _wave(x, (20, 1), (40, 3), (150, 12), (300, 30))
    north_m = -100 + 2 * x + 3 * y + 0.2 * y * y + 0.1 * x * y + 0.2 * root + ripple
    north_m = north_m + _wave(y, (20, 1), (40, 3), (160, 12), (320, 30))
    w_2 = 1 - _ECCENTRICITY_2 * np.sin(np.radians(lat)) ** 2
    parallel_m = _AXIS_M / np.sqrt(w_2) * np.cos(np.radians(lat))
    meridian_m = _AXIS_M * (1 - _ECCENTRICITY_2) / w_2**1.5
    return lon + np.degrees(east_m / parallel_m), lat + np.degrees(north_m / meridian_m)


def _add_bd09(lon: Floats, lat: Floats) -> Position:
    radius = np.hypot(lon, lat) + 0.00002 * np.sin(lat * _BAIDU_FREQUENCY)
    angle = np.arctan2(lat, lon) + 0.000003 * np.cos(lon * _BAIDU_FREQUENCY)
    return radius * np.cos(angle) + 0.0065, radius * np.sin(angle) + 0.006


def _undo(shift: Callable[[Floats, Floats], Position], lon: Floats, lat: Floats) -> Position:
    # One step leaves metres of error, enough to report a place as moved.
    x, y = lon, lat
    for _ in range(_MAX_STEPS):
        shifted_x, shifted_y = shift(x, y)
        miss_x, miss_y = shifted_x - lon, shifted_y - lat
        x, y = x - miss_x, y - miss_y
        if not np.any(np.hypot(miss_x, miss_y) > _CLOSE_DEG):
            break
    return x, y


def _in_china(lon: Floats, lat: Floats, moved: Position) -> Position:
    # The customary box also holds Korea and part of Japan; the region check turns those away.
    inside = (lon >= 72.004) & (lon <= 137.8347) & (lat >= 0.8293) & (lat <= 55.8271)
    return np.where(inside, moved[0], lon), np.where(inside, moved[1], lat)


def cgcs2000_to_gcj02(lon: ArrayLike, lat: ArrayLike) -> Position:
    x, y = _floats(lon, lat)
    return _in_china(x, y, _add_gcj02(x, y))


def gcj02_to_cgcs2000(lon: ArrayLike, lat: ArrayLike) -> Position:
    x, y = _floats(lon, lat)
    return _in_china(x, y, _undo(_add_gcj02, x, y))


def cgcs2000_to_bd09(lon: ArrayLike, lat: ArrayLike) -> Position:
    return _add_bd09(*cgcs2000_to_gcj02(lon, lat))


def bd09_to_cgcs2000(lon: ArrayLike, lat: ArrayLike) -> Position:
    return gcj02_to_cgcs2000(*_undo(_add_bd09, *_floats(lon, lat)))


def misreadings(lon: ArrayLike, lat: ArrayLike) -> list[Position]:
    """Where true positions end up under each way of mistaking the datum.

    In order: GCJ-02 not converted, converted twice; BD-09 not converted, converted twice; BD-09 read as
    GCJ-02; GCJ-02 read as BD-09.
    """
    gcj02, bd09 = cgcs2000_to_gcj02(lon, lat), cgcs2000_to_bd09(lon, lat)
    return [
        gcj02,
        gcj02_to_cgcs2000(lon, lat),
        bd09,
        bd09_to_cgcs2000(lon, lat),
        gcj02_to_cgcs2000(*bd09),
        bd09_to_cgcs2000(*gcj02),
    ]


def differs_by_datum(
    lon: ArrayLike, lat: ArrayLike, other_lon: ArrayLike, other_lat: ArrayLike
) -> NDArray[np.bool_]:
    """Whether each two positions are one point, of which one was read in the wrong datum."""
    misfit_m = np.min([distance_m(*wrong, other_lon, other_lat) for wrong in misreadings(lon, lat)], axis=0)
    return np.asarray(
        (misfit_m <= _SAME_POINT_M) & (distance_m(lon, lat, other_lon, other_lat) > 2 * misfit_m)
    )
