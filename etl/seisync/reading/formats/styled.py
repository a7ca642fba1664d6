"""What a workbook says by styles alone: a unit in a number format, and raised figures in a cell's text."""

import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from seisync.reading.cells.captions import parse_unit
from seisync.reading.formats import limits, xlsb
from seisync.reading.formats.superscripts import raised
from seisync.reading.formats.workbook_parts import (
    ODS_CONTENT,
    attributes,
    elements,
    is_xls,
    open_xls,
    part_holds,
    whole_elements,
    xlsx_sheets,
)
from seisync.reading.formats.xml_files import whole_number

ByCell = dict[int, dict[int, str]]
"""A text for some cells of a sheet, by column from 0 and row from 1."""
_Cell = tuple[str, int, int, str]
"""A sheet's name, a row from 1, a column from 0, and a text."""

_STYLES, _STRINGS = "xl/styles.xml", "xl/sharedStrings.xml"
# With a comma after its digits, or a point set as text, a format shows 25000 as 2.5万. The number is right.
_NUMBER_THEN_WORDS = re.compile(r"(?i)(?:general|g/通用格式|[#0?,]*[#0?](?:\.[#0?]*)?)([^#0?,.%]+)")
_ODS_NUMBER_THEN_WORDS = re.compile(rb"<\w+:number[ /][^>]*>\s*(?:</\w+:number>\s*)?<\w+:text>\s*[^<\s%)]")
_SHOWN_NUMBER = re.compile(r"-?([0-9][0-9,]*(?:\.([0-9]+))?)\s*(\D.*)")
_RAISED = re.compile(b"superscript")


@dataclass
class Styled:
    units: dict[str, ByCell] = field(default_factory=dict)
    """By the sheet's name: the unit that each cell's number format shows."""
    texts: dict[str, str] = field(default_factory=dict)
    """A cell's text as the parser flattens it -> with its raised figures."""
    cells: dict[str, ByCell] = field(default_factory=dict)
    """The same by sheet and position, for 500¹, whose flat text another cell may hold as a number."""


def find_styled(path: Path) -> Styled:
    """The number formats of .xlsx, .xlsb, .ods and .xls, and the raised figures of .xlsx."""
    if is_xls(path):
        return Styled(_by_sheet(_units_in_xls(path)))
    if not zipfile.is_zipfile(path):
        return Styled()
    with zipfile.ZipFile(path) as package:
        if ODS_CONTENT in package.namelist():
            return Styled(_by_sheet(_units_in_ods(package)))
        if xlsb.WORKBOOK in package.namelist():
            return Styled(_by_sheet(_units_in_xlsb(package)))
        texts, numbers = _raised_strings(package)
        return Styled(_by_sheet(_units_in_xlsx(package)), texts, _by_sheet(_raised_cells(package, numbers)))


def unit_in_format(code: str) -> str | None:
    """万㎡ for 0.0"万㎡". None for a format that scales what it shows, or whose word changes no value."""
    found = _NUMBER_THEN_WORDS.fullmatch(re.sub(r"\[[^\]]*\]|[_*].", "", code.split(";")[0]))
    return _as_unit(found[1]) if found else None


def _as_unit(words: str) -> str | None:
    written = re.sub(r'["\\!\s]', "", words)
    unit = parse_unit(written)
    return written if unit and (unit.scale != 1 or unit.base in ("米", "平方米", "立方米", "元")) else None


def _by_sheet(cells: Iterable[_Cell]) -> dict[str, ByCell]:
    sheets: dict[str, ByCell] = {}
    for sheet, row, column, text in cells:
        sheets.setdefault(sheet, {}).setdefault(column, {})[row] = text
    return sheets


def _units_in_xlsx(package: zipfile.ZipFile) -> Iterator[_Cell]:
    from lxml import etree

    if _STYLES not in package.namelist():
        return
    styles = etree.fromstring(package.read(_STYLES), etree.XMLParser(resolve_entities=False))
    formats = {
        each.get("numFmtId"): unit_in_format(each.get("formatCode", ""))
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    by_style = {
        str(at): unit
        for at, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if (unit := formats.get(style.get("numFmtId")))
    }
    for name, part in xlsx_sheets(package) if by_style else ():
        with package.open(part) as stream:
            for _, cell in elements(stream, "c"):
                if cell.get("t", "n") == "n" and (unit := by_style.get(cell.get("s", "0"))):
                    yield name, *_position(cell["r"]), unit


def _position(reference: str) -> tuple[int, int]:
    from xlsxwriter.utility import xl_cell_to_rowcol

    row, column = xl_cell_to_rowcol(reference)
    return row + 1, column


def _units_in_xlsb(package: zipfile.ZipFile) -> Iterator[_Cell]:
    by_style = list(map(unit_in_format, xlsb.number_formats(package)))
    for name, part in xlsb.sheets(package) if any(by_style) else ():
        for row, column, style in xlsb.number_cells(package.read(part)):
            if unit := by_style[style]:
                yield name, row, column, unit


def _units_in_xls(path: Path) -> Iterator[_Cell]:
    from xlrd import XL_CELL_NUMBER

    with open_xls(path) as book:
        formats = {key: unit_in_format(each.format_str or "") for key, each in book.format_map.items()}
        by_style = [formats.get(style.format_key) for style in book.xf_list]
        for sheet in book.sheets() if any(by_style) else ():
            for row, cells in enumerate(sheet.get_rows(), start=1):
                for column, cell in enumerate(cells):
                    if cell.ctype == XL_CELL_NUMBER and (unit := by_style[cell.xf_index]):
                        yield sheet.name, row, column, unit


def _units_in_ods(package: zipfile.ZipFile) -> Iterator[_Cell]:
    """Each cell has its text as shown beside its value, so the styles need not be followed."""
    parts = {ODS_CONTENT, "styles.xml"}.intersection(package.namelist())
    if not any(part_holds(package, part, _ODS_NUMBER_THEN_WORDS) for part in parts):
        return
    sheet, row, count = None, 1, 0
    with package.open(ODS_CONTENT) as stream:
        for line in whole_elements(stream, "table-row"):
            name = attributes(next(line.iterancestors("{*}table")))["name"]
            sheet, row, column = name, row if name == sheet else 1, 0
            rows = range(row, row + whole_number(attributes(line).get("number-rows-repeated"), 1))
            for cell in line.iterchildren("{*}table-cell", "{*}covered-table-cell"):
                about = attributes(cell)
                columns = range(column, column + whole_number(about.get("number-columns-repeated"), 1))
                if "value" in about and (unit := _shown_unit(cell, float(about["value"]))):
                    count += len(rows) * len(columns)
                    limits.check(name, count, limits.SHEET_CELLS, "cells in a sheet")
                    yield from ((name, down, across, unit) for down in rows for across in columns)
                column = columns.stop
            row = rows.stop


def _shown_unit(cell: Any, value: float) -> str | None:
    """None where the format also scales the number, and shows 25000 as 2.5万."""
    text = "".join(piece for line in cell.iterchildren("{*}p") for piece in line.itertext())
    if not (found := _SHOWN_NUMBER.fullmatch(text.strip())):
        return None
    is_rounded = abs(float(found[1].replace(",", "")) - abs(value)) < 10.0 ** -len(found[2] or "")
    return _as_unit(found[3]) if is_rounded else None


def _raised_strings(package: zipfile.ZipFile) -> tuple[dict[str, str], dict[str, str]]:
    """The shared strings that have raised figures: words by their flat text, and numbers by their index."""
    texts: dict[str, str] = {}
    numbers: dict[str, str] = {}
    if _STRINGS in package.namelist() and part_holds(package, _STRINGS, _RAISED):
        with package.open(_STRINGS) as stream:
            for at, (flat, text) in enumerate(map(_flat_and_raised, whole_elements(stream, "si"))):
                if text != flat and re.fullmatch("[0-9.]+", flat):
                    numbers[str(at)] = text
                elif text != flat:
                    texts[flat] = text
    return texts, numbers


def _raised_cells(package: zipfile.ZipFile, numbers: dict[str, str]) -> Iterator[_Cell]:
    """The cells that hold one of these shared strings, or raised figures in a string of their own."""
    for name, part in xlsx_sheets(package):
        if not numbers and not part_holds(package, part, _RAISED):
            continue
        with package.open(part) as stream:
            for cell in whole_elements(stream, "c"):
                if cell.get("t") == "s" and (index := cell.findtext("{*}v")) in numbers:
                    yield name, *_position(cell.get("r")), numbers[index]
                elif (string := cell.find("{*}is")) is not None:
                    flat, text = _flat_and_raised(string)
                    if text != flat:
                        yield name, *_position(cell.get("r")), text


def _flat_and_raised(string: Any) -> tuple[str, str]:
    flat = text = ""
    for run in string.iterfind("{*}r"):
        piece = run.findtext("{*}t") or ""
        is_raised = run.find("{*}rPr/{*}vertAlign[@val='superscript']") is not None
        flat, text = flat + piece, text + (raised(piece, text) if is_raised else piece)
    return flat.strip(), text.strip()
