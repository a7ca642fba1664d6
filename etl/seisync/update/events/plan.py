"""The plan for a catalogue: additions, revisions and deletions. Absence from a delivery means nothing."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from seisync.language import Message, clauses
from seisync.layers import Mode
from seisync.reading.cells.event_times import time_span_s
from seisync.reading.result import CatalogueReading
from seisync.records.changes import (
    Change,
    ChangeKind,
    Row,
    key_of,
    label_of,
    metres_between,
    rows_of,
)
from seisync.records.link import Link, link_key
from seisync.records.record import AN_OPERATOR, OPERATOR, Record
from seisync.records.state import LayerState
from seisync.update.delivery import Delivery
from seisync.update.events import origins
from seisync.update.events.pairing import EventPairing, ids_of, links_by_record, pair_events, survivor_of
from seisync.update.modes import MODES
from seisync.update.plan import Plan

# Revisions, and differences between scales, seldom exceed one unit of magnitude.
_LARGEST_REVISION = 1.5
_NOTES = ("updated", "other_ids")
_TRACE = ("id", "name", "time", "lon", "lat", "source_file", "source_row")


@dataclass(frozen=True)
class EventPlan(Plan):
    unmatched: int
    zone_shifted: int


def plan_events(
    state: LayerState, delivery: Delivery, catalogue: CatalogueReading, mode: Mode, *, late: bool = False
) -> EventPlan:
    """`late` says that the source's later snapshots are in the layer already, so this one fills a gap."""
    planner = _Planner(state, delivery, catalogue, late)
    rows = catalogue.records.assign(catalogue=planner.catalogue)
    rows = rows[list(dict.fromkeys([*_TRACE, *state.layer.fields, *_NOTES]))]
    # New ids follow this order, so they do not depend on the order of a file's rows.
    order = ["start_s", "time", "lon", "lat", "magnitude", "id"]
    rows = rows.assign(start_s=time_span_s(rows["time"])[0]).sort_values(order).drop(columns="start_s")
    pairing = pair_events(state, rows, planner.link_source, planner.catalogue)
    events = {event["id"]: event for event in rows_of(rows)}

    for pair in rows_of(pairing.matched):
        planner.hear(pair["record_id"], events.pop(pair["source_id"]), pair["evidence"])
    rules = MODES[mode]
    if "retire" in rules.kinds:
        planner.hear_deletions(rows_of(catalogue.deletions))
    changes = [change for change in planner.changes() if change.kind in rules.kinds]
    changes += planner.additions(events, pairing)
    judged = [record_id for record_id in planner.heard if record_id in state.active]
    return EventPlan(
        # The question whether two events are one is put once, and must not lapse when a window moves on.
        rules=replace(rules, kinds=rules.kinds - {"merge"}),
        changes=changes,
        links=planner.fresh_links(),
        positions=pd.DataFrame({"record_id": pd.Series(judged, dtype="str")}),
        judged_ids=frozenset(judged),
        missing_ids=frozenset(),
        newly_missing_ids=frozenset(),
        unmatched=pairing.unmatched,
        zone_shifted=pairing.zone_shifted,
    )


class _Planner:
    """Takes what a delivery says into the links, then finds the records that no longer follow from them."""

    def __init__(
        self, state: LayerState, delivery: Delivery, catalogue: CatalogueReading, late: bool
    ) -> None:
        self.state, self.layer, self.delivery, self.late = state, state.layer, delivery, late
        self.catalogue = catalogue.publisher or delivery.source
        self.link_source = origins.link_name(delivery.source, catalogue.publisher)
        self.groups = origins.groups_of(state.layer)
        self.links = links_by_record(state)
        self.heard: dict[str, tuple[Row, str]] = {}
        """For each record that the delivery speaks of: the event, and the evidence."""

    def hear(self, record_id: str, event: Row, evidence: str) -> None:
        survivor_id = survivor_of(record_id, self.state)
        links, key = self.links[survivor_id], link_key(self.link_source, record_id)
        old = links.get(key)
        self.heard[survivor_id] = event, evidence
        if old is None:
            link = self._link(record_id, event, [event])
            # An old file must not bring back what its publisher's feed has withdrawn.
            for other in links.values():
                if (
                    other.status == "deleted"
                    and ids_of(other) & ids_of(event)
                    and not self._revives(event, other)
                ):
                    marks = ("status", "deleted_by", "updated")
                    link = link.with_values({name: other[name] for name in marks if name in other})
            links[key] = link
        elif old.status == "deleted" and not self._revives(event, old):
            return
        elif origins.is_outdated(event, old, late=self.late) or origins.fineness(event) < origins.fineness(
            old
        ):
            finer = origins.fineness(event) > origins.fineness(old)
            links[key] = old.with_values(
                origins.combine([event, old] if finer else [old, event], self.groups)
            )
        else:
            links[key] = self._link(record_id, event, [event, old])

    def _revives(self, event: Row, link: Link) -> bool:
        if "updated" in event and "updated" in link:
            return origins.is_outdated(link, event, late=False)
        return not self.late and link.get("deleted_by") == self.delivery.source

    def _link(self, record_id: str | None, event: Row, said: list[Row]) -> Link:
        link = {"source": self.link_source, "source_id": event["id"], "authority": self.delivery.authority}
        link |= {"status": "present"} | ({"record_id": record_id} if record_id else {})
        link |= origins.combine(said, self.groups) | (
            {"updated": event["updated"]} if "updated" in event else {}
        )
        former = set().union(*map(ids_of, said)) - {event.get("event_id")}
        return Link(link | ({"other_ids": ",".join(sorted(former))} if former else {}))

    def hear_deletions(self, deletions: list[Row]) -> None:
        """A deletion must name the id that the event now goes by, since a replaced id is deleted too."""
        by_id: defaultdict[str, list[tuple[str, str]]] = defaultdict(list)
        for record_id, links in self.links.items() if deletions else ():
            for key, link in links.items():
                if link.get("catalogue") == self.catalogue and "event_id" in link:
                    by_id[link["event_id"]].append((record_id, key))
        listed = set(self.heard)
        for deletion in deletions:
            for record_id, key in (found for name in sorted(ids_of(deletion)) for found in by_id[name]):
                link = self.links[record_id][key]
                if record_id in listed or origins.is_outdated(deletion, link, late=self.late):
                    continue
                marks = {"status": "deleted", "deleted_by": self.delivery.source}
                marks |= {"updated": deletion["updated"]} if "updated" in deletion else {}
                self.links[record_id][key] = link.with_values(marks)
                self.heard[record_id] = (
                    deletion,
                    Message(
                        "{catalogue} has deleted {event_id}",
                        catalogue=self.catalogue,
                        event_id=deletion["event_id"],
                    ),
                )

    def fresh_links(self) -> list[Link]:
        """A record that was rolled back gets its link only if it is restored."""
        return [
            link
            for record_id in self.heard
            if not (record_id in self.state.retired and self.state.retired[record_id].is_rolled_back)
            for key, link in self.links[record_id].items()
            if link != self.state.links.get(key)
        ]

    def changes(self) -> Iterator[Change]:
        for record_id in sorted(self.heard):
            ranked = origins.preferred(self.links[record_id].values(), self.layer)
            if record_id in self.state.retired:
                yield from self._return(self.state.retired[record_id], ranked) if ranked else ()
                continue
            row = self.state.active[record_id]
            if ranked:
                yield from self._revisions(row, ranked)
            else:
                ours = "imported_id" in row or row.imported_as or row.get("confirmed_by") == OPERATOR
                doubt = Message("the agency's own table or an operator has vouched for it") if ours else None
                yield self._change("retire", row, {}, doubt=doubt)

    def _differences(self, row: Record, ranked: list[Link]) -> tuple[Row, Row]:
        """The values to fill in, and those to overwrite."""
        wanted = origins.combine(ranked, self.groups)
        filled: Row = {}
        updated: Row = {}
        # An imported origin has no link to speak for it, and yields only to one that is as precise.
        finer = row.imported_as and origins.fineness(row) > origins.fineness(wanted)
        for group in self.groups:
            new = {name: wanted.get(name) for name in group if wanted.get(name) != row.get(name)}
            if not new or group[0] not in wanted:
                continue
            if any(row.holder_of(name) == AN_OPERATOR for name in group):
                continue
            if new.keys() & {"lon", "lat"}:
                new |= {"lon": wanted["lon"], "lat": wanted["lat"]}
            if row.get(group[0]) in (None, ""):
                filled |= new
            elif not finer:
                updated |= new
        return filled, updated

    def _revisions(self, row: Record, ranked: list[Link]) -> Iterator[Change]:
        filled, updated = self._differences(row, ranked)
        if filled:
            yield self._change("fill", row, filled)
        if updated:
            best, apart_m = ranked[0], metres_between(row, updated)
            reason = (
                Message("revised by {catalogue}", catalogue=best["catalogue"])
                if best["catalogue"] == row.get("catalogue")
                else Message("the origin of {catalogue} is preferred", catalogue=best["catalogue"])
            )
            leap = abs((updated.get("magnitude") or row.get("magnitude", 0)) - row.get("magnitude", 0))
            doubt = Message("the magnitude changes by {leap:.1f}; check the columns", leap=leap)
            yield self._change(
                "update",
                row,
                updated,
                reason,
                doubt=doubt if leap > _LARGEST_REVISION else None,
                distance_m=apart_m and round(apart_m),
            )

    def _return(self, row: Record, ranked: list[Link]) -> Iterator[Change]:
        filled, updated = self._differences(row, ranked)
        kept = {name: row[name] for name in ("name", "lon", "lat") if name in row}
        new = (
            {"name": ""} | origins.combine(ranked, self.groups)
            if row.is_rolled_back
            else kept | filled | updated
        )
        event = self.heard[row["id"]][0]
        # Only an event that every catalogue had deleted comes back by itself.
        before = [self.state.links[key] for key in self.links[row["id"]] if key in self.state.links]
        withdrawn = row.is_rolled_back or {link.status for link in before} == {"deleted"}
        change = self._change(
            "restore",
            row,
            new,
            Message("a retired event is listed again"),
            key=key_of(event, self.layer),
            doubt=None if withdrawn else Message("it was retired while this source still listed it"),
        )
        link = self.links[row["id"]].get(link_key(self.link_source, row["id"]), ranked[0])
        yield change.model_copy(update={"source_record": link.carried_by(_trace(event))})

    def _change(
        self,
        kind: ChangeKind,
        row: Record,
        new: Row,
        reason: str | None = None,
        *,
        key: str | None = None,
        doubt: str | None = None,
        distance_m: float | None = None,
    ) -> Change:
        event, evidence = self.heard[row["id"]]
        return Change(
            kind=kind,
            record_id=row["id"],
            name=label_of(row, self.layer),
            county_code=row.get("county_code"),
            old={name: row[name] for name in new if name in row},
            new=new,
            evidence=clauses(reason, evidence),
            source=self.delivery.source,
            authority=self.delivery.authority,
            source_record=_trace(event),
            key=key,
            doubt=doubt,
            distance_m=distance_m,
        )

    def additions(self, events: dict[str, Row], pairing: EventPairing) -> list[Change]:
        """An event in doubt is added too, with the question whether to merge it. None waits off the map."""
        added = {source_id: self._addition(event) for source_id, event in events.items()}
        doubts = rows_of(pairing.doubtful)
        if not doubts:
            return list(added.values())
        if self.layer.approval.add != "auto":
            for pair in doubts:
                doubt = Message("it may be the same event as {record_id}", record_id=pair["record_id"])
                added[pair["source_id"]] = added[pair["source_id"]].model_copy(update={"doubt": doubt})
            return list(added.values())
        added = dict(zip(added, self.state.with_ids(list(added.values())), strict=True))
        return [*added.values(), *(self._merger(added[pair["source_id"]], pair) for pair in doubts)]

    def _addition(self, event: Row) -> Change:
        link = self._link(None, event, [event])
        return Change(
            kind="add",
            name=label_of(event, self.layer),
            key=key_of(event, self.layer),
            county_code=event.get("county_code"),
            new={"name": ""} | {name: link[name] for group in self.groups for name in group if name in link},
            evidence=Message("matches no event in time and place"),
            source=self.delivery.source,
            authority=self.delivery.authority,
            source_record=link.carried_by(_trace(event)),
        )

    def _merger(self, addition: Change, pair: Row) -> Change:
        other = self.state.active[pair["record_id"]]
        shown = {name: other[name] for name in ("magnitude", "depth_km", *_TRACE) if name in other}
        return addition.model_copy(
            update={
                "kind": "merge",
                "key": None,
                "new": {"merged_into": other["id"]},
                "evidence": clauses(
                    Message("it may be the same event as {record_id}", record_id=other.id), pair["evidence"]
                ),
                "source_record": _trace(addition.source_record or {}) | shown,
                "distance_m": round(pair["km"] * 1000),
                "doubt": Message("accept if they are one earthquake; reject if they are two"),
            }
        )


def _trace(event: Row) -> Row:
    return {name: event[name] for name in _TRACE if name in event}
