"""Routes each planned change: publish it, ask a person, or drop it because a person already said no."""

import datetime as dt
import hashlib
import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator
from dataclasses import dataclass
from itertools import count

import pandas as pd

from seisync.columns import among
from seisync.language import Message, clauses
from seisync.layers import Layer, Policy
from seisync.records.changes import OPEN, REFUSED, Change, Review
from seisync.records.record import PLACED_AS, PLACED_FROM, POSITION_NOTES, Record, is_from_address
from seisync.records.state import LayerState
from seisync.update.delivery import Delivery
from seisync.update.plan import Plan
from seisync.update.refusals import OF_VALUES, Refusals, Sifted
from seisync.update.surroundings import with_surroundings

_POLICY_OF = {"restore": "add", "locate": "fill", "reshape": "move"}


@dataclass(frozen=True)
class Routing:
    approved: list[Change]
    queued: list[Review]
    """Every open question that this plan raised or raised again."""
    refused: list[Review]
    """Earlier decisions that still stand against a planned change."""
    held: list[Change]
    """Changes that wait until an outside edit to their record is adopted or discarded."""
    reviews: list[Review]
    """The reviews to store: new, withdrawn or moved into a sample."""


def policy_for(change: Change, layer: Layer) -> Policy:
    if change.doubt:
        return "review"
    policy: Policy = getattr(layer.approval, _POLICY_OF.get(change.kind, change.kind))
    return policy


def review_ids(state: LayerState) -> Iterator[str]:
    return (f"{state.layer.id_prefix}-R{serial}" for serial in count(len(state.reviews) + 1))


def route_plan(
    plan: Plan, state: LayerState, delivery: Delivery, date: dt.date, edited_ids: Collection[str] = ()
) -> Routing:
    """Say what becomes of each planned change.

    A value that a person rejected or rolled back is taken out, and the decision is listed in `refused`.
    A change that is already being asked about stays `queued` under its review. One with a doubt, or of a kind
    that the layer does not approve by itself, is queued under a new review dated `date`. The rest are
    `approved`, or `held` for later if their record is among `edited_ids`, those edited in a GIS.
    Open reviews whose evidence has gone are withdrawn.

        routing = route_plan(plan, state, delivery, date)
        after, changes = apply_changes(state.with_reviews(routing.reviews), routing.approved)
    """

    def band(change: Change) -> int:
        """A strip of latitude, so that thousands of namesakes are not each compared with all the rest."""
        return (
            0 if change.kind == "match" else int((change.new.get("lat") or 0) * 100_000 / state.layer.move_m)
        )

    earlier: dict[Hashable, dict[int, list[Review]]] = defaultdict(dict)
    for review in state.reviews.values():
        if review.status in (*OPEN, "accepted", *REFUSED):
            earlier[review.change.subject].setdefault(band(review.change), []).append(review)

    refusals = Refusals(state)
    approved, standing, held, still_held, asked = [], [], [], [], []
    refused: dict[str, Review] = {}
    for change, against, corrects in _asked_together(refusals.sift(plan.changes), state):
        refused |= {} if corrects else {review.id: review for review in against}
        if change is None:
            continue
        strips = earlier.get(change.subject, {}) if earlier else {}
        alike = (
            [review for step in (0, -1, 1) for review in strips.get(band(change) + step, ())]
            if strips
            else []
        )
        same = [review for review in alike if review.change.same_evidence(change, state.layer.move_m)]
        # These are sifted value by value, and a refused pair of shapes is barred by the shape itself.
        is_sifted = change.kind in OF_VALUES or (change.kind == "match" and state.layer.has_shapes)
        if is_sifted or refusals.is_return_of_rolled_back(change):
            same = [review for review in same if review.status not in REFUSED]
        if (
            change.authority == "register"
            and change.kind in OF_VALUES
            and policy_for(change, state.layer) == "auto"
        ):
            # A register's word does not wait for the answer to a map's question.
            same = [
                review for review in same if review.status not in OPEN or review.change.authority != "poi"
            ]
        change, same = _with_other_figures(change, same, state.layer)
        if refusal := next((review for review in same if review.status in REFUSED), None):
            refused[refusal.id] = refusal
        elif same and same[0].deferred and is_current(same[0].change, state) and is_held(change, edited_ids):
            still_held.append(same[0])
        elif (
            same
            and not same[0].deferred
            and (same[0].status == "accepted" or is_current(same[0].change, state))
        ):
            standing.append(same[0])
        elif policy_for(change, state.layer) != "auto":
            asked.append(change)
        elif is_held(change, edited_ids):
            held.append(change)
        else:
            approved.append(change)

    judged = state.as_evidence
    raised = with_surroundings(_raise_reviews(asked, judged, date), judged, delivery, plan.links)
    deferred = _defer(held, state.with_reviews(raised), date)
    lapsed = _lapsed(plan, state, delivery, {*refused, *(review.id for review in (*standing, *still_held))})
    resampled = settle_batches(state.with_reviews(lapsed), {review.batch for review in lapsed})
    held += [review.change for review in still_held]
    return Routing(
        approved,
        [*standing, *raised],
        list(refused.values()),
        held,
        [*raised, *deferred, *lapsed, *resampled],
    )


def _asked_together(sifted: list[Sifted], state: LayerState) -> list[Sifted]:
    """A record's new name and new position as one change, if a person would be asked about each.

    Both turn on whether the source's row is that record. A move that is under review by itself stays so.
    """
    asked = {
        (change.kind, change.record_id): change
        for change, _, _ in sifted
        if change and change.kind in ("move", "rename") and policy_for(change, state.layer) != "auto"
    }
    apart = {
        review.change.record_id
        for review in (state.reviews.values() if asked else ())
        if review.change.kind == "move" and review.status in (*OPEN, "accepted")
    }
    moves = {
        record_id: move
        for (kind, record_id), move in asked.items()
        if kind == "move" and record_id not in apart and ("rename", record_id) in asked
    }

    def joined(change: Change | None) -> Change | None:
        if change is None or change.kind not in ("move", "rename") or change.record_id not in moves:
            return change
        if change.kind == "move":
            return None
        move = moves[change.record_id]
        both = {"old": change.old | move.old, "new": change.new | move.new, "distance_m": move.distance_m}
        # Without a doubt it would follow the rule for names, and might escape the sample of moves.
        doubt = clauses(change.doubt, move.doubt) or Message("its name and its position both differ")
        return change.model_copy(update=both | {"evidence": move.evidence, "doubt": doubt})

    return [each._replace(change=joined(each.change)) for each in sifted]


def is_held(change: Change, edited_ids: Collection[str]) -> bool:
    return change.record_id in edited_ids or change.new.get("merged_into") in edited_ids


def _defer(changes: list[Change], state: LayerState, date: dt.date) -> list[Review]:
    """Keep held changes for a later run to publish. The source's next delivery may not repeat them."""
    by = Message("the approval settings")
    return [
        Review(
            id=id_,
            status="accepted",
            change=change,
            answer=change,
            raised_on=date,
            decided_by=by,
            deferred=True,
        )
        for change, id_ in zip(changes, review_ids(state), strict=False)
    ]


def _with_other_figures(change: Change, same: list[Review], layer: Layer) -> tuple[Change, list[Review]]:
    """An open question about an addition must show the values that the source gives now, not those of then.

    A site that was rejected stays so whatever its attributes. A row of figures was rejected for its figures.
    """
    if change.kind not in ("add", "restore"):
        return change, same

    def differs(review: Review) -> bool:
        return review.change.source == change.source and any(
            change.new.get(name) != review.change.new.get(name) for name in layer.fields
        )

    other = [r for r in same if differs(r) and (r.status in OPEN or (r.status in REFUSED and layer.key))]
    if refusal := next((review for review in other if review.status in REFUSED), None):
        doubt = Message("it was refused with other values in {review}", review=refusal.id)
        change = change.with_doubt(doubt)
    return change, [review for review in same if review not in other]


def is_current(change: Change, state: LayerState) -> bool:
    """Whether the record still is as it was when the change was proposed."""
    if change.kind == "add":
        return True
    row = (state.retired if change.kind == "restore" else state.active).get(change.record_id or "")
    if row is None or (change.kind == "merge" and change.new["merged_into"] not in state.active):
        return False
    if change.kind == "locate" and is_from_address(change.new) and not _is_placed_from(change, row):
        return False
    # Only another position from an address was weighed against one that the record has from there.
    row = row if is_from_address(change.new) else row.as_evidence()
    compared = change.new.keys() - {"confirmed_by", *POSITION_NOTES}
    return all(row.get(column) == change.old.get(column) for column in compared)


def _is_placed_from(change: Change, record: Record) -> bool:
    """Whether the record still has the address, name and county by which the position was found."""
    address = change.new.get(PLACED_FROM)
    if PLACED_AS not in change.new:
        # The delivery that brought this position may bring the address too.
        return address in (None, record.get("address", address))
    then = (address, change.new[PLACED_AS], change.county_code)
    return then == (record.get("address"), record.name, record.get("county_code"))


def _raise_reviews(changes: list[Change], state: LayerState, date: dt.date) -> list[Review]:
    reviews = [
        Review(id=id_, status="pending", change=c, record=state.active.get(c.record_id or ""), raised_on=date)
        for c, id_ in zip(changes, review_ids(state), strict=False)
    ]
    batches: dict[str, list[int]] = defaultdict(list)
    for index, change in enumerate(changes):
        if policy_for(change, state.layer) == "sample":
            batches[change.kind].append(index)
    rules = state.layer.approval
    for members in batches.values():
        size = max(rules.sample_minimum, math.ceil(rules.sample_share * len(members)))
        batch = reviews[members[0]].id.replace("-R", "-B")
        for place, index in enumerate(sorted(members, key=lambda index: _lot(changes[index]))):
            drawn = place < size
            update = {"batch": batch, "sampled": drawn, "status": "pending" if drawn else "waiting"}
            reviews[index] = reviews[index].model_copy(update=update)
    return reviews


def _lot(change: Change) -> str:
    """A change's place in the draw. It is seeded by the change itself, so a replay draws the same sample."""
    return hashlib.sha256(repr(change.subject).encode()).hexdigest()


def _lapsed(plan: Plan, state: LayerState, delivery: Delivery, standing_ids: set[str]) -> list[Review]:
    """Questions that this delivery could have raised again and did not."""
    ours = [
        review
        for review in state.reviews.values()
        if review.id not in standing_ids
        and review.change.source == delivery.source
        and review.change.kind in plan.rules.kinds
        # A refusal to retire is about one absence: once the record is seen again, the next is news.
        and (
            review.status in OPEN
            or (review.deferred and review.status == "accepted")
            or (review.change.kind == "retire" and review.status in REFUSED)
        )
    ]
    if not ours:
        return []
    places = pd.DataFrame([r.change.source_record or {} for r in ours], columns=["county_code", "lon", "lat"])
    places = places.astype({"county_code": "str", "lon": float, "lat": float})
    covered = delivery.coverage.contains(places, delivery.records)
    names = delivery.records["name"]
    listed = set(names[among(names, [review.change.new.get("name", "") for review in ours])].to_numpy())

    def judged(change: Change, place_covered: bool) -> bool:
        if change.record_id in state.active:
            return change.record_id in plan.judged_ids
        return change.kind not in ("add", "restore") or place_covered or change.new["name"] in listed

    return [
        review.model_copy(update={"status": "withdrawn"})
        for review, place_covered in zip(ours, covered, strict=True)
        if judged(review.change, place_covered)
    ]


def settle_batches(state: LayerState, batches: Iterable[str | None]) -> list[Review]:
    """Let the waiting members of each batch follow its sample.

    One rejection or correction sends them all to review. A sampled change that is withdrawn is replaced,
    so a batch is never published on a smaller sample than it was promised.
    """
    members: dict[str | None, list[Review]] = {batch: [] for batch in batches if batch}
    for review in state.reviews.values():
        members.get(review.batch, []).append(review)
    settled = []
    for batch, reviews in members.items():
        waiting = sorted((r for r in reviews if r.status == "waiting"), key=lambda r: _lot(r.change))
        sample = [review for review in reviews if review.sampled]
        if any(review.status in REFUSED or _was_corrected(review) for review in reviews):
            settled += [review.model_copy(update={"status": "pending"}) for review in waiting]
        elif lost := [review for review in sample if review.status == "withdrawn"]:
            settled += [review.model_copy(update={"sampled": False}) for review in lost]
            settled += [
                r.model_copy(update={"status": "pending", "sampled": True}) for r in waiting[: len(lost)]
            ]
        elif sample and all(review.status in ("accepted", "published") for review in sample):
            last = max(sample, key=lambda review: str(review.decided_at))
            followed = {
                "status": "accepted",
                "decided_at": last.decided_at,
                "decided_by": Message("sample of {batch}", batch=batch),
            }
            settled += [review.model_copy(update=followed | {"answer": review.change}) for review in waiting]
    return settled


def _was_corrected(review: Review) -> bool:
    return review.answer is not None and review.answer.kind == "edit"
