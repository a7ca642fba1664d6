"""Whether statistics can be believed: each figure alone, against its old value and against other years."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from seisync.geo.divisions import Divisions
from seisync.language import Message, template
from seisync.layers import Layer
from seisync.quality.measures import Measure, measure_share
from seisync.quality.proposals import Overwrite, Proposals
from seisync.quality.values import is_amount, leaps_by, measure_jumps
from seisync.records.changes import Change, Row, rows_of

# How many times the largest county's figure a division of each level may have.
_TIMES_A_COUNTY = {"province": 20, "prefecture": 5, "county": 1, "zone": 1, "town": 0.2, "village": 0.2}
_NEVER_EMPTY = ("province", "prefecture", "county")
_YEARLY_GROWTH = 1.1
# A part, such as a city district's rural population, may vanish or multiply while it is small in its whole.
_SMALL_PART_SHARE = 0.25


def _figures(layer: Layer) -> list[str]:
    return [name for name, field in layer.fields.items() if name not in layer.key and is_amount(field)]


def measure_impossible(records: pd.DataFrame, layer: Layer) -> Measure:
    """How many figures lie outside their field's `plausible` range, as it is for the division's level."""
    judged, rows = 0, list[Row]()
    first = None
    for name, field in layer.fields.items():
        if field.plausible is None or field.dtype == "str":
            continue
        (low, high), values = field.plausible, records[name].astype(float)
        scale = 1 if field.weighted_by else records["level"].map(_TIMES_A_COUNTY).astype(float)
        wrong = (values > high * scale) | ((values < low) & records["level"].isin(_NEVER_EMPTY))
        judged += int(values.count())
        found = rows_of(records.loc[wrong, ["name", "year", name, "source_file", "source_row"]])
        first = first or (found and (name, found[0]))
        rows += found
    if not judged:
        return Measure(None, Message("no figure has a plausible range"))
    if not first:
        return Measure(0, Message("all {figures:,} figures are possible", figures=judged))
    words = Message(
        "{figures:,} figures are impossible, such as {field} of {name}: {value:,.0f}",
        figures=len(rows),
        field=layer.field_label(first[0]),
        name=first[1].get("name", ""),
        value=first[1][first[0]],
    )
    return Measure(len(rows), words, rows)


class _Delivered(NamedTuple):
    change: Change
    row: Row
    """The record as it stands, or the new one."""
    figures: Row
    """Those that the change writes."""
    other_years: dict[int, Row]
    """The division's records in the layer."""


def _delivered(proposals: Proposals, divisions: Divisions) -> Iterator[_Delivered]:
    state, names = proposals.state, _figures(proposals.state.layer)
    years: dict[str, dict[int, Row]] = defaultdict(dict)
    for record in state.active.values():
        if "division" in record and "year" in record:
            years[record["division"]][record["year"]] = record
    codes: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for code in years:
        codes[divisions.heirs(code)].append(code)
    for change in proposals.changes:
        row = {**(state.record(change.record_id) or {}), **change.new}
        figures = {name: change.new[name] for name in names if change.new.get(name) is not None}
        if not figures or "division" not in row or "year" not in row:
            continue
        # A county that has only changed its code is the same county. One that was merged is not.
        former = codes.get(divisions.heirs(row["division"]), [])
        own = years.get(row["division"]) or (years[former[0]] if len(former) == 1 else {})
        yield _Delivered(change, row, figures, {y: it for y, it in own.items() if y != row["year"]})


def measure_figure_jumps(proposals: Proposals, divisions: Divisions) -> Measure:
    """A revised figure is held against its old value, and a new one against the layer's nearest year."""
    layer = proposals.state.layer
    ratio, names = layer.gates.max_revision_ratio, _figures(layer)
    revises = "update" in proposals.plan.rules.kinds
    compared = sum(proposals.held.get(name, 0) for name in names) if revises else 0
    revised = (it for name in names for it in proposals.overwrites.get(name, ()))
    leaps = [it for it in revised if leaps_by(it, ratio, layer.fields[it.field])]
    for change, row, figures, other_years in _delivered(proposals, divisions):
        for name, value in figures.items():
            known = [year for year, other in other_years.items() if name in other]
            if name in proposals.state.active.get(change.record_id or "", ()) or not known:
                continue
            compared += 1
            years_apart, nearest = min((abs(year - row["year"]), year) for year in known)
            field, other = layer.fields[name], other_years[nearest]
            if abs(value - other[name]) < _SMALL_PART_SHARE * other.get(field.part_of or "", 0):
                continue
            label = f"{row.get('name') or row['division']} {nearest} → {row['year']}"
            step = Overwrite(change.record_id, label, name, other[name], value)
            if leaps_by(step, ratio * _YEARLY_GROWTH**years_apart, field):
                leaps.append(step)
    return measure_jumps(leaps, compared, layer)


def measure_repeats(proposals: Proposals, divisions: Divisions) -> Measure:
    """The greatest share of one year's divisions whose new figures are all those of one other year."""
    compared: dict[tuple[int, int], set[str]] = defaultdict(set)
    differing: dict[tuple[int, int], set[str]] = defaultdict(set)
    rows: dict[tuple[int, str], Row] = {}
    for _, row, figures, other_years in _delivered(proposals, divisions):
        rows[row["year"], row["division"]] = {"name": row.get("name", ""), "year": row["year"], **figures}
        for year, other in other_years.items():
            if shared := [name for name in figures if name in other and (figures[name] or other[name])]:
                compared[row["year"], year].add(row["division"])
                if any(figures[name] != other[name] for name in shared):
                    differing[row["year"], year].add(row["division"])
    if not compared:
        return Measure(None, Message("no new figure has another year to compare with"))
    # One county's correction is judged among all that were delivered with it.
    untouched = Counter(
        it.get("year")
        for it in rows_of(proposals.compared)
        if (it.get("year"), it.get("division")) not in rows
    )
    wholes = {years: len(codes) + untouched[years[0]] for years, codes in compared.items()}
    worst = max(compared, key=lambda years: len(compared[years] - differing[years]) / wholes[years])
    repeating = sorted(compared[worst] - differing[worst])
    wording = template(
        "{part:,} of {whole:,} divisions have in {year} the very figures of {other} ({share:.0%})"
    )
    measure = measure_share(len(repeating), wholes[worst], wording, year=worst[0], other=worst[1])
    return measure._replace(rows=[rows[worst[0], code] for code in repeating])
