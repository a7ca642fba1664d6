"""Where earthquakes happen and how often."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely

from seisync.errors import InputError
from seisync.geo.distance import Floats, offset_m
from seisync.language import Message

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
            raise InputError(
                Message("Source {source} is not a valid area or line. Repair its shape.", source=self.name)
            )
        if len(rates) != len(self.magnitudes) or not np.all(
            np.isfinite(self.magnitudes + rates) & (rates >= 0)
        ):
            raise InputError(
                Message(
                    "Source {source} lacks a rate. Give each magnitude one of 0 or more.", source=self.name
                )
            )
        shares = [share for azimuth, share in self.strikes if np.isfinite(azimuth) and share >= 0]
        if len(shares) != len(self.strikes) or abs(sum(shares) - 1) > 1e-6:
            raise InputError(
                Message(
                    "Source {source} needs directions whose probabilities sum to 1. Correct them.",
                    source=self.name,
                )
            )


def azimuth_of(direction_deg: float, counted_from: Literal["east", "north"]) -> float:
    """Clockwise from north. Chinese source models usually count anticlockwise from east."""
    return 90 - direction_deg if counted_from == "east" else direction_deg


def mean_strike_deg(trace: shapely.Geometry) -> float:
    """The mean azimuth of a line's steps by length, from -90 to 90, however its parts were drawn."""
    xy, part = shapely.get_coordinates(shapely.get_parts(trace), return_index=True)
    east, north = (each[part[1:] == part[:-1]] for each in offset_m(*xy[:-1].T, *xy[1:].T))
    # Doubling the angles makes opposite directions add up instead of cancelling.
    doubled = np.hypot(east, north) * np.exp(2j * np.arctan2(east, north))
    return float(np.degrees(np.angle(doubled.sum())) / 2)


def belt_rates(
    b_value: float, v4_per_year: float, belt_max_ms: float, zone_max_ms: float, shares: Sequence[float]
) -> tuple[Floats, Floats]:
    """Magnitudes and their yearly rates in a zone with `shares` (f1 to f6) of a belt's earthquakes.

    The belt follows Gutenberg and Richter's law, truncated at Ms 4 and at its upper magnitude.
    """
    least = SHARE_EDGES_MS[0]
    if not (b_value > 0 and v4_per_year >= 0 and least < zone_max_ms <= belt_max_ms):
        raise InputError(
            Message("Give a b above 0, a v4, and a zone's upper magnitude between 4 and its belt's.")
        )
    if len(shares) != len(SHARE_EDGES_MS) or not all(0 <= share <= 1 for share in shares):
        raise InputError(
            Message("A spatial distribution function is incomplete. Give six shares from 0 to 1.")
        )
    edges = np.append(np.arange(least, zone_max_ms - 1e-9, _STEP_MS), zone_max_ms)
    magnitudes = ((edges[:-1] + edges[1:]) / 2).round(6)
    in_belt = -np.diff(10 ** (-b_value * (edges - least))) / (1 - 10 ** (-b_value * (belt_max_ms - least)))
    return magnitudes, v4_per_year * in_belt * np.asarray(shares)[np.digitize(magnitudes, SHARE_EDGES_MS) - 1]


def sub_sources(
    shape_km: shapely.Geometry, spacing_km: float, within_km: Sequence[float]
) -> tuple[Floats, Floats]:
    """The centres of the pieces of a projected area or line, and each piece's share of the whole.

    Pieces outside the box `within_km` may be left out.
    """
    if shape_km.area > 0:
        return _area_pieces(shape_km, spacing_km, within_km)
    lines = shapely.get_parts(shapely.segmentize(shape_km, spacing_km))
    points, line = shapely.get_coordinates(lines, return_index=True)
    lengths = np.hypot(*np.diff(points, axis=0).T) * (np.diff(line) == 0)
    return ((points[:-1] + points[1:]) / 2)[lengths > 0], lengths[lengths > 0] / lengths.sum()


def _area_pieces(shape: shapely.Geometry, side: float, within: Sequence[float]) -> tuple[Floats, Floats]:
    corner = np.array(shape.bounds[:2])
    # The squares keep their places whatever the box, so a site's hazard does not depend on its neighbours.
    low = corner + np.maximum((within[:2] - corner) // side, 0) * side
    high = np.minimum(shape.bounds[2:], within[2:])
    xs, ys = np.arange(low[0], high[0], side), np.arange(low[1], high[1], side)
    x, y = np.meshgrid(xs, ys, indexing="ij")
    # Only the squares that hold a point of the outline, and their neighbours, need cutting.
    outline = shapely.get_coordinates(shapely.segmentize(shape, side))
    column, row = ((outline - low) // side + 1).astype(int).T
    near = np.zeros((len(xs) + 2, len(ys) + 2), dtype=bool)
    on_grid = (column >= 0) & (column < near.shape[0]) & (row >= 0) & (row < near.shape[1])
    near[column[on_grid], row[on_grid]] = True
    beside = near[:-2] | near[1:-1] | near[2:]
    edge = beside[:, :-2] | beside[:, 1:-1] | beside[:, 2:]
    shapely.prepare(shape)
    whole = ~edge & shapely.contains_xy(shape, x + side / 2, y + side / 2)
    pieces = shapely.box(x[edge], y[edge], x[edge] + side, y[edge] + side)
    pieces = pieces[shapely.intersects(shape, pieces)]
    cut = ~shapely.contains(shape, pieces)
    pieces[cut] = shapely.intersection(pieces[cut], shape)
    pieces = pieces[shapely.area(pieces) > 0]
    centres = (
        np.column_stack([x[whole], y[whole]]) + side / 2,
        shapely.get_coordinates(shapely.centroid(pieces)),
    )
    areas = np.full(whole.sum(), side**2), shapely.area(pieces)
    return np.concatenate(centres), np.concatenate(areas) / shape.area
