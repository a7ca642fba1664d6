"""Read-only answers about reviews, beyond the few columns that `CurrentRows` keeps."""

import pandas as pd
import sqlalchemy as sa

from seisync.records.changes import Review
from seisync.store import Step
from seisync.store.journal import to_json
from seisync.store.schema import REVIEWS
from seisync.workspace import Workspace


def whole_reviews(workspace: Workspace, listed: pd.DataFrame) -> list[Review]:
    """The reviews in full, for rows of `CurrentRows.of_reviews`."""
    ids, statuses = set(listed["id"]), list(listed["status"].unique())
    return [
        review
        for layer in listed["layer"].unique()
        for review in workspace.store.reviews(layer, statuses)
        if review.id in ids
    ]


def blocked_publication(workspace: Workspace, layer: str) -> Step | None:
    """The layer's last attempt to publish decisions, if a quality gate blocked it."""
    gated = [step for step in workspace.store.steps(layer=layer) if step.kind == "decision" and step.checks]
    return gated[-1] if gated and gated[-1].status == "blocked" else None


def published_reviews(workspace: Workspace, layer: str, record_id: str) -> list[tuple[Review, int]]:
    """The reviews that were published to a record, each with the step that first raised it."""
    reviews = sa.select(REVIEWS.c.data).where(
        REVIEWS.c.layer == layer,
        REVIEWS.c.status.in_(["published", "corrected"]),
        # Only narrows the search. An addition has its record's id nowhere but in its answer.
        REVIEWS.c.data.contains(to_json(record_id), autoescape=True),
    )
    raised = sa.select(sa.func.min(REVIEWS.c.opened_step))
    with workspace.store.reading() as connection:
        found = [Review.model_validate_json(data) for data in connection.scalars(reviews).all()]
        return [(review, connection.scalar(raised.where(REVIEWS.c.key == review.id))) for review in found]
