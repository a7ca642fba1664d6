"""A delivery of tiles: which 1° cells it covers, and its tables as one."""

import math
import re
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import PurePosixPath

import pandas as pd

from seisync.language import Message
from seisync.reading.headers import normalise
from seisync.reading.table import Table, listed

Cell = tuple[int, int]

# Tiles overlap a little, and may have been cut before their datum was converted.
_OVERLAP_DEG = 0.05
# One county's file also fits inside a cell. A lone file with no cell in its name must nearly fill it.
_FILLS_DEG = 0.8


def find_cells(tables: Sequence[Table]) -> tuple[tuple[Cell, ...] | None, list[str]]:
    """The cells, or None if the tables are not tiles; and notes."""
    if not all(
        table.format == "gpkg" and (_named_cell(table.file) or _has_poi_ids(table)) for table in tables
    ):
        return None, []
    filled = [table for table in tables if table.extent is not None]
    cells = {table.file: _cell(table, alone=len(tables) == 1) for table in filled}
    found = [cell for cell in cells.values() if cell]
    if not any(_named_cell(table.file) for table in tables) and (
        len(set(found)) * 2 <= len(filled) or len(set(found)) < len(found)
    ):
        return None, []
    if len(tables) == 1 and filled and not found:
        return None, []
    notes: list[str] = []
    if empty := [table.file for table in tables if table.extent is None]:
        notes.append(Message("Tiles with no rows cover nothing: {files}.", files=listed(empty)))
    if unplaced := [file for file, cell in cells.items() if cell is None]:
        notes.append(
            Message(
                "Tiles that fit no 1° cell were read, but cover nothing: {files}.",
                files=listed(unplaced),
            )
        )
    if misnamed := [file for file, cell in cells.items() if cell and _named_cell(file) not in (None, cell)]:
        notes.append(
            Message(
                "Tiles that lie outside the cell in their name cover where they lie: {files}.",
                files=listed(misnamed),
            )
        )
    return tuple(sorted(set(found))), notes


def likeness(table: Table) -> Hashable | None:
    """Equal for tiles about which every whole-table decision falls alike. None for any other table.

    That takes one scheme of types, and shapes that are plainly degrees in China, longitude first.
    """
    if table.format != "gpkg" or not table.scheme or table.sheet or table.extent is None:
        return None
    west, south, east, north = table.extent
    if not (73 <= west <= east <= 136 and 3 <= south <= north <= 54) or not (
        table.has_shapes or table.cells.empty
    ):
        return None
    return tuple(table.cells), table.crs, table.scheme


def join_tiles(tables: Sequence[Table]) -> Table:
    """A fault of the whole is one that each tile has, so messages name the first."""
    if len(tables) == 1:
        return tables[0]
    unread: Counter[str] = Counter()
    for table in tables:
        unread.update(table.unread)
    return replace(
        tables[0],
        cells=pd.concat([table.cells for table in tables], ignore_index=True),
        geometry=pd.concat([table.geometry for table in tables], ignore_index=True),
        origins=pd.concat([table.where(table.cells.index) for table in tables], ignore_index=True),
        unread=dict(unread),
    )


def _has_poi_ids(table: Table) -> bool:
    return "poiid" in map(normalise, table.cells.columns)


def _named_cell(file: str) -> Cell | None:
    """N37E112, E112N37, 112E_37N, tile_112_37 or 37-112. In China the two ranges do not overlap."""
    stem = PurePosixPath(file).stem
    for pair in re.finditer(
        r"(?i)(?<![0-9])(?=([0-9]{1,3})(?:[NE_ ,x-]|lon|lat){1,3}([0-9]{1,3})(?![0-9]))", stem
    ):
        lat, lon = sorted((int(pair[1]), int(pair[2])))
        if 73 <= lon <= 135 and 3 <= lat <= 53:
            return lon, lat
    return None


def _cell(table: Table, alone: bool) -> Cell | None:
    assert table.extent is not None
    west, south, east, north = table.extent
    named = _named_cell(table.file)
    if named and west <= named[0] + 1 and east >= named[0] and south <= named[1] + 1 and north >= named[1]:
        spans_one = max(east - west, north - south) <= 1 + 2 * _OVERLAP_DEG
        # A stray point stretches the extent, and then the name is the better guide.
        if not spans_one or _fits(table.extent, named):
            return named
    if not (-180 <= west <= east <= 180 and -90 <= south <= north <= 90):
        return None
    cell = math.floor((west + east) / 2), math.floor((south + north) / 2)
    fills = min(east - west, north - south) >= _FILLS_DEG
    return cell if _fits(table.extent, cell) and (fills or not alone) else None


def _fits(extent: tuple[float, float, float, float], cell: Cell) -> bool:
    return all(abs(edge - cell[at % 2] - 0.5) <= 0.5 + _OVERLAP_DEG for at, edge in enumerate(extent))
