"""The size of a delivery against the last one, as a whole and in each county or tile."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from seisync.geo.coverage import Coverage
from seisync.geo.divisions import Divisions
from seisync.geo.place_names import within
from seisync.language import Message, listing
from seisync.quality.measures import Measure, Measures
from seisync.reading import Reading

VOLUME_COLUMNS = ("volume_ratio", "unit_volume_ratio", "units_not_covered")

# A county or tile with fewer rows can halve by chance.
_UNIT_MINIMUM_ROWS = 10
_UNITS_NAMED = 8


def count_volumes(records: pd.DataFrame, coverage: Coverage, earlier: Mapping[str, int]) -> dict[str, int]:
    """Rows by county or cell. Units outside the coverage keep their `earlier` count."""
    before = pd.Series(earlier, dtype="int64")
    kept = before[~_within(coverage, before.index)]
    now = coverage.unit_of(records).value_counts()
    return {
        str(unit): int(rows) for unit, rows in [*kept.items(), *now[_within(coverage, now.index)].items()]
    }


def under_todays_codes(earlier: Mapping[str, int], reading: Reading, divisions: Divisions) -> dict[str, int]:
    """The last delivery's rows under the counties that this reading would give them."""
    volumes: Counter[str] = Counter()
    for unit, rows in earlier.items():
        heirs = divisions.heirs(unit)
        volumes[heirs[0] if len(heirs) == 1 else unit] += rows
    if reading.placed_ids:
        # Rows once counted under a prefecture, or a county since split, have been placed in its parts.
        records = reading.records
        placed = records.loc[records["id"].isin(reading.placed_ids), "county_code"].value_counts()
        now = records["county_code"].value_counts()
        for unit in [it for it in sorted(volumes, reverse=True) if len(it) == 6 and it.isdigit()]:
            for part in sorted(within(placed.index, divisions.heirs(unit)) - {unit}):
                lost, gained = volumes[unit] - now.get(unit, 0), now[part] - volumes[part]
                if (moved := int(min(lost, gained, placed[part]))) > 0:
                    volumes[part] += moved
                    volumes[unit] -= moved
    return {unit: rows for unit, rows in volumes.items() if rows or earlier.get(unit) == 0}


def measure_volumes(
    records: pd.DataFrame, coverage: Coverage, earlier: Mapping[str, int], divisions: Divisions
) -> tuple[Measures, int]:
    """The `VOLUME_COLUMNS`, and how many rows the last delivery had within this one's coverage."""
    measures = dict.fromkeys(VOLUME_COLUMNS, Measure(None, Message("no earlier delivery covered this area")))
    if not earlier:
        return measures, 0
    before = pd.Series(earlier, dtype="int64")
    covered = _within(coverage, before.index)
    measures["units_not_covered"] = _not_covered(sorted(before.index[~covered]), divisions)
    before = before[covered]
    if total := int(before.sum()):
        now = coverage.unit_of(records).value_counts().reindex(before.index, fill_value=0)
        # Rows that have gained or lost a county since last time still count towards the whole.
        rows = len(records) if "" in earlier or coverage == Coverage() else int(now.sum())
        words = Message(
            "{rows:,} rows where the last delivery had {total:,} ({share:.0%})",
            rows=rows,
            total=total,
            share=rows / total,
        )
        measures["volume_ratio"] = Measure(rows / total, words)
        measures["unit_volume_ratio"] = _lowest_unit(now, before, coverage, divisions)
    return measures, total


def _within(coverage: Coverage, units: pd.Index) -> Any:
    named = pd.Series(units, dtype="str")
    return (coverage.includes(named) | (named == "")).to_numpy()


def _not_covered(units: list[str], divisions: Divisions) -> Measure:
    if not units:
        return Measure(0, Message("all covered"))
    names = listing(_unit_name(unit, divisions) for unit in units[:_UNITS_NAMED])
    if (more := len(units) - _UNITS_NAMED) > 0:
        words = Message("not covered this time: {names} and {more} more", names=names, more=more)
    else:
        words = Message("not covered this time: {names}", names=names)
    return Measure(len(units), words)


def _lowest_unit(now: pd.Series, before: pd.Series, coverage: Coverage, divisions: Divisions) -> Measure:
    ratios = (now / before)[(before >= _UNIT_MINIMUM_ROWS) & (before.index != "")]
    if ratios.empty or coverage == Coverage():
        return Measure(None, Message("no county or tile is large enough to judge"))
    unit = ratios.idxmin()
    words = Message(
        "{unit} is lowest: {now:,} rows against {before:,}",
        unit=_unit_name(unit, divisions),
        now=now[unit],
        before=before[unit],
    )
    return Measure(ratios[unit], words)


def _unit_name(unit: str, divisions: Divisions) -> str:
    name = divisions.name_of(unit)
    return f"{name} ({unit})" if name else unit
