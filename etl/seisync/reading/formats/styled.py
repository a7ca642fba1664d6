"""What a workbook says by styles alone: a unit in a number format, and raised figures in a cell's text."""

import io
import re
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

from seisync.reading.cells.captions import parse_unit
from seisync.reading.formats.hidden import elements, xlsx_sheets
from seisync.reading.formats.superscripts import raised
from seisync.reading.formats.unread import OLE

ShownUnits = dict[int, dict[int, str]]
"""By column from 0 and row from 1."""

_STYLES, _STRINGS = "xl/styles.xml", "xl/sharedStrings.xml"
# With a comma after its digits, or a point set as text, a format shows 25000 as 2.5万. The number is right.
_NUMBER_THEN_WORDS = re.compile(r"(?i)(?:general|g/通用格式|[#0?,]*[#0?](?:\.[#0?]*)?)([^#0?,.%]+)")


@dataclass
class Styled:
    units: dict[str, ShownUnits] = field(default_factory=dict)
    """By the sheet's name."""
    texts: dict[str, str] = field(default_factory=dict)
    """A cell's text as the parser flattens it -> with its raised figures."""


def find_styled(path: Path) -> Styled:
    """For .xlsx, and the number formats of .xls."""
    with path.open("rb") as stream:
        if stream.read(len(OLE)) == OLE:
            return Styled(_units_in_xls(path))
    if not zipfile.is_zipfile(path):
        return Styled()
    with zipfile.ZipFile(path) as package:
        return Styled(_units_in_xlsx(package), _raised_texts(package))


def unit_in_format(code: str) -> str | None:
    """万㎡ for 0.0"万㎡". None for a format that scales what it shows, or whose word changes no value."""
    found = _NUMBER_THEN_WORDS.fullmatch(re.sub(r"\[[^\]]*\]|[_*].", "", code.split(";")[0]))
    written = re.sub(r'["\\!\s]', "", found[1]) if found else ""
    unit = parse_unit(written)
    return written if unit and (unit.scale != 1 or unit.base in ("米", "平方米", "立方米", "元")) else None


def _units_in_xlsx(package: zipfile.ZipFile) -> dict[str, ShownUnits]:
    from lxml import etree
    from xlsxwriter.utility import xl_cell_to_rowcol

    if _STYLES not in package.namelist():
        return {}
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
    sheets: dict[str, ShownUnits] = {}
    for name, part in xlsx_sheets(package) if by_style else ():
        with package.open(part) as stream:
            for _, cell in elements(stream, "c"):
                if cell.get("t", "n") == "n" and (unit := by_style.get(cell.get("s", "0"))):
                    row, column = xl_cell_to_rowcol(cell["r"])
                    sheets.setdefault(name, {}).setdefault(column, {})[row + 1] = unit
    return sheets


def _units_in_xls(path: Path) -> dict[str, ShownUnits]:
    import xlrd

    sheets: dict[str, ShownUnits] = {}
    with xlrd.open_workbook(
        file_contents=path.read_bytes(),
        logfile=io.StringIO(),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
    ) as book:
        formats = {key: unit_in_format(each.format_str or "") for key, each in book.format_map.items()}
        by_style = [formats.get(style.format_key) for style in book.xf_list]
        for sheet in book.sheets() if any(by_style) else ():
            for row, cells in enumerate(sheet.get_rows(), start=1):
                for column, cell in enumerate(cells):
                    if cell.ctype == xlrd.XL_CELL_NUMBER and (unit := by_style[cell.xf_index]):
                        sheets.setdefault(sheet.name, {}).setdefault(column, {})[row] = unit
    return sheets


def _raised_texts(package: zipfile.ZipFile) -> dict[str, str]:
    from lxml import etree

    data = package.read(_STRINGS) if _STRINGS in package.namelist() else b""
    if b"superscript" not in data:
        return {}
    texts = {}
    for string in etree.fromstring(data, etree.XMLParser(resolve_entities=False)):
        flat = text = ""
        for run in string.iterfind("{*}r"):
            piece = run.findtext("{*}t") or ""
            is_raised = run.find("{*}rPr/{*}vertAlign[@val='superscript']") is not None
            flat, text = flat + piece, text + (raised(piece, text) if is_raised else piece)
        # Another cell may hold the same digits as a plain number.
        if text != flat and not re.fullmatch("[0-9.]+", flat):
            texts[flat.strip()] = text.strip()
    return texts
