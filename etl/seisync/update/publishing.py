"""The one way in which approved changes become a layer's next state, whoever approved them."""

from collections.abc import Sequence

from seisync.records.changes import Change
from seisync.records.state import LayerState
from seisync.update.bearing import around, follow_samples, stale_reviews
from seisync.update.mergers import carry_over
from seisync.update.refusals import Refusals


def apply_changes(state: LayerState, changes: Sequence[Change]) -> tuple[LayerState, list[Change]]:
    """The next state, and `changes` with their ids, followed by what each merger carries over."""
    refusals = Refusals(around(state, changes))
    lifted = {review.id: review for change in changes for review in refusals.lifted_by(change)}
    state, applied = state.with_reviews(lifted.values()).apply(changes)
    for merger in [change for change in applied if change.kind == "merge"]:
        carried = [
            # Whoever approved the merger has answered any doubt about what it brings.
            each.change.model_copy(update={"doubt": None})
            for each in refusals.sift(carry_over(merger, state))
            if each.change
        ]
        if carried:
            state, carried = state.apply(carried)
            applied += carried
    return _without_moot_reviews(state, applied), applied


def _without_moot_reviews(state: LayerState, changes: Sequence[Change]) -> LayerState:
    moot = [
        review.model_copy(update={"status": "withdrawn"})
        for review in (stale_reviews(state) if changes else ())
    ]
    if not moot:
        return state
    state = state.with_reviews(moot)
    return state.with_reviews(follow_samples(state, {review.batch for review in moot}))
