"""Pairs that a person has rejected or rolled back, which no later night may make again."""

from collections.abc import Collection

import pandas as pd

from seisync.columns import among, among_rows, look_up
from seisync.geo.distance import distance_m
from seisync.geo.shapes import deviation_m
from seisync.records.changes import Review, ReviewStatus, Row
from seisync.records.state import LayerState
from seisync.update.delivery import Delivery
from seisync.update.pairing.pair import sites_of


def barred_pairs(
    state: LayerState, delivery: Delivery, statuses: Collection[ReviewStatus] = ("rejected", "reverted")
) -> pd.DataFrame:
    """record_id and source_id of each. They are found again by name and place, since ids may change."""
    listed = [
        {"record_id": review.change.record_id, "geometry": _drawn(review, source_record), **source_record}
        for review in state.reviews.values()
        if review.status in statuses
        for source_record in refused_candidates(review)
    ]
    if not listed:
        return pd.DataFrame({"record_id": [], "source_id": []}, dtype="str")
    refused = pd.DataFrame(listed, columns=["record_id", "name", "lon", "lat", "geometry"])
    refused = refused.astype({"record_id": "str", "name": "str", "lon": float, "lat": float})
    found = refused.merge(delivery.records[["id", "name", "lon", "lat"]], on="name", suffixes=("_then", ""))
    apart_m = distance_m(found["lon_then"], found["lat_then"], found["lon"], found["lat"])
    found = found[~(apart_m > state.layer.move_m)]
    if state.layer.has_shapes:
        drawn = zip(found["geometry"], look_up(found["id"], delivery.records, "geometry"), strict=True)
        same = [pd.isna(then) or is_same_shape(then, now, state.layer.move_m) for then, now in drawn]
        found = found[pd.Series(same, found.index, bool)]
    # Refusing a site refuses its gates and duplicates with it.
    sites = found[["record_id"]].assign(site_id=delivery.site_of(found["id"]))
    members = pd.DataFrame({"source_id": delivery.records["id"], "site_id": sites_of(delivery.records)})
    members = members[among(members["site_id"], sites["site_id"])]
    return sites.merge(members, on="site_id")[["record_id", "source_id"]].drop_duplicates()


def _drawn(review: Review, source_record: Row) -> str | None:
    chosen = (each for each in review.change.candidates if each.source_record == source_record)
    return next((each.new.get("geometry") for each in chosen), None)


def is_same_shape(one: str, other: str, tolerance_m: float) -> bool:
    """For two shapes as hex WKB."""
    return bool(deviation_m(pd.Series([one]), pd.Series([other]))[0] <= tolerance_m)


def refused_candidates(review: Review) -> list[Row]:
    """A rejection refuses every candidate. A rollback refuses only the one that had been chosen."""
    if review.status == "rejected":
        return [candidate.source_record for candidate in review.change.candidates]
    chosen = review.decided_change.source_record
    return [chosen] if review.status == "reverted" and review.change.candidates and chosen else []


def without_barred(pairs: pd.DataFrame, barred: pd.DataFrame) -> pd.DataFrame:
    return pairs if barred.empty else pairs[~among_rows(pairs, barred)]
