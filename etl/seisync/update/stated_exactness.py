"""Deliveries that say how exact their positions are, as seisync's own exports do.

A position that came from an address is put aside before the rows are sorted and paired, so that it is no
evidence. It returns here, to the records that have none as good.
"""

from collections.abc import Iterator, Sequence

import pandas as pd

from seisync.geo.exactness import COLUMN, FROM_ADDRESS, Exactness
from seisync.language import Message
from seisync.records.changes import Change, Row, label_of, metres_between, rows_of
from seisync.records.record import PLACED_FROM, Record, is_from_address
from seisync.records.state import LayerState
from seisync.update.delivery import ASIDE, Delivery
from seisync.update.differences import Disagreement

# An export rounds its coordinates.
_ROUNDING_M = 1


def with_stated_exactness(
    changes: Sequence[Change], matched: pd.DataFrame, state: LayerState, delivery: Delivery
) -> list[Change]:
    """The changes with each position's stated exactness, and with the positions that were put aside."""
    if COLUMN not in delivery.records:
        return list(changes)
    stated = delivery.records.dropna(subset=COLUMN)
    stated = stated[["id", "address", "county_doubt", "lon", "lat", COLUMN, *ASIDE]]
    rows = {row["id"]: row for row in rows_of(stated)}
    exact = {
        (row["lon"], row["lat"]): row[COLUMN] for row in rows.values() if row[COLUMN] not in FROM_ADDRESS
    }

    def labelled(new: Row) -> Row:
        exactness = exact.get((new.get("lon"), new.get("lat")))
        return new | {COLUMN: exactness} if exactness else new

    def completed(change: Change) -> Change:
        record = state.record(change.record_id)
        new, old = labelled(change.new), change.old
        if change.kind in ("add", "restore") and "lon" not in new:
            kept = None if record is None or record.is_rolled_back else record
            row = rows.get((change.source_record or {}).get("id", ""), {})
            if aside := _if_better(row, kept, {**(kept or {}), **new}.get("address")):
                new, old = new | aside, old | (record.position if record else {})
        candidates = tuple(it.model_copy(update={"new": labelled(it.new)}) for it in change.candidates)
        return change.model_copy(update={"new": new, "old": old, "candidates": candidates})

    filled = {it.record_id: it.new.get("address") for it in changes if it.kind == "fill"}
    return [*map(completed, changes), *_locations(matched, rows, filled, state, delivery)]


def unused_positions(
    changes: Sequence[Change], matched: pd.DataFrame, state: LayerState, delivery: Delivery
) -> Iterator[Disagreement]:
    """The positions that were put aside, differ from the record's, and are in none of `changes`.

    Somebody may have corrected the coordinates in an export, and left its exactness as it was.
    """
    if COLUMN not in delivery.records:
        return
    taken = {change.record_id for change in changes if change.new.get("lon") is not None}
    rows = delivery.rows(matched["site_id"], [COLUMN, *ASIDE]).rename(columns=ASIDE)
    for record_id, row in zip(matched["record_id"], rows_of(rows), strict=True):
        record = state.active[record_id]
        if record_id in taken or not is_from_address(row) or not is_elsewhere(row, record):
            continue
        reason = Message(
            "the file says that its position came from an address ({exactness}); if it was corrected, "
            "change its position_exactness to surveyed",
            exactness=Exactness(row[COLUMN]).in_words,
        )
        ours, theirs = (f"{it['lon']:.6f}, {it['lat']:.6f}" if "lon" in it else None for it in (record, row))
        yield Disagreement(record_id, label_of(record, state.layer), "position", ours, theirs, reason)


def is_elsewhere(row: Row, other: Row) -> bool:
    """Whether the row has a position that `other` does not."""
    apart_m = metres_between(row, other)
    return "lon" in row and (apart_m is None or apart_m > _ROUNDING_M)


def _locations(
    matched: pd.DataFrame,
    rows: dict[str, Row],
    filled: dict[str | None, str | None],
    state: LayerState,
    delivery: Delivery,
) -> Iterator[Change]:
    """`filled` has the addresses that this delivery gives to records that had none."""
    matched = matched[matched["doubt"].isna()] if "doubt" in matched else matched
    pairs = zip(matched["record_id"], matched["site_id"], matched["evidence"], strict=True)
    for (record_id, site_id, evidence), trace in zip(
        pairs, delivery.source_records(matched["site_id"]), strict=True
    ):
        record = state.active[record_id]
        if new := _if_better(rows.get(site_id, {}), record, record.get("address", filled.get(record_id))):
            yield Change(
                kind="locate",
                record_id=record_id,
                name=label_of(record, state.layer),
                county_code=record.get("county_code"),
                old=record.position,
                new=new,
                evidence=evidence,
                source=delivery.source,
                authority=delivery.authority,
                source_record=trace,
            )


def _if_better(row: Row, record: Record | None, address: str | None) -> Row:
    """The position that was put aside, unless the record has one as good.

    One of another address than the record's, or outside the county, would only be withdrawn again.
    """
    if not is_from_address(row) or address != row.get("address") or "county_doubt" in row:
        return {}
    if record is not None:
        has_better = record.exactness and not Exactness(row[COLUMN]).is_better_than(record.exactness)
        if has_better or record.position_was_emptied:
            return {}
    position = {ours: row[aside] for aside, ours in ASIDE.items()}
    return position | {COLUMN: row[COLUMN], PLACED_FROM: row.get("address", "")}
