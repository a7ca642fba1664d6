"""Find the table in a grid made for the eye: titles, stacked headers, sub-headers, totals and notes."""

import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.cells.text import tidy, trim
from seisync.reading.formats import limits
from seisync.reading.table import Table, listed, no_text, unique_headers

Span = tuple[tuple[int, int], tuple[int, int]]
"""The first and last (row, column) of a merged cell, counted from 0."""

_HEADER_WITHIN_ROWS = 40
_BATCH_ROWS = 50_000
_NUMBER = re.compile(r"[-+]?[\d.,]+")
_UNIT = re.compile(r"[\[(（].{1,10}[\])）]|[-—°度人张个所米m]|平方米|deg(rees?)?")
_TOTAL = r"(?i)([合总小共][\s　]*计|汇总|(grand |sub-?)?totals?|sum)([\s:：(（]*[0-9].*|[:：])?"
_ORDINAL = "[一二三四五六七八九十]+"
_SECTION = rf".*[(（]\s*共?\s*[0-9]+\s*[所个家处座]\s*[)）]|{_ORDINAL}、.*|[(（]{_ORDINAL}[)）].*"
_REMARK = (
    r"(?i)# |共\s*[0-9]+\s*[条所个家]|(generated|exported|printed) |\(?[0-9]+ rows"
    r"|(注|备注|说明|附注|(数据|资料)?来源|制表.?|填[表报].{0,2}|审核.?|(单位)?负责人|联系人"
    r"|(导出|打印|统计)(时间|日期)|notes?|source)\s*[0-9]*\s*[:：]"
)


@dataclass(frozen=True)
class CellGrid:
    """Trimmed cells in numbered columns, without the empty rows."""

    cells: pd.DataFrame
    sheet: str | None = None
    banners: frozenset[int] = frozenset()
    """Rows that are one cell merged across most of the table."""


def build_grid(
    rows: Iterable[Sequence[str | None]], where: str, sheet: str | None = None, spans: Sequence[Span] = ()
) -> CellGrid:
    """A grid from rows of any length. A cell merged downwards gives its value to each of its rows."""
    batches, count, width, remaining = [], 0, 0, iter(rows)
    while batch := list(itertools.islice(remaining, _BATCH_ROWS)):
        count, width = count + len(batch), max(width, *map(len, batch))
        check_size(where, count, width)
        columns = itertools.zip_longest(*batch)
        frame = pd.DataFrame(dict(enumerate(trim(pd.Series(cells, dtype="str")) for cells in columns)))
        batches.append(frame.reindex(range(len(batch))))
    cells = pd.concat(batches, ignore_index=True).astype("str") if batches else pd.DataFrame()
    _fill_down(cells, spans)
    cells.index += 1
    used = int(cells.notna().any().sum())
    banners = frozenset(top + 1 for (top, left), (_, right) in spans if right - left >= max(1, used / 2))
    return CellGrid(cells.dropna(how="all"), sheet, banners)


def check_size(where: str, rows: int, columns: int) -> None:
    limits.check(where, rows, limits.ROWS, "rows")
    limits.check(where, columns, limits.COLUMNS, "columns")
    limits.check(where, rows * columns, limits.CELLS, "cells")


def _fill_down(cells: pd.DataFrame, spans: Sequence[Span]) -> None:
    tall = [(left, top, end) for (top, left), (end, _) in spans if top < end and top < len(cells)]
    for column, merged in itertools.groupby(sorted(tall), key=lambda span: span[0]):
        if column in cells:
            values = cells[column].to_numpy(dtype=object, copy=True)
            for _, top, end in merged:
                values[top : end + 1] = values[top]
            cells[column] = pd.Series(values, dtype="str")


def find_tables(
    grids: Sequence[CellGrid], file: str, format: str, is_header: Callable[[str], bool]
) -> list[Table]:
    """One table for each grid that has cells. A sheet without a header continues the one before."""
    filled = [grid for grid in grids if len(grid.cells)]
    tables = []
    earlier: list[str] = []
    for grid in filled:
        headers, last_row = _find_header(grid.cells, is_header)
        sheet = grid.sheet if len(filled) > 1 else None
        notes: tuple[str, ...] = ()
        if not any(map(is_header, headers)) and _continues(grid.cells, earlier):
            headers, last_row = earlier, 0
            grid = replace(grid, cells=grid.cells.reindex(columns=range(len(earlier))).astype("str"))
            notes = (
                Message(
                    "{file}: sheet {sheet} has no header and was read under that of the sheet before.",
                    file=file,
                    sheet=sheet,
                ),
            )
        earlier = headers if any(map(is_header, headers)) else []
        heading = Table(file, format, pd.DataFrame(), sheet, last_row or None, notes=notes, layer=grid.sheet)
        tables.append(_cut(grid, headers, heading))
    return tables


def _continues(cells: pd.DataFrame, headers: list[str]) -> bool:
    named = {position for position, header in enumerate(headers) if header}
    used = set(cells.columns[cells.notna().any()])
    return len(named) > 1 and used <= named and cells.iloc[0].count() > len(named) / 2


def _find_header(cells: pd.DataFrame, is_header: Callable[[str], bool]) -> tuple[list[str], int]:
    """The headers, and the number of the last row that they take up."""
    top = cells.head(_HEADER_WITHIN_ROWS)
    flat = tidy(pd.Series(top.to_numpy().ravel(), dtype="str")).fillna("")
    rows: list[list[str]] = flat.to_numpy().reshape(top.shape).tolist()

    def score(row: list[str]) -> int:
        return sum(is_header(cell) for cell in set(row) if cell)

    def is_words(row: list[str]) -> bool:
        return not any(_NUMBER.fullmatch(cell) for cell in row)

    scores = [score(row) for row in rows]
    widths = [sum(map(bool, row)) for row in rows]
    if not any(scores):
        first = next(at for at, width in enumerate(widths) if width > 0.6 * max(widths))
        return rows[first], top.index[first]
    at = scores.index(max(scores))
    headers = rows[at]
    if at and scores[at - 1] and widths[at - 1] > 1 and is_words(rows[at - 1]):
        headers = [lower or upper for upper, lower in zip(rows[at - 1], headers, strict=True)]
    if at + 1 < len(rows) and is_words(below := rows[at + 1]):
        stacked = [lower or upper for upper, lower in zip(headers, below, strict=True)]
        fills_gaps = any(lower and not upper for upper, lower in zip(headers, below, strict=True))
        if fills_gaps and score(stacked) >= score(headers) and (scores[at + 1] or not below[0]):
            return stacked, top.index[at + 1]
        if scores[at + 1] >= max(2, widths[at + 1] / 2):  # The same header in a second language.
            return headers, top.index[at + 1]
        if all(_UNIT.fullmatch(cell) for cell in below if cell) and widths[at + 1] > 1:
            return headers, top.index[at + 1]
    return headers, top.index[at]


def _cut(grid: CellGrid, headers: list[str], heading: Table) -> Table:
    body = grid.cells.loc[(heading.header_row or 0) + 1 :]
    kept = [at for at, header in enumerate(headers) if header or body[at].notna().any()]
    body = body[kept]
    names = unique_headers(headers)
    sections, skipped = no_text(), pd.Index([])
    if len(body):
        _check_one_table(body, headers, heading.place)
        sections, skipped = _find_asides(body, [headers[at] for at in kept], grid.banners)
    notes = heading.notes
    above = grid.cells.loc[: (heading.header_row or 0) - 1]
    has_numbers = above.map(lambda cell: bool(_NUMBER.fullmatch(str(cell)))).any(axis=1)
    if len(wide := above.index[has_numbers & (above.count(axis=1) > len(kept) / 2)]):
        notes += (
            Message(
                "{where}: row {rows} lies above the header and was not read.",
                where=heading.place,
                rows=listed(wide),
            ),
        )
    if len(others := skipped.difference(sections.index)):
        notes += (
            Message(
                "{where}: totals, remarks or repeated headers were left out: row {rows}.",
                where=heading.place,
                rows=listed(others),
            ),
        )
    if len(sections):
        notes += (
            Message(
                "{where}: sub-headers were left out: row {rows}.",
                where=heading.place,
                rows=listed(sections.index),
            ),
        )
    cells = body.drop(skipped).set_axis([names[at] for at in kept], axis=1)
    under = sections.reindex(body.index).ffill().drop(skipped) if len(sections) else None
    asides = body.loc[others].set_axis(cells.columns, axis=1)
    table = replace(heading, cells=cells, sections=under, notes=notes)
    return _with_surroundings(table, grid.cells.loc[: heading.header_row or 0], kept, asides)


def _with_surroundings(table: Table, top: pd.DataFrame, kept: list[int], asides: pd.DataFrame) -> Table:
    """Keep what stands around the records: a table of statistics states its units, year and totals there."""
    top = top.astype(object)  # Along a row, Arrow's strings take many times as long.
    is_title = top.count(axis=1) == 1
    is_title |= top.map(lambda cell: bool(re.match(r"[^(（]*[:：]", str(cell)))).any(axis=1)
    is_total = asides.iloc[:, :2].map(lambda cell: bool(re.fullmatch(_TOTAL, str(cell)))).any(axis=1)
    is_total &= asides.map(lambda cell: bool(re.match("[0-9]", str(cell)))).any(axis=1)
    words = [*top[is_title].to_numpy().ravel(), *asides[~is_total].to_numpy().ravel()]
    stacked = top[~is_title].copy()
    # An upper header is merged across the columns under it.
    if len(stacked) > 1 and not stacked.iloc[-1].dropna().str.fullmatch(_UNIT.pattern).all():
        stacked.iloc[:-1] = stacked.iloc[:-1].ffill(axis=1)
    return replace(
        table,
        totals=asides[is_total],
        captions=tuple(cell for cell in words if isinstance(cell, str) and cell not in table.cells),
        header_cells={name: tuple(stacked[at].dropna()) for name, at in zip(table.cells, kept, strict=True)},
    )


def _check_one_table(body: pd.DataFrame, headers: list[str], where: str) -> None:
    """Under a second header in another order, every value would land in the wrong field."""
    words = [header for header in headers if header and not _NUMBER.fullmatch(header)]
    found = pd.DataFrame({at: cells.isin(words) for at, cells in body.items()})
    likely = body[found.sum(axis=1) >= max(2, len(words) / 2)]
    for row, cells in likely.iterrows():
        named = cells[found.loc[row]]
        if named.is_unique and any(headers[at] != cell for at, cell in named.items()):
            raise InputError(
                Message(
                    "{where}, row {row}: a second table begins here, with its columns in another order. "
                    "Move it to a sheet or file of its own.",
                    where=where,
                    row=row,
                )
            )


def _find_asides(
    body: pd.DataFrame, headers: list[str], banners: frozenset[int]
) -> tuple[pd.Series, pd.Index]:
    """The sub-headers, and every row that is no record."""
    filled = body.notna().sum(axis=1)
    first = body.iloc[:, 0]
    for position in range(1, body.shape[1]):
        if first.hasnans:
            first = first.fillna(body.iloc[:, position])
    repeated = sum((body.iloc[:, at] == header).astype(int) for at, header in enumerate(headers))
    aside = (repeated >= min(2, len(headers))) & (repeated * 2 > filled)
    aside |= first.str.fullmatch(_TOTAL)
    if len(headers) == 1:
        return no_text(), body.index[aside]
    # In a total row the serial number may run on, with 合计 where the name would be.
    aside |= body.iloc[:, 1].isin(["合计", "总计", "小计"]) & first.str.fullmatch("[0-9]+")
    aside |= (filled <= max(1, len(headers) / 2)) & first.str.match(_REMARK)
    aside |= (filled == 1) & first.str.match("[#*※]")
    lone = tidy(first[(filled == 1) & ~aside])
    is_section = lone.index.isin(banners) | lone.str.fullmatch(_SECTION) | _names_a_division(lone)
    return lone[is_section], body.index[aside].union(lone.index[is_section])


def _names_a_division(text: pd.Series) -> pd.Series:
    likely = text.str.contains("[省市区县州盟旗]$")
    if not likely.any():
        return likely
    from seisync.geo.divisions import builtin_divisions

    return text.isin(builtin_divisions().table["name"])
