"""The long lists of what a run did not use, where it read one snapshot twice."""

from seisync.reports.outcome import Outcome


def without_repeats(outcomes: list[Outcome]) -> list[Outcome]:
    """A second pass over a snapshot meets the same rows again, and lists only what is new."""
    passes: dict[object, list[Outcome]] = {}
    distinct = []
    for outcome in outcomes:
        step = outcome.step
        earlier = passes.setdefault((step.layer, step.source, step.snapshot_id), [])
        if earlier and step.snapshot_id:
            update: dict[str, object] = {
                name: []
                for name in ("quarantine", "unread_cells", "set_aside")
                if any(getattr(o, name) for o in earlier)
            }
            for name in ("not_found", "disagreements"):
                listed = {repr(row) for other in earlier for row in getattr(other, name)}
                update[name] = [row for row in getattr(outcome, name) if repr(row) not in listed]
            outcome = outcome.model_copy(update=update)
        earlier.append(outcome)
        distinct.append(outcome)
    return distinct
