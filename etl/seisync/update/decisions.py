"""A person's answers to the review queue, and the changes that follow from them."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from seisync.errors import ConflictError, InputError
from seisync.language import Message, clauses, recalled, template
from seisync.model import Model
from seisync.records.changes import OPEN, Change, Review, Row, key_of, metres_between
from seisync.records.record import OPERATOR
from seisync.records.state import LayerState
from seisync.update.approval import is_current, review_ids, settle_batches

_NOT_REOPENED = {
    "pending": Message("pending"),
    "waiting": Message("waiting"),
    "published": Message("published"),
    "corrected": Message("corrected"),
    "withdrawn": Message("withdrawn"),
}


class Decision(Model):
    review_id: str
    verdict: Literal["accept", "reject", "reopen"]
    """`reopen` takes back a rejection, a rollback's refusal or an unpublished acceptance, and asks again."""
    reason: str | None = None
    candidate: int | None = None
    """Which candidate is meant, counted from 1."""
    position: tuple[float, float] | None = None
    """The right longitude and latitude in CGCS2000, in place of the proposed ones."""
    keep_name: bool = False
    """Accept that the two are one institution, but not the new name."""


@dataclass(frozen=True)
class Settled:
    state: LayerState
    changes: list[Change]
    overtaken: list[Review]
    """Accepted, but no longer true of the record, and therefore withdrawn."""


def no_such_review(review_id: str) -> InputError:
    return InputError(
        Message(
            "There is no review {review_id}. `seisync review list` shows the open ones.", review_id=review_id
        )
    )


def record_decisions(
    state: LayerState, decisions: Sequence[Decision], actor: str, at: dt.datetime
) -> LayerState:
    """Record all the decisions or, if one cannot be taken, none."""
    decided: dict[str, Review] = {}
    for decision in decisions:
        review = decided.get(decision.review_id) or state.reviews.get(decision.review_id)
        if review is None:
            raise no_such_review(decision.review_id)
        if decision.verdict == "reopen":
            decided[review.id] = _reopened(review, state)
            continue
        if review.status not in OPEN:
            raise ConflictError(_already_settled(review))
        accepted = decision.verdict == "accept"
        if accepted and not is_current(review.change, state):
            raise ConflictError(
                Message(
                    "{review}: {change} has changed since this was proposed. The next run will ask again "
                    "if the evidence still stands.",
                    review=review.id,
                    change=review.change.name,
                )
            )
        update: Row = {"decided_by": actor, "decided_at": at, "reason": decision.reason}
        update |= {"position_corrected": accepted and decision.position is not None}
        answer = _answer(review, decision, state) if accepted else None
        status = "accepted" if accepted else "rejected"
        decided[review.id] = review.model_copy(update=update | {"status": status, "answer": answer})
    state = state.with_reviews(decided.values())
    return state.with_reviews(settle_batches(state, {review.batch for review in decided.values()}))


def _reopened(review: Review, state: LayerState) -> Review:
    if review.status not in ("rejected", "reverted", "accepted"):
        raise InputError(
            Message(
                "{review} is {status}. Only a refusal, or an unpublished change, can be reopened.",
                review=review.id,
                status=_NOT_REOPENED[review.status],
            )
        )
    change = review.change
    if change.kind == "add" and change.record_id:
        change = change.model_copy(update={"kind": "restore", "old": change.new})
    status = "pending" if is_current(change, state) else "withdrawn"
    return Review(
        id=review.id, status=status, change=change, record=review.record, raised_on=review.raised_on
    )


def _already_settled(review: Review) -> str:
    if review.decided_by is None or review.decided_at is None:
        return Message(
            "{review} was withdrawn, because its evidence changed. There is nothing left to decide.",
            review=review.id,
        )
    wording = (
        template("{review} was already rejected by {person} at {time}. Nothing was changed.")
        if review.status in ("rejected", "reverted")
        else template("{review} was already accepted by {person} at {time}. Nothing was changed.")
    )
    return Message(
        wording, review=review.id, person=review.decided_by, time=f"{review.decided_at:%Y-%m-%d %H:%M}"
    )


def _answer(review: Review, decision: Decision, state: LayerState) -> Change:
    change = review.change
    new, update, evidence = dict(change.new), dict[str, object](), change.evidence
    if decision.candidate is not None or len(change.candidates) > 1:
        chosen = change.candidates[_candidate_index(review, decision)]
        new = dict(chosen.new) if change.kind == "match" else new
        evidence = chosen.evidence
        update = {"source_record": chosen.source_record, "evidence": evidence}
        update |= {"distance_m": chosen.distance_m}
    if decision.keep_name:
        if change.kind != "rename":
            raise InputError(
                Message("{review} proposes no new name, so there is none to decline.", review=review.id)
            )
        del new["name"]
        update["kind"] = "edit"
    if decision.position is not None:
        if state.layer.geometry != "point":
            raise InputError(
                Message(
                    "{review} is not about a point, so it takes no position. Edit a shape in a GIS.",
                    review=review.id,
                )
            )
        if change.kind in ("retire", "merge"):
            raise InputError(
                Message("{review} would retire the record, so it takes no position.", review=review.id)
            )
        new |= dict(zip(("lon", "lat"), decision.position, strict=True))
        update["kind"] = change.kind if change.kind in ("add", "restore") else "edit"
        update["evidence"] = clauses(recalled(evidence), Message("position corrected by the reviewer"))
    if change.kind not in ("retire", "merge"):
        new["confirmed_by"] = OPERATOR
    row: Row = state.record(change.record_id) or {}
    old = {column: row[column] for column in new if column in row}
    return change.model_copy(update=update | {"new": new, "old": old})


def _candidate_index(review: Review, decision: Decision) -> int:
    offered = len(review.change.candidates)
    if decision.candidate is None:
        return 0
    if not 1 <= decision.candidate <= offered:
        raise InputError(
            Message(
                "{review} has {offered} candidates, so there is no candidate {candidate}.",
                review=review.id,
                offered=offered,
                candidate=decision.candidate,
            )
        )
    return decision.candidate - 1


def publish_accepted(state: LayerState, edited_ids: frozenset[str] = frozenset()) -> Settled:
    """Apply every accepted review. One about a record edited outside seisync waits for that edit."""
    accepted = [r for r in state.reviews.values() if r.status == "accepted" and r.answer]
    accepted = [review for review in accepted if review.change.record_id not in edited_ids]
    namesakes: dict[str, list[Row]] = defaultdict(list)
    for row in state.active.values():
        namesakes[key_of(row, state.layer) or row["name"]].append(row)

    due, overtaken = [], []
    leaving: set[str | None] = set()
    written: set[tuple[str | None, str]] = set()
    # Retirements go last, so that a record's other accepted changes still reach its history.
    for review in sorted(accepted, key=lambda review: review.change.kind in ("retire", "merge")):
        change = review.answer or review.change
        touched = {(change.record_id, column) for column in change.new if column != "confirmed_by"}
        clashes = change.record_id and (
            touched & written or {change.record_id, change.new.get("merged_into")} & leaving
        )
        if clashes or not is_current(change, state) or _already_there(change, namesakes, state):
            overtaken.append(review.model_copy(update={"status": "withdrawn"}))
            continue
        due.append((review, change.model_copy(update={"evidence": _with_verdict(change, review)})))
        written |= touched
        if change.kind in ("retire", "merge"):
            leaving.add(change.record_id)
        elif change.kind in ("add", "restore"):
            namesakes[change.key or change.new["name"]].append(change.new)

    state, changes = state.apply([change for _, change in due])
    done = [
        review.model_copy(
            update={"status": "corrected" if change.kind == "edit" else "published", "answer": change}
        )
        for (review, _), change in zip(due, changes, strict=True)
    ]
    state = state.with_reviews([*done, *overtaken, *_declined(done, state)])
    moot = [
        review.model_copy(update={"status": "withdrawn"})
        for review in state.reviews.values()
        if review.status in OPEN and not is_current(review.change, state)
    ]
    state = state.with_reviews(moot)
    return Settled(state.with_reviews(settle_batches(state, {r.batch for r in moot})), changes, overtaken)


def _declined(done: list[Review], state: LayerState) -> list[Review]:
    """Where a person gave their own position, refuse the source's, or the next night would propose it."""
    refusals, ids = [], review_ids(state)
    for review in done:
        answer = review.answer
        if review.position_corrected and answer and answer.source_record and "lon" in answer.source_record:
            place = {column: answer.source_record[column] for column in ("lon", "lat")}
            move = answer.model_copy(update={"kind": "move", "new": place, "candidates": ()})
            refusal = {"id": next(ids), "status": "rejected", "change": move, "answer": None, "batch": None}
            refusals.append(review.model_copy(update=refusal))
    return refusals


def _already_there(change: Change, namesakes: dict[str, list[Row]], state: LayerState) -> bool:
    if change.kind not in ("add", "restore"):
        return False
    if change.key:
        return bool(namesakes[change.key])
    distances = (metres_between(row, change.new) for row in namesakes[change.new["name"]])
    return any(apart_m is not None and apart_m <= state.layer.move_m for apart_m in distances)


def _with_verdict(change: Change, review: Review) -> str:
    verdict = Message("{review} accepted by {person}", review=review.id, person=review.decided_by)
    return clauses(recalled(change.evidence), with_reason(verdict, review.reason))


def with_reason(deed: str, reason: str | None) -> str:
    """What a person did, followed by the reason that they gave, if any."""
    return Message("{deed}: {reason}", deed=deed, reason=reason) if reason else deed
