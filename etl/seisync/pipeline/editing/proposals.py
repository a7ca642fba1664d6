"""Turns what a person typed for one record into a `Change`, or says why it cannot be made."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd

from seisync.errors import InputError
from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.geo.exactness import without_guesses
from seisync.language import Message, template
from seisync.pipeline.editing.request import LookalikeError, RecordEdit
from seisync.pipeline.positions import parse_position
from seisync.reading.typed_values import FieldError, read_typed
from seisync.records.changes import Change, Row, key_of, label_of, metres_between
from seisync.records.keyed import among
from seisync.records.record import OPERATOR, Record
from seisync.records.state import LayerState, frame_of
from seisync.region.typed_places import place_typed
from seisync.update.lookalikes import lookalikes_in_frame
from seisync.update.overruling import Signature
from seisync.workspace import Workspace

_DEEDS = {
    "edit": template("edited by {person}"),
    "add": template("added by {person}"),
    "retire": template("retired by {person}"),
    "merge": template("merged into {record} by {person}"),
    "restore": template("restored by {person}"),
}
# Pages and exports show six decimals, which is a tenth of a metre.
_SAME_POINT_M = 0.2
_DECIMALS = 7


@dataclass
class Proposer:
    workspace: Workspace
    state: LayerState
    edit: RecordEdit
    signed: Signature
    warnings: list[str] = field(default_factory=list)

    def change(self) -> Change | None:
        """None if the record already is as the person wants it. Raises InputError."""
        ways = {"edit": self._edit, "add": self._add, "retire": self._retire}
        return (ways | {"merge": self._merge, "restore": self._restore})[self.edit.action]()

    def _edit(self) -> Change | None:
        record, layer = self._active(self.edit.record_id), self.state.layer
        typed = self._typed()
        if not typed:
            raise InputError(Message("Say what to change, with --set FIELD=VALUE or --position LON,LAT."))
        apart_m = metres_between(record, typed)
        is_same_point = apart_m is not None and apart_m < _SAME_POINT_M and not record.is_from_address
        new = {name: value for name, value in typed.items() if value != _value_of(record, name)}
        new = {name: value for name, value in new.items() if name not in ("lon", "lat")}
        new |= {axis: typed[axis] for axis in ("lon", "lat") if axis in typed and not is_same_point}
        # A county that was typed must hold a new position, even if it is the county that the record has.
        stated = {name: typed[name] for name in typed.keys() & {"county_code"} if "lon" in new}
        new = self._placed(new | stated, record.as_evidence())
        new = {
            name: it for name, it in new.items() if name in ("lon", "lat") or it != _value_of(record, name)
        }
        if not new:
            return None
        if layer.kind.pairing == "event" and "magnitude" in new and "magnitude_text" in record:
            new.setdefault("magnitude_text", None)
        if new.keys() & set(layer.key):
            self._refuse_taken_key(record | new, record.id)
        if apart_m is not None and apart_m > layer.long_move_m and not record.is_from_address:
            self.warnings.append(Message("The record moves by {km:,.1f} km.", km=apart_m / 1000))
        return self._change(record, new, distance_m=round(apart_m) if apart_m and "lon" in new else None)

    def _add(self) -> Change:
        layer = self.state.layer
        if layer.has_shapes:
            raise InputError(
                Message(
                    "A record of {layer} needs its shape. Draw it in a GIS, then run `seisync adopt`.",
                    layer=layer.shown_name,
                )
            )
        placed = self._placed(self._typed(whole=True), {})
        new: Row = {"name": ""} | {name: value for name, value in placed.items() if value is not None}
        if layer.geometry == "point" and "lon" not in new:
            if not layer.kind.known_by_name:
                raise FieldError({"position": Message("The record needs a position.")})
            if "county_code" not in new:
                raise FieldError({"position": Message("Give the record a position, or at least its county.")})
        self._refuse_taken_key(new, None)
        self._doubt_lookalike(new, self._active_as_evidence())
        retired = (it.as_evidence() for it in self.state.retired.values() if not it.is_rolled_back)
        self._doubt_lookalike(new, frame_of(retired, layer))
        return self._change(None, new, key=key_of(new, layer))

    def _retire(self) -> Change:
        return self._change(self._active(self.edit.record_id), {})

    def _merge(self) -> Change:
        record, layer = self._active(self.edit.record_id), self.state.layer
        if layer.kind.has_totals:
            raise InputError(
                Message("Rows of statistics cannot be merged. Correct one, and retire the other.")
            )
        if self.edit.into == record.id:
            raise InputError(Message("A record cannot be merged into itself. Name the one that stays."))
        if self.state.record(self.edit.into) is None:
            raise InputError(
                Message(
                    "{layer} has no record {record}. Only records of one layer can be merged.",
                    layer=layer.shown_name,
                    record=self.edit.into,
                )
            )
        survivor = self._active(self.edit.into)
        apart_m = metres_between(record.as_evidence(), survivor.as_evidence())
        if layer.has_shapes:
            self.warnings.append(
                Message("The shapes are not joined: {record} keeps its own.", record=survivor.id)
            )
        elif apart_m and apart_m > layer.long_move_m:
            self.warnings.append(Message("The two records are {km:,.1f} km apart.", km=apart_m / 1000))
        if len({record.get("register_id"), survivor.get("register_id")} - {None}) > 1:
            self.warnings.append(Message("The two records have different statutory codes."))
        return self._change(record, {"merged_into": survivor.id}, distance_m=apart_m and round(apart_m))

    def _restore(self) -> Change | None:
        if (record := self.state.retired.get(self.edit.record_id or "")) is None:
            return None
        row, layer = record.as_evidence(), self.state.layer
        # A record that was rolled back returns with only the values that it is given.
        everything = (*layer.fields, *self.state.extra_columns, *layer.position_columns, "imported_id")
        kept = everything if record.is_rolled_back else ("name", "lon", "lat")
        self._refuse_taken_key(row, record.id)
        active = self._active_as_evidence()
        self._doubt_lookalike(row, active[active["id"] != (record.merged_into or "")])
        return self._change(record, {name: row[name] for name in kept if name in row}, key=key_of(row, layer))

    def _typed(self, *, whole: bool = False) -> Row:
        """Every field's fault at once, so that a form is corrected in one go."""
        typed: Row = {}
        faults: dict[str, str] = {}
        try:
            typed |= read_typed(
                self.edit.values.items(), self.state.layer, self.state.extra_columns, whole=whole
            )
        except FieldError as error:
            faults |= error.faults
        try:
            typed |= self._position()
        except InputError as error:
            faults["position"] = error.args[0]
        if faults:
            raise FieldError(faults)
        return typed

    def _position(self) -> Row:
        layer = self.state.layer
        if self.edit.position is None:
            return {}
        if layer.geometry != "point":
            raise InputError(
                Message(
                    "A record of {layer} has a shape. Edit that in a GIS, then run `seisync adopt`."
                    if layer.has_shapes
                    else "{layer} is a plain table, and its records have no position.",
                    layer=layer.shown_name,
                )
            )
        lon, lat = parse_position(self.edit.position, self.edit.crs)
        if not (math.isfinite(lon) and math.isfinite(lat)):
            raise InputError(Message("Check the digits and the coordinate system."))
        return {"lon": round(lon, _DECIMALS), "lat": round(lat, _DECIMALS)}

    def _placed(self, typed: Row, record: Row) -> Row:
        values, notes = place_typed(typed, record, self.state.layer, self.workspace.region)
        self.warnings += notes
        return values

    def _active(self, record_id: str | None) -> Record:
        if record := self.state.active.get(record_id or ""):
            return record
        record = self.state.retired[record_id or ""]
        if record.merged_into:
            merged = template("{record} was merged into {other}. Use that record, or restore this one first.")
            raise InputError(Message(merged, record=self._named(record), other=record.merged_into))
        raise InputError(Message("{record} is retired. Restore it first.", record=self._named(record)))

    def _refuse_taken_key(self, row: Row, own_id: str | None) -> None:
        layer = self.state.layer
        wanted = [row.get(name) or "" for name in layer.key]
        for other in self._that_may_have_key(row) if layer.key else ():
            if other.id == own_id or [other.get(name) or "" for name in layer.key] != wanted:
                continue
            if other.id in self.state.active:
                taken = Message("{record} already has this key. Edit that record.", record=self._named(other))
                raise FieldError({layer.key[-1]: taken})
            if own_id is None and not other.is_rolled_back:
                taken = Message("The retired {record} has this key. Restore it.", record=self._named(other))
                raise FieldError({layer.key[-1]: taken})

    def _that_may_have_key(self, row: Row) -> Iterator[Record]:
        """One text of the key is enough to spare reading a large layer."""
        texts = [name for name in self.state.layer.key if isinstance(row.get(name), str) and row[name]]
        for side in (self.state.active, self.state.retired):
            yield from (among(side, {texts[0]: [row[texts[0]]]}) if texts else side).values()

    def _active_as_evidence(self) -> pd.DataFrame:
        """From the store's index, so that no record is read.

        It is the whole layer, since the matcher weighs a likeness by how rare the shared words are in it.
        """
        marked = self.state.records.assign(**{EXACTNESS: self.state.notes["_exactness"]})
        return without_guesses(marked).drop(columns=EXACTNESS)

    def _doubt_lookalike(self, row: Row, records: pd.DataFrame) -> None:
        for found in lookalikes_in_frame([row], records, self.state.layer, self.workspace.vocabulary):
            record_id = records["id"].iloc[found.record]
            other = self.state.active.get(record_id) or self.state.retired[record_id]
            doubt = Message(
                "It looks like {record}, which the layer already has."
                if other.id in self.state.active
                else "It looks like {record}, which is retired and can be restored.",
                record=self._named(other),
            )
            if not self.edit.anyway:
                raise LookalikeError(doubt, other)
            self.warnings.append(doubt)

    def _named(self, record: Record) -> str:
        return f"{label_of(record, self.state.layer)} ({record.id})"

    def _change(
        self, record: Record | None, new: Row, *, key: str | None = None, distance_m: float | None = None
    ) -> Change:
        action, was = self.edit.action, record or Record()
        row = {name: value for name, value in {**was, **new}.items() if value is not None}
        return Change(
            kind=action,
            record_id=record.id if record else None,
            name=label_of({"name": ""} | row, self.state.layer),
            county_code=row.get("county_code"),
            old={name: was[name] for name in new if name in was},
            new=new if action in ("retire", "merge") else new | {"confirmed_by": OPERATOR},
            evidence=self.signed.under(
                Message(_DEEDS[action], person=self.signed.person, record=self.edit.into)
            ),
            key=key,
            distance_m=distance_m,
        )


def _value_of(record: Record, name: str) -> object:
    """A nameless record has an empty name, where any other empty value is absent."""
    return None if record.get(name) == "" else record.get(name)
