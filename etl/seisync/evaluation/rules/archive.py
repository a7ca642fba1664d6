"""The archive folder. Text from a table is only looked up in its listing, so no row can reach outside it."""

import math
import re
import zipfile
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum

from seisync.geo.distance import Floats
from seisync.reading.formats.workbooks import check_workbook_size

Sheets = dict[str, Floats]
"""Cells by folded sheet name: NaN where empty, and infinite where they hold anything but a number."""


class Archive:
    """Names are compared without regard to case, as on the Windows machines where they are written."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder if folder and folder.is_dir() else None
        self._workbooks: dict[Path, Sheets | None] = {}

    @cached_property
    def _files(self) -> dict[tuple[str, ...], Path]:
        if self.folder is None:
            return {}
        root = self.folder.resolve()
        return {
            tuple(part.casefold() for part in path.relative_to(root).parts): path
            for path in sorted(root.rglob("*"))
            if path.is_file() and path.resolve().is_relative_to(root)
        }

    @cached_property
    def _names(self) -> set[str]:
        names = {part for parts in self._files for part in parts}
        return names | {name.rpartition(".")[0] for name in names}

    def holds(self, name: str) -> bool:
        """Whether a file, or a folder of files, is so called, with or without its extension."""
        return any(part.casefold() in self._names for part in route_parts(name)[-1:])

    def holds_code(self, code: str) -> bool:
        return any(code.casefold() in name for name in self._names)

    def find(self, folders: Sequence[str], file: str) -> Path | None:
        return self._files.get(tuple(part.casefold() for part in (*folders, file)))

    def workbook(self, path: Path) -> Sheets | None:
        """Read once, however many rows point to it. None if it cannot be read."""
        if path not in self._workbooks:
            self._workbooks[path] = _read(path)
        return self._workbooks[path]


def route_parts(route: str) -> list[str]:
    return [part for part in re.split(r"[\\/]", route.strip()) if part not in ("", ".")]


def _read(path: Path) -> Sheets | None:
    try:
        if zipfile.is_zipfile(path):
            check_workbook_size(path, path.name)
        with path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
            names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
            return {
                name.strip().casefold(): _numbers(
                    book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                )
                for name in names
            }
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # A panic in the Rust parser is no Exception.
        return None


def _numbers(rows: Sequence[Sequence[object]]) -> Floats:
    return np.array([[_number(cell) for cell in row] for row in rows], dtype=float, ndmin=2)


def _number(cell: object) -> float:
    if type(cell) is float:
        return cell
    if not (text := str(cell).strip()):
        return math.nan
    try:
        return number if math.isfinite(number := float(text)) else math.inf
    except ValueError:
        return math.inf
