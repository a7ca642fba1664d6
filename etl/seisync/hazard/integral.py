"""The Poisson hazard integral.

A source's magnitudes, depths and strikes are summed once into a table by azimuth and distance.
A site's hazard is then a weighted sum of that table's rows, one for each sub-source.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr

from seisync.errors import InputError
from seisync.geo.distance import Floats
from seisync.hazard.attenuation import Attenuation
from seisync.hazard.sources import Source
from seisync.hazard.weights import (
    AZIMUTHS,
    DISTANCES,
    QUADRANT_STEPS,
    Weights,
    reusable,
    sources_in_reach,
    tabulated_distances_km,
)
from seisync.language import Message

# The four levels of an assessment: the probability of exceedance, and in how many years.
LEVELS = ((0.63, 50), (0.10, 50), (0.02, 50), (0.01, 100))

# The normal distribution is looked up by the median, to this step and so far beyond the motions asked for.
_LG_STEP, _LG_MARGIN = 0.001, 3
# Motions from far below any that matters to above any that was ever recorded, as long periods need.
_MOTIONS_GAL = np.geomspace(0.05, 20_000, 40)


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
    return _sum(sources_in_reach(sources, sites, reach_km), attenuation, len(sites), motions, reach_km)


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
    if len(relations) == 1:
        curves: Iterable[Floats] = [
            exceedance_rates(sources, relations[0], lon, lat, _MOTIONS_GAL, reach_km=reach_km)
        ]
    else:
        # The same sum, with each source's weights worked out once for all the periods.
        sites = _sites(lon, lat)
        near = [(source, reusable(weights)) for source, weights in sources_in_reach(sources, sites, reach_km)]
        curves = (_sum(near, relation, len(sites), _MOTIONS_GAL, reach_km) for relation in relations)
    targets = np.asarray(rates_per_year, dtype=float)
    found = [np.where(it[:, :1] < targets, 0, motion_at_rates(_MOTIONS_GAL, it, targets)) for it in curves]
    if np.isnan(found).any():
        raise InputError(
            Message("The motion would be above 20,000 gal. Check the rates and the attenuation relation.")
        )
    return np.array(found)


def _sites(lon: ArrayLike, lat: ArrayLike) -> Floats:
    sites = np.column_stack([lon, lat]).astype(float)
    if not (np.isfinite(sites).all() and (np.abs(sites[:, 1]) <= 90).all()):
        raise InputError(Message("A site has no valid position. Give every site a longitude and a latitude."))
    return sites


def _sum(
    near: Iterable[tuple[Source, Weights]],
    attenuation: Attenuation,
    site_count: int,
    motions: ArrayLike,
    reach_km: float,
) -> Floats:
    lg_motions = np.log10(np.asarray(motions, dtype=float))
    distances = tabulated_distances_km(reach_km)
    angles = np.linspace(0, np.pi / 2, QUADRANT_STEPS + 1)[:, None]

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


def _table(
    source: Source, exceeding: Callable[[float, float], NDArray[np.float32]], motions: int
) -> NDArray[np.float32]:
    """Rates of exceedance if the whole source were one point: a row for each azimuth and distance."""
    quadrant = np.zeros((QUADRANT_STEPS + 1, DISTANCES, motions), dtype=np.float32)
    for magnitude, rate in zip(source.magnitudes, source.rates_per_year, strict=True):
        for depth_km in source.depths_km:
            quadrant += np.float32(rate / len(source.depths_km)) * exceeding(magnitude, depth_km)
    # The last distance stands for everything out of reach, and stays zero.
    table = np.zeros((AZIMUTHS, DISTANCES + 1, motions), dtype=np.float32)
    for strike_deg, probability in source.strikes:
        turn = (np.arange(AZIMUTHS) - strike_deg / 180 * AZIMUTHS) % AZIMUTHS
        off_strike = np.minimum(turn, AZIMUTHS - turn)
        below = np.minimum(off_strike.astype(int), QUADRANT_STEPS - 1)
        part = (off_strike - below)[:, None, None].astype(np.float32)
        table[:, :-1] += probability * ((1 - part) * quadrant[below] + part * quadrant[below + 1])
    return table.reshape(-1, motions)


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
