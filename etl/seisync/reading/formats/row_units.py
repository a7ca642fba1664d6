"""Units that hold for only some rows of a sheet: under a sub-header, or by a cell's number format."""

import itertools
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from seisync.columns import is_like
from seisync.language import Message
from seisync.reading.cells.captions import own_unit, parse_unit, states_a_unit, with_unit
from seisync.reading.formats import limits
from seisync.reading.formats.header_rows import NUMBER
from seisync.reading.formats.surroundings import FOOTNOTE
from seisync.reading.table import Table, listed


def lines_of_units(remarks: pd.Series, headings: pd.Series, last: int) -> tuple[dict[int, str], list[str]]:
    """By row, the lines that set the units of the records under them; and those that are for all records.

    `last` is the row of the last record. A footnote is for all, even at the end of an earlier page.
    """
    turns = {
        row: text
        for row, text in [*remarks.items(), *headings.items()]
        if row < last and states_a_unit(text) and not FOOTNOTE.match(text)
    }
    general = [text for row, text in remarks.items() if turns.get(row) != text]
    general += filter(states_a_unit, headings[headings.index > last])
    # The unit of a sub-header ends with it.
    for row, following in itertools.pairwise(headings.index):
        if row in turns and following < last and following + 1 not in turns:
            turns.setdefault(following, "")
    return turns, general


def parted(table: Table, turns: dict[int, str]) -> list[Table]:
    """A table for the rows under each line of units."""
    parts: list[Table] = []
    for start, end in itertools.pairwise([0, *sorted(turns), limits.SHEET_ROWS + limits.ROWS]):
        cells, text = table.cells.loc[start:end], turns.get(start, "")
        if len(cells):
            parts.append(
                replace(
                    table,
                    cells=cells,
                    sections=None if table.sections is None else table.sections.loc[start:end],
                    totals=table.totals.loc[start if parts else 0 : end],
                    notes=() if parts else table.notes,
                    captions=(*table.captions, text) if text else table.captions,
                    nearest_caption=text,
                )
            )
    return parts


def as_shown(
    cells: pd.Series, units: Mapping[int, str], headings: tuple[str, ...], where: str
) -> tuple[pd.Series, tuple[str, ...]]:
    """The numbers with the units that their formats show, unless the header has one."""
    shown = pd.Series(units, dtype="str").reindex(cells.index)
    given = shown.notna() & is_like(cells, NUMBER.pattern)
    if not given.any():
        return cells, ()
    if (stated := own_unit(headings)) is None:
        return cells.mask(given, cells[given].combine(shown[given], with_unit)).astype("str"), ()
    own = parse_unit(stated)
    others = [
        text
        for text in shown[given].unique()
        if own and (unit := parse_unit(text)) and unit.scale != own.scale
    ]
    note = Message(
        "{where}: {header} was read in {unit}, as its header says, though its cells are formatted to "
        "show {others}.",
        where=where,
        header=cells.name,
        unit=stated,
        others=listed(others),
    )
    return cells, (note,) if others else ()
