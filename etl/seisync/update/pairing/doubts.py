"""Doubts that the matcher cannot have, since they come from the layer's history or from its other records."""

from itertools import chain, product

import pandas as pd

from seisync.columns import among, look_up, message_column
from seisync.language import Message
from seisync.matching import FAINT, Vocabulary, match_records
from seisync.records.changes import REFUSED, rows_of
from seisync.records.record import as_evidence
from seisync.records.state import LayerState, frame_of
from seisync.update.delivery import Delivery
from seisync.update.pairing.barred import barred_pairs


def doubt_additions(
    sites: pd.DataFrame,
    retired_pairs: pd.DataFrame,
    state: LayerState,
    delivery: Delivery,
    vocabulary: Vocabulary | None,
) -> dict[str, str]:
    """Why some of the new `sites` must not be added unasked, by site id."""
    if sites.empty:
        return {}
    doubts = _like_refused(sites, state, vocabulary)
    doubts |= doubt_retired(retired_pairs, state)
    for record_id, source_id in barred_pairs(state, delivery, ["reverted"]).to_numpy():
        doubts[source_id] = Message(
            "its pairing with {record} was rolled back; accept if they are two institutions", record=record_id
        )
    return doubts


def doubt_retired(pairs: pd.DataFrame, state: LayerState) -> dict[str, str]:
    """For each site that may be a retired record, that doubt."""
    return {
        site_id: Message(
            "it may be the retired record {name} ({record})",
            name=state.retired[record_id].name,
            record=record_id,
        )
        for site_id, record_id in zip(pairs["site_id"], pairs["record_id"], strict=True)
    }


def _like_refused(sites: pd.DataFrame, state: LayerState, vocabulary: Vocabulary | None) -> dict[str, str]:
    """A site that a person refused may be offered again by another source, spelt or placed otherwise."""
    refused = []
    for review in state.reviews.values():
        change = review.decided_change
        is_out = review.status == "rejected" or change.record_id in state.retired
        if change.kind == "add" and review.status in REFUSED and is_out:
            # With no position to go by, the county may be the very thing that was wrong.
            new = as_evidence(change.new)
            refused.append((new if "lon" in new else {"name": new["name"]}) | {"id": review.id})
    if not refused:
        return {}
    found = match_records(
        sites.reset_index(drop=True), frame_of(refused, state.layer), state.layer, vocabulary=vocabulary
    )
    found = found[(found["decision"] == "match") | (found["score"] >= FAINT)].drop_duplicates("left_id")
    return {
        site_id: Message("it may be the site that was refused in {review}", review=review_id)
        for site_id, review_id in zip(found["left_id"], found["right_id"], strict=True)
    }


def doubt_taken_names(matched: pd.DataFrame, state: LayerState, delivery: Delivery) -> pd.DataFrame:
    """The pairs with a `doubt` on each whose row has the name of another record of its county.

    That is what a column of codes or ids looks like when it has slipped against the names.
    """
    renamed = matched.loc[matched["relation"] == "renamed", ["record_id", "site_id"]]
    doubts = {}
    if len(renamed):
        names, counties = (look_up(renamed["site_id"], delivery.records, c) for c in ("name", "county_code"))
        bearers = _bearers_of(names, state, delivery.source)
        ids = [*renamed["record_id"].to_numpy(), *chain.from_iterable(bearers.values())]
        site_of = dict(
            matched.loc[among(matched["record_id"], ids), ["record_id", "site_id"]].to_numpy().tolist()
        )
        for record_id, name, county in zip(renamed["record_id"], names, counties, strict=True):
            same_name = bearers.get((name, county if pd.notna(county) else None), ())
            # Two records on one site are a merger or a campus, which have questions of their own.
            if others := [other for other in same_name if site_of.get(other) != site_of[record_id]]:
                doubts[record_id] = Message(
                    "{name} is the name of {record}; a column of the file may have slipped",
                    name=name,
                    record=others[0],
                )
    each = map(doubts.get, matched["record_id"].to_numpy()) if doubts else None
    return matched.assign(doubt=message_column(each, matched.index))


def _bearers_of(names: pd.Series, state: LayerState, source: str) -> dict[tuple[str, str | None], list[str]]:
    """The records that we or the source call by one of the names, by name and county. None is any county."""
    records, links = state.records[["id", "name", "county_code"]], state.links_of(source)
    linked_as = look_up(records["id"], links.rename(columns={"record_id": "id"}), "name").fillna("")
    records = records.assign(linked_as=linked_as)[among(records["name"], names) | among(linked_as, names)]
    bearers: dict[tuple[str, str | None], list[str]] = {}
    for record in rows_of(records):
        for key in product({record["name"], record["linked_as"]}, {record.get("county_code"), None}):
            bearers.setdefault(key, []).append(record["id"])
    return bearers
