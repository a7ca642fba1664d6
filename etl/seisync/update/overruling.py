"""What an operator's own change settles beyond the record: its links, its open reviews, and what stays out.

The sources go on listing what the operator has just corrected. Each such value is stored as a rejected
review, so that the one rule for refusals keeps it out and nobody is asked about it.
"""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from seisync.language import Message
from seisync.records.changes import OPEN, Change, ChangeKind, Review, Row, key_of, label_of, metres_between
from seisync.records.keyed import among, copy_of
from seisync.records.link import Link, link_key
from seisync.records.record import AN_OPERATOR, Holder, Record, is_from_address
from seisync.records.state import LayerState
from seisync.update.approval import is_current, review_ids
from seisync.update.bearing import about, follow_samples, reviews_near
from seisync.update.decisions import with_reason
from seisync.update.publishing import apply_changes
from seisync.update.twins import Twins

Said = tuple[Holder, Mapping[str, Any]]
"""Who said what of a record."""


@dataclass(frozen=True)
class Signature:
    person: str
    at: dt.datetime
    reason: str

    def under(self, deed: str) -> str:
        """The evidence for a change: what was done, and why."""
        return with_reason(deed, self.reason)


def apply_own_change(
    before: LayerState, change: Change, signed: Signature
) -> tuple[LayerState, list[Change]]:
    """The next state, and the change with its id, followed by what a merger carries over.

    `change` is an `edit`, `add`, `retire`, `merge` or `restore` with no source.
    """
    after, changes = apply_changes(before, [change])
    change = changes[0]
    after = _with_links_moved(before, after, change)
    named = {change.record_id, change.new.get("merged_into")}
    near = reviews_near(before, named, after.active.get(change.record_id or ""))
    moot = [review for review in near if _is_moot(review, change, before, after)]
    after = after.with_reviews(
        after.reviews[review.id].model_copy(update={"status": "withdrawn"}) for review in moot
    )
    after = after.with_reviews(follow_samples(after, {review.batch for review in moot}))
    return after.with_reviews(_as_refusals(before, after, change, moot, signed)), changes


def _links_of(state: LayerState, record_id: str | None) -> list[Link]:
    links = among(state.links, {"record_id": [record_id]})
    return [link for link in links.values() if link.record_id == record_id]


def _is_same_row(one: Link, other: Link | None) -> bool:
    return other is not None and all(one.get(it) == other.get(it) for it in ("source_id", "name"))


def _with_links_moved(before: LayerState, after: LayerState, change: Change) -> LayerState:
    """The survivor takes over each row of a source that lists none for it, until the merger is undone."""
    survivor_id = change.new.get("merged_into") or getattr(
        before.record(change.record_id), "merged_into", None
    )
    if not survivor_id or not before.layer.kind.known_by_name:
        return after
    links = copy_of(after.links)
    for link in _links_of(before, change.record_id):
        own = links.get(key := link_key(link.source, survivor_id))
        if change.kind == "restore":
            if own and own.get("taken_from") == change.record_id:
                del links[key]
        elif link.status == "present" and (own is None or own.status != "present"):
            links[key] = link.with_values({"record_id": survivor_id, "taken_from": change.record_id})
    return replace(after, links=links)


def _is_moot(review: Review, change: Change, before: LayerState, after: LayerState) -> bool:
    """Whether the change has answered a review, or accepting that later would undo the change."""
    asked = review.answer or review.change
    if review.overruled and review.status == "rejected" and asked.record_id == change.record_id:
        return asked.kind == {"restore": "restore", "retire": "retire"}.get(change.kind)
    if review.status not in (*OPEN, "accepted"):
        return False
    if asked.record_id == change.record_id:
        offered = set(asked.new).union(*(each.new for each in asked.candidates))
        return not is_current(asked, after) or bool(offered & change.new.keys() - {"confirmed_by"})
    if change.kind in ("retire", "merge"):
        is_survivor = asked.kind == "retire" and asked.record_id == change.new.get("merged_into")
        return is_survivor or asked.new.get("merged_into") == change.record_id
    if asked.kind not in ("add", "restore"):
        return False
    return _is_site_of(asked, change, after) and not _is_site_of(asked, change, before)


def _is_site_of(addition: Change, change: Change, state: LayerState) -> bool:
    record = state.active.get(change.record_id or "")
    if record is None:
        return False
    alone = replace(state, active={record.id: record.as_evidence()}, reviews={})
    return Twins(alone, [addition.model_copy(update={"candidates": ()})]).already_has(addition)


def _as_refusals(
    before: LayerState, after: LayerState, change: Change, moot: list[Review], signed: Signature
) -> list[Review]:
    kept: list[Change] = []
    for refused in _overruled(before, after, change, moot):
        twins = (other for other in kept if other.subject == refused.subject and _is_alike(other, refused))
        kept += [] if any(twins) else [refused]
    return [
        Review(
            id=review_id,
            status="rejected",
            change=refused,
            record=before.record(refused.record_id),
            raised_on=signed.at.date(),
            overruled=True,
            decided_by=signed.person,
            decided_at=signed.at,
            reason=signed.reason,
        )
        for refused, review_id in zip(kept, review_ids(after), strict=False)
    ]


def _is_alike(one: Change, other: Change) -> bool:
    """A refusal to retire lapses when its own source lists the record again, so each source has one."""
    return not metres_between(one.new, other.new) and (one.kind != "retire" or one.source == other.source)


def _overruled(before: LayerState, after: LayerState, change: Change, moot: list[Review]) -> Iterator[Change]:
    """The changes that the next delivery would propose in order to undo `change`."""
    if (was := before.record(change.record_id)) is None:
        return
    was, links = was.as_evidence(), _links_of(before, was.id)
    listed: list[Said] = [(link.giver, link) for link in links]
    if change.kind == "edit":
        asked = [review.change for review in moot if review.change.record_id == was.id]
        said = listed + [
            (it.giver, new) for it in asked for new in (it.new, *(each.new for each in it.candidates))
        ]
        for column in change.new.keys() & {"name", "lon"}:
            yield from _values(column, [(was.holder_of(column), was), *said], after.active[was.id], after)
        if before.layer.key and key_of(was, before.layer) != key_of(after.active[was.id], before.layer):
            yield _return("add", AN_OPERATOR, was, was, after).model_copy(update={"record_id": None})
    elif change.kind == "restore":
        silent = [link.giver for link in links if link.status == "absent"]
        silent += [
            review.change.giver
            for review in among(before.reviews, about([was.id])).values()
            if review.status != "rejected" and review.change.subject == ("retire", was.id, "{}")
        ]
        yield from (_refused("retire", giver, was, {}, after) for giver in silent)
    elif change.kind == "retire":
        said = [*listed, (was.creator, was)]
        yield from (_return("restore", giver, row, was, after) for giver, row in said)
    else:
        survivor = after.active[change.new["merged_into"]].as_evidence()
        for link in links:
            if not _is_same_row(link, after.link(link.source, survivor.id)):
                yield _return("restore", link.giver, link, was, after)
            elif not _is_same_row(link, before.link(link.source, survivor.id)):
                for column in ("name", "lon"):
                    yield from _values(column, [(link.giver, link)], survivor, after)
        if not links and (not before.layer.kind.known_by_name or was.name != survivor.name):
            yield _return("restore", was.creator, was, was, after)


def _values(column: str, said: list[Said], record: Record, state: LayerState) -> Iterator[Change]:
    """For `name` or `lon`: what was said, where a source that repeated it would change the record."""
    for giver, row in said:
        if column == "name" and row.get("name") and row["name"] != record.name:
            yield _refused("rename", giver, record, {"name": row["name"]}, state)
        apart_m = None if is_from_address(row) else metres_between(row, record)
        if column == "lon" and (apart_m or 0) > state.layer.move_m:
            move = _refused("move", giver, record, {"lon": row["lon"], "lat": row["lat"]}, state)
            yield move.model_copy(update={"distance_m": round(apart_m or 0)})


def _return(
    kind: ChangeKind, giver: Holder, row: Mapping[str, Any], was: Record, state: LayerState
) -> Change:
    """The record's return as `plan_returns` would propose it for a source's `row`."""
    layer, apart_m = state.layer, metres_between(was, row)
    place = row if "lon" in row and (apart_m is None or apart_m > layer.move_m) else was
    new = {"name": was.name} | {axis: place[axis] for axis in ("lon", "lat") if axis in place}
    name = row.get("name") if layer.kind.known_by_name else None
    known_by = {"name": name or label_of(was, layer), "key": key_of(was, layer)}
    return _refused(kind, giver, was, new, state).model_copy(update=known_by)


def _refused(kind: ChangeKind, giver: Holder, record: Record, new: Row, state: LayerState) -> Change:
    return Change(
        kind=kind,
        record_id=record.id,
        name=label_of(record, state.layer),
        county_code=record.get("county_code"),
        old={column: record[column] for column in new if column in record},
        new=new,
        evidence=Message("an operator's own change to the record overruled this"),
        source=giver.source,
        authority=giver.authority,
    )
