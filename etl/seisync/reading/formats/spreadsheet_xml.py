"""SpreadsheetML, the XML workbook of Excel 2003."""

import re
from typing import Any

from seisync.reading.cells.text import as_text
from seisync.reading.formats import limits
from seisync.reading.formats.layout import CellGrid
from seisync.reading.formats.placed_cells import PlacedCells
from seisync.reading.formats.styled import unit_in_format
from seisync.reading.formats.xml_files import parse_xml, whole_number

_OFFICE = "urn:schemas-microsoft-com:office:spreadsheet"


def spreadsheet_grids(text: str, file: str) -> tuple[list[CellGrid], list[str]]:
    """Every sheet, and the names of the hidden ones."""
    book = parse_xml(text, file)
    units = {
        _attribute(about.getparent(), "ID"): unit_in_format(_attribute(about, "Format") or "")
        for about in book.iterfind("{*}Styles/{*}Style/{*}NumberFormat")
    }
    grids, hidden = [], []
    for number, worksheet in enumerate(book.iterfind("{*}Worksheet"), start=1):
        name = _attribute(worksheet, "Name") or str(number)
        grids.append(_cells(worksheet, units, file).grid(name))
        hidden += [name] if "Hidden" in worksheet.findtext("{*}WorksheetOptions/{*}Visible", "") else []
    return grids, hidden


def _cells(worksheet: Any, units: dict[str, str | None], file: str) -> PlacedCells:
    """`units` are those of the number formats, by style."""
    sheet, row, last = PlacedCells(file), -1, 0
    column_styles: dict[int, str] = {}
    for about in worksheet.iterfind("{*}Table/{*}Column"):
        first = _number(about, "Index", last + 1)
        last = min(first + _number(about, "Span"), limits.COLUMNS)
        sheet.hidden.columns += range(first, last + 1) if _attribute(about, "Hidden") == "1" else ()
        column_styles |= dict.fromkeys(range(first - 1, last), _attribute(about, "StyleID"))
    for line in worksheet.iterfind("{*}Table/{*}Row"):
        row, column = max(row + 1, _number(line, "Index") - 1), 0
        sheet.hidden.rows += [row + 1] if _attribute(line, "Hidden") == "1" else []
        row_style = _attribute(line, "StyleID")
        for cell in line.iterfind("{*}Cell"):
            column = max(sheet.next_free(row, column), _number(cell, "Index") - 1)
            data = cell.find("{*}Data")
            value = None if data is None else _typed("".join(data.itertext()), _attribute(data, "Type"))
            down, across = _number(cell, "MergeDown"), _number(cell, "MergeAcross")
            style = _attribute(cell, "StyleID") or row_style or column_styles.get(column)
            sheet.put(row, column, value, down, across, units.get(style or ""))
            column += across + 1
    return sheet


def _attribute(element: Any, name: str) -> Any:
    return element.get(f"{{{_OFFICE}}}{name}", element.get(name))


def _number(element: Any, name: str, default: int = 0) -> int:
    return whole_number(_attribute(element, name), default)


def _typed(text: str, kind: str | None) -> str | None:
    if kind == "Number" and re.fullmatch(r"-?[0-9]+\.[0-9]+([eE][-+]?[0-9]+)?", text):
        return as_text(float(text))
    if kind == "DateTime":
        return text.removesuffix(".000").replace("T", " ").removesuffix(" 00:00:00")
    return text
