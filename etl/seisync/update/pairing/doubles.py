"""New sites that would double an active record.

The matcher gives each record one row, and is not asked about a record that has its link. But a source may
list one place twice: as it was, and as a person has since corrected it.
"""

import numpy as np
import pandas as pd

from seisync.columns import among
from seisync.geo.distance import distance_m
from seisync.language import Message
from seisync.layers import Layer
from seisync.matching import Vocabulary, match_records, name_relations
from seisync.matching.trees import search_tree
from seisync.records.changes import OPEN, Row
from seisync.records.questions import Question
from seisync.records.state import LayerState, frame_of
from seisync.update.pairing.barred import without_barred
from seisync.update.pairing.pair import with_evidence

_WHERE = ("county_code", "district", "address")
_COMPARED = ["id", "name", "county_code", "address", "register_id", "lon", "lat"]
_M_PER_DEGREE = 110_000


def find_doubles(
    sites: pd.DataFrame, state: LayerState, barred: pd.DataFrame, vocabulary: Vocabulary | None
) -> pd.DataFrame:
    """source_id and record_id of each site that matches a record on the same premises.

    `is_sure` where the two have one name and one place, as the record now stands.
    """
    # The other sites go to a person in any case.
    sites = sites[sites["role"] == "site"].reset_index(drop=True)
    if sites.empty or not state.active:
        return pd.DataFrame(columns=["record_id", "source_id"], dtype="str").assign(is_sure=False)
    guises = _guises(state)
    ours, theirs = guises[[*_COMPARED, "record_id", "is_current"]], sites[_COMPARED]
    near = without_barred(_neighbours(ours, theirs, state.layer.move_m), barred)
    found = [_at_one_address(ours, theirs)]
    if len(near):
        is_named = name_relations(near["name"], near["name_site"], state.layer, vocabulary=vocabulary)
        is_named = is_named.to_numpy() != "renamed"
        found.append(near[is_named].assign(is_sure=lambda it: it["is_current"]))
        rest = near[~among(near["source_id"], near.loc[is_named, "source_id"])]
        found += [_matching(rest, guises, sites, state.layer, vocabulary), _asked_before(rest, state)]
    pairs = pd.concat(found, ignore_index=True)
    codes = pairs[["register_id", "register_id_site"]]
    # Two different codes are two institutions, however alike their names.
    pairs = pairs[codes.isna().any(axis=1) | (codes["register_id"] == codes["register_id_site"])]
    pairs = without_barred(pairs, barred).assign(is_sure=lambda it: it["is_sure"].eq(True))
    pairs = pairs.sort_values(["is_sure", "record_id"], ascending=[False, True], kind="stable")
    return pairs.drop_duplicates("source_id")[["record_id", "source_id", "is_sure"]]


def with_own_rows(
    pairs: pd.DataFrame, doubles: pd.DataFrame, declared: pd.DataFrame
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The pairs, with its own row for each record that made do with a declared site; and the sites let go."""
    if doubles.empty or declared.empty:
        return pairs, {}
    own = doubles[doubles["is_sure"]].drop_duplicates("record_id", keep=False)
    said = pairs["site_id"].map(declared.set_index("site_id")["record_id"])
    yields = (pairs["record_id"] == said) & among(pairs["record_id"], own["record_id"])
    own = own.loc[among(own["record_id"], pairs.loc[yields, "record_id"]), ["record_id", "source_id"]]
    own = with_evidence(own, Message("the same name, on the same premises"))
    own = own.assign(site_id=own["source_id"], decision="match", score=1.0, relation="alias")
    let_go = dict(zip(pairs.loc[yields, "site_id"], pairs.loc[yields, "record_id"], strict=True))
    return pd.concat([pairs[~yields], own], ignore_index=True), let_go


def doubt_doubles(doubles: pd.DataFrame, state: LayerState) -> dict[str, str]:
    """For each of those sites, the doubt in words."""
    return {
        site_id: Message(
            "it may be our record {name} ({record}), listed a second time",
            name=state.active[record_id].name,
            record=record_id,
        )
        for site_id, record_id in zip(doubles["source_id"], doubles["record_id"], strict=True)
    }


def is_doubted_as(doubt: str | None, record_id: str | None) -> bool:
    """Whether `doubt_doubles` gave that doubt about that record."""
    return (doubt or "").startswith("it may be our record ") and f"({record_id})" in (doubt or "")


def places_left(state: LayerState, record_ids: set[str]) -> dict[str, tuple[str, Row]]:
    """By the review that refuses it, each place that an operator moved one of these records away from."""
    return {
        review.id: (review.record["id"], {it: review.record.get(it) for it in _WHERE} | review.change.new)
        for review in state.reviews.values()
        if review.overruled and review.status == "rejected" and review.change.kind == "move"
        if review.record and review.record["id"] in record_ids
    }


def _guises(state: LayerState) -> pd.DataFrame:
    """Each record as it stands, under its other names, and where an operator moved it from."""
    names = {(id_, name) for id_, record in state.active.items() for name in record.former_names}
    names |= {(link.record_id, link.get("name", "")) for link in state.links.values()}
    others = [
        state.active[id_] | {"name": name}
        for id_, name in sorted(names)
        if name and id_ in state.active and name != state.active[id_].name
    ]
    others += [
        state.active[id_] | place | {"name": name}
        for id_, place in places_left(state, set(state.active)).values()
        for name in (state.active[id_].name, *state.active[id_].former_names)
    ]
    guises = pd.concat(
        [state.records.assign(is_current=True), frame_of(others, state.layer).assign(is_current=False)],
        ignore_index=True,
    )
    return guises.assign(record_id=guises["id"], id=guises.index.astype("str"))


def _neighbours(guises: pd.DataFrame, sites: pd.DataFrame, within_m: float) -> pd.DataFrame:
    """Each guise beside each site on its premises, whose columns end in `_site`."""
    guises, sites = guises.dropna(subset="lon"), sites.dropna(subset="lon")
    ours = theirs = np.empty(0, dtype=int)
    if len(guises) and len(sites):
        scale = [np.cos(np.radians(sites["lat"].abs().max())), 1]
        tree = search_tree(guises[["lon", "lat"]] * scale)
        around = tree.query_ball_point(sites[["lon", "lat"]] * scale, within_m / _M_PER_DEGREE)
        ours = np.concatenate(list(around)).astype(int)
        theirs = np.repeat(np.arange(len(sites)), list(map(len, around)))
    both = guises.iloc[ours].reset_index(drop=True)
    both = both.join(sites.iloc[theirs].reset_index(drop=True).add_suffix("_site"))
    both = both[distance_m(both["lon"], both["lat"], both["lon_site"], both["lat_site"]) <= within_m]
    return both.rename(columns={"id_site": "source_id"}).assign(is_sure=False)


def _at_one_address(guises: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """Namesakes in one county that have one street number, or that nothing tells apart."""
    both = guises.merge(sites, on=["name", "county_code"], suffixes=("", "_site"))
    is_same = both["address"] == both["address_site"]
    is_numbered = both["address"].str.contains(r"\d号", na=False)
    is_unplaced = both[["lon", "lon_site"]].isna().any(axis=1)
    may_be_same = is_same | both[["address", "address_site"]].isna().any(axis=1)
    both = both[(is_same & is_numbered) | (is_unplaced & may_be_same)]
    return both.rename(columns={"id_site": "source_id"}).assign(is_sure=False)


def _matching(
    near: pd.DataFrame, guises: pd.DataFrame, sites: pd.DataFrame, layer: Layer, vocabulary: Vocabulary | None
) -> pd.DataFrame:
    """The neighbours that the matcher would have paired, had the record been free."""
    if near.empty:
        return near
    found = match_records(
        guises[among(guises["id"], near["id"])].reset_index(drop=True),
        sites[among(sites["id"], near["source_id"])].reset_index(drop=True),
        layer,
        vocabulary=vocabulary,
    )
    found = found.loc[found["decision"] == "match", ["left_id", "right_id"]]
    return near.merge(found.rename(columns={"left_id": "id", "right_id": "source_id"}))


def _asked_before(near: pd.DataFrame, state: LayerState) -> pd.DataFrame:
    """An open question stands, though the matcher's scores shift with the rows in hand."""
    doubts = {
        review.change.name: review.change.doubt
        for review in state.reviews.values()
        if review.status in OPEN and review.change.asks == Question.DUPLICATE
    }
    near = near[among(near["name_site"], doubts)]
    stands = map(is_doubted_as, map(doubts.get, near["name_site"]), near["record_id"])
    return near[pd.Series(list(stands), near.index, bool)]
