"""The other names and places under which a source may list a record."""

from collections.abc import Container

import pandas as pd

from seisync.columns import among, look_up, rows_by_id
from seisync.records.changes import Row
from seisync.records.state import LayerState, frame_of

_WHERE = ("county_code", "district", "address")


def other_names(state: LayerState, record_ids: pd.Series) -> set[tuple[str, str]]:
    """Each of these active records' ids with each name that it had, or that a source gives it."""
    records = map(state.active.__getitem__, record_ids.to_numpy())
    names = {(it.id, name) for it in records for name in it.former_names if name and name != it.name}
    links = state.linked.loc[among(state.linked["record_id"], record_ids), ["record_id", "name"]]
    is_other = links["name"] != look_up(links["record_id"], state.records, "name")
    return names.union(map(tuple, links[is_other & (links["name"].fillna("") != "")].to_numpy().tolist()))


def places_left(state: LayerState, record_ids: Container[str]) -> dict[str, tuple[str, Row]]:
    """By the review that refuses it, each place that an operator moved one of these records away from."""
    return {
        review.id: (review.record["id"], {it: review.record.get(it) for it in _WHERE} | review.change.new)
        for review in state.reviews.values()
        if review.overruled and review.status == "rejected" and review.change.kind == "move"
        if review.record and review.record["id"] in record_ids
    }


def all_guises(state: LayerState) -> pd.DataFrame:
    """Each record as it stands (`is_current`), under its other names, and where an operator moved it from.

    `record_id` says whose guise it is, and `id` is its place in the frame.
    """
    parts = [state.records]
    if names := sorted(other_names(state, state.records["id"])):
        renamed = pd.DataFrame(names, columns=["id", "name"], dtype="str")
        parts.append(rows_by_id(state.records, renamed["id"]).assign(name=renamed["name"]))
    moved = [
        state.active[id_] | place | {"name": name}
        for id_, place in places_left(state, state.active).values()
        for name in (state.active[id_].name, *state.active[id_].former_names)
    ]
    if moved:
        parts.append(frame_of(moved, state.layer))
    guises = pd.concat(parts, ignore_index=True)
    return guises.assign(
        record_id=guises["id"], id=guises.index, is_current=guises.index < len(state.records)
    )
