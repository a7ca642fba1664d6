"""Why decisions cannot be taken, for callers that must name every refusal and not just the first."""

from collections.abc import Sequence
from dataclasses import replace

from seisync import clock
from seisync.errors import ConflictError, InputError, SeisyncError
from seisync.pipeline.reviews.deciding import layer_of_review
from seisync.records.state import LayerState
from seisync.update.decisions import Decision, record_decisions
from seisync.workspace import Workspace


class Trial:
    """Tries decisions against the database as it is now, and records nothing."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._states: dict[str, LayerState] = {}

    def state_of(self, review_id: str) -> LayerState:
        layer = layer_of_review(self._workspace, review_id)
        if layer.name not in self._states:
            self._states[layer.name] = self._workspace.store.state_by_key(layer)
        return self._states[layer.name]

    def check(self, decision: Decision) -> None:
        """Raise what `decide` would raise for this decision alone."""
        state = self.state_of(decision.review_id)
        review = state.reviews.get(decision.review_id)
        # With only its own review in the state, a trial costs the same however long the queue is.
        alone = replace(state, reviews={review.id: review} if review else {})
        record_decisions(alone, [decision], "", clock.now())

    def refusals(self, decisions: Sequence[Decision]) -> dict[str, SeisyncError]:
        refused: dict[str, SeisyncError] = {}
        for decision in decisions:
            try:
                self.check(decision)
            except (ConflictError, InputError) as error:
                refused[decision.review_id] = error
        return refused
