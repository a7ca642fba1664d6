"""Deciding reviews and publishing the decisions."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from functools import partial, reduce

import pandas as pd

from seisync import clock
from seisync.errors import InputError
from seisync.geo.crs import to_cgcs2000
from seisync.language import Message, sentences, template
from seisync.layers import Layer
from seisync.pipeline.ledger import Draft, Ledger, StepFacts
from seisync.pipeline.reviews.answers import answered_pairings
from seisync.pipeline.runs import begin_run, current_user, finish_run
from seisync.records.changes import Review, metres_between
from seisync.records.state import LayerState, frame_of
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


def parse_position(text: str, crs: str | None) -> tuple[float, float]:
    """A typed `lon,lat` in CGCS2000. The system must be stated, since map sites give GCJ-02 or BD-09."""
    try:
        east, north = map(float, re.split(r"[,;\s]+", unicodedata.normalize("NFKC", text).strip()))
    except ValueError:
        raise InputError(
            Message(
                "{text!r} is no position. Write the longitude and latitude, as in 112.55,37.87.", text=text
            )
        ) from None
    if not crs:
        raise InputError(
            Message("Say which system the position is in: --crs gcj02 (Amap), bd09 (Baidu) or cgcs2000.")
        )
    lon, lat = to_cgcs2000(east, north, crs)
    return float(lon[0]), float(lat[0])


def check_in_region(workspace: Workspace, review_id: str, position: tuple[float, float]) -> None:
    west, south, east, north = workspace.region.box
    if not (west <= position[0] <= east and south <= position[1] <= north):
        raise InputError(
            Message(
                "{review_id}: {lon}, {lat} is not in {region}. Give the longitude first, in degrees.",
                review_id=review_id,
                lon=position[0],
                lat=position[1],
                region=workspace.region.name,
            )
        )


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
    try:
        for name, taken in by_layer.items():
            ledger = Ledger(workspace, run, workspace.layers[name])
            ledger.record(partial(_settle, ledger, taken, publish, states[name]))
    finally:
        report = finish_run(workspace, run)
    return report


def publish_decisions(workspace: Workspace, *, actor: str | None = None) -> RunReport:
    """Publish every review that was accepted and left for later."""
    run = begin_run(workspace, "decision", None, actor, {})
    tallies = workspace.store.tallies()
    for layer in workspace.layers.values():
        if (layer.name, "accepted") in tallies:
            ledger = Ledger(workspace, run, layer)
            ledger.record(partial(_settle, ledger, (), True, []))
    return finish_run(workspace, run)


def prepare_decisions(workspace: Workspace) -> None:
    """Load what a process's first decision would wait seconds for, if anything is left to decide."""
    asking = {name for name, status in workspace.store.tallies() if status == "pending"}
    for layer in (layers := [it for name, it in workspace.layers.items() if name in asking]):
        count_open(workspace.store.state_by_key(layer))
    if layers:
        workspace.gates(layers[0]).check_layer(LayerState(layers[0]))


def publish_accepted_reviews(ledger: Ledger) -> Outcome | None:
    if not ledger.workspace.store.reviews(ledger.layer.name, ["accepted"]):
        return None
    return ledger.record(partial(_settle, ledger, (), True, []))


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
        "mistyped, reverse this run with `seisync rollback`.",
        km=nearest_m / 1000,
        review=review.id,
    )


def _doubt_sameness(review: Review, layer: Layer) -> str | None:
    """A mistyped id names some other record, which is nearly always far away."""
    if not review.answer or (review.answer.distance_m or 0) <= layer.long_move_m:
        return None
    return Message(
        "{review}: {name} is {km:,.1f} km from the record {record}. If that is the wrong record, reverse "
        "this run with `seisync rollback`.",
        review=review.id,
        name=(review.answer.source_record or {}).get("name", review.change.name),
        km=(review.answer.distance_m or 0) / 1000,
        record=review.same_as,
    )


def decided_pairs(workspace: Workspace, layer_name: str) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """People's answers to "are these the same?", as left records, right records and labelled pairs.

    The labels have left_id, right_id and `same`. Each record is as it stood when the question was put.
    """
    layer = workspace.layer(layer_name)
    left, right, labels = [], [], []
    for review, answers in answered_pairings(workspace, layer):
        left.append((review.record or {}) | {"id": review.id})
        for number, (candidate, same) in enumerate(zip(review.change.candidates, answers, strict=True), 1):
            if same is not None:
                right.append(candidate.source_record | {"id": f"{review.id}/{number}"})
                labels.append((review.id, f"{review.id}/{number}", same))
    pairs = pd.DataFrame(labels, columns=["left_id", "right_id", "same"])
    pairs = pairs.astype({"left_id": "str", "right_id": "str", "same": bool})
    return frame_of(left, layer), frame_of(right, layer), pairs
