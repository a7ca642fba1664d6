"""SpreadsheetML and HTML tables, which web systems hand out under the name .xls."""

import re
from collections.abc import Iterator
from typing import Any

from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.cells.text import as_text
from seisync.reading.formats import limits
from seisync.reading.formats.layout import CellGrid, Span, build_grid, check_size, find_tables
from seisync.reading.formats.workbooks import choose_sheet
from seisync.reading.table import Table, TableRequest, shown

_OFFICE = "urn:schemas-microsoft-com:office:spreadsheet"
_BARE_AMPERSAND = re.compile(r"(<!\[CDATA\[.*?\]\]>)|&(?!#?\w+;)", re.DOTALL)


def declared_encoding(data: bytes) -> str | None:
    found = re.search(rb"""<(?:\?xml|meta)[^>]*(?:encoding|charset)=["']?([\w-]+)""", data[:2048], re.I)
    return found[1].decode() if found else None


def read_markup(text: str, file: str, request: TableRequest) -> list[Table]:
    text = re.sub(r"^\s*<\?xml[^>]*>", "", text)
    if re.search(r"<(\w+:)?Workbook\b", text[:4096]) and not re.search("(?i)<html", text[:4096]):
        grids = list(_spreadsheet_grids(text, file))
    else:
        grids = list(_html_grids(text, file))
    if not grids:
        raise InputError(
            Message(
                "{file} is a web page or XML with no table in it, perhaps a login or error page. "
                "Download it again, or save the table as .xlsx or CSV.",
                file=file,
            )
        )
    if request.sheet is not None:
        grids = [grids[choose_sheet([grid.sheet or "" for grid in grids], request.sheet, file)]]
    return find_tables(grids, file, "workbook", request.is_header)


class _Sheet:
    """Cells placed by row and column, some of which span several."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.rows: list[list[str | None]] = []
        self.spans: list[Span] = []
        self.covered_until: dict[int, int] = {}
        self.width = 0

    def next_free(self, row: int, column: int) -> int:
        while self.covered_until.get(column, -1) >= row:
            column += 1
        return column

    def put(self, row: int, column: int, text: str | None, down: int, across: int) -> None:
        if down or across:
            across = min(across, limits.COLUMNS)
            self.spans.append(((row, column), (row + down, column + across)))
            self.covered_until |= dict.fromkeys(range(column, column + across + 1), row + down)
        if text:
            self.width = max(self.width, column + 1)
            check_size(self.file, row + 1, self.width)
        if text or any(until >= row for until in self.covered_until.values()):
            limits.check(self.file, row, limits.SHEET_ROWS, "rows in a sheet")
            self.rows.extend([] for _ in range(row + 1 - len(self.rows)))
        if text:
            cells = self.rows[row]
            cells.extend([None] * (column + 1 - len(cells)))
            cells[column] = text

    def grid(self, name: str) -> CellGrid:
        return build_grid(self.rows, self.file, name, self.spans)


def _count(text: str | None, default: int) -> int:
    return int(text) if text and re.fullmatch("[0-9]{1,9}", text) else default


def _spreadsheet_grids(text: str, file: str) -> Iterator[CellGrid]:
    from lxml import etree

    def attribute(element: Any, name: str) -> Any:
        return element.get(f"{{{_OFFICE}}}{name}", element.get(name))

    if "<!ENTITY" in text:
        raise InputError(
            Message("{file} defines XML entities, which no spreadsheet needs. Save it as .xlsx.", file=file)
        )
    # Servers paste text into these files without escaping it.
    text = _BARE_AMPERSAND.sub(lambda found: found[1] or "&amp;", text)
    try:
        book = etree.fromstring(text.encode(), etree.XMLParser(resolve_entities=False, no_network=True))
    except etree.XMLSyntaxError as error:
        raise InputError(
            Message(
                "{file}, line {line}: the XML is broken or cut short ({cause}). Download it again.",
                file=file,
                line=error.lineno,
                cause=shown(error.msg),
            )
        ) from None
    for number, worksheet in enumerate(book.iterfind("{*}Worksheet"), start=1):
        sheet, row = _Sheet(file), -1
        for line in worksheet.iterfind("{*}Table/{*}Row"):
            row, column = max(row + 1, _count(attribute(line, "Index"), 0) - 1), 0
            for cell in line.iterfind("{*}Cell"):
                column = max(sheet.next_free(row, column), _count(attribute(cell, "Index"), 0) - 1)
                data = cell.find("{*}Data")
                value = None if data is None else _typed("".join(data.itertext()), attribute(data, "Type"))
                down, across = (_count(attribute(cell, name), 0) for name in ("MergeDown", "MergeAcross"))
                sheet.put(row, column, value, down, across)
                column += across + 1
        yield sheet.grid(attribute(worksheet, "Name") or str(number))


def _typed(text: str, kind: str | None) -> str | None:
    if kind == "Number" and re.fullmatch(r"-?[0-9]+\.[0-9]+([eE][-+]?[0-9]+)?", text):
        return as_text(float(text))
    if kind == "DateTime":
        return text.removesuffix(".000").replace("T", " ").removesuffix(" 00:00:00")
    return text


def _html_grids(text: str, file: str) -> Iterator[CellGrid]:
    from lxml import etree

    lowered = text.lower()
    # An HTML parser closes what is left open, so a cut download would pass for a shorter table.
    if lowered.rfind("<table") > lowered.rfind("</table"):
        raise InputError(Message("{file} ends in the middle of its table. Download it again.", file=file))
    parser = etree.HTMLParser(encoding="utf-8", remove_comments=True)
    page = etree.fromstring(text.encode(), parser)
    if fatal := parser.error_log.filter_from_fatals():
        raise InputError(
            Message(
                "{file}, line {line}: the page is too deeply nested or broken. Save it as CSV.",
                file=file,
                line=fatal[0].line,
            )
        )
    if page is None:
        return
    etree.strip_elements(page, "script", "style", with_tail=False)
    for line_break in page.iter("br"):
        line_break.tail = f"\n{line_break.tail or ''}"
    for number, table in enumerate(page.xpath("//table[not(.//table)]"), start=1):
        sheet = _Sheet(file)
        for row, line in enumerate(table.iter("tr")):
            column = 0
            for cell in line.iterchildren("td", "th"):
                column = sheet.next_free(row, column)
                down, across = (max(_count(cell.get(name), 1) - 1, 0) for name in ("rowspan", "colspan"))
                sheet.put(row, column, "".join(cell.itertext()), down, across)
                column += across + 1
        yield sheet.grid(str(number))
