"""What the gates measure of statistics: parts against their totals, and one year against another."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from seisync.geo.divisions import Divisions
from seisync.geo.levels import parts_by_total
from seisync.language import Message, clauses, template
from seisync.layers import Layer
from seisync.quality.measures import Measure
from seisync.reading.table import listed

# However coarsely the figures seem to be rounded, a larger gap is not put down to that.
_ROUNDING_SHARE = 0.005
_OF_PARTS = template(
    "{division} ({code}) has {field} {stated:,.0f} in {year}, but its {count} parts sum to {summed:,.0f}"
)
_OF_COLUMNS = template(
    "{division} ({code}) has {field} {stated:,.0f} in {year}, but its {count} columns sum to {summed:,.0f}"
)
_TOTALS_NAMED = 8


def measure_totals(records: pd.DataFrame, layer: Layer) -> Measure:
    """How many totals differ from the sum of their parts, and which."""
    compared = list(_comparisons(records, layer))
    if not compared:
        return Measure(None, Message("no total is listed together with its parts"))
    wrong = [words for words in compared if words]
    if not wrong:
        return Measure(0, Message("all {totals:,} totals equal the sum of their parts", totals=len(compared)))
    more = len(wrong) - _TOTALS_NAMED
    rest = Message("and {more:,} more", more=more) if more > 0 else None
    return Measure(len(wrong), clauses(*wrong[:_TOTALS_NAMED], rest))


def _comparisons(records: pd.DataFrame, layer: Layer) -> Iterator[str | None]:
    """For each total that has parts: None if they agree, else the disagreement in words."""
    for year, rows in records.groupby("year"):
        names = rows.groupby("division")["name"].first()
        summed_fields = [name for name, field in layer.fields.items() if field.sums]
        table = rows.groupby("division")[summed_fields].sum(min_count=1).astype(float)
        for name in summed_fields:
            values = table[name].dropna()
            kinds = table.loc[values.index, [k for k in summed_fields if layer.fields[k].part_of == name]]
            kinds = kinds[[k for k in kinds if not layer.fields[k].optional_part or kinds[k].notna().any()]]
            own_step = _rounding_step(values)
            sums = [
                (total, values[parts].sum(), len(parts), _OF_PARTS, own_step)
                for total, parts in parts_by_total(values.index).items()
                if total
            ]
            if len(kinds := kinds.dropna(how="all")):
                step = max(own_step, *(_rounding_step(kinds[k].dropna()) for k in kinds if kinds[k].any()), 1)
                # With a column left empty, the others may fall short of the whole but not exceed it.
                judged = kinds[kinds.notna().all(axis=1) | (kinds.sum(axis=1) > values[kinds.index])]
                sums += [(code, row.sum(), row.count(), _OF_COLUMNS, step) for code, row in judged.iterrows()]
            for total, summed, count, wording, step in sums:
                stated = values[total]
                exact = layer.fields[name].type == "integer" and step == 1
                rounding = 0 if exact else min(step * (count + 1) / 2, _ROUNDING_SHARE * stated)
                agrees = abs(stated - summed) <= max(rounding, layer.gates.max_total_gap_share * stated)
                figures = {"stated": stated, "year": year, "count": count, "summed": summed}
                yield (
                    None
                    if agrees
                    else Message(
                        wording, division=names[total], code=total, field=layer.field_label(name), **figures
                    )
                )


def _rounding_step(values: pd.Series) -> float:
    """The place to which the figures were rounded: 100 for people given as 530.41万."""
    return next((step for step in 10.0 ** np.arange(8, 0, -1) if (values % step == 0).all()), 1.0)


def _periods(records: pd.DataFrame) -> pd.Series:
    return records["year"].astype("str") + " " + records["level"]


def count_by_year(records: pd.DataFrame, earlier: Mapping[str, int]) -> dict[str, int]:
    """Rows by year, level and county. What this delivery does not speak of keeps its `earlier` count."""
    counts = (_periods(records) + " " + records["county_code"]).value_counts()
    return {**earlier, **{str(unit): int(rows) for unit, rows in counts.items()}}


def of_same_years(records: pd.DataFrame, volumes: Mapping[str, int]) -> dict[str, int]:
    """The earlier rows by county, of the years and levels delivered now: towns do not shrink to counties."""
    periods = set(_periods(records))
    same: dict[str, int] = {}
    for unit, rows in volumes.items():
        period, _, county = unit.rpartition(" ")
        if period in periods:
            same[county] = same.get(county, 0) + rows
    return same


def measure_new_years(records: pd.DataFrame, volumes: Mapping[str, int], divisions: Divisions) -> Measure:
    """How many of the nearest other year's counties are absent from a year that is new."""
    known: dict[int, set[str]] = {}
    for year, level, county in (unit.split(" ") for unit in volumes if unit.count(" ") == 2):
        if level in ("county", "town"):
            known.setdefault(int(year), set()).add(county)
    fine = records[records["level"].isin(["county", "town"]) & ~records["year"].isin(known)]
    if not known or fine.empty:
        return Measure(None, Message("no new year to compare with an earlier one"))
    count, words = 0, []
    for new_year, codes in fine.groupby("year")["county_code"]:
        nearest = min(known, key=lambda other: abs(other - new_year))
        present = {heir for code in codes for heir in divisions.heirs(code)}
        if absent := sorted(code for code in known[nearest] if present.isdisjoint(divisions.heirs(code))):
            count += len(absent)
            names = listed(f"{divisions.name_of(code) or ''} ({code})".strip() for code in absent)
            words.append(
                Message(
                    "{new_year} lacks {names}, which {nearest} has",
                    new_year=new_year,
                    names=names,
                    nearest=nearest,
                )
            )
    return Measure(count, clauses(*words) if words else Message("no county is lacking"))
