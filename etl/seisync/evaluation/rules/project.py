"""A database as the rules see it, and the comparisons that several of them make."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from seisync.evaluation.database import GEOMETRY, ProjectDatabase, table_frame
from seisync.evaluation.dictionary import TYPE_IDS, tables
from seisync.evaluation.findings import value_text
from seisync.evaluation.rules.archive import Archive
from seisync.evaluation.tolerances import EXACT, Tolerance
from seisync.language import Message, template

HOLE = "DrillHoleID"


class Breach(NamedTuple):
    message: str
    table: int | None = None
    row: int | None = None
    field: str | None = None
    value: object = None
    doubtful: bool = False
    """The standard can be read so as to allow it, so it is a warning under any rule."""


Breaches = Iterator[Breach]


class ProjectTables:
    """`project[30]` is table 30 with every field, numbers as finite floats or NaN, and rows from 0."""

    def __init__(self, database: ProjectDatabase) -> None:
        self.database = database
        self.archive = Archive(database.archive)
        self.skipped: list[str] = []
        """Why the running rule left some things unjudged, where its `NEEDS` do not show that."""
        self.gave_up: str | None = None
        """The same, if it judged nothing."""
        self._frames: dict[int, pd.DataFrame] = {}
        self._shapes: dict[int, pd.Series] = {}

    def __getitem__(self, table: int) -> pd.DataFrame:
        if table not in self._frames:
            spec, frame = tables()[table], self.database.tables.get(table, pd.DataFrame())
            if not set(frame) >= {*spec.fields, *([GEOMETRY] if spec.geometry else [])}:
                frame = table_frame(table, frame)
            frame = frame.reset_index(drop=True)
            for name, field in spec.fields.items():
                if field.dtype == "Int64":
                    frame[name] = frame[name].astype(float)
                elif field.dtype == "float64" and (infinite := np.isinf(frame[name].to_numpy())).any():
                    frame[name] = frame[name].mask(infinite)
            self._frames[table] = frame
        return self._frames[table]

    def filled(self, *numbers: int) -> list[int]:
        """Those of these tables that have rows."""
        return [number for number in numbers if len(self.database.tables.get(number, ()))]

    def fact(self, field: str) -> Any:
        """A value of the project's own row, or None."""
        column = self[1][field]
        return column.iloc[0] if len(column) and pd.notna(column.iloc[0]) else None

    def shapes(self, table: int) -> pd.Series:
        """The measurable shapes: valid, in degrees and of the table's type. R19 reports the rest."""
        if table not in self._shapes:
            column = self[table][GEOMETRY]
            shapes = column.to_numpy()
            right = np.isin(shapely.get_type_id(shapes), TYPE_IDS[tables()[table].geometry or ""])
            self._shapes[table] = column[right & in_degrees(shapes) & shapely.is_valid(shapes)]
        return self._shapes[table]

    @cached_property
    def collars(self) -> pd.DataFrame:
        """The `lon` and `lat` of each borehole of table 31."""
        log = self[31]
        position = {"lon": usual(log, "DrillHoleLon"), "lat": usual(log, "DrillHoleLat"), HOLE: log[HOLE]}
        return pd.DataFrame(position).groupby(HOLE).first()

    def lookup(self, keys: pd.Series, table: int, key: str, field: str) -> pd.Series:
        """For each of `keys`, the `field` of the first row of `table` that has it as `key`."""
        known = self[table].dropna(subset=key).drop_duplicates(key).set_index(key)[field]
        return known.reindex(keys).set_axis(keys.index)

    def flag(
        self,
        table: int,
        field: str,
        mask: pd.Series,
        wording: str,
        *,
        doubtful: bool = False,
        **values: object,
    ) -> Breaches:
        """A breach for each row that `mask` marks. `values` fill the wording: one for all, or a column."""
        for at in mask.index[mask.to_numpy(dtype=bool)]:
            own = {name: each[at] if isinstance(each, pd.Series) else each for name, each in values.items()}
            yield self.breach(table, at, field, wording, doubtful=doubtful, **own)

    def breach(
        self, table: int, at: int, field: str, wording: str, *, doubtful: bool = False, **values: object
    ) -> Breach:
        value = self[table][field].iloc[at]
        return Breach(worded(wording, **values), table, self.row(table, at), field, value, doubtful)

    def row(self, table: int, at: int) -> int:
        """The number by which a person knows a row."""
        return int(self.database.tables[table].index[at])

    def unknown(self, table: int, field: str, *parents: tuple[int, str]) -> Breaches:
        """Values that none of the (table, field) parents has. Nothing is asked of parents left empty."""
        numbers = [number for number, _ in parents]
        if self.filled(table) and self.filled(*numbers):
            known = {value for number, key in parents for value in self[number][key].dropna()}
            mask = absent(self[table][field], known)
            yield from self.flag(
                table, field, mask, template("It is not in table {other}."), other=joined(numbers)
            )

    def above(self, table: int, field: str, limit: str, tolerance: Tolerance = EXACT) -> Breaches:
        """Rows whose `field` exceeds their own `limit` field."""
        frame = self[table]
        mask = tolerance.exceeds(frame[field], frame[limit])
        yield from self.flag(
            table, field, mask, template("It is above {other}, which is {n}."), other=limit, n=frame[limit]
        )

    def not_below(self, table: int, field: str, limit: str) -> Breaches:
        frame, wording = self[table], template("It is not below {other}, which is {n}.")
        yield from self.flag(table, field, frame[field] >= frame[limit], wording, other=limit, n=frame[limit])

    def not_positive(self, table: int, field: str) -> Breaches:
        yield from self.flag(table, field, self[table][field] <= 0, Message("It is not above 0."))

    def needed(self, table: int, field: str, count: str) -> Breaches:
        """Rows that leave `field` empty although their `count` is above 0."""
        frame, wording = self[table], template("It is empty, though {other} is {n}.")
        mask = frame[field].isna() & (frame[count] > 0)
        yield from self.flag(table, field, mask, wording, other=count, n=frame[count])

    def outside(self, table: int, field: str, low: float, high: float) -> Breaches:
        column = self[table][field]
        mask = (column < low) | (column > high)
        yield from self.flag(
            table, field, mask, template("It is not between {n} and {n_high}."), n=low, n_high=high
        )

    def partly_filled(self, table: int, fields: Iterable[str]) -> Breaches:
        filled = self[table][list(fields)].notna()
        if (partly := filled.any(axis=1) & ~filled.all(axis=1)).any():
            for field in filled:
                wording = template("It is empty, though {other} is filled.")
                yield from self.flag(
                    table, field, partly & ~filled[field], wording, other=filled.idxmax(axis=1)
                )

    def varying(self, table: int, field: str, tolerance: Tolerance) -> Breaches:
        """Values that differ from most of those for the same borehole or control point."""
        common = usual(self[table], field)
        mask = tolerance.differs(self[table][field], common)
        yield from self.flag(
            table, field, mask, template("Other rows with this DrillHoleID have {n}."), n=common
        )


def worded(wording: str, **values: object) -> Message:
    """A template filled with values as a finding quotes them. A finished message stays as it is."""

    def text(value: object) -> str:
        return f"{value:.10g}" if isinstance(value, float) else value_text(value) or "-"

    if isinstance(wording, Message):
        return wording
    return Message(wording, **{name: text(value) for name, value in values.items()})


def joined(items: Iterable[object]) -> str:
    return "/".join(f"{item:g}" if isinstance(item, float) else str(item) for item in items)


def absent(values: pd.Series, known: Iterable[object]) -> pd.Series:
    return values.notna() & ~values.isin(list(known))


def unequal(values: pd.Series, expected: pd.Series | str | None) -> pd.Series:
    """Where two texts are both given, and differ."""
    return values.notna() & pd.notna(expected) & (values != expected)


def unlike(values: pd.Series, pattern: str) -> pd.Series:
    return values.notna() & ~values.str.fullmatch(pattern, na=False)


def usual(frame: pd.DataFrame, field: str) -> pd.Series:
    """For each row, the middle value among its borehole's rows, which is that of any majority."""
    middle = frame.groupby(HOLE)[field].quantile(0.5, interpolation="lower")
    return middle.reindex(frame[HOLE]).set_axis(frame.index)


def in_degrees(shapes: np.ndarray) -> np.ndarray:
    """Which shapes lie wholly north of the equator and east of Greenwich."""
    west, south, east, north = shapely.bounds(shapes).T
    inside: np.ndarray = (west >= 0) & (south >= 0) & (east <= 180) & (north <= 90)
    return inside
