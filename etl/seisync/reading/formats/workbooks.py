"""Excel, WPS and OpenDocument workbooks."""

import re
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.causes import cause_of
from seisync.reading.cells.text import as_text
from seisync.reading.formats import limits
from seisync.reading.formats.hidden import Hidden, find_hidden
from seisync.reading.formats.layout import CellGrid, build_grid, find_tables
from seisync.reading.formats.styled import Styled, find_styled
from seisync.reading.formats.unread import encrypted
from seisync.reading.table import Table, TableRequest, listed

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})([0-9]{1,10})"[^>/]*>')
_CHUNK_BYTES = 1 << 22


def choose_sheet(names: Sequence[str], wanted: str, file: str) -> int:
    """The position of the sheet or layer with that name, or else with that number."""
    folded = [name.strip().casefold() for name in names]
    if wanted.strip().casefold() in folded:
        return folded.index(wanted.strip().casefold())
    if wanted in (numbers := [str(number + 1) for number in range(len(names))]):
        return numbers.index(wanted)
    raise InputError(
        Message(
            "{file} has no sheet or layer {wanted!r}. Give --sheet one of: {sheets}.",
            file=file,
            wanted=wanted,
            sheets=listed(names, 30),
        )
    )


def read_workbook(path: Path, file: str, request: TableRequest) -> list[Table]:
    try:
        if zipfile.is_zipfile(path):
            check_workbook_size(path, file)
        # Opened as a stream, the workbook is known by its content and not by its name.
        with path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
            grids, hidden = _read_sheets(book, file, request)
    except (InputError, KeyboardInterrupt, SystemExit, PermissionError):
        raise
    except PasswordError:
        raise encrypted(file) from None
    except BaseException as error:  # A panic in the Rust parser is no Exception.
        raise InputError(
            Message(
                "{file} cannot be opened as a workbook ({cause}). It is damaged or has a password; open "
                "it in Excel or WPS and save it again without one.",
                file=file,
                cause=cause_of(error),
            )
        ) from None
    grids, doubt = _with_hidden_marked(grids, path, file)
    grids, other_doubt = _with_styles_read(grids, path, file)
    tables = find_tables(grids, file, "workbook", request.is_header)
    for note in filter(None, (doubt, other_doubt)) if tables else ():
        tables[0] = tables[0].noting(note)
    return noting_hidden_sheets(tables, hidden, file)


def noting_hidden_sheets(tables: list[Table], hidden: Sequence[str], file: str) -> list[Table]:
    if not (hidden and tables):
        return tables
    note = Message("{file}: hidden sheets were not read: {sheets}.", file=file, sheets=listed(hidden))
    return [tables[0].noting(note), *tables[1:]]


def _with_hidden_marked(grids: list[CellGrid], path: Path, file: str) -> tuple[list[CellGrid], str | None]:
    try:
        found = find_hidden(path)
    except Exception as error:  # The cells are read already, so a failure here costs only this check.
        return grids, Message(
            "{file}: whether it hides rows could not be told ({cause}). Any that it hides were read.",
            file=file,
            cause=cause_of(error),
        )
    hidden = [found.get(grid.sheet or "", Hidden()) for grid in grids]
    return [
        replace(grid, hidden_rows=each.rows, hidden_columns=each.columns)
        for grid, each in zip(grids, hidden, strict=True)
    ], None


def _with_styles_read(grids: list[CellGrid], path: Path, file: str) -> tuple[list[CellGrid], str | None]:
    try:
        styled = find_styled(path)
    except Exception as error:  # As for hidden rows.
        return grids, Message(
            "{file}: its number formats could not be read ({cause}). A unit that only they show was "
            "not applied.",
            file=file,
            cause=cause_of(error),
        )
    return [
        replace(
            grid,
            cells=_with_raised_figures(grid, styled),
            shown_units=styled.units.get(grid.sheet or "", {}),
        )
        for grid in grids
    ], None


def _with_raised_figures(grid: CellGrid, styled: Styled) -> pd.DataFrame:
    cells = grid.cells.replace(styled.texts) if styled.texts else grid.cells.copy(deep=False)
    for column, texts in styled.cells.get(grid.sheet or "", {}).items():
        # A cell that is merged downwards has given its text to each of its rows.
        copies = {
            row + 1: texts[top + 1]
            for (top, left), (end, _) in grid.spans
            if left == column and top + 1 in texts
            for row in range(top, end + 1)
        }
        raised = pd.Series(texts | copies, dtype="str").reindex(cells.index)
        cells[column] = raised.mask(raised == "").where(raised.notna(), cells[column])
    return cells


def _read_sheets(
    book: CalamineWorkbook, file: str, request: TableRequest
) -> tuple[list[CellGrid], list[str]]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    hidden = [sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible]
    if request.sheet is not None:
        names, hidden = [names[choose_sheet(names, request.sheet, file)]], []
    grids = []
    for name in names:
        if name not in hidden:
            sheet = book.get_sheet_by_name(name)
            rows = ([as_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False))
            grids.append(build_grid(rows, file, name, sheet.merged_cell_ranges or ()))
    return grids, hidden


def check_workbook_size(path: Path, file: str) -> None:
    """The parser allocates a sheet's whole rectangle, so one far-off cell could take all memory."""
    with zipfile.ZipFile(path) as package:
        parts = package.infolist()
        limits.check(file, sum(part.file_size for part in parts), limits.TEXT_BYTES, "unpacked bytes")
        for part in parts:
            if "worksheets/" not in part.filename.lower():
                continue
            rows, columns, tail = 0, 0, b""
            with package.open(part) as stream:
                while chunk := stream.read(_CHUNK_BYTES):
                    cells = _FILLED_CELL.findall(tail + chunk)
                    rows = max([rows, *(int(row) for _, row in cells)])
                    columns = max([columns, *map(_column_number, {letters for letters, _ in cells})])
                    tail = chunk[-200:]
            limits.check(file, columns, limits.COLUMNS, "columns")
            limits.check(file, rows * columns, limits.SHEET_CELLS, "cells in a sheet")


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
