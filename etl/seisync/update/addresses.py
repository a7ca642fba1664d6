"""Which records need a position from their address, which answer each takes, and what becomes of it."""

import datetime as dt
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from seisync.geo.coverage import Coverage
from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.geo.exactness import Exactness
from seisync.geocoding.address_parts import whereabouts
from seisync.geocoding.settings import GEOCODING
from seisync.language import Message
from seisync.records.changes import OPEN, Change, Review, Row, label_of, metres_between
from seisync.records.record import ADDRESS, PLACED_AS, PLACED_FROM, Record
from seisync.records.state import LayerState, frame_of
from seisync.update.approval import Routing, policy_for, route_plan
from seisync.update.delivery import Delivery
from seisync.update.modes import ModeRules
from seisync.update.plan import Plan
from seisync.update.refusals import Refusals


class Found(NamedTuple):
    """Where somebody puts a record's address."""

    record_id: str
    lon: float
    lat: float
    exactness: Exactness
    giver: str
    """`offline`, or a geocoder's kind."""
    witness: str
    """The place whose position was taken, or what the geocoder says that it found."""
    evidence: str
    county_code: str | None = None
    """The county that the geocoder names."""

    @property
    def counts_as(self) -> Exactness:
        """Whatever a geocoder calls its answer, it was found by the address alone."""
        return self.exactness if self.exactness.is_from_address else Exactness.STREET_NUMBER


class AddressPlan:
    """Takes answers in turn, and keeps the most exact for each record that nobody has refused.

    Only the records in `scope` are looked at. `astray_ids` are those whose position came from an address
    and is no longer in their county.

        plan = AddressPlan(state, state.active)
        plan.offer(answers_for(plan.wanting()))
        routing = plan.route(date)
        after, changes = apply_changes(state.with_reviews(routing.reviews), routing.approved)
    """

    def __init__(self, state: LayerState, scope: Collection[str], astray_ids: Collection[str] = ()) -> None:
        self._scope, self._refusals = frozenset(scope), Refusals(state)
        self._withdrawals = _withdrawals(state, self._scope, astray_ids)
        self._state = state.apply(self._withdrawals)[0]
        self._best: dict[str, Change] = {}
        self.refused: dict[str, list[Review]] = {}
        """By record, the decisions that stood against an answer."""
        self.awaited: set[str] = set()
        """The records whose answer is a point that a source has already put to review."""
        self._proposed: dict[str | None, list[Row]] = {}
        for review in state.reviews.values():
            if review.status in OPEN and review.change.kind == "locate" and review.change.source != GEOCODING:
                self._proposed.setdefault(review.change.record_id, []).append(review.change.new)

    def wanting(self) -> list[Record]:
        """The records with an address that have no position so far, or a coarse one."""
        records = (self._state.active[id_] for id_ in sorted(self._scope))
        return [
            record
            for record in records
            if record.get("address", "").strip()
            and not record.position_was_emptied
            and ((exactness := self._exactness(record)) is None or exactness.is_coarse)
        ]

    def offer(self, answers: Iterable[Found]) -> None:
        """Of two answers that are equally exact the first stays, so that a record does not wander."""
        for found in answers:
            record = self._state.active[found.record_id]
            exactness = found.counts_as
            if (present := self._exactness(record)) and not exactness.is_better_than(present):
                continue
            change = _location(record, found._replace(exactness=exactness), self._state)
            if self._is_asked_already(change):
                self.awaited.add(record.id)
                continue
            (sifted,) = self._refusals.sift([change])
            if sifted.change:
                self._best[record.id] = change
            else:
                self.refused.setdefault(record.id, []).extend(sifted.refusals)

    def route(self, date: dt.date) -> Routing:
        """The positions follow the layer's setting for fills. One of a former address goes unasked."""
        changes, nothing = [self._best[id_] for id_ in sorted(self._best)], frozenset[str]()
        rules = ModeRules(frozenset({"locate"}))
        plan = Plan(rules, changes, [], pd.DataFrame(), self._scope, nothing, nothing)
        no_rows = frame_of([], self._state.layer).assign(role="")
        routing = route_plan(plan, self._state, Delivery(GEOCODING, "poi", no_rows, Coverage()), date)
        replaced = {change.record_id for change in routing.approved}
        withdrawn = [change for change in self._withdrawals if change.record_id not in replaced]
        refused = {review.id: review for reviews in self.refused.values() for review in reviews}
        return replace(routing, approved=[*withdrawn, *routing.approved], refused=list(refused.values()))

    def _is_asked_already(self, change: Change) -> bool:
        layer = self._state.layer
        apart_m = (metres_between(change.new, it) for it in self._proposed.get(change.record_id, ()))
        is_there = any(it is not None and it <= layer.move_m for it in apart_m)
        return is_there and policy_for(change, layer) != "auto"

    def _exactness(self, record: Record) -> Exactness | None:
        best = self._best.get(record.id)
        return Exactness(best.new[EXACTNESS]) if best else record.exactness


def _withdrawals(state: LayerState, scope: Collection[str], astray_ids: Collection[str]) -> list[Change]:
    """For the positions that came from an address, a name or a county which the record no longer has."""
    undone = {
        (review.change.record_id, review.change.new.get(PLACED_FROM))
        for review in state.reviews.values()
        if review.status == "reverted" and review.change.authority == ADDRESS and not review.change.new["lon"]
    }
    changes = []
    for record in state.active.values():
        if not record.is_from_address or record.id not in scope:
            continue
        if (address := record.get("address", "")) != record.placed_from:
            evidence = Message(
                "its position came from a former address, {address}", address=record.placed_from
            )
        elif _names_another_place(record):
            evidence = Message("it was placed under a former name, {name}", name=record.placed_as)
        elif record.id in astray_ids:
            evidence = Message("its position came from its address, and is outside its county")
        else:
            continue
        if (record.id, address) not in undone:
            changes.append(_change(record, {"lon": None, "lat": None, PLACED_FROM: address}, evidence, state))
    return changes


def _names_another_place(record: Record) -> bool:
    """Whether a new name changes the town or village in which the address is looked for."""
    if record.placed_as in (None, record.name):
        return False
    names = (record.placed_as or "", record.name)
    before, now = (whereabouts(it, record.get("address", ""), record.get("county_code", "")) for it in names)
    return before != now


def _location(record: Record, found: Found, state: LayerState) -> Change:
    position = {"lon": round(found.lon, 7), "lat": round(found.lat, 7), EXACTNESS: found.exactness.value}
    notes = {PLACED_FROM: record["address"], PLACED_AS: record.name}
    change = _change(record, position | notes, found.evidence, state)
    return change.model_copy(update={"source_record": {"id": found.giver, "name": found.witness} | position})


def _change(record: Record, new: Row, evidence: str, state: LayerState) -> Change:
    return Change(
        kind="locate",
        record_id=record.id,
        name=label_of(record, state.layer),
        county_code=record.get("county_code"),
        old=record.position,
        new=new,
        evidence=evidence,
        source=GEOCODING,
        authority=ADDRESS,
    )
