"""The Poisson hazard integral.

A source's magnitudes, depths and strikes are summed once into a table by azimuth and distance.
A site's hazard is then a weighted sum of that table's rows, one for each sub-source.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from pyproj import Proj
from scipy.sparse import csr_array
from scipy.special import ndtr

from seisync.errors import InputError
from seisync.geo.distance import Floats
from seisync.hazard.attenuation import Attenuation
from seisync.hazard.sources import Source, sub_sources

# The four levels of an assessment: the probability of exceedance, and in how many years.
LEVELS = ((0.63, 50), (0.10, 50), (0.02, 50), (0.01, 100))

_QUADRANT_STEPS = 18
_AZIMUTHS = 2 * _QUADRANT_STEPS
_DISTANCES = 512
# Tabulated distances are evenly spaced in ln(1 + R / this): linear near the source, logarithmic far from it.
_NEAR_KM = 5.0
_SPACINGS_KM = (1.0, 2.0, 4.0, 8.0)
# A sub-source passes for a point when the site is this many of its widths away.
_WIDTHS_AWAY = 12
_BLOCK_KM = 8.0
_PAIRS_AT_ONCE = 500_000
# The normal distribution is looked up by the median, to this step and so far beyond the motions asked for.
_LG_STEP, _LG_MARGIN = 0.001, 3
# Motions from far below any that matters to above any that was ever recorded, as long periods need.
_MOTIONS_GAL = np.geomspace(0.05, 20_000, 40)

Weights = Iterable[tuple[NDArray[np.intp], csr_array]]
"""Groups of sites, each with its rows of `_weights`."""


def annual_rate(probability: float, years: float) -> float:
    """The Poisson rate that gives this probability of at least one exceedance in so many years."""
    return float(-np.log1p(-probability) / years)


def exceedance_rates(
    sources: Iterable[Source],
    attenuation: Attenuation,
    lon: ArrayLike,
    lat: ArrayLike,
    motions: ArrayLike,
    *,
    reach_km: float = 200,
) -> Floats:
    """How often a year each motion (columns) is exceeded at each site (rows).

    Earthquakes beyond `reach_km` do not count. The residual is not truncated.
    """
    sites = _sites(lon, lat)
    return _sum(_in_reach(sources, sites, reach_km), attenuation, len(sites), motions, reach_km)


def uniform_hazard_gal(
    sources: Iterable[Source],
    relations: Sequence[Attenuation],
    lon: ArrayLike,
    lat: ArrayLike,
    rates_per_year: ArrayLike,
    *,
    reach_km: float = 200,
) -> Floats:
    """The motion exceeded at each rate, by relation, site and rate. A relation for each period gives spectra.

    It is 0 where earthquakes within reach are rarer than the rate.
    """
    sites = _sites(lon, lat)
    near: Iterable[tuple[Source, Weights]] = _in_reach(sources, sites, reach_km)
    if len(relations) > 1:
        near = [(source, [(rows, _compact(w)) for rows, w in weights]) for source, weights in near]
    found, targets = [], np.asarray(rates_per_year, dtype=float)
    for relation in relations:
        rates = _sum(near, relation, len(sites), _MOTIONS_GAL, reach_km)
        found.append(np.where(rates[:, :1] < targets, 0, motion_at_rates(_MOTIONS_GAL, rates, targets)))
    if np.isnan(found).any():
        raise InputError(
            "The motion would be above 20,000 gal. Check the rates and the attenuation relation."
        )
    return np.array(found)


def _sites(lon: ArrayLike, lat: ArrayLike) -> Floats:
    sites = np.column_stack([lon, lat]).astype(float)
    if not (np.isfinite(sites).all() and (np.abs(sites[:, 1]) <= 90).all()):
        raise InputError("A site has no valid position. Give every site a longitude and a latitude.")
    return sites


def _distance_step(reach_km: float) -> float:
    return float(np.log1p(reach_km / _NEAR_KM)) / _DISTANCES


def _sum(
    near: Iterable[tuple[Source, Weights]],
    attenuation: Attenuation,
    site_count: int,
    motions: ArrayLike,
    reach_km: float,
) -> Floats:
    lg_motions = np.log10(np.asarray(motions, dtype=float))
    distances = _NEAR_KM * np.expm1((np.arange(_DISTANCES) + 0.5) * _distance_step(reach_km))
    angles = np.linspace(0, np.pi / 2, _QUADRANT_STEPS + 1)[:, None]

    lg_medians = np.arange(lg_motions.min() - _LG_MARGIN, lg_motions.max() + _LG_MARGIN, _LG_STEP)

    @cache
    def chances(sigma: float) -> NDArray[np.float32]:
        """That each motion is exceeded, for each of `lg_medians`."""
        return np.asarray(ndtr((lg_medians[:, None] - lg_motions) / sigma), dtype=np.float32)

    @cache
    def medians(magnitude: float, depth_km: float) -> NDArray[np.intp]:
        along, across = distances * np.cos(angles), distances * np.sin(angles)
        steps = (attenuation.lg_median(magnitude, along, across, depth_km) - lg_medians[0]) / _LG_STEP
        return np.asarray(np.rint(np.clip(steps, 0, len(lg_medians) - 1)), dtype=np.intp)

    def exceeding(magnitude: float, depth_km: float) -> NDArray[np.float32]:
        return chances(attenuation.lg_sigma(magnitude)).take(medians(magnitude, depth_km), axis=0)

    rates = np.zeros((site_count, len(lg_motions)))
    for source, weights in near:
        table = _table(source, exceeding, len(lg_motions))
        for rows, shares in weights:
            rates[rows] += shares @ table
    return rates


def _in_reach(sources: Iterable[Source], sites: Floats, reach_km: float) -> Iterator[tuple[Source, Weights]]:
    for source in sources:
        shape, places = _project(source, sites)
        away_km = shapely.distance(shape, shapely.points(places))
        if len(rows := np.flatnonzero(away_km < reach_km)):
            yield source, _weights_by_block(shape, places, rows, float(away_km.min()), reach_km)


def _weights_by_block(
    shape: shapely.Geometry, places: Floats, rows: NDArray[np.intp], nearest_km: float, reach_km: float
) -> Weights:
    """Neighbouring sites share their sub-sources, which are small near them and large far away."""
    spacings = _SPACINGS_KM[int(np.digitize(nearest_km / _WIDTHS_AWAY, _SPACINGS_KM[1:])) :]
    widest = spacings[-1]
    box = (*(places[rows].min(axis=0) - reach_km - widest), *(places[rows].max(axis=0) + reach_km + widest))
    centres, shares = sub_sources(shape, spacings[0], box)
    corner = np.array(shape.bounds[:2])
    squares, square_of = _squares(centres - corner, widest)
    middles = corner + (squares + 0.5) * widest
    levels = []
    for spacing in spacings:
        _, group = _squares(centres - corner, spacing)
        total = np.bincount(group, shares)
        merged = np.column_stack([np.bincount(group, shares * axis) for axis in centres.T]) / total[:, None]
        levels.append((merged, total, square_of[np.unique(group, return_index=True)[1]]))

    blocks, block_of = _squares(places[rows], _BLOCK_KM)
    for at, block in enumerate(blocks):
        gap_km = np.hypot(
            *np.maximum(np.abs(middles - (block + 0.5) * _BLOCK_KM) - (_BLOCK_KM + widest) / 2, 0).T
        )
        wanted = np.where(gap_km < reach_km, np.digitize(gap_km / _WIDTHS_AWAY, spacings[1:]), -1)
        chosen = [(level, wanted[level[2]] == n) for n, level in enumerate(levels)]
        points, parts = (np.concatenate([level[part][used] for level, used in chosen]) for part in (0, 1))
        own = rows[block_of == at]
        for some in np.array_split(own, min(len(own), 1 + len(own) * len(parts) // _PAIRS_AT_ONCE)):
            yield some, _weights(places[some], points, parts, _distance_step(reach_km))


def _squares(points: Floats, side: float) -> tuple[Floats, NDArray[np.intp]]:
    """The column and row of each square that holds a point, and which of them holds each point."""
    column, row = (points // side).T
    found, holder = np.unique(column + 1j * row, return_inverse=True)
    return np.column_stack([found.real, found.imag]), holder


def _compact(weights: csr_array) -> csr_array:
    """With the sub-sources that share a row of the table added up."""
    return csr_array(weights.toarray())


def _project(source: Source, sites: Floats) -> tuple[shapely.Geometry, Floats]:
    """The source and the sites in kilometres east and north of the source's centre."""
    centre = source.geometry.centroid
    plane = Proj(proj="aeqd", lon_0=centre.x, lat_0=centre.y, ellps="GRS80", units="km")

    def to_km(points: Floats) -> Floats:
        # pyproj takes a one-element array for a scalar, so the coordinates go in as lists.
        return np.column_stack(plane(*points.T.tolist()))

    return shapely.transform(shapely.segmentize(source.geometry, 0.1), to_km), to_km(sites)


def _table(
    source: Source, exceeding: Callable[[float, float], NDArray[np.float32]], motions: int
) -> NDArray[np.float32]:
    """Rates of exceedance if the whole source were one point: a row for each azimuth and distance."""
    quadrant = np.zeros((_QUADRANT_STEPS + 1, _DISTANCES, motions), dtype=np.float32)
    for magnitude, rate in zip(source.magnitudes, source.rates_per_year, strict=True):
        for depth_km in source.depths_km:
            quadrant += np.float32(rate / len(source.depths_km)) * exceeding(magnitude, depth_km)
    # The last distance stands for everything out of reach, and stays zero.
    table = np.zeros((_AZIMUTHS, _DISTANCES + 1, motions), dtype=np.float32)
    for strike_deg, probability in source.strikes:
        turn = (np.arange(_AZIMUTHS) - strike_deg / 180 * _AZIMUTHS) % _AZIMUTHS
        off_strike = np.minimum(turn, _AZIMUTHS - turn)
        below = np.minimum(off_strike.astype(int), _QUADRANT_STEPS - 1)
        part = (off_strike - below)[:, None, None].astype(np.float32)
        table[:, :-1] += probability * ((1 - part) * quadrant[below] + part * quadrant[below + 1])
    return table.reshape(-1, motions)


def _weights(places: Floats, centres: Floats, shares: Floats, step: float) -> csr_array:
    """For each site, the share of the source that falls to each row of the table."""
    sites, pieces = places.astype(np.float32), centres.T.astype(np.float32, order="C")
    east, north = (sites[:, axis, None] - pieces[axis] for axis in (0, 1))
    distance = (np.log1p(np.sqrt(east**2 + north**2) / _NEAR_KM) / step).astype(np.int32)
    azimuth = np.rint(np.arctan2(east, north) * (_AZIMUTHS / np.pi)).astype(np.int32) % _AZIMUTHS
    rows = azimuth * (_DISTANCES + 1) + np.minimum(distance, _DISTANCES)
    starts = np.arange(len(places) + 1) * len(shares)
    shape = len(places), _AZIMUTHS * (_DISTANCES + 1)
    return csr_array((np.tile(shares.astype(np.float32), len(places)), rows.ravel(), starts), shape=shape)


def motion_at_rates(motions: ArrayLike, rates: Floats, targets: ArrayLike) -> Floats:
    """The motion exceeded at each target rate (columns) at each site (rows), interpolated in logarithms.

    `motions` ascend. NaN where a target lies off the site's curve: nothing is extrapolated.
    """
    ln_motions, ln_targets = (
        np.log(np.asarray(motions, dtype=float)),
        np.log(np.asarray(targets, dtype=float)),
    )
    ln_rates = np.log(np.maximum(rates, np.finfo(float).tiny))
    reached = (ln_rates[:, :, None] >= ln_targets).sum(axis=1)
    upper = np.clip(reached, 1, len(ln_motions) - 1)
    left, right = (np.take_along_axis(ln_rates, at, axis=1) for at in (upper - 1, upper))
    part = (left - ln_targets) / np.where(reached == upper, left - right, np.nan)
    found: Floats = np.exp(ln_motions[upper - 1] + part * np.diff(ln_motions)[upper - 1])
    return found
