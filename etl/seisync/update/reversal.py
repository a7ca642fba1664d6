"""A rollback: a new state that reverses earlier steps, and remembers their changes as refused."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import replace

from seisync.language import Message
from seisync.records.changes import OPEN, Change, Review, Row
from seisync.records.state import LayerState
from seisync.update.approval import review_ids, settle_batches


def reverse_step(
    state: LayerState, before: LayerState, after: LayerState, changes: Sequence[Change], note: Row
) -> tuple[LayerState, list[Change]]:
    """Undo, in `state`, the step that led from `before` to `after` by `changes`.

    `note` holds the `run_id` being reversed, and `decided_by`, `decided_at` and `reason`.
    """
    active, retired = dict(state.active), dict(state.retired)
    reverts = []
    for record_id in dict.fromkeys(change.record_id or "" for change in changes):
        now = active.pop(record_id, None) or retired.pop(record_id)
        if record_id in before.active:
            active[record_id] = before.active[record_id]
        else:
            retired[record_id] = before.retired.get(record_id) or now | {"_rolled_back": True}
        reverts.append(_revert(now, active.get(record_id), record_id in state.active, note["run_id"]))

    links = dict(state.links)
    for key, link in after.links.items():
        if link != before.links.get(key) and link == links.get(key):
            del links[key]
            links |= {key: before.links[key]} if key in before.links else {}
    links = {
        key: link for key, link in links.items() if not retired.get(link["record_id"], {}).get("_rolled_back")
    }

    raised = after.reviews.keys() - before.reviews.keys()
    withdrawn_ids = state.active.keys() - active.keys()
    moot = [
        review.model_copy(update={"status": "withdrawn"})
        for review in state.reviews.values()
        if review.status in (*OPEN, "accepted")
        and (review.id in raised or review.change.record_id in withdrawn_ids)
    ]
    state = replace(state, active=active, retired=retired, links=links).with_reviews(moot)
    state = state.with_reviews(_refusals(state, before, after, changes, note))
    return state.with_reviews(settle_batches(state, {review.batch for review in moot})), reverts


def _revert(now: Row, restored: Row | None, was_active: bool, run_id: str) -> Change:
    old, new = (now if was_active else {}), restored or {}
    differing = [c for c in {**old, **new} if not c.startswith("_") and old.get(c) != new.get(c)]
    differing += ["lon", "lat"] if {"lon", "lat"} & set(differing) else []
    outcome = Message("withdraws the record") if restored is None else Message("restores the earlier values")
    return Change(
        kind="revert",
        record_id=now["id"],
        name=(restored or now)["name"] or now["id"],
        county_code=now.get("county_code"),
        old={column: old[column] for column in differing if column in old},
        new={column: new[column] for column in differing if column in new},
        evidence=Message("rolling back {run_id} {outcome}", run_id=run_id, outcome=outcome),
    )


def _refusals(
    state: LayerState, before: LayerState, after: LayerState, changes: Sequence[Change], note: Row
) -> Iterable[Review]:
    at: dt.datetime = note["decided_at"]
    verdict = {"status": "reverted", "decided_by": note["decided_by"], "decided_at": at}
    verdict["reason"] = note["reason"] or Message("{run_id} was rolled back", run_id=note["run_id"])
    answered = [
        review
        for review in after.reviews.values()
        if review.status in ("published", "corrected") and review != before.reviews.get(review.id)
    ]
    for review in answered:
        yield review.model_copy(update=verdict)
    if not answered:
        from_sources = (change for change in changes if change.kind != "import" and change.source)
        for change, review_id in zip(from_sources, review_ids(state), strict=False):
            yield Review(id=review_id, change=change, raised_on=at.date(), **verdict)
