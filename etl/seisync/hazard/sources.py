"""Where earthquakes happen and how often."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from seisync.errors import InputError
from seisync.geo.distance import Floats

# The lower edges of the bins of a zone's spatial distribution function, f1 to f6.
SHARE_EDGES_MS = (4.0, 5.5, 6.0, 6.5, 7.0, 7.5)
_STEP_MS = 0.1


@dataclass(frozen=True, eq=False)
class Source:
    """An area or a line, in longitude and latitude, over which earthquakes are uniform.

    `strikes` pairs azimuths, in degrees clockwise from north, with their probabilities.
    The depths are equally likely.
    """

    name: str
    geometry: shapely.Geometry
    magnitudes: Floats
    rates_per_year: Floats
    strikes: tuple[tuple[float, float], ...]
    depths_km: tuple[float, ...] = (0.0,)

    def __post_init__(self) -> None:
        rates, shape = self.rates_per_year, self.geometry
        if not (shape.is_valid and shape.length > 0):
            raise InputError(f"Source {self.name} is not a valid area or line. Repair its shape.")
        if len(rates) != len(self.magnitudes) or not np.all(
            np.isfinite(self.magnitudes + rates) & (rates >= 0)
        ):
            raise InputError(f"Source {self.name} lacks a rate. Give each magnitude one of 0 or more.")
        shares = [share for azimuth, share in self.strikes if np.isfinite(azimuth) and share >= 0]
        if len(shares) != len(self.strikes) or abs(sum(shares) - 1) > 1e-6:
            raise InputError(
                f"Source {self.name} needs directions whose probabilities sum to 1. Correct them."
            )


def belt_rates(
    b_value: float, v4_per_year: float, belt_max_ms: float, zone_max_ms: float, shares: Sequence[float]
) -> tuple[Floats, Floats]:
    """Magnitudes and their yearly rates in a zone with `shares` (f1 to f6) of a belt's earthquakes.

    The belt follows Gutenberg and Richter's law, truncated at Ms 4 and at its upper magnitude.
    """
    least = SHARE_EDGES_MS[0]
    if not (b_value > 0 and v4_per_year >= 0 and least < zone_max_ms <= belt_max_ms):
        raise InputError("Give a b above 0, a v4, and a zone's upper magnitude between 4 and its belt's.")
    if len(shares) != len(SHARE_EDGES_MS) or not all(0 <= share <= 1 for share in shares):
        raise InputError("A spatial distribution function is incomplete. Give six shares from 0 to 1.")
    edges = np.append(np.arange(least, zone_max_ms - 1e-9, _STEP_MS), zone_max_ms)
    magnitudes = (edges[:-1] + edges[1:]) / 2
    in_belt = -np.diff(10 ** (-b_value * (edges - least))) / (1 - 10 ** (-b_value * (belt_max_ms - least)))
    return magnitudes, v4_per_year * in_belt * np.asarray(shares)[np.digitize(magnitudes, SHARE_EDGES_MS) - 1]


def sub_sources(shape_km: shapely.Geometry, spacing_km: float) -> tuple[Floats, Floats]:
    """The centres of the pieces of a projected area or line, and each piece's share of the whole."""
    if shape_km.area > 0:
        west, south, east, north = shape_km.bounds
        x, y = np.meshgrid(np.arange(west, east, spacing_km), np.arange(south, north, spacing_km))
        pieces = shapely.box(x, y, x + spacing_km, y + spacing_km).ravel()
        shapely.prepare(shape_km)
        pieces = pieces[shapely.intersects(shape_km, pieces)]
        cut = ~shapely.contains(shape_km, pieces)
        pieces[cut] = shapely.intersection(pieces[cut], shape_km)
        pieces = pieces[shapely.area(pieces) > 0]
        return shapely.get_coordinates(shapely.centroid(pieces)), shapely.area(pieces) / shape_km.area
    lines = shapely.get_parts(shapely.segmentize(shape_km, spacing_km))
    points, line = shapely.get_coordinates(lines, return_index=True)
    lengths = np.hypot(*np.diff(points, axis=0).T) * (np.diff(line) == 0)
    return (points[:-1] + points[1:]) / 2, lengths / lengths.sum()
