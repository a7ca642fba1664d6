"""What people's decisions say about which records and rows are one institution."""

import pandas as pd

from seisync.layers import Layer
from seisync.matching.comparison import Tier
from seisync.matching.entries import Context
from seisync.records.changes import Review, ReviewStatus, Row
from seisync.records.state import frame_of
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
