"""Geodesic distances on the CGCS2000 ellipsoid. A missing position gives NaN."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import Geod

Floats = NDArray[np.float64]

KM_PER_DEGREE = 111.2
"""Of latitude, roughly: for scale bars and search boxes, not for measuring."""
LEAST_M_PER_DEGREE = 110_000
"""Fewer than any degree of latitude has, so a search that is scaled by it misses nothing."""

_GEOD = Geod(ellps="GRS80")


def _inverse(*coordinates: ArrayLike) -> tuple[Floats, Floats]:
    arrays = np.broadcast_arrays(*(np.asarray(values, dtype=float) for values in coordinates))
    # pyproj takes a one-element array for a scalar, so such input goes in as a list.
    flat = [array.ravel().tolist() if array.size == 1 else array.ravel() for array in arrays]
    azimuth, _, metres = _GEOD.inv(flat[0], flat[1], flat[2], flat[3])
    return np.reshape(azimuth, arrays[0].shape), np.reshape(metres, arrays[0].shape)


def distance_m(lon_a: ArrayLike, lat_a: ArrayLike, lon_b: ArrayLike, lat_b: ArrayLike) -> Floats:
    return _inverse(lon_a, lat_a, lon_b, lat_b)[1]


def between_points_m(lon_a: float, lat_a: float, lon_b: float, lat_b: float) -> float:
    """`distance_m` for one pair, for which making arrays would take ten times as long as measuring."""
    return float(_GEOD.inv(lon_a, lat_a, lon_b, lat_b)[2])


def offset_m(lon_a: ArrayLike, lat_a: ArrayLike, lon_b: ArrayLike, lat_b: ArrayLike) -> tuple[Floats, Floats]:
    """How far east and north each b lies from its a."""
    azimuth, metres = _inverse(lon_a, lat_a, lon_b, lat_b)
    return metres * np.sin(np.radians(azimuth)), metres * np.cos(np.radians(azimuth))
