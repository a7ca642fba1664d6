"""Stored values in the types that a layer's definition gives them today.

The history is sealed, so it keeps each value as it was written, and is conformed whenever it is read. A value
that its field's type cannot hold goes into a spare text column, and comes back if the type is changed again.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import repeat
from typing import Any

from seisync.language import Message, template
from seisync.layers import Field, Layer
from seisync.layers.definition import RESERVED_COLUMNS
from seisync.libraries import pd
from seisync.memory import batches
from seisync.reading.table import Table, listed, shown
from seisync.records.changes import Review, Row
from seisync.records.state import LayerState, natural_order

SPARE = "_as_written"
"""Ends the name of a field's spare column."""

_ROWS_AT_ONCE = 2000
_ISO_DATE = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}")
# Which number is the month would depend on the column's other values, and so on which rows are being read.
_YEAR_LAST = r"[0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{4}"
_HELD_AS: dict[str, set[type]] = {"text": {str}, "date": set(), "integer": {int}, "real": {int, float}}
_MISFITS = template(
    "{layer}: {field} is of type {type}, which the values of {records:,} records are not: {values}. They are "
    "kept in the column {spare}. Type the right values into {field} in a GIS and run `seisync adopt`, or "
    'give the field type = "text".'
)


def is_iso_date(value: object) -> bool:
    return isinstance(value, str) and bool(_ISO_DATE.fullmatch(value))


def extra_columns(layer: Layer, in_table: Iterable[str], filled: Collection[str]) -> tuple[str, ...]:
    """The columns that the definition does not know: the table's, then any others that records fill."""
    fields = {name.casefold() for name in layer.fields}
    # A GIS may have changed the case of a column's name, which SQL does not tell apart.
    extras = {name.casefold(): name for name in filter(_is_value, (*in_table, *sorted(filled)))}
    return tuple(
        name
        for folded, name in extras.items()
        if folded not in fields and (not name.endswith(SPARE) or name in filled)
    )


def under_review(reviews: Iterable[Review]) -> Iterator[Row]:
    """The values in reviews, which are conformed just as records are."""
    for review in reviews:
        for change in filter(None, (review.change, review.answer)):
            yield from (change.old, change.new, *(candidate.new for candidate in change.candidates))


def _is_value(column: str) -> bool:
    return column not in RESERVED_COLUMNS and not column.startswith("_")


def conform(rows: Sequence[Row], layer: Layer) -> None:
    """Alter the rows so that each value is of its column's type."""
    for some in batches(rows, _ROWS_AT_ONCE):
        _conform(some, layer)


def _conform(rows: Sequence[Row], layer: Layer) -> None:
    columns = set(filter(_is_value, set[str]().union(*rows)))
    fields = {name.casefold(): name for name in layer.fields}
    for column in sorted(columns - layer.fields.keys()):
        name = fields.get(column.casefold()) or column.removesuffix(SPARE)
        if name != column:
            columns.add(name)
            for row in rows:
                if column in row and row.get(name) in (None, "") and (row[column] or name not in row):
                    row[name] = row.pop(column)
    for name in sorted(columns):
        kind = layer.fields[name].type if name in layer.fields else "text"
        if set(map(type, map(dict.get, rows, repeat(name)))) <= {*_HELD_AS[kind], type(None)}:
            continue
        odd = [row for row in rows if row.get(name) not in (None, "") and not _fits(row[name], kind)]
        typed = converted({_as_text(row[name]) for row in odd}, kind, layer, name)
        for row in odd:
            text = _as_text(row.pop(name))
            row[name if text in typed else name + SPARE] = typed.get(text, text)


def _fits(value: object, kind: str) -> bool:
    return is_iso_date(value) if kind == "date" else type(value) in _HELD_AS[kind]


def _as_text(value: object) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def converted(texts: Collection[str], kind: str, layer: Layer, name: str) -> dict[str, Any]:
    """What a delivery's cell would be read as, for each of the texts that is of the type `kind`."""
    from seisync.reading.cells.text import narrow
    from seisync.reading.cells.values import parse_date, parse_number
    from seisync.reading.places.field_values import parse_measure

    if kind == "text" or not texts:
        return {text: text for text in texts}
    cells = pd.Series(list(texts), dtype="str", name=name)
    if kind == "date":
        values, _ = parse_date(cells.mask(narrow(cells).str.match(_YEAR_LAST)))
    elif name in layer.fields and layer.fields[name].type == kind:
        # A stored 3栋 may be a count or a building's number, and no file's header says which.
        if (field := layer.fields[name]).unit:
            values = parse_measure(Table("", "", cells.to_frame()), cells, name, layer, False).values
        else:
            values, _ = parse_number(cells, field, False)
    else:
        values, _ = parse_number(cells, Field.model_validate({"label_zh": name, "type": kind}), False)
    known = values.notna()
    return dict(zip(cells[known].tolist(), values[known].tolist(), strict=True))


def spares_of(rows: Iterable[Row]) -> list[str]:
    return sorted(name for name in set[str]().union(*rows) if name.endswith(SPARE))


def misfit_warnings(state: LayerState) -> Iterator[str]:
    """One for each field that lacks values because they are not of its type."""
    for name, field in state.layer.fields.items():
        if (spare := name + SPARE) not in state.extra_columns:
            continue
        ids = sorted((r.id for r in state.active.values() if spare in r and name not in r), key=natural_order)
        if ids:
            yield Message(
                _MISFITS,
                layer=state.layer.name,
                field=name,
                type=field.type,
                records=len(ids),
                values=listed(f"{record_id} ({shown(state.active[record_id][spare])})" for record_id in ids),
                spare=spare,
            )
