"""For the audit report: which source or person each change came from, and how long reviews waited."""

import datetime as dt
import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

import sqlalchemy as sa

from seisync import clock
from seisync.records.changes import OPEN, Change, Review
from seisync.records.record import ADDRESS
from seisync.reports.audit import Changed, ReviewTimes, Word
from seisync.reports.outcome import count_changes
from seisync.store import Run, Step, Store
from seisync.store.schema import REVIEWS

_OF_SOURCES: dict[str, Word] = {"poi": "source", "register": "register", ADDRESS: "address"}
_UNATTENDED = ("nightly", "update", "geocoding")


def changes_by_word(
    store: Store, steps: Sequence[Step], runs: Mapping[str, Run], undone: Collection[int]
) -> list[Changed]:
    """The published changes, counted by layer, by who vouched for them, and by the kind of step."""
    groups: dict[tuple[str, Word, str, str], list[Change]] = defaultdict(list)
    reversed_since = Counter[tuple[str, Word, str, str]]()
    for step in (step for step in steps if step.status == "published"):
        answers = {
            (review.answer.record_id, review.answer.kind, review.answer.evidence): review
            for review in _decided_in(store, step)
            if review.answer and review.status in ("published", "corrected")
        }
        for _, change in store.changes(step_id=step.id):
            review = answers.get((change.record_id, change.kind, change.evidence))
            key = (step.layer, *_whose_word(change, step, runs[step.run_id], review), step.kind)
            groups[key].append(change)
            reversed_since[key] += step.id in undone
    return [
        Changed(
            layer=key[0],
            word=key[1],
            who=key[2],
            kind=key[3],
            counts=count_changes(groups[key]),
            rolled_back=reversed_since[key],
        )
        for key in sorted(groups)
    ]


def _whose_word(change: Change, step: Step, run: Run, review: Review | None) -> tuple[Word, str]:
    """Who vouched for a change. For a reviewed one that is who decided, not who ran the publication."""
    if step.kind == "rollback":
        return "rollback", run.actor
    if step.kind == "import":
        return "baseline", run.actor
    if review and review.followed_sample:
        return "sample", change.source
    if review and review.decided_by and not review.deferred:
        return "person", review.decided_by
    if (step.kind in _UNATTENDED or (review and review.deferred)) and change.authority in _OF_SOURCES:
        return _OF_SOURCES[change.authority], "" if change.authority == ADDRESS else change.source
    return "person", run.actor


def _decided_in(store: Store, step: Step) -> Iterator[Review]:
    """The reviews that a step left in some state other than open."""
    query = sa.select(REVIEWS.c.data).where(REVIEWS.c.opened_step == step.id, REVIEWS.c.status.not_in(OPEN))
    with store.reading() as connection:
        stored = connection.scalars(query).all()
    return map(Review.model_validate_json, stored)


def review_times(
    store: Store, steps: Sequence[Step], first: dt.date, last: dt.date
) -> tuple[list[ReviewTimes], list[ReviewTimes]]:
    """People's decisions of the period among `steps`: by layer, and by person."""
    decisions: dict[tuple[str, dt.datetime], tuple[str, Review, int]] = {}
    for step in (step for step in steps if step.altered_state and step.kind != "rollback"):
        # A verdict is stored again when it is published. A correction or an edit also leaves a refusal of
        # the source's value, which nobody was asked about.
        for review in _decided_in(store, step):
            is_by_product = review.overruled or (review.status == "rejected" and review.position_corrected)
            if (
                not review.decided_at
                or review.status == "reverted"
                or review.followed_sample
                or is_by_product
            ):
                continue
            if first <= (day := clock.business_date(review.decided_at)) <= last:
                waited = max((day - review.raised_on).days, 0)
                decisions.setdefault((review.id, review.decided_at), (step.layer, review, waited))

    def grouped(name_of: Callable[[str, Review], str]) -> list[ReviewTimes]:
        groups = defaultdict(list)
        for layer, review, waited in decisions.values():
            groups[name_of(layer, review)].append((review.status == "rejected", waited))
        return [
            ReviewTimes(
                name=name,
                accepted=sum(not rejected for rejected, _ in own),
                rejected=sum(rejected for rejected, _ in own),
                median_days=statistics.median(waited for _, waited in own),
                longest_days=max(waited for _, waited in own),
            )
            for name, own in sorted(groups.items())
        ]

    return grouped(lambda layer, _: layer), grouped(lambda _, review: review.decided_by or "")
