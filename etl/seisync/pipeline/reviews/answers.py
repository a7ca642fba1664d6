"""What people's decisions say about which records and rows are one institution."""

from seisync.layers import Layer
from seisync.matching.comparison import Tier
from seisync.matching.entries import Context
from seisync.records.changes import Review, ReviewStatus, Row
from seisync.update.pairing.barred import refused_candidates
from seisync.workspace import Workspace

_DECIDED: tuple[ReviewStatus, ...] = ("accepted", "published", "corrected", "rejected", "reverted")


def answered_pairings(workspace: Workspace, layer: Layer) -> list[tuple[Review, list[bool | None]]]:
    """Each "are these the same?" that a person decided, with the answer for each of its candidates.

    None is no answer: the others of a rolled-back choice, and a campus or gate of the institution chosen.
    """
    reviews = workspace.store.reviews(layer.name, _DECIDED)
    reviews = [it for it in reviews if it.record and it.change.candidates and _is_a_persons(it)]
    if not reviews:
        return []
    context = Context(layer, workspace.vocabulary)
    # Names are parsed much faster together than two at a time.
    rows = (row for it in reviews for row in _rows_shown(it))
    context.parser.columns([row.get("name") or "" for row in rows])
    return [(review, _answers(review, context)) for review in reviews]


def _rows_shown(review: Review) -> list[Row]:
    offered = (candidate.source_record for candidate in review.change.candidates)
    return [review.record or {}, (review.answer or review.change).source_record or {}, *offered]


def _is_a_persons(review: Review) -> bool:
    return not (review.deferred or review.followed_sample)


def _answers(review: Review, context: Context) -> list[bool | None]:
    offered = [candidate.source_record for candidate in review.change.candidates]
    if review.status in ("rejected", "reverted"):
        refused = refused_candidates(review)
        return [False if row in refused else None for row in offered]
    chosen = (review.answer or review.change).source_record or {}
    if review.same_as:
        return [False if row == chosen else None for row in offered]

    def passed_over(row: Row) -> bool | None:
        return None if any(_is_part_of(row, it, context) for it in (chosen, review.record or {})) else False

    return [row == chosen or passed_over(row) for row in offered]


def _is_part_of(row: Row, institution: Row, context: Context) -> bool:
    """Whether a row is plainly the institution again: its gate, campus or branch, or a second listing."""
    whole, part = context.parser.parse([it.get("name", "") for it in (institution, row)])
    counties = {it.get("county_code") for it in (institution, row)} - {None}
    # A campus may lie in another county. A row there that is not called one is a namesake.
    if len(counties) > 1 and (part.campus, part.zone, part.branch) == (
        whole.campus,
        whole.zone,
        whole.branch,
    ):
        return False
    return part.whole == whole.whole or context.comparer.best((whole,), (part,)).tier >= Tier.SHORTENED
