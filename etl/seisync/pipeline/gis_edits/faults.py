"""Edits in a GIS that cannot be adopted, because they would cost a record its id or its values."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import chain

from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.geo.exactness import Exactness, exactness_named
from seisync.language import Message, listing, template
from seisync.layers import Layer
from seisync.records.changes import Row, label_of, metres_between
from seisync.records.record import Record
from seisync.records.state import LayerState
from seisync.store.features import OutsideEdit
from seisync.store.field_types import SPARE

_NOT_OF_TYPE = {
    "integer": template("{layer}, row {row}: {field} is {value}, not integer. Correct it in the GIS."),
    "real": template("{layer}, row {row}: {field} is {value}, not real. Correct it in the GIS."),
    "date": template("{layer}, row {row}: {field} is {value}, no date. Write it as 2024-02-01 in the GIS."),
}
_RETYPED = template(
    "{layer}, row {row}: this is the record {record}, but its id is now {typed}. An id never changes. Give "
    "the row the id {id} again in the GIS."
)
_EMPTIED = template(
    "{layer}, row {row}: this is the record {record}, but it has no id. Give the row the id {id} again in "
    "the GIS."
)
_TAKEN = template(
    "{layer}, row {row}: the id {id} already belongs to {name}. Delete this row in the GIS or, if it is a "
    "new record, empty its id."
)
_RETIRED = template(
    "{layer}, row {row}: the id {id} belongs to {name}, which is retired, and is never given to another "
    "record. Empty the id in the GIS, or roll back the run that retired it."
)
_COPIED = template(
    "{layer}, row {row}: it is a copy of {record}. Delete it in the GIS or, if it is a new record, give it "
    "its own name, key or position."
)
_NAMELESS = template("{layer}, row {fid}: it has no name. Give it one in the GIS, or delete it.")

Marks = dict[str, Hashable]


def faults_of(edits: Sequence[OutsideEdit], state: LayerState) -> list[str]:
    """Why the edits cannot be adopted, with a remedy each. Empty if they can."""
    layer = state.layer
    if lost := list(dict.fromkeys(chain.from_iterable(edit.lost for edit in edits))):
        if lost == ["id"]:
            return [Message("The table {layer} was deleted or renamed.", layer=layer.name)]
        return [
            Message(
                "{layer}: the column {columns} was deleted or renamed, and held values. Give it its name "
                "back in the GIS. To be rid of the values, empty the column instead.",
                layer=layer.name,
                columns=listing(lost),
            )
        ]
    identities = _Identities(edits, state)
    found = (identities.fault_of(edit) or _value_fault(edit, state) for edit in edits if edit.fid is not None)
    return list(filter(None, found))


def _as_edited(edit: OutsideEdit, state: LayerState) -> Row:
    row = state.active.get(edit.record_id or "", {}) | edit.new
    return {name: value for name, value in row.items() if value not in (None, "")}


def _value_fault(edit: OutsideEdit, state: LayerState) -> str | None:
    layer, row = state.layer, _as_edited(edit, state)
    if layer.kind.known_by_name and "name" not in row:
        return Message(_NAMELESS, layer=layer.name, fid=edit.fid)
    if (typed := edit.new.get(EXACTNESS)) and not exactness_named(typed):
        return Message(
            "{layer}, row {row}: position_exactness is {value}. Write one of {known} in the GIS.",
            layer=layer.name,
            row=edit.fid,
            value=repr(typed),
            known=listing(each.value for each in Exactness),
        )
    for name, field in layer.fields.items():
        if (value := edit.new.get(name + SPARE)) and field.type in _NOT_OF_TYPE:
            wording = _NOT_OF_TYPE[field.type]
            return Message(wording, layer=layer.name, row=edit.fid, field=name, value=repr(value))
    return None


def _marks(row: Row, layer: Layer) -> Marks:
    """What a record is recognised by without its id. A mark that would be empty is left out."""
    label = layer.key or (("time", "magnitude") if layer.kind.pairing == "event" else ("name",))
    columns = {
        "label": label,
        "position": ("geometry",) if layer.has_shapes else layer.position_columns,
        "imported": ("imported_id",),
        "rest": [name for name in layer.fields if name not in (*label, "county_code", "district")],
    }
    values = {mark: tuple(row.get(name) or None for name in names) for mark, names in columns.items()}
    return {mark: found for mark, found in values.items() if any(found)}


class _Index:
    """Records by those of their marks that few share."""

    def __init__(self, records: Iterable[Record], layer: Layer) -> None:
        self._records: dict[tuple[str, Hashable], list[tuple[Record, Marks]]] = defaultdict(list)
        for record in records:
            marks = _marks(record, layer)
            for mark in marks.items():
                if mark[0] != "rest":
                    self._records[mark].append((record, marks))

    def sharing(self, marks: Marks) -> Iterator[tuple[Record, Marks, set[str]]]:
        """Each record that has one of the marks, with all of its own and the names of those in common."""
        for mark in marks.items():
            for record, own in self._records.get(mark, ()):
                yield record, own, {name for name in own if own[name] == marks.get(name)}


class _Identities:
    """A GIS may give rows new fids, so a row is recognised by its values alone."""

    def __init__(self, edits: Sequence[OutsideEdit], state: LayerState) -> None:
        self._state, self._layer = state, state.layer
        # Only a record whose own row is gone, or has become another's, can be on the wrong row.
        displaced = [
            state.active[edit.record_id]
            for edit in edits
            if edit.record_id and (edit.fid is None or edit.new.keys() & {"name", "lon", *state.layer.key})
        ]
        self._displaced = _Index(displaced, state.layer)
        self._deleted = {edit.record_id for edit in edits if edit.fid is None}
        any_added = any(edit.record_id is None for edit in edits)
        self._active = _Index(state.active.values() if any_added else (), state.layer)
        self._typed: dict[str, Row] = {}

    def fault_of(self, edit: OutsideEdit) -> str | None:
        row = _as_edited(edit, self._state)
        marks, typed = _marks(row, self._layer), edit.record_id or edit.typed_id
        where = {"layer": self._layer.name, "row": edit.fid}
        if record := self._swapped(edit, marks) if edit.record_id else self._displaced_as(row, marks):
            wording = _RETYPED if typed else _EMPTIED
            return Message(wording, record=self._named(record), id=record.id, typed=typed or "", **where)
        if edit.record_id:
            # The record's row was deleted, and something else was drawn under its id.
            is_another = edit.new.keys() >= {"origin", "name", "lon"} and "origin" not in row
            name = self._state.active[edit.record_id].name
            return Message(_TAKEN, id=typed, name=name, **where) if is_another else None
        if typed:
            if holder := self._state.record(typed) or self._typed.get(typed):
                name = label_of({"name": ""} | holder, self._layer)
                return Message(
                    _RETIRED if typed in self._state.retired else _TAKEN, id=typed, name=name, **where
                )
            self._typed[typed] = row
        if record := self._original(row, marks):
            return Message(_COPIED, record=self._named(record), **where)
        return None

    def _named(self, record: Record) -> str:
        return f"{record.id} {record.name}".strip()

    def _swapped(self, edit: OutsideEdit, marks: Marks) -> Record | None:
        """Another record that the row is more like. Exchanging only names, or only positions, is an edit."""
        before = _marks(self._state.active[edit.record_id or ""], self._layer)
        for record, own, shared in self._displaced.sharing(marks):
            telling = {name for name in {*own, *before} if own.get(name) != before.get(name)}
            kept = {name for name in telling & before.keys() if before[name] == marks.get(name)}
            if len(shared & telling) > max(len(kept), min(len(telling) - 1, 1), 0):
                return record
        return None

    def _displaced_as(self, row: Row, marks: Marks) -> Record | None:
        """The record that a row with no id of the layer's really is."""
        alike = []
        for record, _, shared in self._displaced.sharing(marks):
            # seisync fills `origin`, so a row that has one was not drawn afresh.
            is_old = "origin" in row or len(shared - {"rest"}) == len(marks.keys() - {"rest"})
            is_redrawn = "label" in shared and self._is_near(
                row, record, self._layer.matching.distance_scale_m
            )
            if record.id in self._deleted and (is_old or is_redrawn):
                alike.append((len(shared), record))
            elif self._is_near(row, record, 0) and shared >= marks.keys() & {"label", "position"}:
                alike.append((0, record))
        return max(alike, key=lambda each: each[0])[1] if alike else None

    def _original(self, row: Row, marks: Marks) -> Record | None:
        """The record that the row would double."""
        for record, own, shared in self._active.sharing(marks):
            if record.id in self._deleted or own.get("label") != marks.get("label"):
                continue
            is_pasted = "origin" in row and self._layer.kind.known_by_name
            if self._is_near(row, record, self._layer.move_m if is_pasted else 0) and shared - {"imported"}:
                return record
        return None

    def _is_near(self, row: Row, record: Record, within_m: float) -> bool:
        if self._layer.key:
            return True
        if self._layer.has_shapes and not within_m:
            return row.get("geometry") == record.get("geometry")
        if (apart_m := metres_between(row, record)) is None:
            return ("lon" in row, row.get("county_code")) == ("lon" in record, record.get("county_code"))
        return apart_m <= within_m
