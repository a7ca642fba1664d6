"""The review page's map, in Web Mercator pixels of the tiles' own datum."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike, NDArray

from seisync.geo.boundaries import Boundaries
from seisync.geo.datum import cgcs2000_to_gcj02
from seisync.geo.exactness import COARSE
from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.records.changes import Row
from seisync.workspace.pages import PageSettings

WIDTH, HEIGHT, TILE = 560, 400, 256
_EQUATOR_M = 40_075_016.686
_CLOSEST_FIT, _WIDEST_ZOOM = 16, 3
_NEIGHBOURS, _LANDMARKS, _MOST_LABELS = 200, 2, 12
_LINE_PX, _CLEAR_PX = 17, (105, 34)
_LONGEST_LABEL, _ZOOM_BUTTONS_PX = 22, (56, 110)
_LABEL_BELOW_PX = {"record": -16, "named": -34, "neighbour": 18}
_LANDMARK_REACH = 4000 / _EQUATOR_M


@dataclass(frozen=True)
class Mark:
    role: str
    """record, source, named (in the reason), correction or neighbour."""
    x: float
    y: float
    name: str
    number: int = 0
    outline: str = ""
    """An SVG path, for a line or polygon."""
    is_coarse: bool = False
    record_id: str | None = None
    """For a neighbour that is one of our records."""
    lowered: int = 0
    """By how many pixels its label gives way to others."""

    @property
    def _size(self) -> int:
        return 13 if self.role == "neighbour" else 15

    @property
    def _half_width(self) -> float:
        return sum(0.6 if it.isascii() else 1 for it in self.label) * self._size / 2 + 4

    def overprints(self, other: "Mark") -> bool:
        across, down = (abs(a - b) for a, b in zip(self.label_at, other.label_at, strict=True))
        return bool(other.label) and down < _LINE_PX and across < self._half_width + other._half_width

    @property
    def label(self) -> str:
        name = self.name if len(self.name) <= _LONGEST_LABEL else self.name[: _LONGEST_LABEL - 1] + "…"
        return str(self.number or name)

    @property
    def label_at(self) -> tuple[float, float]:
        """The middle of the label's baseline, kept inside the view and clear of the zoom buttons."""
        y = self.y + _LABEL_BELOW_PX.get(self.role, 26) + self.lowered
        if not (0 <= self.x <= WIDTH and 0 <= self.y <= HEIGHT):
            return self.x, y
        size, half = self._size, self._half_width
        y = min(max(y, size + 2), HEIGHT - 6)
        right = WIDTH - (_ZOOM_BUTTONS_PX[0] if y < _ZOOM_BUTTONS_PX[1] else 0)
        return round(min(max(self.x, half), right - half), 1), round(y, 1)


@dataclass(frozen=True)
class Sketch:
    zoom: int
    x: float
    y: float
    """The centre, as fractions of the world's width and height."""
    crs: str
    marks: list[Mark]
    tiles: list[tuple[str, float, float]]
    scale_m: int
    scale_px: float
    width: int = WIDTH
    height: int = HEIGHT
    borders: str = ""
    """An SVG path of the county borders in view."""


def _project(lon: ArrayLike, lat: ArrayLike, crs: str) -> NDArray[np.float64]:
    east, north = cgcs2000_to_gcj02(lon, lat) if crs == "gcj02" else (np.asarray(lon), np.asarray(lat))
    stretched = np.arcsinh(np.tan(np.radians(np.clip(north, -85, 85))))
    return np.column_stack([east / 360 + 0.5, 0.5 - stretched / math.tau])


def draw(
    subjects: Sequence[tuple[str, int, Row]],
    neighbours: pd.DataFrame,
    settings: PageSettings,
    zoom: int | None = None,
    centre: tuple[float, float] | None = None,
    boundaries: Boundaries | None = None,
) -> Sketch | None:
    """Subjects are (role, number, row). Without a zoom and a centre, the map is fitted to them."""
    subjects = [subject for subject in subjects if subject[2].get("lon") is not None]
    if not subjects:
        return None
    crs = (settings.tile_url and settings.tile_crs) or "cgcs2000"
    places = _project([row["lon"] for *_, row in subjects], [row["lat"] for *_, row in subjects], crs)
    shapes = [_parts(row.get("geometry"), crs) for *_, row in subjects]
    extent = np.vstack([places, *(part for parts in shapes for part in parts)])
    around = _project(neighbours["lon"], neighbours["lat"], crs)
    if not settings.tile_url:
        # With no background, the neighbours are the only landmarks.
        apart = np.hypot(*(around - places[0]).T)
        nearest = np.argsort(apart)[:_LANDMARKS]
        extent = np.vstack([extent, around[nearest[apart[nearest] < _LANDMARK_REACH]]])
    low, high = extent.min(axis=0), extent.max(axis=0)
    if zoom is None:
        share = max(float(((high - low) / (WIDTH, HEIGHT)).max()), 1e-12)
        zoom = min(math.floor(math.log2(0.8 / TILE / share)), _CLOSEST_FIT)
    zoom = min(max(zoom, _WIDEST_ZOOM), settings.tile_max_zoom)
    middle = np.array(centre) if centre else (low + high) / 2
    world_px = TILE * 2**zoom
    corner = middle * world_px - (WIDTH / 2, HEIGHT / 2)

    def pixels(points: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(points * world_px - corner).round(1)

    marks: list[Mark] = []
    for (role, number, row), (x, y), parts in zip(subjects, pixels(places), shapes, strict=True):
        outline = " ".join("M" + " ".join(f"{a},{b}" for a, b in pixels(part)) for part in parts)
        mark = Mark(
            role, float(x), float(y), row.get("name", ""), number, outline, row.get(EXACTNESS) in COARSE
        )
        tries = (replace(mark, lowered=lines * _LINE_PX) for lines in (0, 1, 2, 3, -1, -2, -3))
        marks.append(next((it for it in tries if not any(map(it.overprints, marks))), mark))
    marks = [*_neighbour_marks(neighbours, pixels(around), marks), *marks]
    metres_per_px = _EQUATOR_M / math.cosh((0.5 - middle[1]) * math.tau) / world_px
    lengths_m = [step * 10**power for power in range(7) for step in (1, 2, 5)]
    scale_m = max((length for length in lengths_m if length <= 120 * metres_per_px), default=1)
    tiles = _tiles(settings.tile_url, zoom, *corner) if settings.tile_url else []
    counties = shapely.boundary(list(boundaries.shapes.values())) if boundaries else []
    borders = _in_view(shapely.transform(counties, lambda at: pixels(_project(at[:, 0], at[:, 1], crs))))
    x, y = map(float, middle)
    return Sketch(zoom, x, y, crs, marks, tiles, scale_m, scale_m / metres_per_px, borders=borders)


def _in_view(lines: ArrayLike) -> str:
    """Lines, in pixels, as a path that reaches a view's width beyond each edge, for dragging."""
    near = shapely.simplify(shapely.clip_by_rect(lines, -WIDTH, -HEIGHT, 2 * WIDTH, 2 * HEIGHT), 0.5)
    return "".join(
        "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in shapely.get_coordinates(line).tolist())
        for line in shapely.get_parts(near)
        if not line.is_empty
    )


def _parts(geometry: str | None, crs: str) -> list[NDArray[np.float64]]:
    if not geometry:
        return []
    shape = shapely.from_wkb(geometry)
    lines = shapely.get_parts(shape.boundary if shapely.get_dimensions(shape) == 2 else shape)
    return [_project(points[:, 0], points[:, 1], crs) for points in map(shapely.get_coordinates, lines)]


def _neighbour_marks(
    neighbours: pd.DataFrame, places: NDArray[np.float64], subjects: list[Mark]
) -> list[Mark]:
    inside = np.flatnonzero(((places >= 0) & (places <= (WIDTH, HEIGHT))).all(axis=1))
    nearest = inside[np.argsort(np.hypot(*(places[inside] - (WIDTH / 2, HEIGHT / 2)).T))][:_NEIGHBOURS]
    names, coarse = neighbours["name"], neighbours.reindex(columns=[EXACTNESS])[EXACTNESS].isin(COARSE)
    ids = neighbours.reindex(columns=["id"])["id"]
    marks, labelled = [], list(subjects)
    for at in nearest:
        x, y = map(float, places[at])
        record_id = None if pd.isna(ids.iloc[at]) else ids.iloc[at]
        mark = Mark("neighbour", x, y, names.iloc[at], is_coarse=bool(coarse.iloc[at]), record_id=record_id)
        is_crowded = len(labelled) >= _MOST_LABELS or any(
            abs(it.x - x) < _CLEAR_PX[0] and abs(it.y - y) < _CLEAR_PX[1] for it in labelled
        )
        has_room = not is_crowded and not any(map(mark.overprints, labelled))
        marks.append(mark if has_room else replace(mark, name=""))
        labelled += [mark] * has_room
    return marks


def _tiles(template: str, zoom: int, left: float, top: float) -> list[tuple[str, float, float]]:
    def spanned(start: float, length: int) -> range:
        return range(max(int(start // TILE), 0), min(int((start + length) // TILE) + 1, 2**zoom))

    return [
        (
            template.replace("{z}", str(zoom)).replace("{x}", str(column)).replace("{y}", str(row)),
            round(column * TILE - left, 1),
            round(row * TILE - top, 1),
        )
        for column in spanned(left, WIDTH)
        for row in spanned(top, HEIGHT)
    ]
