"""The one way in which approved changes become a layer's next state, whoever approved them."""

from collections.abc import Sequence

from seisync.records.changes import Change
from seisync.records.state import LayerState
from seisync.update.mergers import carry_over
from seisync.update.refusals import Refusals


def apply_changes(state: LayerState, changes: Sequence[Change]) -> tuple[LayerState, list[Change]]:
    """The next state, and `changes` with their ids, followed by what each merger carries over."""
    refusals = Refusals(state)
    lifted = {review.id: review for change in changes for review in refusals.lifted_by(change)}
    state, applied = state.with_reviews(lifted.values()).apply(changes)
    for merger in [change for change in applied if change.kind == "merge"]:
        carried = [each.change for each in refusals.sift(carry_over(merger, state)) if each.change]
        if carried:
            state, carried = state.apply(carried)
            applied += carried
    return state, applied
