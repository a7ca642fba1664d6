"""New sites that would double an active record.

The matcher gives each record one row, and is not asked about a record that has its link. But a source may
list one place twice: as it was, and as a person has since corrected it.
"""

import numpy as np
import pandas as pd

from seisync.columns import among
from seisync.geo.distance import LEAST_M_PER_DEGREE, distance_m
from seisync.language import Message, template
from seisync.layers import Layer
from seisync.matching import Vocabulary, match_records, name_relations
from seisync.matching.trees import search_tree
from seisync.records.changes import OPEN
from seisync.records.questions import Question
from seisync.records.state import LayerState
from seisync.update.pairing.barred import without_barred
from seisync.update.pairing.guises import all_guises
from seisync.update.pairing.pair import with_evidence

_COMPARED = ["id", "name", "county_code", "address", "register_id", "lon", "lat"]
_LISTED_TWICE = template("it may be our record {name} ({record}), listed a second time")


def find_doubles(
    sites: pd.DataFrame, state: LayerState, barred: pd.DataFrame, vocabulary: Vocabulary | None
) -> pd.DataFrame:
    """source_id and record_id of each site that matches a record on the same premises.

    `is_sure` where the two have one name and one place, as the record now stands.
    """
    # The other sites go to a person in any case.
    sites = sites[sites["role"] == "site"].reset_index(drop=True)
    if sites.empty or not state.active:
        return _no_doubles()
    guises = all_guises(state)
    ours, theirs = guises[[*_COMPARED, "record_id", "is_current"]], sites[_COMPARED]
    near = without_barred(_neighbours(ours, theirs, state.layer.move_m), barred)
    found = [_at_one_address(ours, theirs)]
    if len(near):
        is_named = name_relations(near["name"], near["name_site"], state.layer, vocabulary=vocabulary)
        is_named = is_named.to_numpy() != "renamed"
        found.append(near[is_named].assign(is_sure=lambda it: it["is_current"]))
        rest = near[~among(near["source_id"], near.loc[is_named, "source_id"])]
        found += [_matching(rest, guises, sites, state.layer, vocabulary), _asked_before(rest, state)]
    if not (found := [each for each in found if len(each)]):
        return _no_doubles()
    pairs = pd.concat(found, ignore_index=True)
    codes = pairs[["register_id", "register_id_site"]]
    # Two different codes are two institutions, however alike their names.
    pairs = pairs[codes.isna().any(axis=1) | (codes["register_id"] == codes["register_id_site"])]
    pairs = without_barred(pairs, barred).assign(is_sure=lambda it: it["is_sure"].eq(True))
    pairs = pairs.sort_values(["is_sure", "record_id"], ascending=[False, True], kind="stable")
    return pairs.drop_duplicates("source_id")[["record_id", "source_id", "is_sure"]]


def _no_doubles() -> pd.DataFrame:
    return pd.DataFrame(columns=["record_id", "source_id"], dtype="str").assign(is_sure=False)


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
        site_id: Message(_LISTED_TWICE, name=state.active[record_id].name, record=record_id)
        for site_id, record_id in zip(doubles["source_id"], doubles["record_id"], strict=True)
    }


def is_doubted_as(doubt: str | None, record_id: str | None) -> bool:
    """Whether `doubt_doubles` gave that doubt about that record."""
    if isinstance(doubt, Message) and doubt.template == _LISTED_TWICE:
        return doubt.arguments["record"] == record_id
    # Format 1 kept only the English, which is sealed in the history. So this never follows a rewording.
    return (doubt or "").startswith("it may be our record ") and f"({record_id})" in (doubt or "")


def _neighbours(guises: pd.DataFrame, sites: pd.DataFrame, within_m: float) -> pd.DataFrame:
    """Each guise beside each site on its premises, whose columns end in `_site`."""
    guises, sites = guises.dropna(subset="lon"), sites.dropna(subset="lon")
    ours = theirs = np.empty(0, dtype=int)
    if len(guises) and len(sites):
        scale = [np.cos(np.radians(sites["lat"].abs().max())), 1]
        tree = search_tree(guises[["lon", "lat"]] * scale)
        around = tree.query_ball_point(sites[["lon", "lat"]] * scale, within_m / LEAST_M_PER_DEGREE)
        ours = np.concatenate(list(around)).astype(int)
        theirs = np.repeat(np.arange(len(sites)), list(map(len, around)))
    both = guises.iloc[ours].reset_index(drop=True)
    both = both.join(sites.iloc[theirs].reset_index(drop=True).add_suffix("_site"))
    both = both[distance_m(both["lon"], both["lat"], both["lon_site"], both["lat_site"]) <= within_m]
    return both.rename(columns={"id_site": "source_id"}).assign(is_sure=False)


def _at_one_address(guises: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """Namesakes in one county that have one street number, or that nothing tells apart."""
    guises = guises[among(guises["name"], sites["name"])]
    both = guises.merge(sites, on=["name", "county_code"], suffixes=("", "_site"))
    if len(both):
        is_same = both["address"] == both["address_site"]
        is_numbered = both["address"].str.contains(r"\d号", na=False)
        is_unplaced = both["lon"].isna() | both["lon_site"].isna()
        may_be_same = is_same | both["address"].isna() | both["address_site"].isna()
        both = both[(is_same & is_numbered) | (is_unplaced & may_be_same)]
    return both.rename(columns={"id_site": "source_id"}).assign(is_sure=False)


def _matching(
    near: pd.DataFrame, guises: pd.DataFrame, sites: pd.DataFrame, layer: Layer, vocabulary: Vocabulary | None
) -> pd.DataFrame:
    """The neighbours that the matcher would have paired, had the record been free."""
    if near.empty:
        return near
    guises, near = guises.take(np.unique(near["id"])).astype({"id": "str"}), near.astype({"id": "str"})
    found = match_records(
        guises.reset_index(drop=True),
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
