"""Deaths and losses as orders of magnitude, and the level of response that an earthquake suggests."""

import math
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from seisync.geo.distance import Floats
from seisync.language import Message, sentences
from seisync.risk.brief.result import Deaths, Response
from seisync.risk.printing.figures import magnitude_text
from seisync.workspace.brief import BriefSettings, ResponseLevel

# USGS PAGER's lognormal fatality curve for China.
_THETA, _BETA = 10.328811, 0.100058
# Hardly any of the earthquakes that it was fitted to shook people more strongly.
_HIGHEST_FITTED = 9
# Of the share that is counted: below the first a figure would mislead, and below the second it is a floor.
_TOO_LITTLE, _NEARLY_ALL = 0.2, 0.9


def pager_death_rate(intensity: ArrayLike) -> Floats:
    """The share of residents killed. Chinese intensity is taken for the Mercalli intensity of the curve."""
    rates: Floats = ndtr(np.log(np.minimum(intensity, _HIGHEST_FITTED) / _THETA) / _BETA)
    return rates


def order_of_magnitude(estimate: float) -> tuple[int, int]:
    """The powers of ten below and above the nearest one: 275 gives 10 and 1,000, and 2 gives 0 and 10."""
    power = round(math.log10(max(estimate, 1)))
    return (10 ** (power - 1) if power else 0), 10 ** (power + 1)


def counted_share(zones: pd.DataFrame) -> float:
    """The part of the deaths that would fall where there are figures, if people lived evenly everywhere."""
    drawn = zones[zones["area_km2"] > 0]
    # Zones nest, so each adds only its rise in the rate.
    weights = drawn["area_km2"] * np.diff(pager_death_rate(drawn["intensity"].to_numpy()), prepend=0)
    return float((weights * drawn["covered_share"]).sum() / weights.sum()) if len(drawn) else 0


def deaths_of(cells: pd.DataFrame, by_buildings: float | None, zones: pd.DataFrame) -> Deaths | None:
    """`cells` are the shaken ones. `by_buildings` is the estimate from the vulnerability, if there is one."""
    if (share := counted_share(zones)) < _TOO_LITTLE:
        return None
    if by_buildings is None:
        estimate = float((cells["population"] * pager_death_rate(cells["intensity"].to_numpy())).sum())
        basis = Message(
            "Deaths are estimated from the residents of each zone with USGS PAGER's curve for China, which "
            "is out by more than a factor of ten for half of past earthquakes."
        )
    else:
        estimate = by_buildings
        basis = Message(
            "Deaths are estimated from the buildings of each zone with this workspace's vulnerability, and "
            "may be out by more than a factor of ten."
        )
    low, high = order_of_magnitude(estimate)
    words = Message("about {low:,} to {high:,}", low=low, high=high)
    if is_lower_bound := share < _NEARLY_ALL:
        words = lower_bound(words)
    is_whole = zones["covered_share"].iloc[0] > 0.995
    left_out = None if is_whole else Message("People where there are no population figures are not counted.")
    model: Literal["pager", "vulnerability"] = "pager" if by_buildings is None else "vulnerability"
    return Deaths(low, high, model, words, sentences(basis, left_out), is_lower_bound)


def lower_bound(figure: str) -> Message:
    return Message("{figure} (a lower bound: part of the shaken area has no data)", figure=figure)


def suggest_response(settings: BriefSettings, magnitude: float, people_per_km2: float | None) -> Response:
    """By magnitude and the density of the epicentre's county. An unknown density gives the graver level."""

    def reached(is_dense: bool) -> ResponseLevel | None:
        return next((it for it in settings.levels if magnitude >= it.least_magnitude(is_dense)), None)

    found = reached(people_per_km2 is None or people_per_km2 > settings.dense_per_km2)
    if found is None:
        return Response(
            None,
            None,
            Message(
                "Magnitude {magnitude} is below every level of response.", magnitude=magnitude_text(magnitude)
            ),
        )
    if people_per_km2 is not None:
        reason = Message(
            "The epicentre's county has {density:,.0f} people per km², and over {dense:g} counts as dense.",
            density=people_per_km2,
            dense=settings.dense_per_km2,
        )
    elif (sparse := reached(False)) != found:
        reason = Message(
            "The density at the epicentre is not known, so it was taken as dense; otherwise the level "
            "is {level}.",
            level=sparse.level if sparse else Message("none"),
        )
    else:
        reason = None
    suggestion = Message(
        "Magnitude {magnitude} suggests a {grade} earthquake disaster and a {level} response.",
        magnitude=magnitude_text(magnitude),
        grade=found.grade,
        level=found.level,
    )
    caveat = Message("This is a first guess: reported deaths and losses decide the level.")
    return Response(found.grade, found.level, sentences(suggestion, reason, caveat))
