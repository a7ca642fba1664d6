"""A layer's own fields: closed code lists, units of measure, and values derived from free text."""

import re
from collections import Counter

import pandas as pd

from seisync.language import Message, template
from seisync.layers import Field, Layer
from seisync.layers.units import factors_into, unit_of
from seisync.reading.cells.free_text import derive, plain, spellings
from seisync.reading.cells.text import narrow, without_placeholders
from seisync.reading.cells.values import Parsed, complain, parse_number
from seisync.reading.headers import normalise
from seisync.reading.table import listed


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
    codes = cells.map({text: known.get(plain(text)) for text in cells.dropna().unique()}).astype("str")
    wrong = without_placeholders(cells).notna() & codes.isna()
    advice = template(
        "{header} is {value}, which is none of {codes}. Correct it, or add it to the field's codes.",
    )
    return codes, complain(cells, wrong, advice, codes=listed(field.codes, 20))


def parse_measure(cells: pd.Series, name: str, layer: Layer, decimal_comma: bool) -> Parsed:
    """Numbers in the field's unit, from the unit that the cell or else its header names."""
    field = layer.fields[name]
    if layer.kind.has_totals and cells.name == name:
        # A table of statistics arrives here under the fields' names, which its file does not show.
        cells = cells.rename(layer.field_label(name))
    factors = factors_into(field.unit)
    if not factors:
        return parse_number(cells, field, decimal_comma)
    stated = _column_unit(cells, name, layer)
    written = narrow(cells).str.extract(f"(?i)^(.*[0-9])\\s*({'|'.join(map(re.escape, factors))})$")
    scale = written[1].str.lower().map(factors).astype(float)
    scale = scale.fillna(factors.get(stated or "", float("nan")))
    bare = written[0].fillna(cells).astype("str").rename(cells.name)
    if ((scale == 1) | cells.isna()).all():
        return parse_number(bare, field, decimal_comma)
    unlimited = Field(label_zh=field.label_zh, type="real")
    numbers, unreadable = parse_number(bare, unlimited, decimal_comma)
    advice = template(
        "{header} is {value}, in {stated}, which cannot be turned into {unit}. Correct the header.",
    )
    foreign = complain(cells, numbers.notna() & scale.isna(), advice, stated=stated, unit=field.unit)
    doubled = bare.str.endswith("万") & written[1].isna() & (scale != 1)
    twice = complain(
        cells,
        doubled,
        template("{header} is {value}, under a header that gives a multiple too. Write the number alone."),
    )
    # Twelve digits, or 0.29 of ten thousand people would not be a whole number.
    converted = (numbers * scale).dropna().map("{:.12g}".format).reindex(cells.index).astype("str")
    values, out_of_range = parse_number(
        converted.rename(Message("{header}, in {unit},", header=cells.name, unit=field.unit)), field, False
    )
    return values, pd.concat([unreadable, foreign, twice, out_of_range])


def _column_unit(cells: pd.Series, name: str, layer: Layer) -> str | None:
    field, header = layer.fields[name], str(cells.name)
    agency_unit = layer.export.units.get(name) if _is_agency_column(cells, name, layer) else None
    usual = next((unit_of(each) for each in field.headers if normalise(each) == normalise(header)), None)
    return unit_of(header) or agency_unit or usual or field.unit


def derive_column(texts: pd.Series, field: Field) -> pd.Series:
    derived = texts.map({text: derive(text, field) for text in texts.dropna().unique()})
    return derived.astype("float64" if field.type == "real" else "str")
