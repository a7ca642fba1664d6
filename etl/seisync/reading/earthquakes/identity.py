"""One id for each event of a catalogue. Repeats go; aftershocks, however close, stay."""

import hashlib

import pandas as pd

from seisync.columns import contains, is_like
from seisync.geo.distance import distance_m
from seisync.language import Message
from seisync.reading.cells.event_times import time_span_s
from seisync.reading.table import file_in_words, listed

# Short numbers may be row numbers, which mean another event in the next export.
_ROW_NUMBER = "[0-9]{1,7}"
_DERIVED = "k[0-9a-f]{15}(-[0-9]+)?"
_ORIGIN = ["time", "lon", "lat", "magnitude"]
SAME_ID_WITHIN_S = 600
"""Under one id, origins further apart than this are two events, not a revision."""
_SUSPECT_M = 10_000


def identify_events(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The rows without repeats, with `id` unique and `event_id` set where the catalogue has real ids."""
    own = rows["id"].mask(is_like(rows["id"], f"{_ROW_NUMBER}|{_DERIVED}"))
    rows = rows.assign(event_id=own)
    # Of repeats the last in this order stays: the latest revision, or the one marked as a correction.
    order = pd.DataFrame(
        {
            "updated": time_span_s(rows["updated"])[0],
            "deleted": rows["_deleted"],
            "corrected": contains(rows["name"], "更正|修正"),
        }
    ).join(rows[["name", "depth_km", *_ORIGIN]])
    rows = rows.loc[order.sort_values(list(order), na_position="first").index]

    start_s = time_span_s(rows["time"])[0]
    apart_s = (start_s - start_s.groupby(rows["event_id"]).transform("last")).abs()
    revised = rows["event_id"].notna() & rows.duplicated("event_id", keep="last")
    revised &= ~(apart_s > SAME_ID_WITHIN_S)
    # Without seconds, equal rows of one file may be two shocks; only another file's copy is a repeat.
    copy = rows.groupby(["source_file", *_ORIGIN], dropna=False).cumcount()
    copy = copy.mask(rows["time_precision"] == "second", 0)
    unplaced = rows["name"].where(rows["lon"].isna())
    copies = rows[["event_id", *_ORIGIN]].assign(copy=copy, place=unplaced)[~revised].duplicated(keep="last")
    rows = rows.loc[copies.index[~copies]]

    keyless = rows[rows["id"].isna()]
    keys = (repr(values).encode() for values in keyless[_ORIGIN].to_numpy().tolist())
    derived = pd.Series([f"k{hashlib.sha256(key).hexdigest()[:15]}" for key in keys], keyless.index, "str")
    ids = rows["id"].fillna(derived)
    while (turn := ids.groupby(ids).cumcount()).any():
        ids = ids.mask(turn > 0, ids + "-" + (turn + 1).astype("str"))
    rows = rows.assign(id=ids).sort_index()
    return rows, _suspects(rows[~rows["_deleted"]])


def _suspects(rows: pd.DataFrame) -> list[str]:
    twins = rows[(rows["time_precision"] == "second") & rows.duplicated("time", keep=False)]
    if twins.empty:
        return []
    before = twins.groupby("time")[["lon", "lat"]].shift()
    near = twins[distance_m(twins["lon"], twins["lat"], before["lon"], before["lat"]) <= _SUSPECT_M]
    return [
        Message(
            "{where}: row {rows} has the second of an earlier row and lies within {km} km of "
            "it. Both were kept; remove one if they are the same event.",
            where=file_in_words(str(file)),
            rows=listed(numbers),
            km=_SUSPECT_M // 1000,
        )
        for file, numbers in near.groupby("source_file")["source_row"]
    ]
