"""A rollback: a new state that reverses earlier steps, and remembers their changes as refused."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from seisync.language import Message
from seisync.records.changes import OPEN, Change, Review, Row
from seisync.records.link import Link, link_key
from seisync.records.record import Record
from seisync.records.state import LayerState
from seisync.update.approval import review_ids, settle_batches


@dataclass(frozen=True)
class Reversal:
    """Which run is reversed, and on whose word."""

    run_id: str
    actor: str
    at: dt.datetime
    reason: str | None = None


def reverse_step(
    state: LayerState, before: LayerState, after: LayerState, changes: Sequence[Change], reversal: Reversal
) -> tuple[LayerState, list[Change]]:
    """Undo, in `state`, the step that led from `before` to `after` by `changes`."""
    active, retired = dict(state.active), dict(state.retired)
    reverts = []
    for record_id in dict.fromkeys(change.record_id or "" for change in changes):
        now = active.pop(record_id, None) or retired.pop(record_id)
        if record_id in before.active:
            active[record_id] = before.active[record_id]
        else:
            retired[record_id] = before.retired.get(record_id) or now.as_rolled_back()
        reverts.append(_revert(now, active.get(record_id), record_id in state.active, reversal.run_id))

    links = dict(state.links)
    for key, link in after.links.items():
        if link != before.links.get(key) and link == links.get(key):
            del links[key]
            links |= {key: before.links[key]} if key in before.links else {}
    links |= {key: before.links[key] for key in before.links.keys() - after.links.keys() - links.keys()}
    links = _without_declared(links, before, after)
    unlinked = {record_id for record_id, record in retired.items() if record.is_rolled_back}
    links = {key: link for key, link in links.items() if link.record_id not in unlinked}

    raised = after.reviews.keys() - before.reviews.keys()
    withdrawn_ids = state.active.keys() - active.keys()
    moot = [
        review.model_copy(update={"status": "withdrawn"})
        for review in state.reviews.values()
        if review.status in (*OPEN, "accepted")
        and (review.id in raised or review.change.record_id in withdrawn_ids)
    ]
    state = replace(state, active=active, retired=retired, links=links).with_reviews(moot)
    state = state.with_reviews(_overruled_before(state, before, after))
    state = state.with_reviews(_refusals(state, before, after, changes, reversal))
    return state.with_reviews(settle_batches(state, {review.batch for review in moot})), reverts


def _without_declared(links: dict[str, Link], before: LayerState, after: LayerState) -> dict[str, Link]:
    """A later night may have linked a record to the site that was said to be it, on that word alone."""
    links = dict(links)
    for review in after.reviews.values():
        site = review.answer and review.answer.source_record
        if not (review.same_as and site) or review == before.reviews.get(review.id):
            continue
        key = link_key(review.change.source, review.same_as)
        if key in links and links[key].get("name") == site["name"]:
            del links[key]
            links |= {key: before.links[key]} if key in before.links else {}
    return links


def _overruled_before(state: LayerState, before: LayerState, after: LayerState) -> Iterable[Review]:
    """What an operator's own change kept out is let in again, and what it let in is kept out again."""
    for review in after.reviews.values():
        if review.overruled and review != before.reviews.get(review.id):
            withdrawn = state.reviews[review.id].model_copy(update={"status": "withdrawn"})
            yield before.reviews.get(review.id, withdrawn)


def _revert(now: Record, restored: Record | None, was_active: bool, run_id: str) -> Change:
    old: Row = now if was_active else {}
    new: Row = restored or {}
    differing = [c for c in {**old, **new} if not c.startswith("_") and old.get(c) != new.get(c)]
    differing += ["lon", "lat"] if {"lon", "lat"} & set(differing) else []
    evidence = (
        Message("rolling back {run} withdraws the record", run=run_id)
        if restored is None
        else Message("rolling back {run} restores the earlier values", run=run_id)
    )
    return Change(
        kind="revert",
        record_id=now["id"],
        name=(restored or now)["name"] or now["id"],
        county_code=now.get("county_code"),
        old={column: old[column] for column in differing if column in old},
        new={column: new[column] for column in differing if column in new},
        evidence=evidence,
    )


def _refusals(
    state: LayerState, before: LayerState, after: LayerState, changes: Sequence[Change], reversal: Reversal
) -> Iterable[Review]:
    verdict: Row = {"status": "reverted", "decided_by": reversal.actor, "decided_at": reversal.at}
    verdict["reason"] = reversal.reason or Message("{run} was rolled back", run=reversal.run_id)
    answered = [
        review
        for review in after.reviews.values()
        if review.status in ("published", "corrected") and review != before.reviews.get(review.id)
    ]
    for review in answered:
        # No source proposed that answer, so there is nothing to refuse, and the question is open again.
        yield review.asked_again() if review.same_as else review.model_copy(update=verdict)
    if not answered:
        from_sources = (change for change in changes if change.kind != "import" and change.source)
        for change, review_id in zip(from_sources, review_ids(state), strict=False):
            yield Review(id=review_id, change=change, raised_on=reversal.at.date(), **verdict)
