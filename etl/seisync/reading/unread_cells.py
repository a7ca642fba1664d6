"""Optional cells that could not be read. Each is left empty and listed, and its row is used all the same."""

from collections.abc import Iterable
from functools import cache

import pandas as pd

from seisync.columns import message_column
from seisync.language import Message
from seisync.reading.table import Table, file_in_words, listed

_PLACE = ["source_file", "source_row"]
_NOTED_PER_COLUMN = 5


def no_cells() -> pd.DataFrame:
    return _no_cells().copy(deep=False)


@cache
def _no_cells() -> pd.DataFrame:
    columns = [*_PLACE, "name", "field", "column", "value", "reason"]
    return pd.DataFrame(columns=columns, dtype=object).astype({"source_row": "int64"})


def list_cells(
    table: Table, field: str, written: pd.Series, reasons: pd.Series, names: pd.Series
) -> pd.DataFrame:
    """One row for each of a column's cells that has a reason, indexed like the table."""
    reasons = reasons[~reasons.index.duplicated()].sort_index()
    rows = reasons.index
    origins = table.where(rows)
    return pd.DataFrame(
        {
            "source_file": origins["file"],
            "source_row": origins["row"],
            "name": names[rows],
            "field": field,
            "column": str(written.name),
            "value": written[rows],
            "reason": message_column(reasons, rows),
        }
    )


def gather_cells(lists: Iterable[pd.DataFrame], quarantine: pd.DataFrame) -> pd.DataFrame:
    """All the lists as one, without the cells of rows that are quarantined for another reason."""
    filled = [cells for cells in lists if len(cells)]
    if not filled:
        return no_cells()
    cells = pd.concat(filled, ignore_index=True)
    return cells[~in_rows(cells, quarantine)].reset_index(drop=True)


def in_rows(cells: pd.DataFrame, rows: pd.DataFrame) -> pd.Series:
    """Which of the cells stand in one of these rows."""
    found = pd.MultiIndex.from_frame(cells[_PLACE]).isin(pd.MultiIndex.from_frame(rows[_PLACE]))
    return pd.Series(found, cells.index)


def describe_cells(cells: pd.DataFrame) -> list[str]:
    """A note for each of a column's first few cells, and one that counts the rest."""
    notes: list[str] = []
    for (file, column), own in cells.groupby(["source_file", "column"], sort=False):
        where = file_in_words(str(file))
        notes += [
            Message(
                "{where}, row {row}: one cell was left empty, and the rest of the row was used. {reason}",
                where=where,
                row=cell.source_row,
                reason=cell.reason,
            )
            for cell in own.head(_NOTED_PER_COLUMN).itertuples()
        ]
        if len(own) > _NOTED_PER_COLUMN:
            notes.append(
                Message(
                    "{where}: in all, {count:,} cells of {header} were left empty: row {rows}. `seisync read "
                    "--unread-cells` and a run's lists.xlsx have each one.",
                    where=where,
                    count=len(own),
                    header=column,
                    rows=listed(own["source_row"]),
                )
            )
    return notes
