"""The rows and values that a sync proposes for one table of a project, and the changes made from them."""

import datetime as dt
import hashlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import count

import pandas as pd

from seisync.evaluation.dictionary import tables
from seisync.evaluation.projects.records import CODE, EMERGENCY, SYNCED_FROM, is_synced, title_of
from seisync.geo.coverage import Coverage
from seisync.language import Message
from seisync.layers import Mode
from seisync.records.changes import Change, ChangeKind, Row
from seisync.records.record import AN_OPERATOR, Record
from seisync.records.state import LayerState
from seisync.store.journal import to_json
from seisync.update.approval import Routing, route_plan
from seisync.update.delivery import Delivery
from seisync.update.modes import MODES
from seisync.update.plan import Plan

MARK = "seisync 同步 synced"
"""Begins the `Remarks` of a synced row, so that the mark travels with an export."""
# Far above any contractor's, so that a resubmission can number on from its last row.
_FIRST_SERIAL = 900_001
_POSITION = ("lon", "lat", "geometry")


@dataclass(frozen=True)
class Offer:
    source: Row
    """The emergency database's record."""
    values: Row
    """As the table would hold it, with None for what the source lacks."""
    evidence: str
    doubt: str | None = None
    scale: str | None = None
    """Of an earthquake's magnitude. The tables have no field for it, so it ends the `Remarks`."""


@dataclass
class Offers:
    rows: list[Offer] = field(default_factory=list)
    """Those that no delivered row stands for."""
    disputes: dict[str, Offer] = field(default_factory=dict)
    """By delivered record: the values on which the source disagrees."""
    fills: dict[str, Offer] = field(default_factory=dict)
    """By delivered record: the values that it lacks."""
    notes: list[str] = field(default_factory=list)
    """Why a record was not synced."""
    warnings: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    """What else the report should say."""


def fit_to_table(number: int, values: Row) -> Row:
    """Only the table's own fields and the position, with text cut to the field's length."""
    fields = tables()[number].fields
    return {
        name: value[: fields[name].length] if name in fields and isinstance(value, str) else value
        for name, value in values.items()
        if name in fields or name in _POSITION
    }


def route_offers(
    number: int,
    state: LayerState,
    offers: Offers,
    mode: Mode,
    *,
    project: str,
    title: str,
    date: dt.date,
    edited_ids: Collection[str],
) -> Routing:
    """Turn one table's offers into changes, and sort those into approved, queued for review and refused."""
    rules = MODES[mode]
    changes = list(_synced_rows(number, state, offers, project, title))
    proposed: dict[ChangeKind, dict[str, Offer]] = {"update": offers.disputes}
    proposed |= {"fill": offers.fills} if rules.fills_any_record else {}
    for kind, by_record in proposed.items():
        for record_id, offer in by_record.items():
            doubt = Message("the delivered row must agree with the approved report")
            changes.append(_change(kind, state.active[record_id], offer.values, offer, doubt))
    changes = [change for change in changes if change.kind in rules.kinds]
    nothing = frozenset[str]()
    plan = Plan(rules, changes, [], pd.DataFrame(), frozenset(state.active), nothing, nothing)
    heard = pd.DataFrame(columns=["name", "county_code", "lon", "lat"])
    return route_plan(plan, state, Delivery(EMERGENCY, "register", heard, Coverage()), date, edited_ids)


def _synced_rows(
    number: int, state: LayerState, offers: Offers, project: str, title: str
) -> Iterator[Change]:
    (serial_field,) = state.layer.key
    held = {row[SYNCED_FROM]: row for row in state.active.values() if is_synced(row)}
    former = {row[SYNCED_FROM]: row for row in state.retired.values() if is_synced(row)}
    in_use = {row.get(name) for row in state.active.values() for name in (CODE, serial_field)}
    asked = [review.change.new for review in state.reviews.values()]
    reserved = in_use | {row.get(name) for row in (*former.values(), *asked) for name in (CODE, serial_field)}
    labels = ((serial, f"{project[:14]}S{number:02}{_digits(serial)}") for serial in count(_FIRST_SERIAL))
    free = (label for label in labels if reserved.isdisjoint(label))

    for offer in offers.rows:
        source_id = offer.source["id"]
        values = offer.values | {"ProjectName": title, "name": title_of(number, offer.values)}
        values |= fit_to_table(number, {"Remarks": f"{MARK} {source_id} {offer.scale or ''}".strip()})
        values |= {SYNCED_FROM: source_id}
        if row := held.pop(source_id, None):
            yield from _revisions(row, values, offer)
            continue
        row = former.get(source_id) or Record()
        returns = row and in_use.isdisjoint((row[serial_field], row[CODE]))
        serial, code = (row[serial_field], row[CODE]) if returns else next(free)
        new = {name: value for name, value in values.items() if value is not None or name in row}
        addition = _change(
            "add", row | {"name": values["name"]}, new | {serial_field: serial, CODE: code}, offer
        )
        # A refusal stands until the source says something else.
        key = hashlib.sha256(to_json([source_id, offer.values]).encode()).hexdigest()[:16]
        yield addition.model_copy(update={"key": key, "old": {}, "doubt": offer.doubt})
    for row in held.values():
        evidence = Message("it was withdrawn, revised out of this table, or is now among the delivered rows")
        yield _change("retire", row, {}, Offer({"id": row[SYNCED_FROM], "name": row["name"]}, {}, evidence))


def _digits(serial: int) -> str:
    """Five characters, of which the first turns to letters past 99,999 rows."""
    high, low = divmod(serial - _FIRST_SERIAL + 1, 10_000)
    return f"{'0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ'[high]}{low:04}"


def _revisions(row: Record, values: Row, offer: Offer) -> Iterator[Change]:
    differing = {
        name: value
        for name, value in values.items()
        if value not in (None, row.get(name)) and row.holder_of(name) != AN_OPERATOR
    }
    if differing.keys() & set(_POSITION):
        differing |= {name: values[name] for name in _POSITION if name in values}
    if filled := {name: value for name, value in differing.items() if name not in row}:
        yield _change("fill", row, filled, offer)
    if updated := {name: value for name, value in differing.items() if name in row}:
        yield _change("update", row, updated, offer)


def _change(kind: ChangeKind, row: Row, new: Row, offer: Offer, doubt: str | None = None) -> Change:
    shown = ("id", "name", "time", "magnitude", "magnitude_type", "lon", "lat")
    return Change(
        kind=kind,
        record_id=row.get("id"),
        name=row["name"],
        old={name: row[name] for name in new if name in row},
        new=new,
        evidence=offer.evidence,
        source=EMERGENCY,
        authority="register",
        source_record={name: offer.source[name] for name in shown if name in offer.source},
        doubt=doubt,
    )
