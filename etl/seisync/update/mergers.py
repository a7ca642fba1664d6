"""Mergers: several records on one site, and what the one that stays takes over from the others."""

from collections.abc import Iterator

import pandas as pd

from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.language import Message
from seisync.records.changes import Change, Row, label_of, metres_between, rows_of
from seisync.records.link import link_key
from seisync.records.record import Holder, Record, exactness_given_by, held_as
from seisync.records.state import LayerState
from seisync.update.comparing import RecordComparer
from seisync.update.differences import PLACE_FIELDS


def plan_mergers(matched: pd.DataFrame, comparer: RecordComparer) -> Iterator[Change]:
    """Several records on one site: the one paired longest, most like the site, then nearest, would stay."""
    state, delivery = comparer.state, comparer.delivery
    shared = matched[matched["shares_site"]]
    if shared.empty:
        return
    linked = [link_key(delivery.source, record_id) in state.links for record_id in shared["record_id"]]
    likeness = shared["relation"].map({"same": 0, "alias": 1, "renamed": 2})
    # A tenant is named just like its own row, which is only a part of the site.
    by_a_part = shared["source_id"] != shared["site_id"]
    shared = shared.assign(unlinked=[not known for known in linked], by_a_part=by_a_part, likeness=likeness)
    shared = shared.sort_values(["unlinked", "by_a_part", "likeness", "distance_m", "record_id"])
    shared = shared.assign(survivor_id=shared.groupby("site_id")["record_id"].transform("first"))
    shared = shared[shared["record_id"] != shared["survivor_id"]]
    for pair, site in zip(rows_of(shared), delivery.source_records(shared["site_id"]), strict=True):
        survivor = state.active[pair["survivor_id"]]
        apart_m = metres_between(state.active[pair["record_id"]], survivor)
        if delivery.authority == "register" and (apart_m or 0) > state.layer.matching.site_radius_m:
            continue  # two campuses of one registered institution
        codes = {record.get("register_id") for record in (survivor, state.active[pair["record_id"]])}
        yield comparer.change(
            "merge",
            pair["record_id"],
            {"merged_into": survivor["id"]},
            Message(
                "this record and {other} ({other_id}) are both {site} in the source",
                other=survivor.name,
                other_id=survivor.id,
                site=site["name"],
            ),
            source_record=site,
            doubt=Message("they have different statutory codes") if len(codes - {None}) > 1 else None,
            distance_m=None if apart_m is None else round(apart_m),
        )


def carry_over(merger: Change, state: LayerState) -> list[Change]:
    """What the record that stays takes from the one that was merged into it, one change for each giver.

    That is each value that it lacks, or that it has from a weaker source. Its name and place stay,
    unless the place came from its address and the other's is more exact.
    """
    layer, gone = state.layer, state.retired[merger.record_id or ""]
    survivor = state.active.get(merger.new["merged_into"])
    # An event's values follow from its links, which the survivor takes over.
    if survivor is None or layer.kind.accumulates:
        return []
    by_giver: dict[Holder, Row] = {}
    for column in (*layer.fields, *state.extra_columns):
        if column in gone and _is_better(column, gone, survivor, state):
            by_giver.setdefault(gone.holder_of(column), {})[column] = gone[column]
    if position := _better_position(gone, survivor, state):
        by_giver.setdefault(gone.holder_of("position"), {}).update(position)
    return [
        Change(
            kind="update" if survivor.keys() & new else "fill",
            record_id=survivor.id,
            name=label_of(survivor, layer),
            county_code=survivor.get("county_code"),
            old={column: survivor[column] for column in new if column in survivor},
            new=new,
            evidence=Message(
                "from {name} ({record}), which was merged into it", name=label_of(gone, layer), record=gone.id
            ),
            source=giver.source,
            authority=giver.authority,
        )
        for giver, new in by_giver.items()
    ]


def _better_position(gone: Record, survivor: Record, state: LayerState) -> Row:
    theirs, ours = gone.exactness, survivor.exactness
    if theirs is None or survivor.position_was_emptied:
        return {}
    if ours and not (ours.is_from_address and theirs.is_better_than(ours)):
        return {}
    if theirs.is_from_address and survivor.get("address", gone.placed_from) != gone.placed_from:
        return {}
    position = {column: gone[column] for column in state.layer.position_columns} | gone.position
    is_implied = theirs == exactness_given_by(gone.holder_of("position").authority)
    return position if is_implied else position | {EXACTNESS: theirs.value}


def _is_better(column: str, gone: Record, survivor: Record, state: LayerState) -> bool:
    if column not in survivor:
        return survivor.setter_of(column) is None  # Unless someone emptied it on purpose.
    if gone[column] == survivor[column] or held_as(column) in ("name", "register_id", *PLACE_FIELDS):
        return False
    ranking = state.layer.ranking(column) if column in state.layer.fields else ()
    rank: dict[str, int] = {authority: place for place, authority in enumerate(ranking)}
    ours, theirs = (rank.get(record.holder_of(column).authority, len(rank)) for record in (survivor, gone))
    return theirs < ours
