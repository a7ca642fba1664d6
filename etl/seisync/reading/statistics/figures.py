"""Which column of a statistical table holds which figure, and its values in the layer's own units."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from seisync.errors import InputError
from seisync.language import Message, template
from seisync.layers import Field, Layer
from seisync.layers.units import Unit
from seisync.reading.cells.captions import parse_header, parse_unit, units_in
from seisync.reading.cells.text import narrow
from seisync.reading.cells.values import complain, parse_number
from seisync.reading.headers import ambiguous_columns, normalise
from seisync.reading.table import Table, shown

# Counts and rates are usually written out in full, so their unit may go unsaid, unless the typical value is
# below this and so looks like one in 万. Money and floor area come in several units and must say which.
_USUAL_FROM = {"人": 1000, "户": 300, "元/平方米": 20, "平方米/人": 0}
_EXAMPLES = {"人": "万人", "户": "万户", "元": "万元", "平方米": "万平方米"}
_NUMBER_AND_UNIT = r"^(.*[0-9.])\s*([^0-9\s.,'eE+-].*)$"
_ANY_NUMBER = Field(label_zh="", type="real")


def figure_units(layer: Layer) -> dict[str, Unit]:
    """The layer's figures are the fields whose Chinese label ends in a unit."""
    return {name: unit for name, field in layer.fields.items() if (unit := parse_header(field.label_zh).unit)}


def aliases(layer: Layer, name: str) -> list[str]:
    field = layer.fields[name]
    return [layer.export.columns.get(name, name), name, field.label_zh, *field.headers]


def _meaning(table: Table, header: str) -> str:
    """Under 户籍人口, a column headed 合计 is that and not the total of all."""
    stem = parse_header(header).stem
    above = [parse_header(text).stem for text in table.header_cells.get(header, ()) if not parse_unit(text)]
    return normalise(next((s for s in above if s), stem) if stem in ("合计", "总计", "小计") else stem)


def find_figures(table: Table, layer: Layer, chosen: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """Field -> header, for the fields that have a unit. `chosen` holds the user's own choices."""
    stems = {
        header: _meaning(table, header)
        for header in table.cells
        if not parse_header(header).qualified and not any(header in c for c in chosen.values())
    }
    found: dict[str, str] = {}
    for name in figure_units(layer):
        if name in chosen:
            found |= {name: chosen[name][0]} if chosen[name] else {}
            continue
        for alias in aliases(layer, name):
            wanted = normalise(parse_header(alias).stem)
            alike = [header for header, stem in stems.items() if stem == wanted]
            if len(alike) > 1:
                raise ambiguous_columns(table.place, name, alike)
            if alike:
                found[name] = alike[0]
                del stems[alike[0]]
                break
    return found


def convert(
    table: Table, header: str, name: str, layer: Layer, given: Sequence[str], decimal_comma: bool
) -> tuple[pd.Series, pd.Series]:
    """A column's figures in the field's unit, and the faults of those that cannot be read."""
    kept_in, cells = figure_units(layer)[name], table.cells[header]
    base = kept_in.base
    if header == layer.export.columns.get(name):
        table = replace(
            table, header_cells={header: (layer.export.units.get(name, layer.fields[name].label_zh),)}
        )
    parts = narrow(cells).str.extract(_NUMBER_AND_UNIT)
    units = {text: parse_unit(text) for text in parts[1].dropna().unique()}
    own_scale = parts[1].map({t: u.scale for t, u in units.items() if u and u.measures(base)}).astype(float)
    foreign = parts[1].notna() & own_scale.isna()
    bare = parts[0].fillna(cells).mask(foreign).astype("str").rename(header)
    numbers, faults = parse_number(bare, _ANY_NUMBER, decimal_comma)
    plain = numbers[own_scale.isna() & (numbers != 0)].dropna()
    scale = _scale(table, header, name, base, given, plain) if len(plain) else 1
    if scale != 1:
        # Under a header in 万元, 3万 may mean 3万元 or 3亿元.
        foreign |= parts[1].isin([text for text, unit in units.items() if unit and not unit.base])
    # Rounded, or 530.41万 would be 5304099.999999999.
    values = (numbers * own_scale.fillna(scale) / kept_in.scale).round(4).mask(foreign)
    advice = template("{header} is {value}, which is not plainly a number of {unit}. Write digits only.")
    return values, pd.concat([complain(cells, foreign, advice, unit=base), faults])


def _scale(table: Table, header: str, name: str, base: str, given: Sequence[str], values: pd.Series) -> float:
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

    offered = {unit.scale for text in given if (unit := parse_unit(text)) and unit.measures(base)}
    stack = table.header_cells.get(header, ())
    own = {unit for text in (header, *stack) if (unit := parse_unit(text) or parse_header(text).unit)}
    if wrong := [unit for unit in own if not unit.measures(base)]:
        raise InputError(
            Message(
                "{where}, column {header} is in {stated}, but {field} is in {unit}. Correct the header, "
                "or leave the column out with --column {field}=.",
                where=table.place,
                header=shown(header),
                stated=wrong[0].base,
                field=name,
                unit=base,
            )
        )
    if not own and header == name and re.search("_(yuan|m2)(_|$)", name):
        own = {Unit(1, base)}
    general = [parse_unit(unit) for text in table.captions for unit in units_in(text)]
    stated = {u.scale for u in own} or {u.scale for u in general if u and u.measures(base)}
    if len(stated) == 1:
        if offered - stated:
            raise InputError(
                Message(
                    "{where}, column {header}: the file gives another unit than --unit does. Leave out "
                    "the option, or correct the file.",
                    where=table.place,
                    header=shown(header),
                )
            )
        return stated.pop()
    if len(offered) == 1:
        return offered.pop()
    if stated or offered:
        raise refuse(Message("several units are given for it"))
    if base not in _USUAL_FROM:
        raise refuse(Message("no unit is given for it"))
    if parse_header(header).qualified or any(unit is None or unit.scale != 1 for unit in general):
        raise refuse(Message("the table speaks of a unit, but not plainly for this column"))
    if values.median() < _USUAL_FROM[base]:
        raise refuse(
            Message(
                "no unit is given, and a typical value of {median:g} is small for {unit}",
                median=values.median(),
                unit=base,
            )
        )
    return 1
