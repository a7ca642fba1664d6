"""Names that an earlier seisync composed, by splicing a register's new spelling into a record's name."""

from collections.abc import Iterator
from typing import NamedTuple

import sqlalchemy as sa

from seisync.pipeline.timeline import undone_step_ids
from seisync.records.changes import Change
from seisync.records.record import OPERATOR
from seisync.records.state import LayerState
from seisync.store import Store
from seisync.store.schema import CHANGES, STEPS


class SplicedName(NamedTuple):
    record_id: str
    name: str
    before: str
    """The name before the first splice."""
    given: str
    """The name in the register's row at the last."""
    source: str


def spliced_names(store: Store, state: LayerState) -> Iterator[SplicedName]:
    """The active records that still carry such a name, which no person has set or confirmed since."""
    if not state.layer.kind.known_by_name or not state.active:
        return
    of_layer = sa.select(STEPS.c.id).where(STEPS.c.layer == state.layer.name)
    query = sa.select(CHANGES.c.data).where(CHANGES.c.kind == "rename", CHANGES.c.step_id.in_(of_layer))
    with store.reading() as connection:
        renames = [Change.model_validate_json(data) for data in connection.scalars(query)]
    if not (suspects := {change.record_id for change in renames if _is_splice(change)}):
        return
    steps = store.steps(layer=state.layer.name)
    standing = {step.id for step in steps if step.kind != "rollback"} - undone_step_ids(steps)
    upheld = {
        (review.change.record_id, review.change.old.get("name"))
        for review in state.reviews.values()
        if review.change.kind == "rename" and review.status in ("rejected", "corrected")
    }
    for record in state.active.values():
        if record.id not in suspects or (record.id, record.name) in upheld:
            continue
        found = None
        for step_id, change in store.changes(record_id=record.id):
            if step_id not in standing or "name" not in change.new:
                continue
            if _is_splice(change) and change.source_record:
                before = found.before if found else change.old.get("name", "")
                given = change.source_record["name"]
                found = SplicedName(record.id, change.new["name"], before, given, change.source)
            else:
                found = None
        if found and found.name == record.name:
            yield found


def _is_splice(change: Change) -> bool:
    given = (change.source_record or {}).get("name")
    unreviewed = change.kind == "rename" and change.new.get("confirmed_by") != OPERATOR
    return unreviewed and change.authority == "register" and given not in (None, change.new.get("name"))
