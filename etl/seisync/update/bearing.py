"""Which records, links and reviews bear on a change, and the indexes by which they are found.

Each function gives at least what its rule looks at, so the rule comes out as it would on the whole layer. A
state that is in memory is not narrowed at all, and the tests compare the two.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from seisync.geo.distance import LEAST_M_PER_DEGREE
from seisync.layers import Layer
from seisync.records.changes import OPEN, REFUSED, Change, Review, ReviewStatus, Row
from seisync.records.keyed import KEY, Keyed, Wanted, among, as_table, described, touched
from seisync.records.record import Record
from seisync.records.state import LayerState, extra_among
from seisync.update.approval import is_current, settle_batches

IS_STALE = "is_stale"

_TEXT = pa.large_string()
_ABOUT = ("record_id", "merged_into", "answer_record_id", "answer_merged_into")
_REVIEW = pa.schema(
    dict.fromkeys(("status", *_ABOUT, "decides_batch", "waits_in_batch", "site_name"), _TEXT)
    | {"site_band": pa.int64(), "site_anywhere": pa.bool_(), IS_STALE: pa.bool_()}
)


def index_of_records(state: LayerState) -> pa.Table:
    """The columns of `LayerState.records`, `kinds` and `notes`, and the band of latitude."""
    extras = extra_among(set[str]().union(*state.active.values()), state.layer)
    filled = replace(state, extra_columns=tuple(sorted(extras)))
    table = as_table(pd.concat([state.records, state.kinds, filled.notes], axis=1))
    bands = np.floor(state.records["lat"].to_numpy() * LEAST_M_PER_DEGREE / state.layer.move_m)
    return table.append_column("_band", pa.array(bands, from_pandas=True).cast(pa.int64()))


def index_of_links(state: LayerState) -> pa.Table:
    links = state.links.values()
    return pa.table({name: pa.array([it.get(name) for it in links], _TEXT) for name in ("record_id", "name")})


def index_of_reviews(state: LayerState) -> pa.Table:
    rows = [_found_by(review, state) for review in state.reviews.values()]
    return pa.table(list(zip(*rows, strict=True)), schema=_REVIEW) if rows else _REVIEW.empty_table()


def _found_by(review: Review, state: LayerState) -> tuple[object, ...]:
    change, asked = review.change, review.answer or review.change
    decides = review.sampled or review.status in REFUSED or asked.kind == "edit"
    may_add = asked.kind in ("add", "restore") and review.status in (*OPEN, "accepted")
    return (
        review.status,
        *(change.record_id, change.new.get("merged_into"), asked.record_id, asked.new.get("merged_into")),
        review.batch if decides else None,
        review.batch if review.status == "waiting" else None,
        asked.new.get("name") if may_add else None,
        band_of(asked.new, state.layer) if may_add else None,
        may_add and (asked.kind == "restore" or _is_known_by_key(asked, state.layer)),
        is_stale(review, state),
    )


def is_stale(review: Review, state: LayerState) -> bool:
    """An open question about values that the record no longer has could never be accepted."""
    return review.status in OPEN and not is_current(review.change, state)


def about(record_ids: Collection[str | None]) -> dict[str, Collection[Any]]:
    """Finds the reviews that would change these records, or merge another into one of them."""
    return dict.fromkeys(_ABOUT, record_ids)


def stale_reviews(state: LayerState) -> list[Review]:
    suspects = among(
        state.reviews, {IS_STALE: [True], **about(touched(state.active) | touched(state.retired))}
    )
    return [review for review in suspects.values() if is_stale(review, state)]


def reviews_that_are(status: ReviewStatus, state: LayerState) -> list[Review]:
    return [it for it in among(state.reviews, {"status": [status]}).values() if it.status == status]


def count_open(state: LayerState) -> int:
    statuses = described(
        state.reviews, lambda rows: pd.DataFrame({"status": [it.status for it in rows]}, dtype="str")
    )
    return int(statuses["status"].isin(OPEN).sum())


def follow_samples(state: LayerState, batches: Collection[str | None]) -> list[Review]:
    """`settle_batches`, which reads the thousands who wait in a batch only when their turn has come."""

    def settled(wanted: Wanted, batches: Collection[str]) -> list[Review]:
        return settle_batches(replace(state, reviews=among(state.reviews, wanted)), batches)

    if not (named := [batch for batch in batches if batch]):
        return []
    if isinstance(state.reviews, Keyed):
        # Whether a batch moves does not depend on how many wait, so one of them can stand for the rest.
        first = {it: among(state.reviews, {"waits_in_batch": [it]}, at_most=1).keys() for it in named}
        named = [it for it in named if settled({"decides_batch": [it], KEY: first[it]}, [it])]
    return settled({"decides_batch": named, "waits_in_batch": named}, named)


def around(state: LayerState, changes: Sequence[Change]) -> LayerState:
    """The part of a layer that `Refusals`, `Twins` and `update.same_as` look at for these changes.

    That is the changes' records, those that an addition may be, those that hold a change's site, and their
    links and reviews. It is for judging only.
    """
    if not isinstance(state.active, Keyed):
        return state
    additions = [change for change in changes if change.kind in ("add", "restore")]
    if any(_is_known_by_key(change, state.layer) for change in additions):
        active: Mapping[str, Record] = dict(state.active.items())
    else:
        sites = [row for it in additions for row in (it.new, state.retired.get(it.record_id or "") or {})]
        names, bands = _places(sites, state.layer)
        active = among(state.active, {"name": names, "_band": bands})
    ids = {*active, *(id_ for it in changes for id_ in (it.record_id, it.new.get("merged_into")))}
    site_names = [it.source_record.get("name") for it in changes if it.source_record]
    is_nameless = None in site_names
    links = (
        dict(state.links.items())
        if is_nameless
        else among(state.links, {"record_id": ids, "name": site_names})
    )
    reviews = among(state.reviews, about(ids))
    ids |= {link.record_id for link in links.values()} | {it.change.record_id for it in reviews.values()}
    active, retired = (among(side, {KEY: ids}) for side in (state.active, state.retired))
    return replace(state, active=active, retired=retired, links=links, reviews=reviews)


def reviews_near(
    state: LayerState, record_ids: Collection[str | None], record: Row | None
) -> Iterable[Review]:
    """At least the reviews about these records, and the undecided additions that `record` may be."""
    names, bands = _places([record or {}], state.layer)
    wanted: Wanted = {"site_name": names, "site_band": bands, "site_anywhere": [True], **about(record_ids)}
    return among(state.reviews, wanted).values()


def _is_known_by_key(addition: Change, layer: Layer) -> bool:
    return bool(addition.key) or not layer.kind.known_by_name


def _places(rows: Sequence[Row], layer: Layer) -> tuple[set[str | None], set[int]]:
    """The names and bands under which a twin is found, since it has the same name or lies within `move_m`."""
    bands = {band + step for row in rows if (band := band_of(row, layer)) is not None for step in (-1, 0, 1)}
    return {row.get("name") for row in rows}, bands


def band_of(row: Row, layer: Layer) -> int | None:
    """Two places within `move_m` of each other are in one band of latitude, or in neighbouring ones."""
    return None if row.get("lat") is None else math.floor(row["lat"] * LEAST_M_PER_DEGREE / layer.move_m)
