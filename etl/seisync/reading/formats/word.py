"""Tables in a Word document (.docx), read as a workbook's sheets are."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import pandas as pd

from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.formats.archive import open_package
from seisync.reading.formats.decoding import decode
from seisync.reading.formats.header_rows import IsHeader
from seisync.reading.formats.layout import CellGrid, Span, build_grid, find_tables
from seisync.reading.formats.surroundings import (
    FOOTNOTE,
    STATES_A_UNIT,
    footnotes_among,
    titles_among,
    with_units_carried_on,
)
from seisync.reading.formats.word_markup import (
    Cell,
    Row,
    blocks,
    is_struck_through,
    own_cells,
    read_rows,
    text_of,
)
from seisync.reading.formats.workbooks import choose_sheet
from seisync.reading.formats.xml_files import local_name, parse_xml
from seisync.reading.table import Table, TableRequest

WORD_PART = re.compile(r"(?i)word[/\\]document[0-9]*\.xml")
_NAME_CHARACTERS = 40
_HEADER_ROWS = 6
_CONTINUED = re.compile(
    r"(?i).*[(（]\s*(续.{0,4}|continued)\s*[)）]|[(（]?(续上?表|续前|接上[页表]|转下页).{0,8}|.{0,8}续表?\s*[0-9]*"
    r"|[-—\s]*[0-9]{1,3}[-—\s]*|第\s*[0-9]+\s*页.*"
)
_ORDINAL = "[一二三四五六七八九十0-9]+[、.．]|[(（].{1,3}[)）]"
_AREA_HEADING = re.compile(rf"(?:{_ORDINAL})?\s*(\w{{1,12}}[省市区县州盟旗])([(（].*)?")


class NoTableError(InputError):
    """The document is a letter or a report: it holds no table with anything in it."""


@dataclass
class _WordTable:
    """A table with the pieces that continue it."""

    rows: list[Row]
    captions: list[str]
    remarks: list[str] = field(default_factory=list)
    prose: list[str] = field(default_factory=list)
    pieces: int = 1
    is_form: bool = False

    @property
    def width(self) -> int:
        return max(row[-1].end for row in self.rows if row)


def read_word(path: Path, file: str, request: TableRequest) -> list[Table]:
    """Raises NoTableError for a document without a table."""
    with open_package(path, file) as package:
        data = package.read(min(filter(WORD_PART.fullmatch, package.namelist())))
    root = parse_xml(decode(data, file, "utf-8"), file)
    notes = _doubts(root, file)
    found = _gather(_contents(root, file, request.is_header, notes), request.is_header)
    if not found:
        raise (InputError if _embeds(root) else NoTableError)(
            Message(
                "{file} is a Word document with no table of its own in it. A picture or an embedded workbook "
                "cannot be read; ask for the table as .xlsx or CSV.",
                file=file,
            )
        )
    names = _names(found)
    chosen = None if request.sheet is None else choose_sheet(names, request.sheet, file)
    tables: list[Table] = []
    before: Table | None = None
    for at, (each, name) in enumerate(zip(found, names, strict=True)):
        try:
            parts = _as_tables(each, name, chosen is None and len(found) > 1, file, request.is_header)
        except InputError:
            if chosen in (None, at):
                raise
            parts, before = [], None
        for table in parts:
            before = _inheriting(before, table) if before else table
            tables += [before] if chosen in (None, at) else []
    tables = with_units_carried_on(tables)
    return [replace(tables[0], notes=(*notes, *tables[0].notes)), *tables[1:]] if tables else []


def holds_a_table(path: Path) -> bool:
    """Whether the file is a Word document with a table that can be read."""
    try:
        return bool(read_word(path, path.name, TableRequest()))
    except (InputError, OSError):
        return False


def _embeds(root: Any) -> bool:
    return next(root.iter("{*}OLEObject", "{*}altChunk"), None) is not None


def _doubts(root: Any, file: str) -> list[str]:
    notes: list[str] = []
    tables = list(root.iter("{*}tbl"))
    if any(next(table.iter("{*}del", "{*}ins", "{*}moveFrom"), None) is not None for table in tables):
        notes.append(Message("{file} has tracked changes, and was read as if all were accepted.", file=file))
    if any(map(is_struck_through, tables)):
        notes.append(Message("{file}: text that is struck through was read like any other.", file=file))
    if _embeds(root):
        notes.append(Message("{file}: what it embeds, such as a workbook, was not read.", file=file))
    return notes


def _texts(row: Row) -> list[str]:
    return ["".join(cell.text.split()) for cell in row]


def _known(row: Row, is_header: IsHeader) -> int:
    return sum(is_header(cell.text) for cell in row if cell.text)


def _contents(parent: Any, file: str, is_header: IsHeader, notes: list[str]) -> Iterator[str | list[Row]]:
    """Paragraphs and tables in their order. A table that only frames others gives what is in it."""
    for block in blocks(parent):
        if local_name(block) == "p":
            yield from filter(None, map(str.strip, text_of(block).splitlines()))
            continue
        lines = own_cells(block)
        nested = [it for line in lines for cell in line for it in blocks(cell) if local_name(it) == "tbl"]
        wide = sum(len(line) > 1 for line in lines)
        rows = read_rows(block, file) if wide > 1 or not nested else []
        headed = any(_known(row, is_header) > 1 for row in rows[:5])
        if (nested and not headed and wide <= max(len(own_cells(table)) for table in nested)) or (
            nested and wide < 2
        ):
            for cell in (cell for line in lines for cell in line):
                yield from _contents(cell, file, is_header, notes)
            continue
        if len(rows) == 1 and len(rows[0]) == 1:
            yield from filter(None, map(str.strip, rows[0][0].text.splitlines()))
        elif any(cell.text for row in rows for cell in row):
            yield rows
        if nested:
            notes.append(Message("{file}: a table inside a cell was read as that cell's text.", file=file))
        for inner in (read_rows(table, file) for table in nested):
            if len(inner) > 1 and _known(inner[0], is_header) > 1:
                yield inner


def _gather(contents: Iterator[str | list[Row]], is_header: IsHeader) -> list[_WordTable]:
    tables: list[_WordTable] = []
    between: list[str] = []
    for content in contents:
        if isinstance(content, str):
            between.append(content)
            continue
        between = _after_footnotes(tables[-1], between, is_last=False) if tables else between
        form = _as_record(content, is_header)
        piece = _WordTable(form or content, titles_among(between), prose=between, is_form=bool(form))
        if tables:
            tables[-1].prose = [*tables[-1].prose, *between[:1]]
        if not (tables and _join(tables[-1], piece, between, is_header)):
            tables.append(piece)
        between = []
    if tables:
        tables[-1].prose = [*tables[-1].prose, *_after_footnotes(tables[-1], between, is_last=True)]
    # A letter's head or foot is often laid out as a table of one row.
    return [table for table in tables if len(table.rows) > 1 or _known(table.rows[0], is_header) > 1]


def _after_footnotes(table: _WordTable, lines: list[str], *, is_last: bool) -> list[str]:
    """Give the table its footnotes, and return the other lines under it."""
    footnotes = footnotes_among(lines, table.captions, is_last=is_last)
    table.remarks += footnotes
    return lines[len(footnotes) :]


def _as_record(rows: list[Row], is_header: IsHeader) -> list[Row] | None:
    """A form for one place, with each label beside its value, as a header and a row."""
    lines = [row for row in rows if len(row) > 1]
    if not lines or any(len(row) % 2 for row in lines):
        return None
    labels, values = ([cell for row in lines for cell in row[side::2]] for side in (0, 1))
    leading = {row[0].text for row in lines if row[0].text and is_header(row[0].text)}
    # With labels only down its first column, a wide table has a record in each of the others.
    is_turned = len(labels) > len(lines) and not _known(
        [cell for row in lines for cell in row[2::2]], is_header
    )
    if len(leading) < 2 or _known(values, is_header) or (is_turned and len(set(map(len, lines))) == 1):
        return None
    return [[Cell(cell.text, at, at + 1) for at, cell in enumerate(cells)] for cells in (labels, values)]


def _join(table: _WordTable, piece: _WordTable, between: list[str], is_header: IsHeader) -> bool:
    """Add the piece to the table if it continues it, with or without the header."""
    if piece.width != table.width or piece.is_form != table.is_form:
        return False
    top = [_texts(row) for row in table.rows[:_HEADER_ROWS]]
    repeated = len(list(takewhile(lambda row: _texts(row) in top, piece.rows)))
    new = [text for text in piece.captions if text not in table.captions and not _CONTINUED.fullmatch(text)]
    has_prose = bool(between) and not piece.captions
    if piece.is_form:
        continues, repeated, new = _texts(piece.rows[0]) == top[0], 1, []
    elif any(sum(bool(cell.text) for cell in row) > 1 for row in piece.rows[:repeated]):
        continues = not new and not has_prose
    else:
        first = next((row for row in piece.rows[repeated:] if sum(map(bool, _texts(row))) > 1), piece.rows[0])
        has_figures = [
            any(re.match("[0-9]", text) for text in _texts(row)) for row in (first, table.rows[-1])
        ]
        is_record = not _known(first, is_header) and has_figures[0] >= has_figures[1]
        continues = is_record and not has_prose and all(map(_is_heading, new))
    if continues:
        table.rows += [[Cell(heading, 0, table.width)] for heading in new] + piece.rows[repeated:]
        table.pieces += 1
    return continues


def _is_heading(text: str) -> bool:
    """A sub-header, such as 二、青禾县. One that brackets a multiple begins a table of its own."""
    return bool(re.match(_ORDINAL, text) or _AREA_HEADING.fullmatch(text)) and not re.search(
        "[(（].*[万千亿]", text
    )


def _inheriting(before: Table, table: Table) -> Table:
    """A 续表 stands under the title before it, and a unit holds on while the header stays the same."""
    titles = [text for text in table.captions if not (FOOTNOTE.match(text) or STATES_A_UNIT.search(text))]
    has_unit = any(map(STATES_A_UNIT.search, table.captions))
    continues = bool(titles) and all(map(_CONTINUED.fullmatch, titles))
    alike = list(before.cells) == list(table.cells)
    inherited = [
        text
        for text in before.captions
        if ((continues or alike) and not has_unit if STATES_A_UNIT.search(text) else continues)
    ]
    return replace(table, captions=(*inherited, *table.captions))


def _names(tables: list[_WordTable]) -> list[str]:
    """What --sheet knows each table by: its title, or else its number."""
    titles = [
        next((text for text in reversed(table.captions) if not re.search("[:：]", text)), "")
        for table in tables
    ]
    return [
        title
        if 0 < len(title) <= _NAME_CHARACTERS and titles.count(title) == 1 and not title.isdigit()
        else str(number)
        for number, title in enumerate(titles, start=1)
    ]


def _grid(table: _WordTable, file: str, name: str) -> CellGrid:
    width = table.width
    rows: list[list[str | None]] = []
    spans: dict[tuple[int, int], Span] = {}
    began: dict[int, int] = {}
    for at, row in enumerate(table.rows):
        rows.append([None] * width)
        began = {cell.first: began.get(cell.first, at) if cell.continues else at for cell in row}
        for cell in row:
            rows[at][cell.first] = cell.text or None
            corner = (began[cell.first], cell.first)
            if corner != (at, cell.end - 1):
                spans[corner] = (corner, (at, cell.end - 1))
    return build_grid(rows, file, name, list(spans.values()))


def _as_tables(
    found: _WordTable, name: str, one_of_several: bool, file: str, is_header: IsHeader
) -> list[Table]:
    """The captions stay out of the grid, so that a row's number is the one that Word's table has."""
    where = Message("{file}, sheet {sheet}", file=file, sheet=name) if one_of_several else file
    headings = [heading[1] for text in found.captions if (heading := _AREA_HEADING.fullmatch(text))]
    tables = []
    for table in find_tables([_grid(found, file, name)], where, "docx", is_header):
        sections = table.sections
        if headings:
            above = pd.Series(headings[-1], table.cells.index, "str")
            sections = above if sections is None else sections.fillna(above)
        captions = (*found.captions, *table.captions, *found.remarks)
        sheet = table.sheet or (name if one_of_several else None)
        table = replace(table, other_text=(*table.other_text, *found.prose))
        tables.append(replace(table, file=file, sheet=sheet, captions=captions, sections=sections))
    if found.pieces > 1 and tables:
        tables[0] = tables[0].noting(
            Message(
                "{where}: {pieces} tables continue one another and were read as one. Row numbers run on "
                "through them.",
                where=where,
                pieces=found.pieces,
            )
        )
    return tables
