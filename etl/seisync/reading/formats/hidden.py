"""The rows and columns that a workbook hides. Its parser gives the cells, but says nothing of this."""

import re
import zipfile
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from seisync.reading.formats import limits, xlsb
from seisync.reading.formats.workbook_parts import (
    ODS_CONTENT,
    elements,
    is_xls,
    open_xls,
    part_holds,
    xlsx_sheets,
)

_IS_HIDDEN = re.compile(rb"""\b(?:hidden=["'](?:1|true)|visibility=["'](?:collapse|filter))["']""")


@dataclass
class Hidden:
    """Counted from 1. A row that a filter has taken out of view is hidden too."""

    rows: list[int] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)


def find_hidden(path: Path) -> dict[str, Hidden]:
    """By the sheet's name, for .xlsx, .xlsb, .ods and .xls."""
    if is_xls(path):
        return _in_xls(path)
    if not zipfile.is_zipfile(path):
        return {}
    with zipfile.ZipFile(path) as package:
        if ODS_CONTENT in package.namelist():
            return _in_ods(package) if part_holds(package, ODS_CONTENT, _IS_HIDDEN) else {}
        if xlsb.WORKBOOK in package.namelist():
            return {name: _in_xlsb(package.read(part)) for name, part in xlsb.sheets(package)}
        return {
            name: _in_xlsx(package, part)
            for name, part in xlsx_sheets(package)
            if part_holds(package, part, _IS_HIDDEN)
        }


def _in_xlsb(sheet: bytes) -> Hidden:
    rows, runs = xlsb.hidden_rows_and_columns(sheet)
    return Hidden(rows, [at for run in runs for at in range(run.start, min(run.stop, limits.COLUMNS + 1))])


def _in_xlsx(package: zipfile.ZipFile, part: str) -> Hidden:
    hidden, row = Hidden(), 0
    with package.open(part) as stream:
        for tag, about in elements(stream, "row", "col"):
            is_hidden = about.get("hidden") in ("1", "true")
            if tag == "row":
                row = int(about.get("r", row + 1))
                hidden.rows += [row] if is_hidden else []
            elif is_hidden:
                hidden.columns += range(max(int(about["min"]), 1), min(int(about["max"]), limits.COLUMNS) + 1)
    return hidden


def _in_ods(package: zipfile.ZipFile) -> dict[str, Hidden]:
    sheets, hidden, passed = {}, Hidden(), defaultdict[str, int](int)
    with package.open(ODS_CONTENT) as stream:
        for tag, about in elements(stream, "table", "table-row", "table-column"):
            if tag == "table":
                sheets[about.get("name", "")], hidden = hidden, Hidden()
                passed.clear()
                continue
            kind, found, most = (
                ("rows", hidden.rows, limits.SHEET_ROWS)
                if tag == "table-row"
                else ("columns", hidden.columns, limits.COLUMNS)
            )
            first = passed[kind] + 1
            passed[kind] += max(int(about.get(f"number-{kind}-repeated", 1)), 1)
            if about.get("visibility") in ("collapse", "filter"):
                found += range(first, min(passed[kind], most) + 1)
    return sheets


def _in_xls(path: Path) -> dict[str, Hidden]:
    with open_xls(path) as book:
        return {
            sheet.name: Hidden(
                [at + 1 for at, row in sorted(sheet.rowinfo_map.items()) if row.hidden],
                [at + 1 for at, column in sorted(sheet.colinfo_map.items()) if column.hidden],
            )
            for sheet in book.sheets()
        }
