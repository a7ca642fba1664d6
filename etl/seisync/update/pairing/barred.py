"""Pairs that a person has refused, which no later night may make again."""

import pandas as pd

from seisync.geo.distance import distance_m
from seisync.records.state import LayerState
from seisync.update.delivery import Delivery


def barred_pairs(state: LayerState, delivery: Delivery) -> pd.DataFrame:
    """record_id and source_id of each. They are found again by name and place, since ids may change."""
    refused = pd.DataFrame(
        [
            {"record_id": review.change.record_id, **candidate.source_record}
            for review in state.reviews.values()
            if review.status == "rejected"
            for candidate in review.change.candidates
        ],
        columns=["record_id", "name", "lon", "lat"],
    ).astype({"record_id": "str", "name": "str", "lon": float, "lat": float})
    found = refused.merge(delivery.records[["id", "name", "lon", "lat"]], on="name", suffixes=("_then", ""))
    apart_m = distance_m(found["lon_then"], found["lat_then"], found["lon"], found["lat"])
    found = found[~(apart_m > state.layer.move_m)]
    # Refusing a site refuses its gates and duplicates with it.
    rows = delivery.records["id"]
    members = pd.DataFrame({"source_id": rows, "site_id": delivery.site_of(rows)})
    sites = found[["record_id"]].assign(site_id=delivery.site_of(found["id"]))
    return sites.merge(members, on="site_id")[["record_id", "source_id"]].drop_duplicates()


def without_barred(pairs: pd.DataFrame, barred: pd.DataFrame) -> pd.DataFrame:
    return pairs[~pd.MultiIndex.from_frame(pairs[list(barred)]).isin(pd.MultiIndex.from_frame(barred))]
