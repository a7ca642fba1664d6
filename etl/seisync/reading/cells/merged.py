"""An amount in a cell that is merged over several rows is their total, and is counted only once."""

import pandas as pd

from seisync.columns import contains
from seisync.language import Message
from seisync.reading.headers import is_serial
from seisync.reading.table import Table


def counted_once(table: Table, cells: pd.Series) -> tuple[pd.Series, list[str]]:
    """A column of amounts with each merged one left in the first of its rows only, and notes that say so."""
    if (tops := table.merged.get(str(cells.name))) is None:
        return cells, []
    tops = tops.reindex(cells.index)
    copies = tops.notna() & tops.duplicated() & contains(cells, "[0-9]")
    # A row that says just what the first says is a duplicate, and must stay one.
    said = table.cells[[header for header in table.cells if not is_serial(header)]]
    record = pd.util.hash_pandas_object(said.loc[tops.dropna().index], index=False)
    copies &= ~copies.index.isin(record.index[record == record.groupby(tops).transform("first")])
    notes: list[str] = [
        Message(
            "{where}: {header} is merged over several rows. Each such number was counted once, in its first "
            "row, and row {rows} has none.",
            where=file,
            header=cells.name,
            rows=rows,
        )
        for file, rows in table.cite(copies)
    ]
    return cells.mask(copies), notes
