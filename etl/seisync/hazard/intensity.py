"""From bedrock motion to the surface, and the intensity round one earthquake."""

import math

import numpy as np
from numpy.typing import ArrayLike

from seisync.geo.distance import Floats

GAL_PER_G = 980.665

# GB 18306 table E.1, entered with the PGA of class II.
_CLASS_II_G = (0.05, 0.10, 0.15, 0.20, 0.30, 0.40)
_FA = {
    "I0": (0.72, 0.74, 0.75, 0.76, 0.85, 0.90),
    "I1": (0.80, 0.82, 0.83, 0.85, 0.95, 1.00),
    "II": (1.00, 1.00, 1.00, 1.00, 1.00, 1.00),
    "III": (1.30, 1.25, 1.15, 1.00, 1.00, 1.00),
    "IV": (1.25, 1.20, 1.10, 1.00, 0.95, 0.90),
}
SITE_CLASSES = tuple(_FA)
# I = a + b Ms + c lg(R + r0), along the long and the short axis.
_INTENSITY_AXES = {
    "东部": ((5.7123, 1.3626, -4.2903, 25), (3.6588, 1.3626, -3.5406, 13)),
    "中强": ((5.8410, 1.0710, -3.6570, 15), (3.9440, 1.0710, -2.8450, 7)),
    "新疆": ((5.6018, 1.4347, -4.4899, 25), (3.6113, 1.4347, -3.8477, 13)),
    "青藏": ((6.4580, 1.2746, -4.4709, 25), (3.3682, 1.2746, -3.3119, 9)),
}
INTENSITY_SIGMA = {"东部": 0.5826, "中强": 0.5200, "新疆": 0.5924, "青藏": 0.6636}
ZONE_CUTS = {6: 5.75, 7: 6.5, 8: 7.25, 9: 8.25, 10: 9.25, 11: 10.25}
"""The relation's value at the edge of each zone. Cut at whole degrees, the ellipses are smaller than surveyed
zones, and the more so the higher the intensity. docs/how-to/brief.md has the comparison."""
ZONES = tuple(ZONE_CUTS)
ROMAN = dict(enumerate(("VI", "VII", "VIII", "IX", "X", "XI", "XII"), start=6))


def surface_pga_gal(bedrock_gal: Floats, site_classes: ArrayLike, bedrock_class: str) -> Floats:
    """Bedrock is first turned into class II, by which the table is entered. NaN for an unknown class."""
    steps = np.linspace(_CLASS_II_G[0], _CLASS_II_G[-1], 351)
    factors = np.interp(steps, _CLASS_II_G, _FA[bedrock_class])
    class_ii = bedrock_gal / np.interp(bedrock_gal / GAL_PER_G, steps * factors, factors)
    surface = np.full_like(class_ii, np.nan)
    for name, row in _FA.items():
        at = np.asarray(site_classes) == name
        surface[at] = class_ii[at] * np.interp(class_ii[at] / GAL_PER_G, _CLASS_II_G, row)
    return surface


def epicentral_intensity(region: str, magnitude: float) -> float:
    """The relation's value at the epicentre, before any rounding."""
    return min(a + b * magnitude + c * math.log10(r) for a, b, c, r in _INTENSITY_AXES[region])


def isoseismals(region: str, magnitude: float, sigmas: float = 0) -> dict[int, tuple[float, float]]:
    """The long and short semi-axes, in km, of each intensity from VI to XI that the earthquake reaches.

    `sigmas` raises the relation by so many standard deviations, or lowers it.
    """
    raised = sigmas * INTENSITY_SIGMA[region]
    # The cuts above VII lie more than half a degree low, and must not add a degree to the estimate.
    highest = ZONES[-1] if sigmas > 0 else math.floor(epicentral_intensity(region, magnitude) + 0.5)
    found = {}
    for intensity, cut in ZONE_CUTS.items():
        long, short = (
            10 ** ((cut - raised - a - b * magnitude) / c) - r for a, b, c, r in _INTENSITY_AXES[region]
        )
        if min(long, short) > 0 and intensity <= highest:
            found[intensity] = long, short
    return found


def zone_areas_km2(region: str, magnitude: float) -> dict[int, tuple[float, float, float]]:
    """The low, central and high area of each intensity and above: one standard deviation each way.

    A zone that only the high end reaches is included, with 0 for the other two.
    """
    ends = [isoseismals(region, magnitude, sigmas) for sigmas in (-1, 0, 1)]
    found = {}
    for intensity in ends[-1]:
        low, central, high = (math.pi * math.prod(axes.get(intensity, (0, 0))) for axes in ends)
        found[intensity] = low, central, high
    return found
