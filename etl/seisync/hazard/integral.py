"""The Poisson hazard integral.

A source's magnitudes, depths and strikes are summed once into a table by azimuth and distance.
A site's hazard is then a weighted sum of that table's rows, one for each sub-source.
"""

from collections.abc import Callable, Iterable
from functools import cache

import numpy as np
import shapely
from numpy.typing import ArrayLike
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
_PAIRS_AT_ONCE = 500_000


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
    sites = np.column_stack([lon, lat]).astype(float)
    if not (np.isfinite(sites).all() and (np.abs(sites[:, 1]) <= 90).all()):
        raise InputError("A site has no valid position. Give every site a longitude and a latitude.")
    lg_motions = np.log10(np.asarray(motions, dtype=float))
    step = float(np.log1p(reach_km / _NEAR_KM)) / _DISTANCES
    distances = _NEAR_KM * np.expm1((np.arange(_DISTANCES) + 0.5) * step)
    angles = np.linspace(0, np.pi / 2, _QUADRANT_STEPS + 1)[:, None]

    @cache
    def medians(magnitude: float, depth_km: float) -> Floats:
        along, across = distances * np.cos(angles), distances * np.sin(angles)
        return attenuation.lg_median(magnitude, along, across, depth_km)

    rates = np.zeros((len(sites), len(lg_motions)))
    for source in sources:
        shape, places = _project(source, sites)
        away_km = shapely.distance(shape, shapely.points(places))
        if not (away_km < reach_km).any():
            continue
        table = _table(source, medians, attenuation.lg_sigma, lg_motions)
        band = np.digitize(away_km / _WIDTHS_AWAY, _SPACINGS_KM[1:])
        for at in np.unique(band[away_km < reach_km]):
            chosen = np.flatnonzero((band == at) & (away_km < reach_km))
            centres, shares = sub_sources(shape, _SPACINGS_KM[at])
            for some in np.array_split(
                chosen, min(len(chosen), 1 + len(chosen) * len(shares) // _PAIRS_AT_ONCE)
            ):
                rates[some] += _weights(places[some], centres, shares, step) @ table
    return rates


def _project(source: Source, sites: Floats) -> tuple[shapely.Geometry, Floats]:
    """The source and the sites in kilometres east and north of the source's centre."""
    centre = source.geometry.centroid
    plane = Proj(proj="aeqd", lon_0=centre.x, lat_0=centre.y, ellps="GRS80", units="km")

    def to_km(points: Floats) -> Floats:
        # pyproj takes a one-element array for a scalar, so the coordinates go in as lists.
        return np.column_stack(plane(*points.T.tolist()))

    return shapely.transform(shapely.segmentize(source.geometry, 0.1), to_km), to_km(sites)


def _table(
    source: Source,
    medians: Callable[[float, float], Floats],
    sigma: Callable[[float], float],
    lg_motions: Floats,
) -> Floats:
    """Rates of exceedance if the whole source were one point: a row for each azimuth and distance."""
    quadrant = np.zeros((_QUADRANT_STEPS + 1, _DISTANCES, len(lg_motions)))
    for magnitude, rate in zip(source.magnitudes, source.rates_per_year, strict=True):
        for depth_km in source.depths_km:
            residuals = (medians(magnitude, depth_km)[..., None] - lg_motions) / sigma(magnitude)
            quadrant += rate / len(source.depths_km) * ndtr(residuals)
    # The last distance stands for everything out of reach, and stays zero.
    table = np.zeros((_AZIMUTHS, _DISTANCES + 1, len(lg_motions)))
    for strike_deg, probability in source.strikes:
        turn = (np.arange(_AZIMUTHS) - strike_deg / 180 * _AZIMUTHS) % _AZIMUTHS
        off_strike = np.minimum(turn, _AZIMUTHS - turn)
        below = np.minimum(off_strike.astype(int), _QUADRANT_STEPS - 1)
        part = (off_strike - below)[:, None, None]
        table[:, :-1] += probability * ((1 - part) * quadrant[below] + part * quadrant[below + 1])
    return table.reshape(-1, len(lg_motions))


def _weights(places: Floats, centres: Floats, shares: Floats, step: float) -> csr_array:
    """For each site, the share of the source that falls to each row of the table."""
    east, north = ((places[:, axis, None] - centres[:, axis]).astype(np.float32) for axis in (0, 1))
    distance = (np.log1p(np.sqrt(east**2 + north**2) / _NEAR_KM) / step).astype(np.int32)
    azimuth = np.rint(np.arctan2(east, north) * (_AZIMUTHS / np.pi)).astype(np.int32) % _AZIMUTHS
    rows = azimuth * (_DISTANCES + 1) + np.minimum(distance, _DISTANCES)
    starts = np.arange(len(places) + 1) * len(shares)
    shape = len(places), _AZIMUTHS * (_DISTANCES + 1)
    return csr_array((np.tile(shares, len(places)), rows.ravel(), starts), shape=shape)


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
