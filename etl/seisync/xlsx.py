"""Writes plain tables as an Excel workbook, a column at a time.

XlsxWriter takes twenty times as long over a province's half a million cells. It still writes the workbooks
that have formats or validation. The parts and their markup are those of ECMA-376.
"""

from __future__ import annotations

import math
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from html import escape, unescape
from itertools import accumulate, chain
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

from seisync.errors import InputError
from seisync.files import replacing
from seisync.language import Message
from seisync.libraries import np, pa, pc

_SHEET_ROWS, _SHEET_COLUMNS, _CELL_CHARACTERS, _NAME_CHARACTERS = 1_048_576, 16_384, 32_767, 31
_ROWS_AT_ONCE, _ROWS_MEASURED = 10_000, 200
_SURELY_FITS = 16_000  # Characters, of which Excel may count each as two.
_BARRED_IN_NAMES = re.compile(r"[\[\]:*?/\\\x00-\x1f\ufffe\uffff]|^'|'$|_x[0-9A-Fa-f]{4}_")
# XML cannot hold control characters, so a workbook spells them _x001B_. An underscore is spelled so too,
# where the text, with its own spellings, would otherwise be taken for one.
_CONTROL = r"\x00-\x08\x0b-\x1f\ufffe\uffff"
_ESCAPED = re.compile(rf"[&<>{_CONTROL}\ud800-\udfff_](?:(?<!_)|(?=x[0-9A-Fa-f]{{4}}[_{_CONTROL}]))")
_PLAIN = frozenset({str, Message, type(None)})
_NO_TEXT = "<"
"""Starts a cell that is no text, before its markup. In a text, that character is escaped."""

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
    columns: Sequence[Sequence[Any] | pa.ChunkedArray]
    """Of one length. None and NaN leave a cell empty. What is no number or truth value becomes text.

    An Arrow column is made of `cells_of` its values, which another process may have worked out.
    """

    @property
    def rows(self) -> int:
        return len(self.columns[0]) if self.columns else 0


def write_workbook(sheets: Mapping[str, Sheet], path: Path) -> None:
    """Text goes into text cells, so codes keep their zeros, and nothing is ever run as a formula."""
    sheets = sheets or {"Sheet1": Sheet([], [])}
    _check(sheets, path)
    cells = [_cells_in(sheet, path) for sheet in sheets.values()]
    texts = _SharedTexts([column for headers, columns in cells for column in (headers, *columns)])
    parts: dict[str, Iterable[str | memoryview]] = {
        **_frame(list(sheets)),
        **{
            f"xl/worksheets/sheet{number}.xml": _worksheet(*own, number, texts)
            for number, own in enumerate(cells, 1)
        },
        "xl/sharedStrings.xml": texts.markup(),
    }
    with replacing(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        for name, pieces in parts.items():
            with book.open(name, "w") as part:
                for piece in chain([_XML], pieces):
                    part.write(piece.encode(errors="replace") if isinstance(piece, str) else piece)


def _check(sheets: Mapping[str, Sheet], path: Path) -> None:
    taken = {"history"}  # Excel keeps that name for itself.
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
        if len(sheet.headers) > _SHEET_COLUMNS:
            raise InputError(
                Message(
                    "{file}: {sheet} has more columns than a sheet holds. Write CSV instead.",
                    file=path.name,
                    sheet=name,
                )
            )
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


def _whole(text: str) -> str:
    if _length(text) > _CELL_CHARACTERS:
        raise _TooLongError(text)
    return text


def cells_of(values: Sequence[Any], fit: Callable[[str], str | None] = _whole) -> pa.Array:
    """Each value as the workbook spells it. `fit` is given the texts that are empty or may be too long."""
    if set(map(type, values)) <= _PLAIN:
        texts = set(values) - {None}
        is_short = "" not in texts and max(map(len, texts), default=0) <= _SURELY_FITS
        if is_short and not _ESCAPED.search("\n".join(texts)):
            return pa.array(values, pa.large_string())
    return pa.array([_cell(value, fit) for value in values], pa.large_string())


def _cell(value: Any, fit: Callable[[str], str | None]) -> str | None:
    if value is None:
        return None
    if not isinstance(value, str) and (markup := _markup(value)):
        return _NO_TEXT + markup
    text: str | None = str(value)
    if not text or len(text) > _SURELY_FITS:
        text = fit(text or "")
    return text and _ESCAPED.sub(_spelled, text)


def _spelled(found: re.Match[str]) -> str:
    if "\ud800" <= found[0] <= "\udfff":
        return "?"  # Half a character, which UTF-8 cannot hold.
    return escape(found[0]) if found[0] in "&<>" else f"_x{ord(found[0]):04X}_"


def _markup(value: Any) -> str | None:
    """That of a cell after its reference. None for a value that is written as text."""
    if isinstance(value, bool):
        return f' t="b"><v>{value:d}</v></c>'
    if isinstance(value, (int, Integral)):
        # Excel keeps 15 digits of a number.
        return f"><v>{value}</v></c>" if abs(int(value)) < 10**15 else None
    if not isinstance(value, (float, Real)):
        return None
    if math.isinf(value):
        return f' t="e"><f>{"-" * (value < 0)}1/0</f><v>#DIV/0!</v></c>'
    return "/>" if math.isnan(value) else f"><v>{float(value):.16G}</v></c>"


def _cells_in(sheet: Sheet, path: Path) -> tuple[pa.ChunkedArray, list[pa.ChunkedArray]]:
    """The headers and the columns."""
    try:
        headers, *columns = (
            it if isinstance(it, pa.ChunkedArray) else pa.chunked_array([cells_of(it)])
            for it in (sheet.headers, *sheet.columns)
        )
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
    return headers, columns


class _SharedTexts:
    """A workbook holds each text once, and cells give its number."""

    def __init__(self, columns: Sequence[pa.ChunkedArray]) -> None:
        chunks = [chunk for column in columns for chunk in column.chunks]
        coded = pa.chunked_array(chunks, pa.large_string()).dictionary_encode().chunks
        distinct = coded[0].dictionary if coded else cells_of([])
        is_markup = pc.starts_with(distinct, _NO_TEXT)
        is_text = pc.invert(is_markup)
        numbers = pa.array(is_text.to_numpy(zero_copy_only=False).cumsum() - 1).cast(pa.large_string())
        markup = pc.utf8_slice_codeunits(distinct.filter(is_markup), len(_NO_TEXT))
        self.ends = pc.replace_with_mask(_joined(' t="s"><v>', numbers, "</v></c>"), is_markup, markup)
        """What follows a cell's reference, by its code."""
        self._texts = distinct.filter(is_text)
        codes = pa.chunked_array([chunk.indices for chunk in coded], pa.int32()).combine_chunks()
        starts = accumulate(map(len, columns), initial=0)
        self.codes = {id(it): codes.slice(at, len(it)) for it, at in zip(columns, starts, strict=False)}
        """By the identity of each column."""

    def markup(self) -> Iterator[str | memoryview]:
        yield f'<sst {_SPREADSHEET} uniqueCount="{len(self._texts)}">'
        for start in range(0, len(self._texts), _ROWS_AT_ONCE):
            some = self._texts.slice(start, _ROWS_AT_ONCE)
            yield _bytes(_joined('<si><t xml:space="preserve">', some, "</t></si>"))
        yield "</sst>"


def _worksheet(
    headers: pa.ChunkedArray, columns: Sequence[pa.ChunkedArray], number: int, texts: _SharedTexts
) -> Iterator[str | memoryview]:
    letters, rows = [_letters(place) for place in range(len(headers))], len(columns[0]) if columns else 0
    widths = "".join(
        f'<col min="{place}" max="{place}" width="{_width(header, column)}" customWidth="1"/>'
        for place, (header, column) in enumerate(zip(headers.to_pylist(), columns, strict=True), 1)
    )
    yield (
        f'<worksheet {_SPREADSHEET}><dimension ref="A1:{letters[-1] if letters else "A"}{rows + 1}"/>'
        f'<sheetViews><sheetView tabSelected="{number == 1:d}" workbookViewId="0">{_FROZEN_HEADER}'
        '</sheetView></sheetViews><sheetFormatPr defaultRowHeight="15"/>'
        f"{widths and f'<cols>{widths}</cols>'}<sheetData>"
    )
    ends = zip(letters, texts.ends.take(texts.codes[id(headers)]).to_pylist(), strict=True)
    yield '<row r="1">' + "".join(f'<c r="{letter}1" s="1"{end}' for letter, end in ends) + "</row>"
    for start in range(0, rows, _ROWS_AT_ONCE):
        some = [texts.ends.take(texts.codes[id(it)].slice(start, _ROWS_AT_ONCE)) for it in columns]
        yield _rows(some, letters, start + 2)
    yield "</sheetData></worksheet>"


def _rows(ends: Sequence[pa.Array], letters: Sequence[str], first: int) -> memoryview:
    numbers = _joined(pa.array(np.arange(first, first + len(ends[0]))).cast(pa.large_string()), '"')
    # The standard lets a cell go without its reference, but some GIS and database drivers do not.
    cells = [_joined(f'<c r="{letter}', numbers, end) for letter, end in zip(letters, ends, strict=True)]
    return _bytes(_joined('<row r="', numbers, ">", *cells, "</row>", null_handling="replace"))


def _joined(*parts: str | pa.Array, null_handling: str = "emit_null") -> pa.Array:
    typed = (pa.scalar(it, pa.large_string()) if isinstance(it, str) else it for it in (*parts, ""))
    return pc.binary_join_element_wise(*typed, null_handling=null_handling)


def _bytes(joined: pa.Array) -> memoryview:
    """The texts one after another, which is how Arrow holds those that it has just made."""
    _, offsets, data = joined.buffers()
    return memoryview(data)[: np.frombuffer(offsets, np.int64)[len(joined)]]


def _letters(place: int) -> str:
    """A for the column at 0, and AA for that at 26."""
    before, last = divmod(place, 26)
    return (_letters(before - 1) if before else "") + chr(ord("A") + last)


def _width(header: str, column: pa.ChunkedArray) -> float:
    cells = {header, *column[:_ROWS_MEASURED].drop_null().to_pylist()}
    shown = (re.sub("<[^>]*>", "", it) if it.startswith(_NO_TEXT) else unescape(it) for it in cells)
    # GB18030 takes two bytes for just the characters that are two columns wide.
    widest = max(len(text.encode("gb18030", "replace")) for text in shown)
    # The fraction is the five pixels that Excel keeps beside a cell's characters.
    return min(max(widest + 2, 8), 50) + 0.7109375
