"""A layer's own fields: closed code lists, units of measure, and values derived from free text."""

import math
import re
from collections import Counter

import pandas as pd

from seisync.language import Message, template
from seisync.layers import Field, Layer
from seisync.layers.units import factors_into, unit_of
from seisync.reading.cells.captions import parse_header, parse_unit
from seisync.reading.cells.free_text import derive, find_code, spellings
from seisync.reading.cells.merged import counted_once
from seisync.reading.cells.text import without_placeholders
from seisync.reading.cells.unit_columns import units_in_other_columns, with_row_units
from seisync.reading.cells.units import (
    ColumnUnit,
    ForeignUnitError,
    Measured,
    cell_units,
    column_unit,
    in_foreign_units,
    other_unit_than_given,
)
from seisync.reading.cells.values import Parsed, complain, parse_number
from seisync.reading.headers import normalise
from seisync.reading.table import Table, listed, messages_by_row


def _is_agency_column(cells: pd.Series, name: str, layer: Layer) -> bool:
    theirs = layer.export.columns.get(name)
    return theirs is not None and normalise(str(cells.name)) == normalise(theirs)


def from_agency_codes(cells: pd.Series, name: str, layer: Layer) -> pd.Series:
    """Our values for the agency's codes, in its own column only: 2 means something else to every office."""
    codes = layer.export.codes.get(name)
    if not codes or not _is_agency_column(cells, name, layer):
        return cells
    uses = Counter(map(str, codes.values()))
    ours = {str(theirs): value for value, theirs in codes.items() if uses[str(theirs)] == 1}
    return cells.map(ours).astype("str").fillna(cells)


def parse_listed(cells: pd.Series, field: Field) -> Parsed:
    known = spellings(field)
    codes = cells.map({text: find_code(text, known) for text in cells.dropna().unique()}).astype("str")
    wrong = without_placeholders(cells).notna() & codes.isna()
    advice = template(
        "{header} is {value}, which is none of {codes}. Correct it, or add it to the field's codes.",
    )
    return codes, complain(cells, wrong, advice, codes=listed(field.codes, 20))


def parse_measure(
    table: Table, cells: pd.Series, name: str, layer: Layer, decimal_comma: bool, given: str | None = None
) -> Measured:
    """Numbers in the field's unit, from the unit of the cell, or else the table's or the one `given`."""
    field = layer.fields[name]
    if layer.kind.has_totals and cells.name == name:
        # A table of statistics arrives here converted, under the fields' names, which its file does not show.
        return Measured(*parse_number(cells.rename(layer.field_label(name)), field, decimal_comma), None, [])
    into = _kept_in(field)
    stated = _stated_unit(table, cells, name, layer)
    stated = _given_unit(table, str(cells.name), stated, given, into) if given else stated
    notes = _other_years(table, str(cells.name), name)
    if _adds_up(name, field):
        cells, merged = counted_once(table, cells)
        notes += merged
    # A layer that has a field for the unit keeps the number as it is written.
    if not any(other.measures == name for other in layer.fields.values()):
        cells, by_row = with_row_units(table, cells, into)
        notes += by_row if by_row or stated.written else units_in_other_columns(table, cells, into)
    if into.startswith("万") and stated.written is None:
        # In a field that is kept in 万立方米, 85万 is 85.
        cells = cells.str.replace("万$", into, regex=True)
    misplaced = messages_by_row({})
    if (into != "个" or _label_unit(field)) and (is_foreign := in_foreign_units(cells, into)).any():
        advice = template("{header} is {value}, whose unit cannot be turned into {unit}. Correct it.")
        misplaced, cells = complain(cells, is_foreign, advice, unit=into), cells.mask(is_foreign)
    bare, own_scale = cell_units(cells, into)
    notes += stated.notes if (own_scale.isna() & cells.notna()).any() else ()
    scale = own_scale.fillna(stated.factor)
    doubled = bare.str.endswith("万") & own_scale.isna() & ((scale != 1) | into.startswith("万"))
    if ((scale == 1) | cells.isna()).all() and not doubled.any():
        values, unreadable = parse_number(bare, field, decimal_comma)
        return Measured(values, pd.concat([misplaced, unreadable]), stated.written, notes)
    unlimited = Field(label_zh=field.label_zh, type="real")
    numbers, unreadable = parse_number(bare, unlimited, decimal_comma)
    advice = template(
        "{header} is {value}, in {stated}, which cannot be turned into {unit}. Correct the header.",
    )
    foreign = complain(cells, numbers.notna() & scale.isna(), advice, stated=stated.written, unit=into)
    twice = complain(
        cells,
        doubled,
        template("{header} is {value}, under a header that gives a multiple too. Write the number alone."),
    )
    # Twelve digits, or 0.29 of ten thousand people would not be a whole number.
    converted = (numbers * scale).dropna().map("{:.12g}".format).reindex(cells.index).astype("str")
    values, out_of_range = parse_number(
        converted.rename(Message("{header}, in {unit},", header=cells.name, unit=into)), field, False
    )
    return Measured(
        values, pd.concat([misplaced, unreadable, foreign, twice, out_of_range]), stated.written, notes
    )


def _label_unit(field: Field) -> str | None:
    return next(filter(parse_unit, parse_header(field.label_zh).remarks), None)


def _kept_in(field: Field) -> str:
    """The field's unit. A count has none in its label, but its words say what is counted."""
    counted = "张" if "床" in field.label_zh else "人" if re.search("[人生师员]数", field.label_zh) else "个"
    return _label_unit(field) or counted


def _adds_up(name: str, field: Field) -> bool:
    """Whether two rows' values can be summed, as beds can and heights, storeys or years cannot."""
    if unit := parse_header(field.label_zh).unit:
        return unit.base in ("人", "户", "元", "张", "个", "平方米", "立方米") or name.startswith("length")
    return bool(re.search("(?<![层级系指参])数量?$", field.label_zh))


def _stated_unit(table: Table, cells: pd.Series, name: str, layer: Layer) -> ColumnUnit:
    field, header, into = layer.fields[name], str(cells.name), _kept_in(layer.fields[name])
    try:
        stated = column_unit(table, header, into, field=name)
    except ForeignUnitError as error:
        # A plain count may be of anything: 数量（吨）, 震级（M）.
        is_harmless = not _label_unit(field) and not re.search("[万萬亿億]", error.written)
        return ColumnUnit() if is_harmless else ColumnUnit(error.written, float("nan"))
    agency_unit = layer.export.units.get(name) if _is_agency_column(cells, name, layer) else None
    usual = next((unit_of(each) for each in field.headers if normalise(each) == normalise(header)), None)
    if stated.written is None and (implied := agency_unit or usual):
        return ColumnUnit(implied, factors_into(field.unit).get(implied, float("nan")), stated.notes)
    return stated


def _given_unit(table: Table, header: str, stated: ColumnUnit, given: str, into: str) -> ColumnUnit:
    theirs, ours = parse_unit(given), parse_unit(into)
    factor = theirs.scale / ours.scale if theirs and ours else math.nan
    if stated.written and not math.isclose(stated.factor, factor):
        raise other_unit_than_given(table, header)
    return ColumnUnit(given, factor)


def _other_years(table: Table, header: str, name: str) -> list[str]:
    """A place has one value, though its table may have a column for each year."""
    read = parse_header(header)
    others = [
        other
        for other in (table.cells if read.year else ())
        if (found := parse_header(other)).stem == read.stem and found.year not in (None, read.year)
    ]
    note = Message(
        "{where}: {field} was read from {header}, and not from {others}. Choose another year with --column.",
        where=table.place,
        field=name,
        header=header,
        others=listed(others),
    )
    return [note] if others else []


def derive_column(texts: pd.Series, field: Field) -> pd.Series:
    derived = texts.map({text: derive(text, field) for text in texts.dropna().unique()})
    return derived.astype("float64" if field.type == "real" else "str")
