"""Find the tables in a grid made for the eye, and part their records from what stands around them."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from seisync.columns import as_arrow, from_arrow, is_like
from seisync.language import Message, template
from seisync.reading.cells.captions import states_a_unit, units_in, years_in
from seisync.reading.cells.text import trim
from seisync.reading.formats import limits
from seisync.reading.formats.asides import TOTAL, find_asides, reads_as_section
from seisync.reading.formats.halves import find_halves, in_area
from seisync.reading.formats.header_rows import NUMBER, Header, IsHeader, find_header, numbers_columns
from seisync.reading.formats.header_rows import Span as Span
from seisync.reading.formats.row_units import as_shown, lines_of_units, parted
from seisync.reading.formats.surroundings import with_units_carried_on
from seisync.reading.formats.table_parts import Part, stacked_parts
from seisync.reading.table import Table, listed, no_text, unique_headers

ASIDES_LEFT_OUT = template("{where}: totals, remarks or repeated headers were left out: row {rows}.")
_BATCH_ROWS = 50_000
_COVER_CELLS = 500


@dataclass(frozen=True)
class CellGrid:
    """Trimmed cells in numbered columns, without the empty rows."""

    cells: pd.DataFrame
    sheet: str | None = None
    banners: frozenset[int] = frozenset()
    """Rows that are one cell merged across most of the table."""
    spans: Sequence[Span] = ()
    hidden_rows: Sequence[int] = ()
    """Counted from 1, as are `hidden_columns`."""
    hidden_columns: Sequence[int] = ()
    captions: tuple[str, ...] = ()
    """Titles and footnotes that stand outside the cells, as on a web page."""
    other_text: tuple[str, ...] = ()
    shown_units: Mapping[int, Mapping[int, str]] = field(default_factory=dict)
    """By column from 0 and row from 1: the unit that a cell's number format writes after it."""


def build_grid(
    rows: Iterable[Sequence[str | None]], where: str, sheet: str | None = None, spans: Sequence[Span] = ()
) -> CellGrid:
    """A grid from rows of any length. A cell merged downwards gives its value to each of its rows."""
    batches, count, width, remaining = [], 0, 0, iter(rows)
    while batch := list(itertools.islice(remaining, _BATCH_ROWS)):
        count, width = count + len(batch), max(width, *map(len, batch))
        check_size(where, count, width)
        index = pd.RangeIndex(len(batch))
        columns = (trim(from_arrow(as_arrow(cells), index)) for cells in itertools.zip_longest(*batch))
        batches.append(pd.DataFrame(dict(enumerate(columns)), index))
    cells = pd.concat(batches, ignore_index=True).astype("str") if batches else pd.DataFrame()
    _fill_down(cells, spans)
    cells.index += 1
    used = int(cells.notna().any().sum())
    banners = frozenset(top + 1 for (top, left), (_, right) in spans if right - left >= max(1, used / 2))
    return CellGrid(cells.dropna(how="all"), sheet, banners, spans)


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


def find_tables(grids: Sequence[CellGrid], file: str, format: str, is_header: IsHeader) -> list[Table]:
    """The tables of each grid that has cells. A sheet without a header continues the one before."""
    filled = [grid for grid in grids if len(grid.cells)]
    tables: list[Table] = []
    earlier: Header | None = None
    covers: list[str] = []
    for grid in filled:
        header = find_header(grid.cells, grid.spans, is_header)
        sheet = grid.sheet if len(filled) > 1 else None
        blank = Table(
            file,
            format,
            pd.DataFrame(),
            sheet,
            layer=grid.sheet,
            captions=grid.captions,
            other_text=grid.other_text,
        )
        notes = _hidden_notes(grid, blank.place)
        if earlier and not any(map(is_header, header.names)) and _continues(grid.cells, earlier.names):
            header = Header(earlier.names, earlier.stacks)
            if not any(map(states_a_unit, grid.captions)):
                before = tables[-1]
                blank = replace(
                    blank, captions=(*before.captions, *grid.captions), nearest_caption=before.nearest_caption
                )
            grid = replace(grid, cells=grid.cells.reindex(columns=range(len(header.names))).astype("str"))
            notes.append(
                Message(
                    "{file}: sheet {sheet} has no header and was read under that of the sheet before.",
                    file=file,
                    sheet=sheet,
                )
            )
        elif not header.rows:
            blank = replace(blank, is_headless=True)
            notes.append(
                Message(
                    "{where} has no header, so row {row} was read as a record.",
                    where=blank.place,
                    row=header.main_row,
                )
            )
        elif numbers_columns(is_header) and not any(map(is_header, header.names)):
            notes.append(
                Message(
                    "{where}, row {row} was taken for the header, though none of its words is a usual one. "
                    "If it is a record, give each column by its number, as in --column name=1.",
                    where=blank.place,
                    row=header.main_row,
                )
            )
        parts = stacked_parts(grid.cells, grid.spans, header, is_header, blank.place)
        earlier = parts[-1].header if any(map(is_header, header.names)) else None
        first, *others = _tables_of(grid, parts, blank, is_header)
        tables += [replace(first, notes=(*notes, *first.notes)), *others]
        # A cover, or a sheet of instructions, may give the units of all the others.
        if len(filled) > 1 and grid.cells.size <= _COVER_CELLS and sum(map(is_header, header.names)) < 2:
            covers += [" ".join(row.dropna()) for _, row in grid.cells.iterrows()]
    return [
        replace(table, other_text=(*table.other_text, *covers)) for table in with_units_carried_on(tables)
    ]


def _continues(cells: pd.DataFrame, headers: list[str]) -> bool:
    named = {position for position, header in enumerate(headers) if header}
    used = set(cells.columns[cells.notna().any()])
    return len(named) > 1 and used <= named and cells.iloc[0].count() > len(named) / 2


def _hidden_notes(grid: CellGrid, where: str) -> list[str]:
    notes: list[str] = []
    if len(rows := grid.cells.index.intersection(grid.hidden_rows)):
        notes.append(
            Message(
                "{where}: row {rows} is hidden or filtered out of view, and was read like the rest. Delete "
                "what is not wanted.",
                where=where,
                rows=listed(rows),
            )
        )
    if columns := [at for at in grid.hidden_columns if at - 1 in grid.cells and grid.cells[at - 1].count()]:
        from xlsxwriter.utility import xl_col_to_name

        notes.append(
            Message(
                "{where}: column {columns} is hidden, and was read like the rest.",
                where=where,
                columns=listed(xl_col_to_name(at - 1) for at in columns),
            )
        )
    return notes


def _tables_of(grid: CellGrid, parts: list[Part], blank: Table, is_header: IsHeader) -> list[Table]:
    tables: list[Table] = []
    for part in parts:
        own = replace(grid, cells=grid.cells.loc[part.first_row : part.last_row])
        header, sides, areas = find_halves(part.header, is_header, own.cells)
        found = [
            in_area(table, area)
            for side, area in zip(sides, areas, strict=True)
            for table in _cut(
                own, replace(part, header=header), side, blank, is_one_of_several=len(parts) > 1
            )
        ]
        if len(sides) > 1:
            found[0] = found[0].noting(
                Message(
                    "{where}: the columns repeat, and were read as {count} lists side by side.",
                    where=blank.place,
                    count=len(sides),
                )
            )
        if tables:
            found[0] = found[0].noting(
                Message(
                    "{where}, row {row}: another table begins here, and was read under its own header.",
                    where=blank.place,
                    row=part.header.rows[0],
                )
            )
        tables += found
    if len(tables) == 1:
        return tables
    return [
        replace(table, part=number, captions=_with_shared_captions(table, tables[0], tables[-1]))
        for number, table in enumerate(tables)
    ]


def _with_shared_captions(table: Table, first: Table, last: Table) -> tuple[str, ...]:
    """The sheet's title and footnotes give a unit or a year to each table that states none of its own."""
    shared = [*first.captions, *(text for text in last.captions if re.match("注|说明|备注", text))]
    shared = [text for text in shared if text != first.nearest_caption]
    for states in (units_in, years_in):
        if any(map(states, table.captions)):
            shared = [text for text in shared if not states(text)]
    return tuple(dict.fromkeys([*table.captions, *shared]))


def _cut(
    grid: CellGrid, part: Part, columns: list[int], blank: Table, *, is_one_of_several: bool
) -> list[Table]:
    """The table in these columns of the grid, in several parts if its units change on the way."""
    header = part.header
    top = header.rows[0] if header.rows else header.main_row
    above = grid.cells.loc[: top - 1].astype(object)  # Along a row, Arrow's strings take many times as long.
    body = grid.cells.loc[header.rows[-1] + 1 if header.rows else top :]
    if blank.is_headless and len(short := above.index[above.count(axis=1) > 1]):
        above, body = above.loc[: short[0] - 1], grid.cells.loc[short[0] :]
    is_half = len(columns) < len(header.names)
    if is_half:
        body = _half(body, columns, header, grid.banners)
    kept = [at for at in columns if header.names[at] or body[at].notna().any()]
    named = [name if at in columns else "" for at, name in enumerate(header.names)]
    names = [name for at, name in enumerate(unique_headers(named)) if at in kept]
    body = body[kept].set_axis(names, axis=1)
    repeats = body.index.intersection(part.repeats)
    titles = [cell for cell in above.to_numpy().ravel() if isinstance(cell, str)]
    sections, skipped = no_text(), body.index[:0]
    if len(body):
        records = body.drop(repeats) if len(repeats) else body
        sections, skipped = find_asides(records, [header.names[at] for at in kept], grid.banners, titles)
    asides = body.loc[skipped.difference(sections.index)]
    notes = _left_out_notes(blank.place, above, len(kept), asides.index.union(repeats), sections.index)
    headings = sections
    if is_one_of_several and titles and len(body) and body.index[0] not in sections.index:
        over = pd.Series(titles, dtype="str")
        opening = over[reads_as_section(over)].tail(1)
        sections = pd.concat([opening.set_axis([top] * len(opening)), sections])
    cells = body.drop(skipped.union(repeats)) if len(skipped) or len(repeats) else body.copy(deep=False)
    totals, remarks = _totals_and_remarks(asides)
    turns, general = lines_of_units(remarks, headings, cells.index[-1] if len(cells) else 0)
    words = [*blank.captions, *titles, *general]
    for at, name in zip(kept, names, strict=True):
        if at in grid.shown_units:
            cells[name], doubts = as_shown(cells[name], grid.shown_units[at], header.stacks[at], blank.place)
            notes += doubts
    table = replace(
        blank,
        cells=cells,
        header_row=header.rows[-1] if header.rows else None,
        sections=sections.reindex(cells.index, method="ffill") if len(sections) else None,
        notes=notes,
        totals=totals,
        captions=tuple(cell for cell in words if isinstance(cell, str) and cell not in cells),
        header_cells={name: header.stacks[at] for name, at in zip(names, kept, strict=True)},
        merged=_merged(grid.spans, dict(zip(kept, names, strict=True)), cells.index),
        other_text=(*blank.other_text, *headings.unique(), *turns.values()),
    )
    return parted(table, turns) if turns else [table]


def _totals_and_remarks(asides: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """The total rows, and each cell of the others by its row."""
    if not len(asides):
        return asides, no_text()
    is_total = asides.iloc[:, :2].map(lambda cell: bool(re.fullmatch(TOTAL, str(cell)))).any(axis=1)
    is_total &= asides.map(lambda cell: bool(re.match("[0-9]", str(cell)))).any(axis=1)
    return asides[is_total], asides[~is_total].stack().dropna().droplevel(1)


def _half(body: pd.DataFrame, columns: list[int], header: Header, banners: frozenset[int]) -> pd.DataFrame:
    """The rows that one half fills. A sub-header merged across the sheet heads every half."""
    own = [at for at in columns if header.names.count(header.names[at]) > 1 and header.names[at] != "序号"]
    half = body[columns].copy()
    across = body.index[body.index.isin(banners) & (body.count(axis=1) == 1)]
    half.loc[across] = None
    half.loc[across, columns[0]] = [body.loc[row].dropna().iloc[0] for row in across]
    is_filled = half[own or columns].notna().any(axis=1) | ~is_like(half[columns[0]].fillna("0"), "[0-9]+")
    is_shared_only = (
        half[[at for at in columns if header.names.count(header.names[at]) > 1]].isna().all(axis=1)
    )
    return half[is_filled & ~(is_shared_only & bool(own) & ~half.index.isin(across))]


def _merged(spans: Sequence[Span], names: dict[int, str], rows: pd.Index) -> dict[str, pd.Series]:
    tops: dict[str, dict[int, int]] = {}
    for (top, left), (end, _) in spans if len(rows) else ():
        if top < end and left in names and end + 1 >= rows[0]:
            covered = range(top + 1, min(end + 1, rows[-1]) + 1)
            tops.setdefault(names[left], {}).update(dict.fromkeys(covered, top + 1))
    return {name: pd.Series(found, dtype="int64") for name, found in tops.items() if found}


def _left_out_notes(
    where: str, above: pd.DataFrame, width: int, asides: pd.Index, sections: pd.Index
) -> tuple[str, ...]:
    notes = []
    wide = [
        row
        for row, cells in zip(above.index, above.to_numpy(), strict=True)
        if pd.notna(cells).sum() > width / 2 and any(NUMBER.fullmatch(str(cell)) for cell in cells)
    ]
    if wide:
        notes.append(
            Message(
                "{where}: row {rows} lies above the header and was not read.", where=where, rows=listed(wide)
            )
        )
    if len(asides):
        notes.append(Message(ASIDES_LEFT_OUT, where=where, rows=listed(asides)))
    if len(sections):
        notes.append(
            Message("{where}: sub-headers were left out: row {rows}.", where=where, rows=listed(sections))
        )
    return tuple(notes)
