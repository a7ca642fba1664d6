"""Pairs named places: by statutory code, by known link, then by the matcher."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from seisync.columns import among, look_up, message_column, places_in
from seisync.geo.datum import differs_by_datum
from seisync.geo.distance import distance_m
from seisync.language import Message, clauses
from seisync.layers import Layer
from seisync.matching import FAINT, Vocabulary, match_records, name_relations
from seisync.matching.trees import search_tree
from seisync.records.state import LayerState, frame_of
from seisync.update.delivery import Delivery
from seisync.update.pairing.barred import barred_pairs, without_barred
from seisync.update.pairing.declared import declared_pairs, with_declared, without_settled_doubts
from seisync.update.pairing.doubles import doubt_doubles, find_doubles, with_own_rows
from seisync.update.pairing.doubts import doubt_additions, doubt_taken_names
from seisync.update.pairing.guises import other_names, places_left
from seisync.update.pairing.links import recheck_links
from seisync.update.pairing.pair import PAIR_COLUMNS, SAME_PREMISES_M, Pairing, sites_of, with_evidence
from seisync.update.pairing.standing import with_standing_questions

_NO_PAIRS = pd.DataFrame(columns=[*PAIR_COLUMNS, "site_id"], dtype="str").astype(
    {"score": float, "evidence": object}
)
_Pairer = Callable[[pd.DataFrame, pd.DataFrame, pd.DataFrame], pd.DataFrame]


def pair_by_name(state: LayerState, delivery: Delivery, vocabulary: Vocabulary | None) -> Pairing:
    links = state.links_of(delivery.source)
    rechecked = recheck_links(links, delivery, state.layer)
    barred = barred_pairs(state, delivery)
    by_link = with_evidence(
        without_barred(rechecked.pairs, barred),
        Message("paired before, and the source still lists it under that name"),
    )
    pair = partial(_pair, delivery=delivery, barred=barred, layer=state.layer, vocabulary=vocabulary)
    rows = delivery.records
    pairs = pair(state.records, rows, by_link)
    pairs = _with_former_names(pairs, state, delivery, pair)
    coded = state.records.loc[among(state.records["register_id"], rows["register_id"].dropna()), "id"]
    proven_ids = pd.concat([by_link["record_id"], coded])
    pairs = with_standing_questions(pairs, proven_ids, state, delivery, vocabulary)
    declared = declared_pairs(state, delivery)
    pairs = without_settled_doubts(pairs, declared)

    matched, doubtful = pairs[pairs["decision"] == "match"], pairs[pairs["decision"] != "match"]
    is_taken = among(rows["id"], matched["site_id"]) | among(rows["id"], declared["site_id"])
    free = rows[among(rows["role"], ["site", "review"]) & rows["site_status"].isna() & ~is_taken]
    unclaimed = free[~among(free["id"], doubtful["site_id"])] if state.retired else free[:0]
    retired = _with_retired(state, delivery, unclaimed, by_link, pair)
    returning = retired[retired["decision"] == "match"]
    if len(returning):
        returning = returning.sort_values(["score", "record_id"], ascending=[False, True])
        returning = returning.drop_duplicates("site_id")
        free = free[~among(free["id"], returning["site_id"])]

    unpaired = state.records[~among(state.records["id"], matched["record_id"])]
    if delivery.authority == "register":
        unpaired = unpaired[unpaired["register_id"].isna()]
    found = [matched, doubtful]
    if len(unpaired) and len(free):
        successors = _same_premises(unpaired, free, links if rechecked.ids_are_stable else links[:0], barred)
        if len(successors):
            found = [matched, *_one_question(doubtful, successors)]

    pairs = pd.concat(found, ignore_index=True)
    pairs, listed_again = with_declared(pairs, declared)
    doubles = find_doubles(free[~among(free["id"], pairs["site_id"])], state, barred, vocabulary)
    pairs, let_go = with_own_rows(pairs, doubles, declared)
    listed_again |= let_go
    is_match = pairs["decision"] == "match"
    new_sites = free[~among(free["id"], pairs["site_id"])]
    doubts = doubt_additions(new_sites, retired, state, delivery, vocabulary) | doubt_doubles(doubles, state)
    if len(returning):
        sites = rows[among(rows["id"], returning["site_id"])]
        doubled = doubt_doubles(find_doubles(sites, state, barred, vocabulary), state)
        returning = returning.assign(
            doubt=message_column(map(doubled.get, returning["site_id"]), returning.index)
        )
    matched = doubt_taken_names(pairs[is_match], state, delivery)
    return Pairing(matched, pairs[~is_match], returning, new_sites["id"], doubts, listed_again)


def _one_question(doubtful: pd.DataFrame, successors: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both frames, with each record left in one of them.

    Where the matcher has another candidate, or finds the names alike, its question is the better one, and
    the site on the record's spot joins its candidates. A faint one does not outweigh a kept id and place.
    """
    by_record = successors.set_index("record_id")
    is_successor = doubtful["site_id"] == doubtful["record_id"].map(by_record["site_id"])
    is_kept = doubtful["record_id"].map(by_record["decision"]) == "match"
    otherwise = np.where(
        is_successor, doubtful["relation"] != "renamed", ~is_kept | (doubtful["score"] >= FAINT)
    )
    yields = among(successors["record_id"], doubtful.loc[otherwise, "record_id"])
    joining = successors[yields & ~among(successors["record_id"], doubtful.loc[is_successor, "record_id"])]
    # The question changes, but its answer still tells whether the matcher's pair is one institution.
    weighed = doubtful[is_successor].drop_duplicates("record_id").set_index("record_id")["features"]
    successors = successors[~yields].assign(features=lambda it: it["record_id"].map(weighed))
    doubtful = doubtful[~among(doubtful["record_id"], successors["record_id"])]
    return pd.concat([doubtful, joining.assign(decision="review")], ignore_index=True), successors


def _with_former_names(
    pairs: pd.DataFrame, state: LayerState, delivery: Delivery, pair: _Pairer
) -> pd.DataFrame:
    """Look for the records that have no match under the names that they had, or that other sources use.

    A source that has not caught up with a rename would otherwise add the institution a second time. The same
    goes for the place from which an operator has moved a record.
    """
    matched, ids = pairs.loc[pairs["decision"] == "match", ["record_id", "site_id"]], state.records["id"]
    lost = ids[~among(ids, matched["record_id"])]
    guises = {(id_, name, "") for id_, name in other_names(state, lost)}
    left = places_left(state, set(lost.to_numpy()))
    for review_id, (id_, _) in left.items():
        guises |= {
            (id_, name, review_id) for name in (state.active[id_].name, *state.active[id_].former_names)
        }
    rows = delivery.records
    rows = rows[~among(sites_of(rows), matched["site_id"])] if guises else rows[:0]
    while len(rows) and (tried := {guise[0]: guise for guise in sorted(guises)}):
        as_then = [
            state.active[id_] | {"name": name} | (left[review_id][1] if review_id else {})
            for id_, name, review_id in tried.values()
        ]
        found = pair(frame_of(as_then, state.layer), rows, _NO_PAIRS)
        evidence = [
            clauses(
                Message("where it was until an operator moved it")
                if tried[id_][2]
                else Message("known elsewhere or earlier as {name}", name=tried[id_][1]),
                why,
            )
            for id_, why in zip(found["record_id"], found["evidence"], strict=True)
        ]
        # The source's name is an old one, or another's spelling, and no news.
        found = with_evidence(found, evidence).assign(relation="alias")
        settled = set(found.loc[found["decision"] == "match", "record_id"].to_numpy())
        pairs = pd.concat([pairs[~among(pairs["record_id"], settled)], found], ignore_index=True)
        guises = {guise for guise in guises - set(tried.values()) if guise[0] not in settled}
    return pairs.sort_values("score", ascending=False, kind="stable").sort_values("record_id", kind="stable")


def _with_retired(
    state: LayerState, delivery: Delivery, sites: pd.DataFrame, by_link: pd.DataFrame, pair: _Pairer
) -> pd.DataFrame:
    """The pairs, sure or not, between retired records and these sites."""
    rows = delivery.records
    if sites.empty:
        return _NO_PAIRS
    retired = frame_of(state.retired.values(), state.layer)
    undone = retired[[record.is_rolled_back for record in state.retired.values()]]
    both = undone.merge(sites, on="name", suffixes=("_record", ""))
    both = both[differs_by_datum(both["lon_record"], both["lat_record"], both["lon"], both["lat"])]
    shifted = pd.DataFrame({"record_id": both["id_record"], "source_id": both["id"]})
    shifted = with_evidence(shifted, Message("the same name, and the same point in another datum"))
    known = pd.concat([by_link, shifted.drop_duplicates("source_id")], ignore_index=True)
    rows = rows[among(sites_of(rows), sites["id"])]
    found = pair(retired, rows, known.drop_duplicates("record_id"))
    return found[(found["decision"] == "match") | (found["score"] >= FAINT)]


def _pair(
    records: pd.DataFrame,
    rows: pd.DataFrame,
    known: pd.DataFrame,
    *,
    delivery: Delivery,
    barred: pd.DataFrame,
    layer: Layer,
    vocabulary: Vocabulary | None,
) -> pd.DataFrame:
    """`known` has the record_id, source_id and evidence of pairs that need no matcher."""
    if delivery.authority == "register":
        coded = rows.dropna(subset="register_id")
        by_code = records[["id", "register_id"]].merge(coded, on="register_id", suffixes=("_record", ""))
        by_code = by_code.rename(columns={"id_record": "record_id", "id": "source_id"})
        by_code = with_evidence(by_code[["record_id", "source_id"]], Message("the same statutory code"))
        # Two different codes are two institutions, however alike their names.
        if len(coded) == len(rows):
            records = records[records["register_id"].isna() | among(records["id"], by_code["record_id"])]
        known = pd.concat([by_code, known], ignore_index=True).drop_duplicates("record_id")
    record_at, row_at = (
        places_in(known["record_id"], records["id"]),
        places_in(known["source_id"], rows["id"]),
    )
    is_here = (record_at >= 0) & (row_at >= 0)
    known = known[is_here].reset_index(drop=True).assign(decision="match", score=1.0, relation="same")

    ours = records["name"].take(record_at[is_here]).set_axis(known.index)
    theirs = rows["name"].take(row_at[is_here]).set_axis(known.index)
    if (differ := ours != theirs).any():
        relations = name_relations(ours[differ], theirs[differ], layer, vocabulary=vocabulary)
        known.loc[differ, "relation"] = relations.to_numpy()

    pairs = known[PAIR_COLUMNS].assign(features=None)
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
            with_features=True,
        ).rename(columns={"left_id": "record_id", "right_id": "source_id", "reason": "evidence"})
        found = found[(found["decision"] != "none") & ~among(found["record_id"], known["record_id"])]
        pairs = pd.concat([pairs, found[pairs.columns]], ignore_index=True)
    record_ids, source_ids = pairs["record_id"].astype("str"), pairs["source_id"].astype("str")
    return pairs.assign(record_id=record_ids, source_id=source_ids, site_id=delivery.site_of(source_ids))


def _kept_in_place(links: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """record_id and source_id of the links whose id is that of a site on the same premises."""
    lon, lat = (look_up(links["source_id"], sites, axis) for axis in ("lon", "lat"))
    is_kept = distance_m(links["lon"], links["lat"], lon, lat) <= SAME_PREMISES_M
    return links.loc[is_kept, ["record_id", "source_id"]]


def _same_premises(
    records: pd.DataFrame, sites: pd.DataFrame, stable_links: pd.DataFrame, barred: pd.DataFrame
) -> pd.DataFrame:
    """A record that vanished where an unknown site appeared has probably been renamed.

    That is certain enough only when the source, whose ids are stable, kept the id as well as the place.
    """
    placed = sites.dropna(subset="lon")
    links = stable_links[among(stable_links["record_id"], records["id"])]
    kept = _kept_in_place(links, placed)
    same_id = Message("the source kept the id and the place, and changed the name")
    found = [with_evidence(kept, same_id).assign(decision="match")]
    records = records[~among(records["id"], kept["record_id"])].dropna(subset="lon")
    placed = placed[~among(placed["id"], kept["source_id"])].sort_values(["name", "lon", "lat"])
    if len(records) and len(placed):
        scale = [np.cos(np.radians(placed["lat"].mean())), 1]
        _, nearest = search_tree(placed[["lon", "lat"]] * scale).query(records[["lon", "lat"]] * scale)
        site = placed.iloc[nearest]
        apart_m = distance_m(records["lon"], records["lat"], site["lon"], site["lat"])
        near = pd.DataFrame({"record_id": records["id"].to_numpy(), "source_id": site["id"].to_numpy()})
        close = apart_m <= SAME_PREMISES_M
        evidence = (
            Message("no longer listed, and an unknown site stands {metres:.0f} m away", metres=metres)
            for metres in apart_m[close]
        )
        found.append(with_evidence(near[close], evidence).assign(decision="premises"))
    pairs = pd.concat(found, ignore_index=True).astype(dict.fromkeys(["record_id", "source_id"], "str"))
    return without_barred(pairs, barred).assign(
        site_id=lambda p: p["source_id"], score=np.nan, relation="renamed"
    )
