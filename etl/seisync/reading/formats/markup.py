"""SpreadsheetML and HTML tables, which web systems hand out under the name .xls."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.cells.text import as_text
from seisync.reading.formats import limits
from seisync.reading.formats.hidden import Hidden
from seisync.reading.formats.layout import CellGrid, Span, build_grid, check_size, find_tables
from seisync.reading.formats.superscripts import raised
from seisync.reading.formats.surroundings import STATES_A_UNIT, footnotes_among, titles_among
from seisync.reading.formats.workbooks import choose_sheet
from seisync.reading.formats.xml_files import parse_xml, root_name
from seisync.reading.table import Table, TableRequest, shown

_OFFICE = "urn:schemas-microsoft-com:office:spreadsheet"
_PAGE = re.compile(r"(?i)<(html|head|body|title|meta|script|form|div|h1|p)[\s>]")

_BLOCKS = {
    "p",
    "div",
    "li",
    "tr",
    "table",
    "caption",
    "center",
    "title",
    "body",
    *(f"h{n}" for n in range(1, 7)),
}
_TITLE_ROWS = 3


def declared_encoding(data: bytes) -> str | None:
    found = re.search(rb"""<(?:\?xml|meta)[^>]*(?:encoding|charset)=["']?([\w-]+)""", data[:2048], re.I)
    return found[1].decode() if found else None


def read_markup(text: str, file: str, request: TableRequest) -> list[Table]:
    text = re.sub(r"^\s*<\?xml[^>]*>", "", text)
    if re.search(r"<(\w+:)?Workbook\b", text[:4096]) and not re.search("(?i)<html", text[:4096]):
        grids = list(_spreadsheet_grids(text, file))
    else:
        # Other XML may have an element called Table, as a .NET data set does, and is no page for that.
        grids = (
            list(_html_grids(text, file)) if _PAGE.search(text) or re.search(r"(?i)<t[dh][\s>]", text) else []
        )
    if not grids:
        raise InputError(_why_no_table(text, file))
    if request.sheet is not None:
        grids = [grids[choose_sheet([grid.sheet or "" for grid in grids], request.sheet, file)]]
    return find_tables(grids, file, "workbook", request.is_header)


def _why_no_table(text: str, file: str) -> Message:
    if "Excel Workbook Frameset" in text:
        return Message(
            "{file} is a workbook saved as a web page, whose sheets lie in a folder beside it. Open it in "
            "Excel or WPS and save it as .xlsx.",
            file=file,
        )
    root = root_name(text)
    if root and not _PAGE.match(f"<{root}>") and not re.search("(?i)<!doctype html|<html", text[:4096]):
        return Message(
            "{file} is XML of a kind that seisync cannot read (it begins with {root}). Export the table as "
            "CSV from the program that made it.",
            file=file,
            root=shown(f"<{root}>"),
        )
    if re.search(
        "(?i)password|log.?in|sign.?in|登录|error|错误|denied|forbidden|not found|gateway|过期", text
    ):
        return Message(
            "{file} is a web page with no table in it, perhaps a login or error page. Download it again, or "
            "save the table as .xlsx or CSV.",
            file=file,
        )
    return Message("{file} is a web page with no table in it. Save the table as .xlsx or CSV.", file=file)


class _Sheet:
    """Cells placed by row and column, some of which span several."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.rows: list[list[str | None]] = []
        self.spans: list[Span] = []
        self.covered_until: dict[int, int] = {}
        self.width = 0
        self.hidden = Hidden()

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
        grid = build_grid(self.rows, self.file, name, self.spans)
        return replace(grid, hidden_rows=self.hidden.rows, hidden_columns=sorted(set(self.hidden.columns)))


def _count(text: str | None, default: int) -> int:
    return int(text) if text and re.fullmatch("[0-9]{1,9}", text) else default


def _spreadsheet_grids(text: str, file: str) -> Iterator[CellGrid]:
    def attribute(element: Any, name: str) -> Any:
        return element.get(f"{{{_OFFICE}}}{name}", element.get(name))

    book = parse_xml(text, file)
    for number, worksheet in enumerate(book.iterfind("{*}Worksheet"), start=1):
        sheet, row = _Sheet(file), -1
        last = 0
        for about in worksheet.iterfind("{*}Table/{*}Column"):
            first = _count(attribute(about, "Index"), last + 1)
            last = min(first + _count(attribute(about, "Span"), 0), limits.COLUMNS)
            sheet.hidden.columns += range(first, last + 1) if attribute(about, "Hidden") == "1" else ()
        for line in worksheet.iterfind("{*}Table/{*}Row"):
            row, column = max(row + 1, _count(attribute(line, "Index"), 0) - 1), 0
            sheet.hidden.rows += [row + 1] if attribute(line, "Hidden") == "1" else []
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


def _is_hidden(element: Any) -> bool:
    style = element.get("style", "")
    return "hidden" in element.attrib or bool(style and re.search(r"(?i)display\s*:\s*none", style))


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
    raise_superscripts(page)
    tables = page.xpath("//table[not(.//table)]")
    around = _text_around(page, [table for table in tables if not _is_a_title(table)])
    for number, table in enumerate(tables, start=1):
        if around and table not in around and any(map(STATES_A_UNIT.match, _cell_texts(table))):
            continue
        sheet = _Sheet(file)
        for row, line in enumerate(table.iter("tr")):
            column = 0
            sheet.hidden.rows += [row + 1] if _is_hidden(line) else []
            for cell in line.iterchildren("td", "th"):
                column = sheet.next_free(row, column)
                sheet.hidden.columns += [column + 1] if _is_hidden(cell) else []
                down, across = (max(_count(cell.get(name), 1) - 1, 0) for name in ("rowspan", "colspan"))
                sheet.put(row, column, "".join(cell.itertext()), down, across)
                column += across + 1
        captions, other_text = around.get(table, ((), ()))
        yield replace(sheet.grid(str(number)), captions=captions, other_text=other_text)


def raise_superscripts(page: Any) -> None:
    """Write what each <sup> of an HTML page holds in raised figures."""
    for element in list(page.iter("sup")):
        before = "".join(element.xpath("preceding::text()[1]"))
        text = raised("".join(element.itertext()), before)
        element.clear(keep_tail=True)
        element.text = text


def _is_a_title(table: Any) -> bool:
    """Pages often set a title, or a line of units, in a small table of its own."""
    rows = [_cell_texts(line) for line in islice(table.iter("tr"), _TITLE_ROWS + 1)]
    return len(rows) <= _TITLE_ROWS and all(
        len(row) < 2 or any(map(STATES_A_UNIT.match, row)) for row in rows
    )


def _cell_texts(parent: Any) -> list[str]:
    return [text for cell in parent.iter("td", "th") if (text := "".join(cell.itertext()).strip())]


def _text_around(page: Any, tables: list[Any]) -> dict[Any, tuple[tuple[str, ...], tuple[str, ...]]]:
    """For each table, its titles and footnotes, and the other text next to it."""
    from lxml import etree

    wanted, gaps = set(tables), [[""]]
    walk = etree.iterwalk(page, events=("start", "end"))
    for event, element in walk:
        if event == "start" and element in wanted:
            walk.skip_subtree()
            gaps.append([])
        elif event == "start" and element.tag in ("head", "nav", "select", "button"):
            walk.skip_subtree()
        else:
            gaps[-1] += "\n" if element.tag in _BLOCKS else "\t" if element.tag in ("td", "th") else ""
            # In a page's source a new line is only a space, but that of a <br> begins its tail.
            text = (element.text if event == "start" else element.tail) or ""
            gaps[-1] += ["\n" * (element.tag == "br"), text.replace("\n", " ")]
    lines = [[line.strip() for line in "".join(gap).split("\n") if line.strip()] for gap in gaps]
    found, above = {}, lines[0]
    for table, below in zip(tables, lines[1:], strict=True):
        own = [
            line.strip() for each in table.iter("caption") for line in "".join(each.itertext()).splitlines()
        ]
        titles = [*titles_among(above), *filter(None, own)]
        is_last = table is tables[-1]
        footnotes = footnotes_among(below, titles, is_last=is_last)
        below = below[len(footnotes) :]
        prose = (*above, *(below if is_last else below[:1]), page.findtext("head/title") or "")
        found[table], above = ((*titles, *footnotes), prose), below
    return found
