"""Values that a person types for one record, read as the cells of a file are."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from seisync.columns import is_like
from seisync.errors import InputError
from seisync.geo.levels import level_of
from seisync.language import Message, labelled, listing, sentences, template
from seisync.layers import Layer
from seisync.layers.definition import RESERVED_COLUMNS, AgencyTable
from seisync.reading.cells import event_times
from seisync.reading.cells.captions import parse_header
from seisync.reading.cells.free_text import derive
from seisync.reading.cells.text import tidy, trim, without_placeholders
from seisync.reading.cells.values import SCIENTIFIC, Parsed, complain, parse_code, parse_date
from seisync.reading.headers import normalise
from seisync.reading.places.field_values import parse_listed, parse_measure
from seisync.reading.places.rows import name_faults
from seisync.reading.table import Table, messages_by_row

Values = dict[str, object]
"""By field. None empties one."""

_DIVISION = "[1-8][0-9]{5}([0-9]{3}|[0-9]{6}|:.+)?"


class FieldError(InputError):
    """What a person typed cannot be used. `faults` has the cause and remedy by field, for a form."""

    def __init__(self, faults: Mapping[str, str]) -> None:
        super().__init__(sentences(*faults.values()))
        self.faults = dict(faults)


def tidied(text: str) -> str:
    """On one line, without padding or invisible characters."""
    return str(_cell(text, "").fillna("").iloc[0])


def is_required(name: str, layer: Layer) -> bool:
    if name == "name":
        return layer.kind.known_by_name or layer.kind.has_totals or layer.fields[name].required
    return name in layer.fields and (layer.fields[name].required or name in layer.key)


def followers(layer: Layer) -> dict[str, str]:
    """The fields that are never typed, each with the one that it follows from."""
    if layer.kind.has_totals:
        return {"level": "division", "county_code": "division"}
    return {"time_precision": "time", "year": "time"} if layer.kind.pairing == "event" else {}


def read_typed(
    typed: Iterable[tuple[str, str]], layer: Layer, extra_columns: Sequence[str] = (), *, whole: bool = False
) -> Values:
    """The values for pairs of a field's name or label and its text, with what follows from them.

    An empty text gives None. With `whole` they are all that a record will have, so the required fields must
    be among them. Raises FieldError with every fault.

        read_typed([("床位数", "１２０张"), ("tel", "")], hospital) == {"beds": 120, "tel": None}
    """
    values: Values = {}
    faults: dict[str, str] = {}
    for written, text in typed:
        try:
            name = _field_named(written, layer, extra_columns)
            if name in values:
                twice = Message("{field} is given twice. Give it once.", field=layer.field_label(name))
                raise FieldError({name: twice})
            values |= _read(name, text, layer)
        except FieldError as error:
            faults |= error.faults
    for name in layer.fields if whole else values:
        if name not in faults and values.get(name) is None and is_required(name, layer):
            faults[name] = Message("{field} is required. Give it a value.", field=layer.field_label(name))
    if faults:
        raise FieldError(faults)
    return values | derived_from(values, layer)


def derived_from(new: Mapping[str, object], layer: Layer) -> Values:
    """What follows from the texts that were edited, unless it was edited too."""
    return {
        name: derive(str(text), field) if (text := new[field.derived.text]) else None
        for name, field in layer.fields.items()
        if field.derived and field.derived.text in new and name not in new
    }


def _field_named(written: str, layer: Layer, extra_columns: Sequence[str]) -> str:
    names, wanted = [*layer.fields, *extra_columns], normalise(written)
    labels = {name: field.label_zh for name, field in layer.fields.items()}
    found = (
        [name for name in names if name == written]
        or [name for name in names if wanted in (normalise(name), normalise(labels.get(name, name)))]
        or [name for name, label in labels.items() if wanted == normalise(parse_header(label).stem)]
    )
    if written.strip().lower() in ("lon", "lat", "position"):
        fault = Message("{field} is part of the position. Give it with --position and --crs.", field=written)
    elif written.strip().lower() in RESERVED_COLUMNS:
        fault = Message("seisync keeps {field} itself, so it cannot be set.", field=written)
    elif len(found) != 1:
        fault = Message(
            "{layer} has no field {field}. Its fields are: {fields}.",
            layer=layer.shown_name,
            field=written,
            fields=listing([*(labelled(name, label) for name, label in labels.items()), *extra_columns]),
        )
    elif leader := followers(layer).get(found[0]):
        fault = Message(
            "{field} follows from {other}. Set that instead.",
            field=layer.field_label(found[0]),
            other=layer.field_label(leader),
        )
    else:
        return found[0]
    raise FieldError({written: fault})


def _cell(text: str, header: str) -> pd.Series:
    # A terminal in another encoding gives lone surrogates, which no store can hold.
    whole = text.encode("utf-8", "surrogatepass").decode("utf-8", "replace")
    return tidy(trim(pd.Series([whole], dtype="str"))).rename(header)


def _read(name: str, text: str, layer: Layer) -> Values:
    cells = _cell(text, layer.field_label(name))
    if cells.isna().all():
        return {name: None}
    if name == "time" and layer.kind.pairing == "event":
        return _origin_time(cells)
    values, faults = _parse(cells, name, layer)
    if len(faults):
        raise FieldError({name: faults.iloc[0]})
    value = values.astype(object).where(values.notna(), None).iloc[0]
    if name == "division" and layer.kind.has_totals and value:
        return {name: value, "level": level_of(value), "county_code": value[:6]}
    return {name: value}


def _parse(cells: pd.Series, name: str, layer: Layer) -> Parsed:
    field = layer.fields.get(name)
    if name == "name":
        return cells, pd.concat(name_faults(cells))
    if name == "register_id":
        return parse_code(cells, statutory=True)
    if name == "tel":
        advice = template("{header} is {value}, which a spreadsheet has rounded. Type all its digits.")
        return without_placeholders(cells), complain(cells, is_like(cells, SCIENTIFIC), advice)
    if name == "division" and layer.kind.has_totals:
        advice = template(
            "{header} is {value}, which is no division code. Give six digits, or a town's nine."
        )
        return cells, complain(cells, ~is_like(cells, _DIVISION), advice)
    if field is None or (field.type == "text" and not field.codes):
        return cells, messages_by_row({})
    if field.codes:
        return parse_listed(cells, field)
    if field.type == "date":
        return parse_date(cells)
    # Under its own name a figure of statistics counts as converted, and the agency's column has its own unit.
    cells = cells.rename(field.label_zh) if layer.kind.has_totals else cells
    own = layer.model_copy(update={"export": AgencyTable()})
    measured = parse_measure(Table("", "typed", cells.to_frame()), cells, name, own, decimal_comma=False)
    return measured.values, measured.faults


def _origin_time(cells: pd.Series) -> Values:
    times = event_times.parse_written(cells)
    if len(faults := pd.concat([messages_by_row({}), *times.faults])):
        raise FieldError({"time": faults.iloc[0]})
    if times.parts["year"].isna().all():
        return {"time": None}
    if times.parts["hour"].notna().all() and times.offset_min.isna().all():
        advice = template("{header} is {value}, with no time zone. End it with +08:00, or with Z for UTC.")
        raise FieldError({"time": complain(cells, cells.notna(), advice).iloc[0]})
    return dict(event_times.in_utc(times, 0).astype(object).iloc[0])
