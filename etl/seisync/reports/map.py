"""Lays out the map of a run's changes as SVG paths and labels."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from seisync.geo.distance import KM_PER_DEGREE, Floats
from seisync.geo.region import Region
from seisync.reports.tally import ListedChange

WIDTH, HEIGHT = 720, 520

_LEAST_SPAN_DEG = 0.3
_PADDING = 1.18
_LABEL_PX = 11
_MOST_LINES = 2000
# Each family of changes has its own shape, so that a print in black and white can be read.
MARKS = {
    "new": "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "position": "m0-5l5 9h-10z",
    "located": "m0 5l5-9h-10z",
    "coarse": "m0-6l1.5 4.5 4.5 1.5-4.5 1.5-1.5 4.5-1.5-4.5-4.5-1.5 4.5-1.5z",
    "values": "m-3.5-3.5h7v7h-7z",
    "gone": "m0-5l5 5-5 5-5-5z",
}

Label = tuple[int, int, str]


@dataclass(frozen=True)
class Marks:
    family: str
    published: bool
    count: int
    path: str


@dataclass(frozen=True)
class Map:
    marks: list[Marks]
    mark_scale: float
    moves: str
    """Lines from the old positions to the new."""
    outlines: str
    places: list[Label]
    meridians: list[tuple[int, str]]
    parallels: list[tuple[int, str]]
    scale_px: int
    scale_km: float
    unplaced: int
    beyond: int = 0
    """Changes that lie off the map."""


class MapProjection:
    """An equirectangular projection that is true to scale at the middle latitude."""

    def __init__(self, positions: Floats) -> None:
        low, high = positions.min(axis=0), positions.max(axis=0)
        self.centre = (low + high) / 2
        shrink = max(math.cos(math.radians(self.centre[1])), 0.1)
        width, height = high - low
        span = max(height, width * shrink * HEIGHT / WIDTH, _LEAST_SPAN_DEG) * _PADDING
        self.px_per_degree = np.array([shrink, -1]) * HEIGHT / span
        reach = np.array([WIDTH, HEIGHT]) / 2 / abs(self.px_per_degree)
        self.box = (*(self.centre - reach), *(self.centre + reach))

    def pixels(self, positions: Floats) -> Floats:
        return np.asarray((positions - self.centre) * self.px_per_degree + (WIDTH / 2, HEIGHT / 2))

    def ticks(self, axis: int, sides: str) -> Iterator[tuple[int, str]]:
        low, high = self.box[axis], self.box[axis + 2]
        step = round_down((high - low) / 3)
        for degrees in np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step:
            at = round(self.pixels(np.array([degrees, degrees]))[axis])
            if 30 < at < (WIDTH, HEIGHT)[axis] - 50:
                yield at, f"{abs(degrees):g}°{sides[int(degrees < 0)]}"


def draw_map(entries: Sequence[ListedChange], region: Region | None) -> Map | None:
    """None if no change has a position. The drawing's size is bounded, however many changes there are."""
    groups: dict[tuple[bool, str], list[Sequence[float]]] = defaultdict(list)
    moves = []
    for entry in entries:
        if position := entry.change.position:
            groups[entry.standing == "published", entry.change.family].append(position)
            if entry.change.moved_from:
                moves.append((entry.change.moved_from, position))
    if not groups:
        return None
    placed = sum(map(len, groups.values()))
    positions = np.array([at for group in (*groups.values(), *moves) for at in group], dtype=float)
    # A catalogue's distant earthquakes would otherwise shrink the region to a dot.
    inside = _within(positions, region.box if region else (-180, -90, 180, 90))
    view = MapProjection(positions[inside] if inside.any() else positions)
    scale_px, scale_km = _scale(view)
    mark_scale = 1 if placed <= 300 else 0.65
    return Map(
        # The rarest are drawn last, on top.
        marks=[
            Marks(family, published, len(group), marks_at(view.pixels(np.array(group)) / mark_scale, family))
            for (published, family), group in sorted(groups.items(), key=lambda item: -len(item[1]))
        ],
        mark_scale=mark_scale,
        moves=_lines(view.pixels(np.array(moves))) if moves else "",
        outlines=_outlines(view, region),
        places=_places(view, region, Counter(entry.change.county_code for entry in entries))
        if region
        else [],
        meridians=list(view.ticks(0, "EW")),
        parallels=list(view.ticks(1, "NS")),
        scale_px=scale_px,
        scale_km=scale_km,
        unplaced=len(entries) - placed,
        beyond=int((~_within(positions[:placed], view.box)).sum()),
    )


def empty_map(view: MapProjection, outlines: str) -> Map:
    """The outlines, graticule and scale alone."""
    meridians, parallels = list(view.ticks(0, "EW")), list(view.ticks(1, "NS"))
    return Map([], 1, "", outlines, [], meridians, parallels, *_scale(view), 0)


def _within(positions: Floats, box: Sequence[float]) -> NDArray[np.bool_]:
    return np.asarray(((positions >= box[:2]) & (positions <= box[2:])).all(axis=1))


def _scale(view: MapProjection) -> tuple[int, float]:
    px_per_km = abs(view.px_per_degree[1]) / KM_PER_DEGREE
    scale_km = round_down(WIDTH / 4 / px_per_km)
    return round(scale_km * px_per_km), scale_km


def round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return power * max(factor for factor in (1, 2, 5) if factor == 1 or factor * power <= value)


def marks_at(pixels: Floats, family: str) -> str:
    # Marks that would hide one another are drawn once.
    _, kept = np.unique(pixels // (2 if len(pixels) < 2000 else 7), axis=0, return_index=True)
    return "".join(f"M{x:.0f} {y:.0f}{MARKS[family]}" for x, y in pixels[kept].tolist())


def _lines(ends: Floats) -> str:
    lengths = np.hypot(*(ends[:, 1] - ends[:, 0]).T)
    longest = np.argsort(-lengths)[:_MOST_LINES]
    visible = ends[longest[lengths[longest] > 3]].reshape(-1, 4)
    return "".join("M{:.0f} {:.0f}L{:.0f} {:.0f}".format(*line) for line in visible.tolist())


def _outlines(view: MapProjection, region: Region | None) -> str:
    if region is None or region.boundaries is None:
        return ""
    return path_of(shapely.transform(list(region.boundaries.shapes.values()), view.pixels))


def path_of(shapes: object) -> str:
    """Polygons, in pixels, as one path."""
    shapes = shapely.simplify(shapely.clip_by_rect(shapes, -5, -5, WIDTH + 5, HEIGHT + 5), 0.6)
    return "".join(
        "M" + " ".join(f"{value:.1f}" for value in shapely.get_coordinates(ring).ravel().tolist()) + "z"
        for ring in shapely.get_rings(shapely.get_parts(shapes))
    )


def _places(view: MapProjection, region: Region, changes: Counter[str | None]) -> list[Label]:
    """County seats, as many as have room for their names. Those with most changes go first."""
    west, south, east, north = view.box
    table = region.divisions.table
    seats = table[table["lon"].between(west, east) & table["lat"].between(south, north)]
    # At the scale of several provinces, only their capitals orient a reader.
    coarse = north - south > 15
    seats = seats[seats["code"].str.endswith("0000") if coarse else ~seats["code"].str.endswith("00")]
    pixels = view.pixels(seats[["lon", "lat"]].to_numpy(dtype=float)).round().astype(int).tolist()
    labels: list[Label] = []
    found = zip(seats["code"], seats["name"], pixels, strict=True)
    for _, name, (x, y) in sorted(found, key=lambda seat: (-changes[seat[0]], not region.admits(seat[0]))):
        free = all(
            abs(y - other_y) > 2.4 * _LABEL_PX or abs(x - other_x) > (len(name + other) / 2 + 2) * _LABEL_PX
            for other_x, other_y, other in labels
        )
        if free and 70 < x < WIDTH - 40 and 30 < y < HEIGHT - 50:
            labels.append((x, y, name))
    return labels
