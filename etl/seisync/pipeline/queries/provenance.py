"""Where each value of a record came from."""

from dataclasses import dataclass
from typing import Any

from seisync.pipeline.queries.overview import RecordVersion
from seisync.pipeline.queries.reviews import published_reviews
from seisync.records.changes import Review
from seisync.records.record import OPERATOR, held_as
from seisync.workspace import Workspace


@dataclass(frozen=True)
class Origin:
    source: str | None
    snapshot: dict[str, Any] | None
    person: str | None


class Provenance:
    """Traces one record's values to their source, snapshot and person."""

    def __init__(self, workspace: Workspace, layer: str, record_id: str) -> None:
        self._decided = published_reviews(workspace, layer, record_id)
        self._snapshots = {step.id: step.snapshot for step in workspace.store.steps(layer=layer)}

    def origin_of(self, version: RecordVersion, field: str) -> Origin:
        """The source, snapshot and person behind the value that `version` gave a field, or `position`.

        A reviewed change is published by a run that has no snapshot, and may be someone else's.
        """
        column = "lon" if field == "position" else field
        change = next((c for c in version.changes if column in c.new), next(iter(version.changes), None))
        for review, raised_in in self._decided:
            if review.answer == change:
                if _is_the_reviewers(review, column):
                    return Origin(OPERATOR, None, review.decided_by)
                return Origin(review.change.source, self._snapshots[raised_in], review.decided_by)
        source = version.source or (change.source if change else "")
        return Origin(source, version.snapshot, version.run.actor)


def _is_the_reviewers(review: Review, column: str) -> bool:
    """Whether the person who accepted a review gave this value, and not its source."""
    if held_as(column) == "position":
        return review.position_corrected
    return column == "confirmed_by" or column in review.decided_change.typed
