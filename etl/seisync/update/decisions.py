"""A person's answers to the review queue. `update.acceptance` publishes those that were accepted."""

import datetime as dt
import unicodedata
from collections.abc import Sequence
from typing import Literal

from seisync.errors import ConflictError, InputError
from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.geo.exactness import Exactness
from seisync.language import Message, clauses, recalled, template
from seisync.model import Model
from seisync.records.changes import OPEN, Change, Review, Row
from seisync.records.record import OPERATOR, PLACED_AS, PLACED_FROM, Record, is_from_address
from seisync.records.state import LayerState
from seisync.update.approval import is_current
from seisync.update.bearing import follow_samples
from seisync.update.same_as import as_the_same, is_about_a_site, not_to_be_chosen

_LONGEST_NAME = 200

_NOT_REOPENED = {
    "pending": Message("pending"),
    "waiting": Message("waiting"),
    "published": Message("published"),
    "corrected": Message("corrected"),
    "withdrawn": Message("withdrawn"),
}


class Decision(Model):
    """A person's answer to one review, for `decide_reviews`."""

    review_id: str
    """The review's id, as `list_reviews` gives it."""
    verdict: Literal["accept", "reject", "reopen"]
    """`reopen` takes back a rejection, a rollback's refusal or an unpublished acceptance, and asks again."""
    reason: str | None = None
    """Why, for the audit trail."""
    candidate: int | None = None
    """Which candidate is meant, counted from 1."""
    position: tuple[float, float] | None = None
    """The right longitude and latitude in CGCS2000, in place of the proposed ones."""
    keep_name: bool = False
    """Accept that the two are one institution, but not the new name."""
    name: str | None = None
    """The right name, in place of the source's or the record's. No later delivery overwrites it."""
    same_as: str | None = None
    """Accept that the site, or the missing record, is this active record, and not what was proposed."""
    take_position: bool = False
    """With `same_as`: the record moves to the site. Otherwise it stays where it is."""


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
        if decision.verdict != "accept" and (decision.name is not None or decision.same_as is not None):
            raise InputError(
                Message("{review}: a name or another record goes only with accepting.", review=review.id)
            )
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
        update |= {"same_as": decision.same_as}
        answer = _answer(review, decision, state) if accepted else None
        status = "accepted" if accepted else "rejected"
        decided[review.id] = review.model_copy(update=update | {"status": status, "answer": answer})
    state = state.with_reviews(decided.values())
    return state.with_reviews(follow_samples(state, {review.batch for review in decided.values()}))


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
    if change.kind == "add" and (record := state.record(review.decided_change.record_id)):
        old = _replaced_by(change.new, record)
        change = change.model_copy(update={"kind": "restore", "record_id": record.id, "old": old})
    status = "pending" if is_current(change, state) else "withdrawn"
    return review.asked_again().model_copy(update={"status": status, "change": change})


def _already_settled(review: Review) -> str:
    if review.rule:
        return Message("{review} was closed by the standing rule {rule}.", review=review.id, rule=review.rule)
    if review.deferred and review.status != "withdrawn":
        return Message(
            "{review} needs no decision: it only waited for an edit made in a GIS.", review=review.id
        )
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
    if decision.take_position:
        _check_position_to_take(review, decision, change.model_copy(update=update))
    if decision.same_as is not None:
        is_active = decision.same_as in state.active
        if refusal := not_to_be_chosen(review, decision.same_as, state.layer, is_active=is_active):
            raise refusal
        record = state.active[decision.same_as]
        change = as_the_same(
            change.model_copy(update=update), record, state, take_position=decision.take_position
        )
        new, update, evidence = dict(change.new), {}, change.evidence
    if decision.keep_name and decision.same_as is None:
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
        new.pop(PLACED_FROM, None)
        new.pop(PLACED_AS, None)
        if state.layer.has_exactness:
            new[EXACTNESS] = Exactness.SURVEYED.value
        if decision.same_as:
            update["typed"] = ("lon", "lat", *([EXACTNESS] if EXACTNESS in new else []))
        elif change.kind not in ("add", "restore"):
            update["kind"] = "edit"
        evidence = clauses(recalled(evidence), Message("position corrected by the reviewer"))
        update["evidence"] = evidence
    if decision.name is not None:
        change = change.model_copy(update=update)
        new["name"] = _corrected_name(review, decision, change, state)
        update = {"typed": (*change.typed, "name")}
        update["evidence"] = clauses(recalled(evidence), Message("name given by the reviewer"))
        update |= {"name": new["name"]} if change.kind in ("add", "restore") else {}
    if change.kind not in ("retire", "merge"):
        new["confirmed_by"] = OPERATOR
    old = _replaced_by(new, state.record(change.record_id) or Record())
    return change.model_copy(update=update | {"new": new, "old": old})


def _check_position_to_take(review: Review, decision: Decision, change: Change) -> None:
    is_placed = is_about_a_site(change) and "lon" in (change.source_record or {})
    if decision.same_as is None or decision.position is not None or not is_placed:
        raise InputError(
            Message(
                "{review}: the source's position can be taken only for a site that has one, when you name "
                "the record that it is and give no position of your own.",
                review=review.id,
            )
        )


def _corrected_name(review: Review, decision: Decision, change: Change, state: LayerState) -> str:
    if change.kind in ("retire", "merge") or not state.layer.kind.known_by_name:
        raise InputError(
            Message("{review} would leave no named place, so it takes no name.", review=review.id)
        )
    if decision.keep_name:
        raise InputError(Message("{review}: keep the name or give another, but not both.", review=review.id))
    name = " ".join((decision.name or "").split())
    if not 0 < len(name) <= _LONGEST_NAME or any(unicodedata.category(it) in ("Cc", "Cs") for it in name):
        raise InputError(
            Message(
                "{review}: a name has 1 to {most} characters, and no control characters.",
                review=review.id,
                most=_LONGEST_NAME,
            )
        )
    return name


def _replaced_by(new: Row, record: Record) -> Row:
    """The old values, as `is_current` will compare them."""
    row = record if is_from_address(new) else record.as_evidence()
    return {column: row[column] for column in new if column in row}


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


def with_reason(deed: str, reason: str | None) -> str:
    """What a person did, followed by the reason that they gave, if any."""
    return Message("{deed}: {reason}", deed=deed, reason=reason) if reason else deed
