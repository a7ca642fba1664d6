"""Which record is which source record, in the way that the layer's kind asks for."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from seisync.columns import among
from seisync.geo.divisions import Divisions
from seisync.matching import Vocabulary
from seisync.records.state import LayerState, frame_of
from seisync.update.delivery import Delivery
from seisync.update.pairing.barred import barred_pairs, without_barred
from seisync.update.pairing.by_key import pair_by_key
from seisync.update.pairing.by_name import pair_by_name
from seisync.update.pairing.by_shape import pair_by_shape
from seisync.update.pairing.pair import Pairing


def pair_records(
    state: LayerState, delivery: Delivery, divisions: Divisions, vocabulary: Vocabulary | None = None
) -> Pairing:
    """Sort a layer's records and a delivery's sites into matched, doubtful, returning and new.

    Named places pair by statutory code, then by a link from an earlier night, then by the matcher, which
    knows the words of `vocabulary`. Keyed rows pair by their key, with old county codes followed through
    `divisions`. Lines and polygons pair by where they lie. A pair that a person refused is never made.

    A record that is in none of the result's frames was not found. Nothing is read or written.

        pairing = pair_records(state, delivery, region.divisions)
        pairing.matched[["record_id", "site_id", "evidence"]]
    """
    layer = state.layer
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
    free = rows[~among(rows["id"], pairs["source_id"]) & rows["site_status"].isna()]
    returning = paired(frame_of(state.retired.values(), state.layer), free)
    returning = returning[returning["decision"] == "match"].drop_duplicates("site_id")
    is_match = pairs["decision"] == "match"
    return Pairing(
        pairs[is_match], pairs[~is_match], returning, free["id"][~among(free["id"], returning["site_id"])]
    )
