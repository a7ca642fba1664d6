"""CSV and TSV, with whichever separator the file uses."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from seisync.columns import from_arrow
from seisync.errors import InputError
from seisync.language import Message, sentences, template
from seisync.reading.cells.text import rewrite, trim
from seisync.reading.formats.aligned import is_aligned_with_tabs, read_aligned
from seisync.reading.formats.header_rows import known_as
from seisync.reading.formats.layout import CellGrid, build_grid, check_size, find_tables
from seisync.reading.table import Table, TableRequest, messages_by_row
from seisync.tables import unescape

if TYPE_CHECKING:
    from _csv import Reader

WORTH_ARROW_CHARACTERS = 100_000

_SEPARATORS = ",\t;|，；^~\x01\x1f: \u3000\xa0"
_SAMPLE_CHARACTERS = 1 << 16
_CELL_CHARACTERS = 1 << 24
_LINE = re.compile(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+")
# Split a stretch at a time, which is quicker than line by line and takes less memory than all at once.
_MANY_LINES = re.compile(r"(?s:.{1,65536})[^\r\n]*(?:\r*\n|\r)?")


def read_delimited(text: str, file: str, request: TableRequest) -> list[Table]:
    if csv.field_size_limit() < _CELL_CHARACTERS:
        csv.field_size_limit(_CELL_CHARACTERS)  # A polygon as WKT passes the default.
    if told := re.match(r'"?sep=(.)"?[ \t,;]*(?=[\r\n])', text):
        separator, text = told[1], text[told.end() :]
    else:
        separator = _find_separator(text[:_SAMPLE_CHARACTERS], request)
        if separator in " \u3000\xa0" or (
            separator == "\t" and is_aligned_with_tabs(text[:_SAMPLE_CHARACTERS])
        ):
            return read_aligned(text, file, request)
    if separator in '"\r\n':
        raise InputError(
            Message(
                "{file}, line 1: {separator!r} cannot separate cells. Save the file as plain CSV.",
                file=file,
                separator=separator,
            )
        )
    grid, lengths = _split_by_arrow(text, separator, file) or _split_by_row(text, separator, file)
    grid = CellGrid(pd.DataFrame({at: _unwrap(cells) for at, cells in grid.cells.items()}))
    counts = pd.Series(lengths, index=np.arange(1, len(lengths) + 1))
    tables = find_tables([grid], file, "csv", request.is_header)
    return [_mark_ragged(table, grid, counts, text.endswith(("\n", "\r"))) for table in tables]


def _split_by_arrow(text: str, separator: str, file: str) -> tuple[CellGrid, NDArray[np.int64]] | None:
    """The grid and each row's length, if all rows have one length and no quotation mark needs judging.

    That is most large files, and Arrow splits them five times as fast.
    """
    if len(text) < WORTH_ARROW_CHARACTERS or separator not in ",\t;|" or '"' in text or "\r\r" in text:
        return None
    width = re.split("[\r\n]", text[:_SAMPLE_CHARACTERS], maxsplit=1)[0].count(separator) + 1
    ends = text.count("\n") + text.count("\r") - text.count("\r\n")
    check_size(file, ends + (not text.endswith(("\n", "\r"))), width)
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(text.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator, quote_char=False, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    index = pd.RangeIndex(1, len(table) + 1)
    cells = {at: trim(from_arrow(it.combine_chunks(), index)) for at, it in enumerate(table.columns)}
    return CellGrid(pd.DataFrame(cells).dropna(how="all")), np.full(len(table), width)


def _split_by_row(text: str, separator: str, file: str) -> tuple[CellGrid, NDArray[np.int64]]:
    lengths: list[int] = []
    try:
        grid = build_grid(_rows(text, separator, file, lengths, strict=True), file)
    except csv.Error:
        lengths.clear()
        grid = build_grid(_rows(text, separator, file, lengths, strict=False), file)
    return grid, np.array(lengths, dtype=np.int64)


def _reader(text: str, separator: str, strict: bool = False) -> "Reader":
    lines = itertools.chain.from_iterable(_LINE.findall(it[0]) for it in _MANY_LINES.finditer(text))
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _rows(text: str, separator: str, file: str, lengths: list[int], *, strict: bool) -> Iterator[list[str]]:
    """Stray quotation marks are forgiven on a second pass, unless one swallows the lines after it."""
    reader = _reader(text, separator, strict)
    lines_read = 0
    try:
        for row in reader:
            lines_read = reader.line_num
            if not strict and any("\n" in cell or "\r" in cell for cell in row):
                raise csv.Error
            lengths.append(len(row))
            yield row
    except csv.Error as error:
        if "field limit" in str(error):
            raise _too_large(file, len(lengths) + 1, reader.line_num > lines_read + 1) from None
        if strict and "end of data" not in str(error):
            raise
        raise InputError(
            Message(
                "{file}, row {row}: a quotation mark opens a cell and is not closed properly, so the rows "
                "after it run together. Close or remove it, or fetch the file again if it was cut.",
                file=file,
                row=len(lengths) + 1,
            )
        ) from None


def _too_large(file: str, row: int, spans_lines: bool) -> InputError:
    refusal = Message(
        "{file}, row {row}: a cell is too large, past the limit of {limit:,} characters. Shorten it, or "
        "check that this is the right file.",
        file=file,
        row=row,
        limit=csv.field_size_limit(),
    )
    hint = Message("It runs over several lines, so its closing quotation mark may be missing.")
    return InputError(sentences(refusal, hint if spans_lines else None))


def _find_separator(sample: str, request: TableRequest) -> str:
    def merit(separator: str) -> tuple[int, float]:
        try:
            rows = [row for row in itertools.islice(_reader(sample, separator), 200) if any(row)]
        except csv.Error:
            return 0, 0
        split = [row for row in rows if len(row) > 1]
        if not split:
            return 0, 0
        known = max(
            len({known_as(cell, request.is_header) for cell in row[:200]} - {None}) for row in split[:40]
        )
        share = Counter(map(len, split)).most_common(1)[0][1] / len(rows)
        # Spaces and colons are part of ordinary text, so they need the header's word for it.
        if known < 2 and (separator in " :\u3000\xa0" or share < 0.5):
            return 0, 0
        return known, share

    merits = {separator: merit(separator) for separator in _SEPARATORS if separator in sample}
    best = max(merits, key=merits.__getitem__, default=",")
    return best if any(merits.get(best, ())) else ","


def _unwrap(cells: pd.Series) -> pd.Series:
    # A pattern takes ten times as long to try as an opening character.
    if not cells.str.startswith(("=", "'")).any():
        return cells
    # ="0901" is how exporters make Excel keep a leading zero.
    cells = rewrite(cells, '^="[^"]*"$', lambda some: trim(some.str.slice(2, -1)))
    return unescape(cells)


def _mark_ragged(table: Table, grid: CellGrid, counts: pd.Series, ends_whole: bool) -> Table:
    """A row with more cells than the rest has shifted, and a short last line was cut."""
    if table.cells.empty or table.header_row is None:
        return table
    rows = counts[table.cells.index]
    width = int(counts[table.header_row])
    if grid.cells.shape[1] <= width and (rows == width).all():
        return table
    overflows = grid.cells.loc[rows.index].iloc[:, width:].notna().any(axis=1)
    usual = max(width, int(rows[~overflows].mode().min()) if not overflows.all() else 0)
    wording = template(
        "The row has {cells} cells under {headers} headers. Put quotation marks round text that holds the "
        "separator."
    )
    ragged = rows[overflows | (rows > usual)]
    reasons = {row: Message(wording, cells=count, headers=width) for row, count in ragged.items()}
    if not ends_whole and rows.index[-1] == counts.index[-1] and rows.iloc[-1] < rows.mode().min():
        reasons[rows.index[-1]] = Message("The file ends in the middle of this row. Fetch or save it again.")
    faults = messages_by_row(reasons)
    beyond = [f"column_{at + 1}" for at in range(width, grid.cells.shape[1])]
    return replace(table, cells=table.cells.drop(columns=beyond, errors="ignore"), faults=faults)
