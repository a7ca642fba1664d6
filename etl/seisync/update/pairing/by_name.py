"""Pairs named places: by statutory code, by known link, then by the matcher."""

import numpy as np
import pandas as pd

from seisync.columns import among, look_up
from seisync.geo.distance import distance_m
from seisync.language import Message
from seisync.layers import Layer
from seisync.matching import Vocabulary, match_records, name_relations
from seisync.matching.trees import search_tree
from seisync.records.state import LayerState, frame_of
from seisync.update.delivery import Delivery
from seisync.update.pairing.barred import barred_pairs, without_barred
from seisync.update.pairing.links import Rechecked, recheck_links
from seisync.update.pairing.pair import PAIR_COLUMNS, Pairing, with_evidence

_SAME_PREMISES_M = 50.0


def pair_by_name(state: LayerState, delivery: Delivery, vocabulary: Vocabulary | None) -> Pairing:
    links = state.links_of(delivery.source)
    rechecked = recheck_links(links, delivery, state.layer)
    barred = barred_pairs(state, delivery)
    pairs = _pair(state.records, delivery.records, delivery, rechecked, barred, state.layer, vocabulary)

    rows = delivery.records
    matched, doubtful = pairs[pairs["decision"] == "match"], pairs[pairs["decision"] != "match"]
    free = rows[rows["role"].isin(["site", "review"]) & rows["site_status"].isna()]
    free = free[~among(free["id"], matched["site_id"])]

    retired = frame_of(state.retired.values(), state.layer)
    unclaimed = free.loc[~among(free["id"], doubtful["site_id"]), "id"]
    of_unclaimed = rows[among(delivery.site_of(rows["id"]), unclaimed)]
    returning = _pair(retired, of_unclaimed, delivery, rechecked, barred, state.layer, vocabulary)
    returning = returning[returning["decision"] == "match"]
    returning = returning.sort_values(["score", "record_id"], ascending=[False, True])
    returning = returning.drop_duplicates("site_id")
    free = free[~among(free["id"], returning["site_id"])]

    unpaired = state.records[~among(state.records["id"], matched["record_id"])]
    if delivery.authority == "register":
        unpaired = unpaired[unpaired["register_id"].isna()]
    successors = _same_premises(unpaired, free, links if rechecked.ids_are_stable else links[:0], barred)
    # Where the matcher has another candidate, or finds the names alike, its question is the better one.
    successor_of = doubtful["record_id"].map(successors.set_index("record_id")["site_id"])
    otherwise = (doubtful["site_id"] != successor_of) | (doubtful["relation"] != "renamed")
    successors = successors[~among(successors["record_id"], doubtful.loc[otherwise, "record_id"])]
    doubtful = doubtful[~among(doubtful["record_id"], successors["record_id"])]

    pairs = pd.concat([matched, doubtful, successors], ignore_index=True)
    is_match = pairs["decision"] == "match"
    new_ids = free.loc[~among(free["id"], pairs["site_id"]), "id"]
    return Pairing(pairs[is_match], pairs[~is_match], returning, new_ids)


def _pair(
    records: pd.DataFrame,
    rows: pd.DataFrame,
    delivery: Delivery,
    rechecked: Rechecked,
    barred: pd.DataFrame,
    layer: Layer,
    vocabulary: Vocabulary | None,
) -> pd.DataFrame:
    known = with_evidence(
        rechecked.pairs, Message("paired before, and the source still lists it under that name")
    )
    if delivery.authority == "register":
        coded = rows.dropna(subset="register_id")
        by_code = records[["id", "register_id"]].merge(coded, on="register_id", suffixes=("_record", ""))
        by_code = by_code.rename(columns={"id_record": "record_id", "id": "source_id"})
        by_code = with_evidence(by_code[["record_id", "source_id"]], Message("the same statutory code"))
        # Two different codes are two institutions, however alike their names.
        if len(coded) == len(rows):
            records = records[records["register_id"].isna() | among(records["id"], by_code["record_id"])]
        known = pd.concat([by_code, known], ignore_index=True).drop_duplicates("record_id")
    known = known[among(known["record_id"], records["id"]) & among(known["source_id"], rows["id"])]
    known = known.reset_index(drop=True).assign(decision="match", score=1.0, relation="same")

    ours, theirs = look_up(known["record_id"], records, "name"), look_up(known["source_id"], rows, "name")
    if (differ := ours != theirs).any():
        relations = name_relations(ours[differ], theirs[differ], layer, vocabulary=vocabulary)
        known.loc[differ, "relation"] = relations.to_numpy()

    pairs = known[PAIR_COLUMNS]
    if len(known) < len(records) and len(rows):
        sides = {"record_id": "left_id", "source_id": "right_id"}
        found = match_records(
            records.reset_index(drop=True),
            rows.reset_index(drop=True),
            layer,
            known=known[list(sides)].rename(columns=sides),
            barred=barred.rename(columns=sides),
            vocabulary=vocabulary,
            repeat_known=False,
        ).rename(columns={"left_id": "record_id", "right_id": "source_id", "reason": "evidence"})
        found = found[(found["decision"] != "none") & ~among(found["record_id"], known["record_id"])]
        pairs = pd.concat([pairs, found[PAIR_COLUMNS]], ignore_index=True)
    pairs = pairs.astype({"record_id": "str", "source_id": "str"})
    return pairs.assign(site_id=delivery.site_of(pairs["source_id"]))


def _same_premises(
    records: pd.DataFrame, sites: pd.DataFrame, stable_links: pd.DataFrame, barred: pd.DataFrame
) -> pd.DataFrame:
    """A record that vanished where an unknown site appeared has probably been renamed.

    That is certain enough only when the source, whose ids are stable, kept the id as well as the place.
    """
    placed = sites.dropna(subset="lon")
    links = stable_links[among(stable_links["record_id"], records["id"])]
    kept = links.merge(placed, left_on="source_id", right_on="id", suffixes=("_then", ""))
    kept = kept[distance_m(kept["lon_then"], kept["lat_then"], kept["lon"], kept["lat"]) <= _SAME_PREMISES_M]
    same_id = Message("the source kept the id and the place, and changed the name")
    found = [with_evidence(kept[["record_id", "source_id"]], same_id).assign(decision="match")]
    records = records[~among(records["id"], kept["record_id"])].dropna(subset="lon")
    placed = placed[~among(placed["id"], kept["source_id"])].sort_values(["name", "lon", "lat"])
    if len(records) and len(placed):
        scale = [np.cos(np.radians(placed["lat"].mean())), 1]
        _, nearest = search_tree(placed[["lon", "lat"]] * scale).query(records[["lon", "lat"]] * scale)
        site = placed.iloc[nearest]
        apart_m = distance_m(records["lon"], records["lat"], site["lon"], site["lat"])
        near = pd.DataFrame({"record_id": records["id"].to_numpy(), "source_id": site["id"].to_numpy()})
        close = apart_m <= _SAME_PREMISES_M
        evidence = (
            Message("no longer listed, and an unknown site stands {metres:.0f} m away", metres=metres)
            for metres in apart_m[close]
        )
        found.append(with_evidence(near[close], evidence).assign(decision="premises"))
    pairs = pd.concat(found, ignore_index=True).astype(dict.fromkeys(["record_id", "source_id"], "str"))
    return without_barred(pairs, barred).assign(
        site_id=lambda p: p["source_id"], score=np.nan, relation="renamed"
    )
