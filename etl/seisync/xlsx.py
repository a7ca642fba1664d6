"""Writes plain tables as an Excel workbook, a column at a time.

XlsxWriter takes twenty times as long over a province's half a million cells. It still writes the workbooks
that have formats or validation. The parts and their markup are those of ECMA-376.
"""

import math
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from itertools import chain, islice, repeat
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

from seisync.errors import InputError
from seisync.files import replacing
from seisync.language import Message

_SHEET_ROWS, _CELL_CHARACTERS, _NAME_CHARACTERS = 1_048_576, 32_767, 31
_ROWS_AT_ONCE, _ROWS_MEASURED = 10_000, 200
_BARRED_IN_NAMES = re.compile(r"[\[\]:*?/\\\x00-\x1f]|^'|'$")
# XML cannot hold control characters, so a workbook spells them _x001B_. An underscore is spelled so too,
# where the text, with its own spellings, would otherwise be taken for one.
_CONTROL = r"\x00-\x08\x0b-\x1f\ufffe\uffff"
_ESCAPED = re.compile(rf"[&<>{_CONTROL}_](?:(?<!_)|(?=x[0-9A-Fa-f]{{4}}[_{_CONTROL}]))")

_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_SPREADSHEET = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_FONT = '<sz val="11"/><name val="Calibri"/><family val="2"/>'
# The second cell format, for the headers, is bold. Excel insists on the two fills.
_STYLES = (
    f'<styleSheet {_SPREADSHEET}><fonts count="2"><font>{_FONT}</font><font><b/>{_FONT}</font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
    '<cellXfs count="2"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
    '<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/></cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)
_FROZEN_HEADER = (
    '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/><selection pane="bottomLeft"/>'
)


class Sheet(NamedTuple):
    headers: Sequence[str]
    columns: Sequence[Sequence[Any]]
    """Of one length. None and NaN leave a cell empty. What is no number or truth value becomes text."""

    @property
    def rows(self) -> int:
        return len(self.columns[0]) if self.columns else 0


def write_workbook(sheets: Mapping[str, Sheet], path: Path) -> None:
    """Text goes into text cells, so codes keep their zeros, and nothing is ever run as a formula."""
    sheets = sheets or {"Sheet1": Sheet([], [])}
    _check(sheets, path)
    texts = _SharedTexts()
    parts = {
        **_frame(list(sheets)),
        **{
            f"xl/worksheets/sheet{number}.xml": _worksheet(sheet, number, texts, path)
            for number, sheet in enumerate(sheets.values(), 1)
        },
        # Last, since the sheets fill it as they are written.
        "xl/sharedStrings.xml": texts.markup(),
    }
    with replacing(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        for name, pieces in parts.items():
            with book.open(name, "w") as part:
                for piece in chain([_XML], pieces):
                    part.write(piece.encode(errors="replace"))


def _check(sheets: Mapping[str, Sheet], path: Path) -> None:
    taken = set()
    for name, sheet in sheets.items():
        fits = 0 < _length(name) <= _NAME_CHARACTERS
        if not fits or _BARRED_IN_NAMES.search(name) or name.lower() in taken:
            raise InputError(
                Message(
                    "{file}: a sheet cannot be named {sheet}. Give it a name of its own, of at most 31 "
                    "characters and without any of {barred}, or write CSV instead.",
                    file=path.name,
                    sheet=name,
                    barred="[]:*?/\\'",
                )
            )
        taken.add(name.lower())
        if sheet.rows >= _SHEET_ROWS:
            raise InputError(
                Message(
                    "{file}: {sheet} has more rows than a sheet holds. Write CSV instead.",
                    file=path.name,
                    sheet=name,
                )
            )


def _length(text: str) -> int:
    """As Excel counts it, for which a rare character such as 𠮷 is two."""
    return len(text.encode("utf-16-le", "replace")) // 2


def _frame(names: Sequence[str]) -> dict[str, Iterable[str]]:
    """The parts that say which others there are, and the styles."""
    kinds = {f"worksheets/sheet{number}.xml": "worksheet" for number in range(1, len(names) + 1)}
    kinds |= {"styles.xml": "styles", "sharedStrings.xml": "sharedStrings"}
    types = "".join(
        f'<Override PartName="/xl/{part}" '
        f'ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.{kind}+xml"/>'
        for part, kind in ({"workbook.xml": "sheet.main"} | kinds).items()
    )
    sheets = "".join(
        f'<sheet name="{escape(name)}" sheetId="{number}" r:id="rId{number}"/>'
        for number, name in enumerate(names, 1)
    )
    return {
        "[Content_Types].xml": [
            f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
            '<Default Extension="rels" '
            'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
            f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>'
        ],
        "_rels/.rels": _relationships({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": [
            f'<workbook {_SPREADSHEET} xmlns:r="{_RELATIONS}">'
            f"<bookViews><workbookView/></bookViews><sheets>{sheets}</sheets></workbook>"
        ],
        "xl/_rels/workbook.xml.rels": _relationships(kinds),
        "xl/styles.xml": [_STYLES],
    }


def _relationships(kinds: Mapping[str, str]) -> Iterator[str]:
    yield f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">'
    for number, (part, kind) in enumerate(kinds.items(), 1):
        yield f'<Relationship Id="rId{number}" Type="{_RELATIONS}/{kind}" Target="{part}"/>'
    yield "</Relationships>"


class _TooLongError(Exception):
    """Its argument is the text."""


class _SharedTexts(dict[str, str]):
    """A workbook holds each text once, and cells give its number. This maps a text to such a cell's end."""

    def __missing__(self, text: str) -> str:
        if len(text) > _CELL_CHARACTERS // 2 and _length(text) > _CELL_CHARACTERS:
            raise _TooLongError(text)
        end = self[text] = f' t="s"><v>{len(self)}</v></c>'
        return end

    def markup(self) -> Iterator[str]:
        yield f'<sst {_SPREADSHEET} uniqueCount="{len(self)}">'
        texts = map(_ESCAPED.sub, repeat(_spelled), self)
        while some := list(islice(texts, _ROWS_AT_ONCE)):
            yield "".join([f'<si><t xml:space="preserve">{text}</t></si>' for text in some])
        yield "</sst>"


def _spelled(found: re.Match[str]) -> str:
    return escape(found[0]) if found[0] in "&<>" else f"_x{ord(found[0]):04X}_"


def _worksheet(sheet: Sheet, number: int, texts: _SharedTexts, path: Path) -> Iterator[str]:
    letters = [_letters(place) for place in range(len(sheet.headers))]
    widths = "".join(
        f'<col min="{place}" max="{place}" width="{_width(header, column)}" customWidth="1"/>'
        for place, (header, column) in enumerate(zip(sheet.headers, sheet.columns, strict=True), 1)
    )
    yield (
        f'<worksheet {_SPREADSHEET}><dimension ref="A1:{letters[-1] if letters else "A"}{sheet.rows + 1}"/>'
        f'<sheetViews><sheetView tabSelected="{number == 1:d}" workbookViewId="0">{_FROZEN_HEADER}'
        '</sheetView></sheetViews><sheetFormatPr defaultRowHeight="15"/>'
        f"{widths and f'<cols>{widths}</cols>'}<sheetData>"
    )
    try:
        headers = (f'<c r="{at}1" s="1"{texts[it]}' for at, it in zip(letters, sheet.headers, strict=True))
        yield f'<row r="1">{"".join(headers)}</row>'
        for start in range(0, sheet.rows, _ROWS_AT_ONCE):
            some = [column[start : start + _ROWS_AT_ONCE] for column in sheet.columns]
            yield _rows(some, letters, start + 2, texts)
    except _TooLongError as error:
        rows = enumerate(zip(*sheet.columns, strict=True), 2)
        row = next((row for row, values in rows if error.args[0] in map(str, values)), 1)
        raise InputError(
            Message(
                "{file}, row {row}: the text is too long for a cell. Write CSV instead.",
                file=path.name,
                row=row,
            )
        ) from None
    yield "</sheetData></worksheet>"


def _rows(columns: Sequence[Sequence[Any]], letters: Sequence[str], first: int, texts: _SharedTexts) -> str:
    numbers = [f'{number}"' for number in range(first, first + len(columns[0]))]
    # The standard lets a cell go without its reference, but some GIS and database drivers do not.
    cells = [
        [
            ""
            if value is None
            else f'<c r="{letter}{number}{texts[value] if isinstance(value, str) else _end(value, texts)}'
            for number, value in zip(numbers, column, strict=True)
        ]
        for letter, column in zip(letters, columns, strict=True)
    ]
    starts = [f'<row r="{number}>' for number in numbers]
    return "".join(chain.from_iterable(zip(starts, *cells, repeat("</row>"), strict=False)))


def _end(value: Any, texts: _SharedTexts) -> str:
    """The markup of a cell after its reference, for a value that is not text."""
    if isinstance(value, bool):
        return f' t="b"><v>{value:d}</v></c>'
    if isinstance(value, (int, Integral)):
        # Excel keeps 15 digits of a number.
        return f"><v>{value}</v></c>" if abs(int(value)) < 10**15 else texts[str(value)]
    if not isinstance(value, (float, Real)):
        return texts[str(value)]
    if math.isinf(value):
        return f' t="e"><f>{"-" * (value < 0)}1/0</f><v>#DIV/0!</v></c>'
    return "/>" if math.isnan(value) else f"><v>{float(value):.16G}</v></c>"


def _letters(place: int) -> str:
    """A for the column at 0, and AA for that at 26."""
    before, last = divmod(place, 26)
    return (_letters(before - 1) if before else "") + chr(ord("A") + last)


def _width(header: str, column: Sequence[Any]) -> float:
    # GB18030 takes two bytes for just the characters that are two columns wide.
    widest = max(len(str(value).encode("gb18030", "replace")) for value in (header, *column[:_ROWS_MEASURED]))
    # The fraction is the five pixels that Excel keeps beside a cell's characters.
    return min(max(widest + 2, 8), 50) + 0.7109375
