"""Sites that a person has said to be a record of their own choosing.

A record has one link to each source, but a map may list it twice: once more as a gate, or by another name.
So the person's word is kept in the review, and the row is found again by its name and place.
"""

import pandas as pd

from seisync.columns import among
from seisync.geo.distance import distance_m
from seisync.language import Message
from seisync.records.changes import Change, Review
from seisync.records.state import LayerState
from seisync.update.delivery import Delivery
from seisync.update.pairing.pair import with_evidence

_PLACE = ["name", "county_code", "lon", "lat"]


def published_answers(state: LayerState, delivery: Delivery) -> list[tuple[Review, Change]]:
    """The answers that stand to this source's questions about its rows."""
    return [
        (review, review.answer)
        for review in state.reviews.values()
        if review.status in ("published", "corrected")
        and review.answer
        and review.answer.source_record
        and delivery.stands_for(review.answer.giver)
    ]


def declared_pairs(state: LayerState, delivery: Delivery) -> pd.DataFrame:
    """record_id, source_id and site_id of each, and `asked_id`: the record that it was said not to be."""
    said = [
        (answer.source_record or {}) | {"record_id": record_id, "asked_id": review.change.record_id}
        for review, answer in published_answers(state, delivery)
        if review.same_as and answer.kind == "match" and (record_id := _heir(review.same_as, state))
    ]
    if not said:
        return pd.DataFrame(columns=["record_id", "source_id", "site_id", "asked_id"], dtype="str")
    texts = dict.fromkeys(["record_id", "asked_id", "name", "county_code"], "str")
    then = pd.DataFrame(said, columns=["record_id", "asked_id", *_PLACE])
    then = then.astype(texts | {"lon": "float64", "lat": "float64"})
    found = then.merge(delivery.records[["id", *_PLACE]], on="name", suffixes=("_then", ""))
    apart_m = distance_m(found["lon_then"], found["lat_then"], found["lon"], found["lat"])
    same_county = found["county_code_then"].fillna("") == found["county_code"].fillna("")
    found = found[(apart_m <= state.layer.move_m) | (pd.isna(apart_m) & same_county)]
    found = found.assign(source_id=found["id"], site_id=delivery.site_of(found["id"]))
    return found[["record_id", "source_id", "site_id", "asked_id"]].drop_duplicates("site_id", keep="last")


def _heir(record_id: str, state: LayerState) -> str | None:
    """The record, or the active one that it has since been merged into."""
    seen = set()
    while record_id in state.retired and record_id not in seen:
        seen.add(record_id)
        record_id = state.retired[record_id].merged_into or ""
    return record_id if record_id in state.active else None


def without_settled_doubts(pairs: pd.DataFrame, declared: pd.DataFrame) -> pd.DataFrame:
    """A declared site is nobody's candidate, and never the record that it was said not to be."""
    if declared.empty:
        return pairs
    is_doubt = among(pairs["site_id"], declared["site_id"]) & (pairs["decision"] != "match")
    was_denied = pairs["record_id"] == pairs["site_id"].map(declared.set_index("site_id")["asked_id"])
    return pairs[~is_doubt & ~was_denied]


def with_declared(pairs: pd.DataFrame, declared: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, str]]:
    """The pairs, with its declared site for each record that has no other; and the sites left over."""
    if declared.empty:
        return pairs, {}
    spare = declared[~among(declared["site_id"], pairs["site_id"])]
    taken = spare[~among(spare["record_id"], pairs["record_id"])].drop_duplicates("record_id")
    taken = with_evidence(taken.drop(columns="asked_id"), Message("a person said that they are the same"))
    spare = spare[~among(spare["site_id"], taken["site_id"])]
    pairs = pd.concat([pairs, taken.assign(decision="match", score=1.0, relation="alias")], ignore_index=True)
    return pairs, dict(zip(spare["site_id"], spare["record_id"], strict=True))
