"""The records of a layer around a point, or with a text in their name or id."""

import pandas as pd

from seisync.geo.distance import distance_m
from seisync.geo.exactness import COARSE
from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.pipeline.queries.current_rows import containing
from seisync.records.changes import Row, rows_of


def neighbours(
    records: pd.DataFrame, layer: str, around: Row, limit: int, text: str = ""
) -> tuple[list[Row], int]:
    """The first active records by their distance from `around`, which is left out, and how many there are.

    `records` is `CurrentRows.of_records`. Without a position, those of the same county come first.
    """
    own = records[(records["layer"] == layer) & (records["status"] == "active")]
    own = own[(own["id"] != around.get("id")) & containing(own, text, ["name", "id"])]
    lon, lat = (pd.Series(around.get(axis), own.index, float) for axis in ("lon", "lat"))
    own = own.assign(
        distance_m=distance_m(own["lon"], own["lat"], lon, lat),
        elsewhere=own["county_code"] != around.get("county_code"),
        coarse=own[EXACTNESS].isin([exactness.value for exactness in COARSE]),
    )
    first = own.sort_values(["distance_m", "elsewhere", "name"]).head(limit)
    return rows_of(first[["id", "name", "county_code", "lon", "lat", "distance_m", "coarse"]]), len(own)
