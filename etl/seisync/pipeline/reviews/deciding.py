"""Deciding reviews and publishing the decisions."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial, reduce

from seisync import clock
from seisync.language import Message, sentences, template
from seisync.layers import Layer
from seisync.pipeline.editing.saving import prepare_gates
from seisync.pipeline.ledger import Draft, Ledger, StepFacts
from seisync.pipeline.positions import check_in_region
from seisync.pipeline.recording import record_and_report
from seisync.pipeline.runs import begin_run, current_user
from seisync.records.changes import Review, metres_between
from seisync.records.state import LayerState
from seisync.reports import Outcome, RunReport
from seisync.reports.outcome import StepDetails
from seisync.update.acceptance import Settled, publish_accepted, records_awaited
from seisync.update.bearing import count_open, reviews_that_are
from seisync.update.decisions import Decision, no_such_review, record_decisions
from seisync.workspace import Workspace

_FAR_M = 5000
_VERDICTS = {
    "accepted": template("{n:,} accepted"),
    "rejected": template("{n:,} rejected"),
    "reopened": template("{n:,} reopened"),
}


def layer_of_review(workspace: Workspace, review_id: str) -> Layer:
    for layer in workspace.layers.values():
        if review_id.startswith(f"{layer.id_prefix}-R"):
            return layer
    raise no_such_review(review_id)


def find_review(workspace: Workspace, review_id: str) -> Review:
    review_id = review_id.upper()
    found = workspace.store.reviews(layer_of_review(workspace, review_id).name, review_id=review_id)
    if not found:
        raise no_such_review(review_id)
    return found[0]


def decide(
    workspace: Workspace, decisions: Sequence[Decision], *, actor: str | None = None, publish: bool = True
) -> RunReport:
    """Record decisions and, unless told to wait, publish them. One transaction per layer.

    Raises ConflictError, and records nothing, if someone else has decided one of them first.
    """
    actor = actor or current_user()
    by_layer: dict[str, list[Decision]] = defaultdict(list)
    for decision in decisions:
        by_layer[layer_of_review(workspace, decision.review_id).name].append(decision)
        if decision.position:
            check_in_region(workspace, decision.review_id, decision.position)
    # A mistyped id is refused before any layer is touched, or a run recorded.
    states = {name: [workspace.store.state_by_key(workspace.layers[name])] for name in by_layer}
    for name, taken in by_layer.items():
        record_decisions(states[name][0], taken, actor, clock.now())
    run = begin_run(
        workspace, "decision", None, actor, {"layers": list(by_layer), "decisions": len(decisions)}
    )
    work = {
        name: partial(_settle, decisions=taken, publish=publish, read=states[name])
        for name, taken in by_layer.items()
    }
    return record_and_report(workspace, run, work)


def publish_decisions(workspace: Workspace, *, actor: str | None = None) -> RunReport:
    """Publish every review that was accepted and left for later."""
    run = begin_run(workspace, "decision", None, actor, {})
    tallies = workspace.store.tallies()
    work = {name: _publish for name in workspace.layers if (name, "accepted") in tallies}
    return record_and_report(workspace, run, work)


def prepare_decisions(workspace: Workspace) -> None:
    """Load what a process's first decision would wait seconds for, if anything is left to decide."""
    asking = {name for name, status in workspace.store.tallies() if status == "pending"}
    for layer in (layers := [it for name, it in workspace.layers.items() if name in asking]):
        count_open(workspace.store.state_by_key(layer))
    if layers:
        prepare_gates(workspace, layers[0])


def publish_accepted_reviews(ledger: Ledger) -> Outcome | None:
    """Publish one layer's accepted reviews within a run that is under way. None if there are none."""
    if not ledger.workspace.store.reviews(ledger.layer.name, ["accepted"]):
        return None
    return ledger.record(partial(_publish, ledger))


def _publish(ledger: Ledger) -> Draft:
    return _settle(ledger, decisions=(), publish=True, read=[])


def _settle(ledger: Ledger, decisions: Sequence[Decision], publish: bool, read: list[LayerState]) -> Draft:
    # A state that is `read` already serves the first attempt. If it has gone stale, the store refuses it.
    state = read.pop() if read else ledger.state_by_key()
    decided = record_decisions(state, decisions, ledger.run.actor, clock.now())
    settled = Settled(decided, [], [])
    if publish:
        settled = publish_accepted(decided, ledger.edited_among(state, records_awaited(decided)))
    reviews = settled.state.reviews
    warnings: list[str] = [
        Message(
            "{review} was not published: {name} has changed since it was proposed.",
            review=review.id,
            name=review.change.name,
        )
        for review in settled.overtaken
    ]
    warnings += filter(
        None, (_doubt_position(reviews[d.review_id], d.position) for d in decisions if d.position)
    )
    warnings += filter(
        None, (_doubt_sameness(reviews[d.review_id], ledger.layer) for d in decisions if d.same_as)
    )
    waiting = reviews_that_are("accepted", settled.state)
    counts = {
        f"{verdict}ed": sum(d.verdict == verdict for d in decisions)
        for verdict in ("accept", "reject", "reopen")
    }
    counts["review"] = count_open(settled.state)
    message = _in_words(counts, ledger.run.actor, bool(waiting) and not publish) if decisions else None
    checks = ledger.workspace.gates(ledger.layer).check_layer(settled.state) if settled.changes else []
    details = StepDetails(
        refused=[reviews[decision.review_id] for decision in decisions if decision.verdict == "reject"],
        held=[review.change for review in waiting if publish],
        warnings=warnings,
    )
    facts = StepFacts(kind="decision", counts=counts, message=message)
    return ledger.draft(state, settled.state, settled.changes, checks, facts, details)


def _in_words(counts: dict[str, int], actor: str, any_unpublished: bool) -> str:
    verdicts = [Message(wording, n=counts[name]) for name, wording in _VERDICTS.items() if counts[name]]
    together = reduce(
        lambda first, second: Message("{first} and {second}", first=first, second=second), verdicts
    )
    later = Message("Accepted changes are published by the next run, or by `seisync review publish`.")
    decided = Message("{verdicts} by {person}.", verdicts=together, person=actor)
    return sentences(decided, later if any_unpublished else None)


def _doubt_position(review: Review, position: tuple[float, float]) -> str | None:
    """A slipped digit moves a record by tens of kilometres, and still lands in the region."""
    change, given = review.change, dict(zip(("lon", "lat"), position, strict=True))
    rows = [review.record, change.source_record, *(each.source_record for each in change.candidates)]
    nearest_m = min((m for row in rows if row and (m := metres_between(row, given)) is not None), default=0)
    if nearest_m <= _FAR_M:
        return None
    return Message(
        "The position given is {km:,.0f} km from every position in {review}. If it is "
        "mistyped, use `seisync rollback` on the run that publishes it.",
        km=nearest_m / 1000,
        review=review.id,
    )


def _doubt_sameness(review: Review, layer: Layer) -> str | None:
    """A mistyped id names some other record, which is nearly always far away."""
    if not review.answer or (review.answer.distance_m or 0) <= layer.long_move_m:
        return None
    return Message(
        "{review}: {name} is {km:,.1f} km from the record {record}. If that is the wrong record, use "
        "`seisync rollback` on the run that publishes it.",
        review=review.id,
        name=(review.answer.source_record or {}).get("name", review.change.name),
        km=(review.answer.distance_m or 0) / 1000,
        record=review.same_as,
    )
