"""Origin times from whichever columns hold them: a whole time, a date and a clock, its parts, or several."""

from collections.abc import Mapping

import pandas as pd

from seisync.columns import is_like, starts_like
from seisync.errors import InputError
from seisync.language import Message, template
from seisync.reading.cells import event_times
from seisync.reading.cells.event_times import PRECISIONS, Times
from seisync.reading.cells.text import blank, narrow, without_placeholders
from seisync.reading.cells.values import complain
from seisync.reading.table import Table, listed

_DAY, _CLOCK = list(PRECISIONS[:3]), list(PRECISIONS[3:])
_STARTS_WITH_CLOCK = r"(?:[上下]午\s*)?[0-9]{1,2}[:：时点]"
_ENDS_WITH_CLOCK = r"(?:T|\s+)[0-9]{1,2}:[0-9].*$"
_WIDEST_ZONE_S = 14 * 3600


def parse_instants(cells: pd.Series, table: Table) -> Times:
    if table.format == "geojson" and is_like(cells, "-?[0-9]{10,13}").sum() > cells.count() / 2:
        return event_times.parse_epoch(cells)
    is_text = table.format in ("csv", "json", "geojson", "isf", "quakeml")
    return event_times.parse_written(cells, from_workbook=not is_text)


def read_times(
    table: Table, cells: pd.DataFrame, columns: Mapping[str, str], *, is_chosen: bool, has_zone: bool
) -> tuple[Times, list[str]]:
    """The times, with notes. `cells` are under the names of their fields.

    A whole time that the user has chosen, or whose zone is stated, outranks parts that disagree with it.
    """
    parts = cells[[name for name in PRECISIONS if name in cells]]
    if not columns.keys() & {"time", "date"}:
        return event_times.parse_split(parts), []
    written = _written(cells, columns)
    whole = parse_instants(written, table)
    if "hour" not in parts and not set(_DAY) <= set(parts):
        return whole, []
    if "hour" in parts and not whole.parts[_CLOCK].any(axis=None):
        # A spreadsheet or database gives a bare date the time of midnight.
        whole = Times(whole.parts[_DAY].reindex(columns=PRECISIONS), whole.offset_min, whole.faults)
    day = whole.parts[_DAY].assign(year=lambda own: own["year"] - (own["year"] <= 0)).astype("Int64")
    split = event_times.parse_split(parts.assign(**{n: day[n].astype("str") for n in _DAY if n not in parts}))

    gap_s = event_times.gap_s(whole, split)
    differ = gap_s >= 0
    overruled = differ & (is_chosen | ((has_zone | whole.offset_min.notna()) & (gap_s <= _WIDEST_ZONE_S)))
    unclear = differ & ~overruled
    header = str(written.name)
    if unclear.sum() > max(1, gap_s.count() / 2):
        raise InputError(_disagreement(table, columns, header, int(unclear.idxmax())))
    from_parts = (split.parts.count(axis=1) > whole.parts.count(axis=1)) & ~differ
    faults = [fault[~fault.index.isin(cells.index[from_parts])] for fault in whole.faults]
    if "hour" in parts:
        needed = cells.index[whole.parts["hour"].isna() & parts["hour"].notna()]
        faults += [fault[fault.index.isin(needed)] for fault in split.faults]
    advice = template(
        "{header} is {value}, but the columns of its parts give another time. Correct one of them."
    )
    faults.append(complain(written, unclear, advice))
    disagree = template(
        "{where}: in row {rows}, the parts of the time disagree with {header}, which was taken."
    )
    no_time = template("{where}: in row {rows}, {header} is no time, so its parts were taken.")
    replaced = from_parts & written.notna() & whole.parts["year"].isna()
    notes: list[str] = [
        Message(remark, where=table.place, rows=listed(rows.index[rows]), header=header)
        for remark, rows in ((disagree, overruled), (no_time, replaced))
        if rows.any()
    ]
    return Times(whole.parts.mask(from_parts, split.parts, axis=0), whole.offset_min, faults), notes


def _written(cells: pd.DataFrame, columns: Mapping[str, str]) -> pd.Series:
    """Each row's time in one cell, named by its header."""
    if "time" not in columns:
        return cells["date"].rename(columns["date"])
    clock = without_placeholders(narrow(cells["time"]))
    if "date" in cells:
        date = cells["date"]
        clock = clock.str.replace(r"^([0-9]{1,2})([0-9]{2})([0-9]{2}(?:\.[0-9]+)?)$", r"\1:\2:\3", regex=True)
        # 1141 is a year only where the date says so too.
        is_year = clock.str.slice(0, 4) == date.str.slice(0, 4)
        clock = clock.where(is_year, clock.str.replace("^([0-9]{1,2})([0-9]{2})$", r"\1:\2", regex=True))
        # Databases put a time of day on their first date.
        clock = clock.str.replace("^1899[-/]12[-/]3[01][ T]", "", regex=True)
    elif set(_DAY) <= set(cells):
        date = cells["year"].str.replace("^-", "前", regex=True) + "年" + cells["month"] + "月" + cells["day"]
    else:
        date = blank(cells.index)
    joined = date.str.replace(_ENDS_WITH_CLOCK, "", regex=True) + " " + clock
    joined = joined.where(starts_like(clock, _STARTS_WITH_CLOCK)).fillna(clock)
    return (joined.fillna(date) if "date" in cells else joined).rename(columns["time"])


def _disagreement(table: Table, columns: Mapping[str, str], header: str, row: int) -> Message:
    field = "time" if "time" in columns else "date"
    return Message(
        "{where}, row {row}: {header} and the columns {parts} give different times, here and in most rows, "
        "perhaps in two zones. Give --column {field}={header} to take the first, or {unread} to take the "
        "parts, with the --timezone of your choice.",
        where=table.place,
        row=row,
        header=header,
        parts=listed(columns[name] for name in PRECISIONS if name in columns),
        field=field,
        unread=" ".join(f"--column {name}=" for name in ("time", "date") if name in columns),
    )
