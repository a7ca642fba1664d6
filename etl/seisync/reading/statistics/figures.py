"""Which column of a statistical table holds which figure, and its values in the layer's own units."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from seisync.errors import InputError
from seisync.language import Message, template
from seisync.layers import Layer
from seisync.layers.units import YEARBOOK_UNIT, Unit, holds_multiple, plain_spelling
from seisync.reading.cells.captions import parse_header, parse_unit
from seisync.reading.cells.merged import counted_once
from seisync.reading.cells.text import narrow
from seisync.reading.cells.unit_columns import units_in_other_columns, with_row_units
from seisync.reading.cells.units import (
    ColumnUnit,
    ForeignUnitError,
    Measured,
    UnclearUnitError,
    caption_units,
    column_unit,
    other_unit_than_given,
)
from seisync.reading.cells.values import ANY_NUMBER, complain, parse_number
from seisync.reading.formats.header_rows import TOTAL_WORDS, chinese_half, is_unit
from seisync.reading.headers import ambiguous_columns, normalise
from seisync.reading.table import Table, shown

# Counts and rates are usually written out in full, so their unit may go unsaid, unless the typical value is
# below this and so looks like one in 万. Money and floor area come in several units and must say which.
_USUAL_FROM = {"人": 1000, "户": 300, "元/平方米": 20, "平方米/人": 0}
_EXAMPLES = {"人": "万人", "户": "万户", "元": "万元", "平方米": "万平方米"}
_NUMBER_AND_UNIT = r"^(.*[0-9.])\s*([^0-9\s.,'eE+-].*)$"
_DERIVED = re.compile("%|=100|指数|增速|增长|比重|构成|占比")
_LAND = re.compile(".?(平方公里|平方千米|km2|公顷|亩)")


def figure_units(layer: Layer) -> dict[str, Unit]:
    """The layer's figures are the fields whose Chinese label ends in a unit that statistics count in."""
    labels = {name: parse_header(field.label_zh) for name, field in layer.fields.items()}
    return {
        name: label.unit
        for name, label in labels.items()
        if label.unit and any(re.fullmatch(YEARBOOK_UNIT, remark) for remark in label.remarks)
    }


def aliases(layer: Layer, name: str) -> list[str]:
    field = layer.fields[name]
    return [layer.export.columns.get(name, name), name, field.label_zh, *field.headers]


def figure_names(layer: Layer) -> dict[str, str]:
    """Each normalised name that a figure goes by -> its field, the best names of a field first."""
    names: dict[str, str] = {}
    for name in figure_units(layer):
        for alias in aliases(layer, name):
            names.setdefault(normalise(parse_header(alias).stem), name)
    return names


def _meaning(table: Table, header: str, layer: Layer, names: Mapping[str, str]) -> str | None:
    """The name of the figure that a column holds, from all that heads it. None if it is a share or a part."""
    stack = table.header_cells.get(header, ())
    if parse_header(header).qualified or any(_DERIVED.search(plain_spelling(text)) for text in stack):
        return None
    own = normalise(parse_header(header).stem)
    stems = [normalise(parse_header(chinese_half(text)).stem) for text in stack if not is_unit(text)]
    groups = [stem for stem in stems[: stems.index(own)] if stem] if own in stems else []
    # Under 户籍人口, a column headed 合计 is that and not the total of all.
    while own in TOTAL_WORDS and groups:
        own = groups.pop()
    # Under 单位造价, 高层 is a cost and not an area.
    if groups and groups[-1] not in TOTAL_WORDS:
        synonyms = [name for name in names if names[name] == names.get(own) and name not in TOTAL_WORDS]
        wholes = (own + groups[-1], groups[-1] + own, *(name + groups[-1] for name in synonyms))
        if completed := next((whole for whole in wholes if whole in names), None):
            own, groups = completed, groups[:-1]
    field = names.get(own)
    # Under 人口数, 家庭户 counts people and not households.
    for whole in (names[group] for group in groups if group in names and group not in TOTAL_WORDS):
        if field and whole not in (field, layer.fields[field].part_of):
            return next((both for both in (own + groups[-1], groups[-1] + own) if both in names), None)
    return None if {"男", "女", "男性", "女性", "人均"} & set(groups) else own


def _may_be_in(table: Table, header: str, unit: Unit) -> bool:
    stated = (parse_unit(text) or parse_header(text).unit for text in table.header_cells.get(header, ()))
    return all(each.measures(unit.base) or each.counts(unit.base) for each in stated if each)


def find_figures(table: Table, layer: Layer, chosen: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """Field -> header, for the fields that have a unit. `chosen` holds the user's own choices."""
    names = figure_names(layer)
    stems = {
        header: _meaning(table, header, layer, names)
        for header in table.cells
        if not any(header in c for c in chosen.values())
    }
    found: dict[str, str] = {}
    for name, unit in figure_units(layer).items():
        if name in chosen:
            found |= {name: chosen[name][0]} if chosen[name] else {}
            continue
        for alias in aliases(layer, name):
            wanted = normalise(parse_header(alias).stem)
            alike = [header for header, stem in stems.items() if stem == wanted]
            if len(alike) > 1:
                alike = [header for header in alike if _may_be_in(table, header, unit)] or alike
            if len(alike) > 1:
                raise ambiguous_columns(table.place, name, alike)
            if alike:
                found[name] = alike[0]
                del stems[alike[0]]
                break
    return found


def convert(
    table: Table, header: str, name: str, layer: Layer, given: Sequence[str], decimal_comma: bool
) -> Measured:
    """A column's figures in the field's unit, and the faults of those that cannot be read."""
    kept_in, cells = figure_units(layer)[name], table.cells[header]
    base = kept_in.base
    cells, notes = (cells, []) if layer.fields[name].weighted_by else counted_once(table, cells)
    if header == layer.export.columns.get(name):
        table = replace(
            table, header_cells={header: (layer.export.units.get(name, layer.fields[name].label_zh),)}
        )
    cells, by_row = with_row_units(table, cells, base)
    parts = narrow(cells).str.extract(_NUMBER_AND_UNIT)
    units = {text: parse_unit(text) for text in parts[1].dropna().unique()}
    own_scale = parts[1].map({t: u.scale for t, u in units.items() if u and u.measures(base)}).astype(float)
    foreign = parts[1].notna() & own_scale.isna()
    bare = parts[0].fillna(cells).mask(foreign).astype("str").rename(header)
    numbers, faults = parse_number(bare, ANY_NUMBER, decimal_comma)
    plain = numbers[own_scale.isna() & (numbers != 0)].dropna()
    stated = _unit(table, header, name, base, given, plain) if len(plain) else ColumnUnit()
    notes += by_row if by_row or stated.written else units_in_other_columns(table, cells, base)
    scale = stated.factor
    if scale != 1:
        # Under a header in 万元, 3万 may mean 3万元 or 3亿元.
        foreign |= parts[1].isin([text for text, unit in units.items() if unit and not unit.base])
    # Rounded, or 530.41万 would be 5304099.999999999.
    values = (numbers * own_scale.fillna(scale) / kept_in.scale).round(4).mask(foreign)
    advice = template("{header} is {value}, which is not plainly a number of {unit}. Write digits only.")
    faults = pd.concat([complain(cells, foreign, advice, unit=base), faults])
    return Measured(values, faults, stated.written, [*notes, *stated.notes])


def _unit(
    table: Table, header: str, name: str, base: str, given: Sequence[str], values: pd.Series
) -> ColumnUnit:
    def refuse(cause: str) -> InputError:
        example = _EXAMPLES.get(base, base)
        return InputError(
            Message(
                "{where}, column {header}: {cause}. Put its unit in the header, or give it as in --unit "
                "{example} or --unit {unit} (`units` in a source).",
                where=table.place,
                header=shown(header),
                cause=cause,
                example=example,
                unit=base,
            )
        )

    offered = {unit.scale: text for text in given if (unit := parse_unit(text)) and unit.measures(base)}
    # Beside figures of floor area, a caption's 平方公里 is that of the land.
    general = [unit for unit in caption_units(table, header, table.captions) if not _LAND.fullmatch(unit)]
    table = replace(table, other_text=(*table.captions, *table.other_text))
    try:
        stated = column_unit(
            replace(table, captions=(f"单位:{'、'.join(general)}",)), header, base, field=name
        )
    except ForeignUnitError as error:
        raise InputError(
            Message(
                "{where}, column {header} is in {stated}, but {field} is in {unit}. Correct the header, "
                "or leave the column out with --column {field}=.",
                where=table.place,
                header=shown(header),
                stated=unit.base if (unit := parse_unit(error.written)) else error.written,
                field=name,
                unit=base,
            )
        ) from None
    except UnclearUnitError:
        if len(offered) != 1:
            raise
        stated = ColumnUnit()
    if stated.written:
        if offered.keys() - {stated.factor}:
            raise other_unit_than_given(table, header)
        return stated
    if len(offered) == 1:
        factor, written = offered.popitem()
        return ColumnUnit(written, factor)
    if offered:
        raise refuse(Message("several units are given for it"))
    if base not in _USUAL_FROM:
        raise refuse(Message("no unit is given for it"))
    if parse_header(header).qualified or any(
        holds_multiple(unit) or not parse_unit(unit) for unit in general
    ):
        raise refuse(Message("the table speaks of a unit, but not plainly for this column"))
    if values.median() < _USUAL_FROM[base]:
        raise refuse(
            Message(
                "no unit is given, and a typical value of {median:g} is small for {unit}",
                median=values.median(),
                unit=base,
            )
        )
    return stated
