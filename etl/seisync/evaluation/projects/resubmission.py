"""What a delivery changes in one table, found by the table's natural key."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Sequence

from seisync.evaluation.projects.records import CODE, DELIVERY, EXACT_SHAPE, OUTLINE, is_synced
from seisync.language import Message
from seisync.layers import Layer
from seisync.records.changes import Change, ChangeKind, Row
from seisync.records.state import LayerState

_SOURCE = {"source": DELIVERY, "authority": "baseline"}


def plan_table(state: LayerState, rows: Sequence[Row]) -> tuple[list[Change], list[str]]:
    """The changes that make the delivered records equal `rows`, and the id of each row's record."""
    layer = state.layer
    held = {id_: _values(row) for id_, row in state.active.items() if not is_synced(row)}
    paired = _pair(dict(enumerate(rows)), held, layer)
    unpaired = {at: row for at, row in enumerate(rows) if at not in paired}
    former = {id_: _values(row) for id_, row in state.retired.items() if not is_synced(row)}
    returning = _pair(unpaired, former, layer)

    def change(kind: ChangeKind, record_id: str | None, row: Row, evidence: str, **values: Row) -> Change:
        known = {"kind": kind, "record_id": record_id, "name": row["name"], "evidence": evidence}
        return Change.model_validate(known | _SOURCE | values)

    changes = state.with_ids(
        [
            change("import", returning.get(at), row, Message("new in the delivery"), new=row)
            for at, row in unpaired.items()
        ]
    )
    ids = paired | {at: each.record_id or "" for at, each in zip(unpaired, changes, strict=True)}
    for at, record_id in sorted(paired.items()):
        was, row = held[record_id], rows[at]
        if differing := [name for name in was | row if was.get(name) != row.get(name)]:
            differing += ["lon", "lat"] if {"lon", "lat"} & set(differing) else []
            old = {name: was[name] for name in differing if name in was}
            new = {name: row.get(name) for name in differing}
            changes.append(
                change("update", record_id, row, Message("differs in the delivery"), old=old, new=new)
            )
    changes += [
        change("retire", record_id, held[record_id], Message("no longer in the delivery"))
        for record_id in sorted(held.keys() - set(paired.values()))
    ]
    taken = {(name, row.get(name)) for row in rows for name in (CODE, *layer.key)}
    changes += [
        change("retire", record_id, row, Message("a delivered row now has its code or number"))
        for record_id, row in state.active.items()
        if is_synced(row) and any((name, row.get(name)) in taken for name in (CODE, *layer.key))
    ]
    return changes, [ids[at] for at in range(len(rows))]


def _values(record: Row) -> Row:
    """A record without what seisync notes on it."""
    return {
        name: value
        for name, value in record.items()
        if name not in ("id", "origin", "confirmed_by") and (name[0] != "_" or name in (EXACT_SHAPE, OUTLINE))
    }


def _pair(rows: dict[int, Row], records: dict[str, Row], layer: Layer) -> dict[int, str]:
    """One to one, on the strongest evidence first, since a key may be empty or repeated."""

    def by(*columns: str) -> Callable[[Row], Hashable]:
        return lambda row: tuple(map(row.get, columns)) if all(name in row for name in columns) else None

    def whole(row: Row) -> Hashable:
        return frozenset(row.items())

    paired: dict[int, str] = {}
    for known_by in (whole, by(*layer.key, CODE), by(*layer.key), by(CODE)):
        taken, waiting = set(paired.values()), defaultdict[Hashable, deque[str]](deque)
        for record_id, record in records.items():
            if record_id not in taken and (key := known_by(record)) is not None:
                waiting[key].append(record_id)
        for at, row in rows.items() if waiting else ():
            if at not in paired and (alike := waiting.get(known_by(row))):
                paired[at] = alike.popleft()
    return paired
