"""How a source lies around each site: the share of it at each tabulated azimuth and distance."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import Proj
from scipy.sparse import csr_array

from seisync.geo.distance import Floats
from seisync.hazard.sources import Source, sub_sources

QUADRANT_STEPS = 18
AZIMUTHS = 2 * QUADRANT_STEPS
"""Over half a turn, since the motion is symmetric about the epicentre."""
DISTANCES = 512
# Tabulated distances are evenly spaced in ln(1 + R / this): linear near the source, logarithmic far from it.
_NEAR_KM = 5.0
_SPACINGS_KM = (1.0, 2.0, 4.0, 8.0)
# A sub-source passes for a point when the site is this many of its widths away.
_WIDTHS_AWAY = 12
_BLOCK_KM = 8.0
_PAIRS_AT_ONCE = 500_000

Indices = NDArray[np.intp]
Weights = Iterable[tuple[Indices, csr_array]]
"""Groups of sites, each with a row for every site and a column for every azimuth and distance."""


class _Pieces(NamedTuple):
    """A source cut at one spacing."""

    centres: Floats
    shares: Floats
    squares: Indices
    """Which square of the widest spacing holds each piece."""


def tabulated_distances_km(reach_km: float) -> Floats:
    middles: Floats = _NEAR_KM * np.expm1((np.arange(DISTANCES) + 0.5) * _distance_step(reach_km))
    return middles


def _distance_step(reach_km: float) -> float:
    return float(np.log1p(reach_km / _NEAR_KM)) / DISTANCES


def sources_in_reach(
    sources: Iterable[Source], sites: Floats, reach_km: float
) -> Iterator[tuple[Source, Weights]]:
    """The weights are made as they are read, and so can be read only once."""
    for source in sources:
        shape, places = _project(source, sites)
        away_km = shapely.distance(shape, shapely.points(places))
        if len(rows := np.flatnonzero(away_km < reach_km)):
            yield source, _weights_by_block(shape, places, rows, float(away_km.min()), reach_km)


def reusable(weights: Weights) -> Weights:
    """The weights as a list that can be read again, with sub-sources at one azimuth and distance summed."""
    return [(rows, csr_array(shares.toarray())) for rows, shares in weights]


def _weights_by_block(
    shape: shapely.Geometry, places: Floats, rows: Indices, nearest_km: float, reach_km: float
) -> Weights:
    """Neighbouring sites share their sub-sources, which are small near them and large far away."""
    spacings = _SPACINGS_KM[int(np.digitize(nearest_km / _WIDTHS_AWAY, _SPACINGS_KM[1:])) :]
    widest = spacings[-1]
    box = (*(places[rows].min(axis=0) - reach_km - widest), *(places[rows].max(axis=0) + reach_km + widest))
    centres, shares = sub_sources(shape, spacings[0], box)
    corner = np.array(shape.bounds[:2])
    squares, square_of = _squares(centres - corner, widest)
    middles = corner + (squares + 0.5) * widest
    finest = _Pieces(centres, shares, square_of)
    cuts = [_merged(finest, _squares(centres - corner, spacing)[1]) for spacing in spacings]
    blocks, block_of = _squares(places[rows], _BLOCK_KM)
    for at, block in enumerate(blocks):
        gaps_km = np.maximum(np.abs(middles - (block + 0.5) * _BLOCK_KM) - (_BLOCK_KM + widest) / 2, 0)
        gap_km = np.hypot(*gaps_km.T)
        cut_of_square = np.where(gap_km < reach_km, np.digitize(gap_km / _WIDTHS_AWAY, spacings[1:]), -1)
        chosen = [(cut, cut_of_square[cut.squares] == number) for number, cut in enumerate(cuts)]
        points = np.concatenate([cut.centres[used] for cut, used in chosen])
        parts = np.concatenate([cut.shares[used] for cut, used in chosen])
        own = rows[block_of == at]
        for some in np.array_split(own, min(len(own), 1 + len(own) * len(parts) // _PAIRS_AT_ONCE)):
            yield some, _weights(places[some], points, parts, _distance_step(reach_km))


def _merged(pieces: _Pieces, group: Indices) -> _Pieces:
    """One piece for each group, at its centre of mass."""
    shares = np.bincount(group, pieces.shares).astype(float)
    moments = np.column_stack([np.bincount(group, pieces.shares * axis) for axis in pieces.centres.T])
    first = np.unique(group, return_index=True)[1]
    return _Pieces(moments / shares[:, None], shares, pieces.squares[first])


def _squares(points: Floats, side: float) -> tuple[Floats, Indices]:
    """The column and row of each square that holds a point, and which of them holds each point."""
    column, row = (points // side).T
    found, holder = np.unique(column + 1j * row, return_inverse=True)
    return np.column_stack([found.real, found.imag]), holder


def _project(source: Source, sites: Floats) -> tuple[shapely.Geometry, Floats]:
    """The source and the sites in kilometres east and north of the source's centre."""
    centre = source.geometry.centroid
    plane = Proj(proj="aeqd", lon_0=centre.x, lat_0=centre.y, ellps="GRS80", units="km")

    def to_km(points: Floats) -> Floats:
        # pyproj takes a one-element array for a scalar, so the coordinates go in as lists.
        return np.column_stack(plane(*points.T.tolist()))

    return shapely.transform(shapely.segmentize(source.geometry, 0.1), to_km), to_km(sites)


def _weights(places: Floats, centres: Floats, shares: Floats, step: float) -> csr_array:
    sites, pieces = places.astype(np.float32), centres.T.astype(np.float32, order="C")
    east, north = (sites[:, axis, None] - pieces[axis] for axis in (0, 1))
    distance = (np.log1p(np.sqrt(east**2 + north**2) / _NEAR_KM) / step).astype(np.int32)
    azimuth = np.rint(np.arctan2(east, north) * (AZIMUTHS / np.pi)).astype(np.int32) % AZIMUTHS
    rows = azimuth * (DISTANCES + 1) + np.minimum(distance, DISTANCES)
    starts = np.arange(len(places) + 1) * len(shares)
    shape = len(places), AZIMUTHS * (DISTANCES + 1)
    return csr_array((np.tile(shares.astype(np.float32), len(places)), rows.ravel(), starts), shape=shape)
