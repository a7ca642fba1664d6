"""Which record is which source record, in the way that the layer's kind asks for."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from seisync.columns import among
from seisync.geo.datum import differs_by_datum
from seisync.geo.divisions import Divisions
from seisync.language import Message
from seisync.matching import Vocabulary
from seisync.records.record import AN_OPERATOR
from seisync.records.state import LayerState, frame_of
from seisync.update.delivery import Delivery
from seisync.update.pairing.barred import barred_pairs, without_barred
from seisync.update.pairing.by_key import pair_by_key
from seisync.update.pairing.by_name import pair_by_name
from seisync.update.pairing.by_shape import pair_by_shape
from seisync.update.pairing.doubts import doubt_retired
from seisync.update.pairing.pair import Pairing, with_evidence


def pair_records(
    state: LayerState, delivery: Delivery, divisions: Divisions, vocabulary: Vocabulary | None = None
) -> Pairing:
    """Sort a layer's records and a delivery's sites into matched, doubtful, returning and new.

    Named places pair by statutory code, then by a link from an earlier night, then by the matcher, which
    knows the words of `vocabulary`. Keyed rows pair by their key, with old county codes followed through
    `divisions`. Lines and polygons pair by where they lie. A pair that a person refused is never made.
    A record that was placed from its address pairs as one with no position.

    A record that is in none of the result's frames was not found. Nothing is read or written.

        pairing = pair_records(state, delivery, region.divisions)
        pairing.matched[["record_id", "site_id", "evidence"]]
    """
    state, layer = state.as_evidence, state.layer
    if layer.kind.known_by_name:
        return pair_by_name(state, delivery, vocabulary)
    ways = {"key": partial(pair_by_key, divisions=divisions), "shape": partial(pair_by_shape)}
    return _pair_plainly(state, delivery, partial(ways[layer.kind.pairing], layer=layer))


def _pair_plainly(
    state: LayerState, delivery: Delivery, pair: Callable[[pd.DataFrame, pd.DataFrame], pd.DataFrame]
) -> Pairing:
    """For layers in which each row is one record, with no sites and no clutter."""

    def paired(records: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
        pairs = pair(records, rows).astype({"record_id": "str", "source_id": "str"})
        pairs = without_barred(pairs, barred_pairs(state, delivery)).reset_index(drop=True)
        return pairs.assign(site_id=pairs["source_id"])

    rows = delivery.records
    pairs = paired(state.records, rows)
    if corrected := _with_corrected_keys(state, delivery, pairs):
        evidence = Message("paired before, and a person has since corrected its key")
        found = with_evidence(
            pd.DataFrame(corrected, columns=["record_id", "source_id"], dtype="str"), evidence
        )
        found = found.assign(site_id=found["source_id"], decision="match", score=1.0, relation="alias")
        pairs = pd.concat([pairs, found], ignore_index=True)
    free = rows[~among(rows["id"], pairs["source_id"]) & rows["site_status"].isna()]
    retired = paired(frame_of(state.retired.values(), state.layer), free)
    is_sure = (retired["decision"] == "match") | _in_another_datum(retired, state, delivery)
    returning = retired[is_sure].drop_duplicates("site_id").drop_duplicates("record_id")
    new_ids, is_match = free["id"][~among(free["id"], returning["site_id"])], pairs["decision"] == "match"
    return Pairing(pairs[is_match], pairs[~is_match], returning, new_ids, doubt_retired(retired, state))


def _with_corrected_keys(state: LayerState, delivery: Delivery, pairs: pd.DataFrame) -> list[tuple[str, str]]:
    """Records whose key a person has corrected, each with the row that still has the key as it was."""
    lost = state.active.keys() - set(pairs["record_id"].to_numpy()) if state.layer.key else ()
    edited = [id_ for id_ in sorted(lost) if AN_OPERATOR in map(state.active[id_].setter_of, state.layer.key)]
    if not edited:
        return []
    free = delivery.records[~among(delivery.records["id"], pairs["source_id"])]
    names = dict(zip(free["id"], free["name"], strict=True))
    links = (link for id_ in edited if (link := state.link(delivery.source, id_)))
    return [
        (link.record_id, link["source_id"]) for link in links if names.get(link["source_id"]) == link["name"]
    ]


def _in_another_datum(pairs: pd.DataFrame, state: LayerState, delivery: Delivery) -> pd.Series:
    """Which rows are a rolled-back record's shape, but for its datum."""
    if pairs.empty or not state.layer.has_shapes:
        return pd.Series(False, pairs.index)
    ours = frame_of(map(state.retired.__getitem__, pairs["record_id"]), state.layer)
    theirs = delivery.rows(pairs["source_id"], ["lon", "lat"])
    undone = [state.retired[record_id].is_rolled_back for record_id in pairs["record_id"]]
    return pd.Series(
        differs_by_datum(ours["lon"], ours["lat"], theirs["lon"], theirs["lat"]) & undone, pairs.index
    )
