"""Publishes accepted reviews, except where the layer has meanwhile got what they would give it."""

from collections.abc import Collection
from dataclasses import dataclass

from seisync.language import Message, clauses, recalled
from seisync.records.changes import Change, Review, metres_between
from seisync.records.record import ADDRESS, is_from_address
from seisync.records.state import LayerState
from seisync.update.approval import is_current, is_held, review_ids
from seisync.update.bearing import around, reviews_that_are
from seisync.update.decisions import with_reason
from seisync.update.publishing import apply_changes
from seisync.update.same_as import no_longer_missing, with_link
from seisync.update.surroundings import as_neighbour
from seisync.update.twins import Twins


@dataclass(frozen=True)
class Settled:
    state: LayerState
    changes: list[Change]
    overtaken: list[Review]
    """Accepted, but no longer true of the record, and therefore withdrawn."""


def records_awaited(state: LayerState) -> set[str | None]:
    """The records in which an outside edit would hold up an accepted review."""
    accepted = reviews_that_are("accepted", state)
    return {id_ for r in accepted for id_ in (r.change.record_id, r.change.new.get("merged_into"), r.same_as)}


def publish_accepted(state: LayerState, edited_ids: Collection[str] = frozenset()) -> Settled:
    """Apply every accepted review. One about a record edited outside seisync waits for that edit."""
    accepted = [r for r in reviews_that_are("accepted", state) if r.answer]
    accepted = [r for r in accepted if not is_held(r.change, edited_ids) and r.same_as not in edited_ids]
    asked_and_answered = [change for r in accepted for change in (r.change, r.answer) if change]
    nearby = around(state, asked_and_answered)
    accepted = _with_links(accepted, nearby)
    twins = Twins(nearby.as_evidence, [review.answer for review in accepted if review.answer])

    due, overtaken, mergers = [], [], []
    leaving: set[str | None] = set()
    written: set[tuple[str | None, str]] = set()
    for review in sorted(accepted, key=_turn):
        change = review.answer or review.change
        touched = {(change.record_id, column) for column in change.new if column != "confirmed_by"}
        clashes = change.record_id and (
            touched & written or {change.record_id, change.new.get("merged_into")} & leaving
        )
        # Under a corrected name, the site may still be a record by now under the source's.
        is_there = twins.already_has(change) or (
            change.kind == "add" and change.typed and twins.already_has(review.change)
        )
        if clashes or not is_current(change, state) or is_there:
            overtaken.append(review.model_copy(update={"status": "withdrawn"}))
            continue
        if holder_id := twins.holder_of_site(change):
            mergers.append(_merger(review, change, holder_id, state))
            change = change.model_copy(update={"kind": "match", "old": {}, "new": {}, "typed": ()})
        twins.note(change)
        due.append((review, change.model_copy(update={"evidence": _with_verdict(change, review)})))
        written |= touched
        if change.kind in ("retire", "merge"):
            leaving.add(change.record_id)

    state, changes = apply_changes(state, [change for _, change in due])
    done = [
        review.model_copy(
            update={"status": "corrected" if change.kind == "edit" else "published", "answer": change}
        )
        for (review, _), change in zip(due, changes, strict=False)
    ]
    state = state.with_reviews([*done, *overtaken, *_declined(done, state)])
    state = state.with_reviews(no_longer_missing(done, around(state, changes)))
    asked = zip(
        (merger for merger in mergers if is_current(merger.change, state)), review_ids(state), strict=False
    )
    state = state.with_reviews([merger.model_copy(update={"id": id_}) for merger, id_ in asked])
    return Settled(state, changes, overtaken)


def _with_links(accepted: list[Review], state: LayerState) -> list[Review]:
    """Of several sites that were said to be one record, only the first can have its link."""
    linked, reviews = set(), []
    for review in accepted:
        answer, pair = review.answer, (review.same_as, review.change.source)
        is_first = review.same_as and answer and answer.kind == "match" and pair not in linked
        linked.add(pair)
        reviews.append(
            review.model_copy(update={"answer": with_link(answer, state)}) if answer and is_first else review
        )
    return reviews


def _turn(review: Review) -> tuple[bool, bool]:
    """Retirements go last, so that a record's other accepted changes still reach its history.

    A position from an address waits for any better one, which it would otherwise shut out.
    """
    change = review.answer or review.change
    return change.kind in ("retire", "merge"), change.kind == "locate" and is_from_address(change.new)


def _declined(done: list[Review], state: LayerState) -> list[Review]:
    """Where a person gave their own position, refuse the source's, or the next night would propose it."""
    refusals, ids = [], review_ids(state)
    for review in done:
        answer = review.answer
        if review.position_corrected and answer and answer.source_record and "lon" in answer.source_record:
            place = {column: answer.source_record[column] for column in ("lon", "lat")}
            place = review.change.new if review.change.authority == ADDRESS else place
            move = answer.model_copy(update={"kind": "move", "new": place, "candidates": ()})
            refusal = {"id": next(ids), "status": "rejected", "change": move, "answer": None, "batch": None}
            refusals.append(review.model_copy(update=refusal | {"same_as": None}))
    return refusals


def _merger(review: Review, change: Change, holder_id: str, state: LayerState) -> Review:
    """Two records that are both one site are one institution. That is asked, and neither is overwritten."""
    record, holder = (state.active[id_].as_evidence() for id_ in (change.record_id or "", holder_id))
    evidence = Message(
        "this record and {other} ({other_id}) are both {site} in the source",
        other=holder.name,
        other_id=holder_id,
        site=(change.source_record or {})["name"],
    )
    apart_m = metres_between(record, holder)
    merger = change.model_copy(
        update={
            "kind": "merge",
            "old": {},
            "new": {"merged_into": holder_id},
            "evidence": evidence,
            "distance_m": None if apart_m is None else round(apart_m),
            "doubt": Message("it was paired with a site that another record has; accept if they are one"),
            "candidates": (),
        }
    )
    raised_on = review.decided_at.date() if review.decided_at else review.raised_on
    nearby = (as_neighbour(holder, "named", record),)
    return Review(id="", status="pending", change=merger, record=record, nearby=nearby, raised_on=raised_on)


def _with_verdict(change: Change, review: Review) -> str:
    verdict = Message("{review} accepted by {person}", review=review.id, person=review.decided_by)
    return clauses(recalled(change.evidence), with_reason(verdict, review.reason))
