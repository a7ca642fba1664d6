"""The squares that a crawl asks for, and the search that quarters the full ones. In the map's datum."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
import shapely

from seisync.language import Message

CELL_DEG = 0.1
# A cell is quartered at most four times, down to 0.00625°.
_CELL_STEPS = 16
_STEP_DEG = CELL_DEG / _CELL_STEPS
# So that a place exactly on an edge is found whichever side the map counts it to.
_OVERLAP_DEG = 0.00001
# Room for the shift from CGCS2000 to GCJ-02, and for the rim that Coverage does not trust.
_RIM_DEG = 0.03

STILL_FULL = Message("still full at the smallest size")

Cell = tuple[int, int]
Poi = dict[str, Any]


class Page(NamedTuple):
    pois: list[Poi]
    matches: int | None = None
    """The service's count of all matches, if it gives one."""
    is_withheld: bool = False
    """Whether the service has places that it would not list, and sent statistics or a refusal instead."""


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
    def corners(self) -> str:
        """North-west and south-east."""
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


Fetch = Callable[[Square, int, int], Page]
"""Gives a square's page by its number, from 1, and the rows that the pages before it held."""


class Paging(Protocol):
    def __call__(self, square: Square, fetch: Fetch) -> bool:
        """Page through a square, and say whether to quarter it. Raises `SquareFailed` to give it up."""

    def doubted(self) -> list[Square]:
        """The squares that passed for whole since this was last asked, and must be quartered after all."""


@dataclass
class Search:
    """Pages through squares, quartering those that may be truncated. It is run once for each query."""

    cells: frozenset[Cell]
    is_full: Paging
    pois: list[Poi] = field(default_factory=list)
    gaps: dict[Square, str] = field(default_factory=dict)
    """The squares that may hold more than was served, each with the reason."""

    @property
    def complete(self) -> frozenset[Cell]:
        return self.cells.difference(*(square.cells() for square in self.gaps))

    def run(self, squares: Iterable[Square], fetch: Fetch) -> None:
        def keeping(square: Square, number: int, served: int) -> Page:
            page = fetch(square, number, served)
            self.pois += page.pois
            return page

        self._visit(squares, keeping)
        while doubted := self.is_full.doubted():
            for square in doubted:
                if square.side == 1:
                    self.gaps[square] = STILL_FULL
                else:
                    self._visit(self._quarters(square), keeping)

    def _visit(self, squares: Iterable[Square], fetch: Fetch) -> None:
        for square in squares:
            try:
                if self.is_full(square, fetch):
                    self._visit(self._quarters(square), fetch)
            except SquareFailed as failure:
                self.gaps[square] = str(failure)

    def _quarters(self, square: Square) -> list[Square]:
        return [part for part in square.quarters() if part.cells() & self.cells]
