"""The squares that a crawl asks for, and the search that quarters the full ones. All in GCJ-02."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import shapely

from seisync.language import Message

CELL_DEG = 0.1
PAGE_ROWS = 25
# Amap stops serving rows at about 200 without an error, so a nearly full square may be truncated.
FULL_ROWS = 180
# A cell is quartered at most four times, down to 0.00625°.
_CELL_STEPS = 16
_STEP_DEG = CELL_DEG / _CELL_STEPS
_MOST_PAGES = 20
# So that a place exactly on an edge is found whichever side Amap counts it to.
_OVERLAP_DEG = 0.00001
# Room for the shift from CGCS2000 to GCJ-02, and for the rim that Coverage does not trust.
_RIM_DEG = 0.03

Cell = tuple[int, int]
Poi = dict[str, Any]


class Page(NamedTuple):
    pois: list[Poi]
    matches: int | None = None
    """v3's rough count of all matches. v5 has none."""


class Square(NamedTuple):
    """West, south and side, in steps of the smallest square, so that no rounding opens a gap."""

    x: int
    y: int
    side: int

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        x, y, side = (steps * _STEP_DEG for steps in self)
        return x - _OVERLAP_DEG, y - _OVERLAP_DEG, x + side + _OVERLAP_DEG, y + side + _OVERLAP_DEG

    @property
    def polygon(self) -> str:
        west, south, east, north = self.bounds
        return f"{west:.6f},{north:.6f}|{east:.6f},{south:.6f}"

    def quarters(self) -> list["Square"]:
        half = self.side // 2
        return [Square(self.x + east, self.y + north, half) for east in (0, half) for north in (0, half)]

    def cells(self) -> set[Cell]:
        x, y, across = self.x // _CELL_STEPS, self.y // _CELL_STEPS, max(self.side // _CELL_STEPS, 1)
        return {(x + east, y + north) for east in range(across) for north in range(across)}


def cells_over(area: shapely.Geometry) -> frozenset[Cell]:
    """The cells that a crawl needs in order to cover an area given in CGCS2000."""
    if area.is_empty:
        return frozenset()
    area = area.buffer(_RIM_DEG, quad_segs=2)
    shapely.prepare(area)
    west, south, east, north = np.floor(np.array(area.bounds) / CELL_DEG).astype(int)
    x, y = (grid.ravel() for grid in np.meshgrid(range(west, east + 1), range(south, north + 1)))
    touched = shapely.intersects(area, shapely.box(*(edge * CELL_DEG for edge in (x, y, x + 1, y + 1))))
    return frozenset(zip(x[touched].tolist(), y[touched].tolist(), strict=True))


def first_squares(cells: Iterable[Cell], start_deg: float) -> list[Square]:
    """Blocks of cells. Most of a province is sparse, and one query settles a whole sparse block."""
    across = round(start_deg / CELL_DEG)
    side = across * _CELL_STEPS
    return sorted({Square(x // across * side, y // across * side, side) for x, y in cells})


class SquareFailed(Exception):
    """The service will not answer for this square, though it may for others."""


@dataclass
class Search:
    """Pages through squares, quartering those that are full. `fetch` gives a square's page, from 1."""

    cells: frozenset[Cell]
    fetch: Callable[[Square, int], Page]
    pois: list[Poi] = field(default_factory=list)
    gaps: dict[Square, str] = field(default_factory=dict)
    """The squares that may hold more than was served, each with the reason."""

    @property
    def complete(self) -> frozenset[Cell]:
        return self.cells.difference(*(square.cells() for square in self.gaps))

    def run(self, squares: Iterable[Square]) -> None:
        for square in squares:
            try:
                if self._is_full(square):
                    self.run(part for part in square.quarters() if part.cells() & self.cells)
            except SquareFailed as failure:
                self.gaps[square] = str(failure)

    def _is_full(self, square: Square) -> bool:
        served = matches = 0
        for page in self._pages(square):
            self.pois += page.pois
            served, matches = served + len(page.pois), max(matches, page.matches or 0)
            if max(served, matches) >= FULL_ROWS and square.side > 1:
                return True
        if max(served, matches) >= FULL_ROWS:
            raise SquareFailed(Message("still full at the smallest size"))
        # The count is known to run up to 7% over the rows. Far more than that is a page gone missing.
        if matches - served > max(0.2 * matches, 10):
            raise SquareFailed(Message("far fewer rows served than counted"))
        return False

    def _pages(self, square: Square) -> Iterator[Page]:
        for number in range(1, _MOST_PAGES + 1):
            page = self.fetch(square, number)
            yield page
            # A short page is not the last one: only an empty page is.
            if not page.pois:
                return
        raise SquareFailed(
            Message("still full at the smallest size") if square.side == 1 else Message("pages without end")
        )
