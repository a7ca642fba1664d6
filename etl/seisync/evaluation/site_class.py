"""Site classes from velocity and overburden, by GB 55002-2021 table 3.1.3 (GB 50011 table 4.1.6)."""

import re
import unicodedata

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seisync.hazard.intensity import SITE_CLASSES

AVERAGING_DEPTH_M = 20
ROCK_M_S = 500
_NUMERALS = {"二": "II", "三": "III", "四": "IV"}


def parse_site_class(text: str) -> str | None:
    """One of SITE_CLASSES from a spelling such as Ⅱ类 or I₁. None if the text names none of them."""
    bare = re.sub(r"[\s_↓]|类?(?:场地)?$", "", unicodedata.normalize("NFKC", text).strip().upper())
    bare = _NUMERALS.get(bare, bare)
    return bare if bare in SITE_CLASSES else None


def classify_site(velocity_m_s: ArrayLike, overburden_m: ArrayLike) -> NDArray[np.str_]:
    """The class of each site, or "" where a value is missing or the table has no such site.

    The velocity is the equivalent one, or the rock's own where there is no overburden.
    """
    velocity, depth = np.asarray(velocity_m_s, dtype=float), np.asarray(overburden_m, dtype=float)
    cases = [
        (~((velocity > 0) & (depth >= 0)), ""),
        ((velocity > 800) & (depth == 0), "I0"),
        ((velocity > ROCK_M_S) & (depth > 0), ""),
        (depth < np.where(velocity > 250, 5, 3), "I1"),
        ((velocity > 250) | (depth <= np.where(velocity > 150, 50, 15)), "II"),
        ((velocity > 150) | (depth <= 80), "III"),
    ]
    return np.select([case for case, _ in cases], [name for _, name in cases], "IV")


def overburden_depth_m(bottoms_m: ArrayLike, velocities_m_s: ArrayLike) -> float:
    """The depth to the base of the soil, from layers in order of depth. NaN if they do not reach it.

    The base is the first layer above 500 m/s with nothing slower than that below it; or, deeper than 5 m,
    one over 2.5 times as fast as all above it with nothing slower than 400 m/s from there down.
    """
    velocity = np.asarray(velocities_m_s, dtype=float)
    tops = np.append(0, np.asarray(bottoms_m, dtype=float))[:-1]
    slowest_below = np.minimum.accumulate(velocity[::-1])[::-1]
    fastest_above = np.append(0, np.maximum.accumulate(velocity))[:-1]
    rock = (velocity > ROCK_M_S) & (slowest_below >= ROCK_M_S)
    contrast = (tops > 5) & (velocity > 2.5 * fastest_above) & (slowest_below >= 400)
    return float(tops[rock | contrast][0]) if (rock | contrast).any() else np.nan


def equivalent_velocity_m_s(bottoms_m: ArrayLike, velocities_m_s: ArrayLike, overburden_m: float) -> float:
    """The travel-time mean over the overburden or the top 20 m, whichever is less.

    An overburden of NaN is taken to be deep. NaN if the layers end above the depth to be averaged.
    """
    bottoms, velocity = np.asarray(bottoms_m, dtype=float), np.asarray(velocities_m_s, dtype=float)
    depth = float(np.fmin(overburden_m, AVERAGING_DEPTH_M))
    if not len(bottoms) or bottoms[-1] < depth or depth < 0:
        return np.nan
    if depth == 0:
        return float(velocity[0])
    return depth / float((np.diff(np.minimum(bottoms, depth), prepend=0) / velocity).sum())
