"""One evaluation project's database in memory, whatever it was read from."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import pandas as pd

from seisync.evaluation.dictionary import tables
from seisync.evaluation.findings import Finding

GEOMETRY = "geometry"
ARCHIVE_SUFFIX = "YSDA"
NAME = re.compile(r"[0-9]{6}[0-9A-Za-z]{8}[0-9A-Za-z#]{8}")


@dataclass
class ProjectDatabase:
    name: str
    """What the delivery is called, which should be the standard's 22 characters."""
    tables: dict[int, pd.DataFrame]
    """All 85, each shaped as `table_frame` shapes it and indexed by the row number a person sees."""
    archive: Path | None = None
    """The YSDA folder."""
    crs: dict[int, str | None] = field(default_factory=dict)
    """Layers delivered in another system than CGCS2000 degrees: its name, or None if none was declared."""
    sources: dict[int, str] = field(default_factory=dict)
    """The file, and the sheet or layer, that each table was read from."""
    absent_fields: dict[int, tuple[str, ...]] = field(default_factory=dict)
    """Fields, and perhaps `geometry`, that a delivered table lacks. They are in `tables`, empty."""
    faults: list[Finding] = field(default_factory=list)
    """What reading found: unknown tables and columns, and values that are null because they did not parse."""
    notes: list[str] = field(default_factory=list)
    """Choices made in reading that are no fault, but that a reader of the report should know."""

    def copy(self) -> "ProjectDatabase":
        """A copy whose tables can be changed freely. The archive folder is shared."""
        return replace(
            self,
            tables={number: frame.copy() for number, frame in self.tables.items()},
            crs=dict(self.crs),
            sources=dict(self.sources),
            absent_fields=dict(self.absent_fields),
            faults=list(self.faults),
            notes=list(self.notes),
        )


def empty_database(name: str) -> ProjectDatabase:
    return ProjectDatabase(name, {number: table_frame(number) for number in tables()})


def table_frame(number: int, rows: pd.DataFrame | Iterable[Mapping[str, object]] = ()) -> pd.DataFrame:
    """Rows as a table of the standard: every field in order and typed, `geometry`, then any other columns.

    Geometry is shapely objects in CGCS2000 degrees, in a plain object column. Dates are `2022-04-13` and
    times `2022-04-13T08:30:00`. A frame keeps its index; other rows are numbered from 1.
    """
    if not isinstance(rows, pd.DataFrame):
        records = list(rows)
        rows = pd.DataFrame(records, index=pd.RangeIndex(1, len(records) + 1))
    if rows.shape == (0, 0):
        return _empty_frame(number).set_axis(rows.index)
    return _conformed(number, rows)


@cache
def _empty_frame(number: int) -> pd.DataFrame:
    return _conformed(number, pd.DataFrame())


def _conformed(number: int, rows: pd.DataFrame) -> pd.DataFrame:
    spec = tables()[number]
    dtypes = {name: definition.dtype for name, definition in spec.fields.items()}
    if spec.geometry:
        dtypes[GEOMETRY] = "object"
    columns = {
        name: _typed(rows[name], dtype) if name in rows else _nulls(rows.index, dtype)
        for name, dtype in dtypes.items()
    }
    return pd.DataFrame(columns | {name: rows[name] for name in rows if name not in dtypes}, index=rows.index)


def _typed(column: pd.Series, dtype: str) -> pd.Series:
    if dtype != "object":
        return column if column.dtype == dtype else column.astype(dtype)
    return pd.Series(column.to_numpy(dtype=object), index=column.index, dtype=object).where(
        column.notna(), None
    )


def _nulls(index: pd.Index, dtype: str) -> pd.Series:
    return pd.Series([None] * len(index), index=index, dtype=dtype)
