"""What reading a delivery gives: its typed records, and an account of every row."""

from dataclasses import dataclass, field

import pandas as pd

from seisync.language import Message
from seisync.reading.account import ColumnAccount
from seisync.reading.unread_cells import no_cells

DUPLICATES = Message("duplicates")


def no_rows() -> pd.DataFrame:
    return pd.DataFrame({"id": [], "name": []}, dtype="str")


@dataclass(frozen=True)
class Reading:
    """Always, rows_in == len(records) + sum(filtered.values()) + len(quarantine).

    Notes, the keys of `filtered` and the reasons in `quarantine` are messages, for `seisync.language.show`.
    """

    records: pd.DataFrame
    rows_in: int
    quarantine: pd.DataFrame
    """source_file, source_row, id, name and reason of each row that cannot be used."""
    filtered: dict[str, int]
    """Rows left out on purpose, by reason. Titles, totals and empty rows are not rows."""
    tiles: tuple[tuple[int, int], ...] | None
    """(lon, lat) of the south-west corner of each 1° cell delivered, when the input is tiles."""
    crs: str | None
    """The system that the coordinates were read in."""
    has_ids: bool
    extra_columns: tuple[str, ...]
    columns: dict[str, str]
    """Field -> the header that it was read from."""
    notes: tuple[str, ...]
    units: dict[str, str] = field(default_factory=dict, kw_only=True)
    """Field -> the unit that its column was read in, as written: 万平方米."""
    accounts: tuple[ColumnAccount, ...] = field(default=(), kw_only=True)
    """The columns table by table. Where those differ, `columns` and `units` give only the first of each."""
    unread_cells: pd.DataFrame = field(default_factory=no_cells, kw_only=True)
    """source_file, source_row, name, field, column, value and reason of each optional cell that could not
    be read. It was left empty, and its row was used."""
    estimated_cells: int = field(default=0, kw_only=True)
    """How many cells gave an estimate, such as 约7600人, whose figure was used."""
    elsewhere: pd.DataFrame = field(default_factory=no_rows, kw_only=True)
    """The id and name of each row that was filtered out because it belongs to another region."""
    placed_ids: frozenset[str] = field(default=frozenset(), kw_only=True)
    """The rows whose county is not the source's word, but was read off the built-in outlines."""
    counties_compared: int = field(default=0, kw_only=True)
    """How many rows were held against the boundary of the county that they claim."""


@dataclass(frozen=True)
class CatalogueReading(Reading):
    """`records` also has `updated`, the time of each revision, and `other_ids`, joined by commas."""

    publisher: str | None
    """cenc, usgs or noaa, where the file's form says so."""
    deletions: pd.DataFrame
    """Rows like `records`, for the events that the catalogue has withdrawn. Only their ids are sure."""
