"""The cheap recheck of pairs known from earlier nights.

A source's ids may be row numbers, or be reused, so an id alone never pairs anything.
"""

from dataclasses import dataclass

import pandas as pd

from seisync.columns import agree, among, places_in
from seisync.geo.distance import distance_m
from seisync.layers import Layer
from seisync.update.delivery import Delivery

_STABLE_SHARE = 0.9
_STABLE_MINIMUM = 5


@dataclass(frozen=True)
class Rechecked:
    pairs: pd.DataFrame
    """record_id, source_id"""
    ids_are_stable: bool
    """Whether this delivery's ids demonstrably mean what they meant before."""


def recheck_links(links: pd.DataFrame, delivery: Delivery, layer: Layer) -> Rechecked:
    """The links whose source record is still there under the same name, at the same place."""
    rows = delivery.records[["id", "name", "county_code", "lon", "lat"]]
    now = rows.reset_index(drop=True).reindex(places_in(links["source_id"], rows["id"])).set_axis(links.index)
    by_id = links.rename(columns={name: f"{name}_then" for name in now}).join(now)
    is_listed = by_id["id"].notna() & agree(by_id["name_then"], by_id["name"])
    has_stayed = is_listed & _stayed(by_id, layer)
    held = [by_id.loc[has_stayed, ["record_id", "id"]], *_under_other_ids(links[~has_stayed], rows, layer)]

    pairs = pd.concat([found[["record_id", "id"]] for found in held], ignore_index=True)
    stable = len(held[0]) >= max(_STABLE_MINIMUM, _STABLE_SHARE * len(pairs))
    if stable:
        moved = by_id[is_listed & ~has_stayed]
        moved = moved[~among(moved["record_id"], pairs["record_id"]) & ~among(moved["id"], pairs["id"])]
        pairs = pd.concat([pairs, moved[["record_id", "id"]]], ignore_index=True)
    return Rechecked(pairs.rename(columns={"id": "source_id"}), stable)


def _under_other_ids(links: pd.DataFrame, rows: pd.DataFrame, layer: Layer) -> list[pd.DataFrame]:
    """The links joined to rows with their name: at the very same point, or else the only one of that name."""
    if not (is_named := among(rows["name"], links["name"])).any():
        return []
    rows = rows[is_named]
    place = ["name", "county_code", "lon", "lat"]
    # Rows that repeat a name and a point are one thing. Namesakes with no point cannot be told apart.
    distinct = rows.sort_values("id")[lambda r: r["lon"].notna() | ~r.duplicated(place, keep=False)]
    by_place = links.merge(distinct.drop_duplicates(place), on=place)

    rest = links[~among(links["record_id"], by_place["record_id"])]
    by_name = rest.merge(rows.drop_duplicates("name", keep=False), on="name", suffixes=("_then", ""))
    return [by_place, by_name[_stayed(by_name, layer)]]


def _stayed(joined: pd.DataFrame, layer: Layer) -> pd.Series:
    apart_m = distance_m(joined["lon_then"], joined["lat_then"], joined["lon"], joined["lat"])
    unplaced = joined["lon_then"].isna() & joined["lon"].isna()
    same_county = joined["county_code_then"].fillna("") == joined["county_code"].fillna("")
    return (unplaced & same_county) | (apart_m <= layer.move_m)
