"""One id for each place: repeats are merged, and different places under one id are kept apart."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from seisync.columns import as_arrow, from_arrow, message_column
from seisync.geo.distance import distance_m
from seisync.language import Message, either
from seisync.reading.headers import is_serial
from seisync.reading.table import listed

_PROVENANCE = ["source_file", "source_row"]
# Repeats of a POI agree to the metre; this allows for tiles cut or converted separately.
_SAME_PLACE_M = 25


@dataclass(frozen=True)
class Identified:
    records: pd.DataFrame
    notes: list[str]


def _joined(frame: pd.DataFrame) -> pd.Series:
    between = pa.scalar("", pa.large_string())

    def written(name: str) -> pa.Array:
        column = frame[name].round(6) if name in ("lon", "lat") else frame[name]
        opening, closing = as_arrow([f"{name}\x1f", "\x1e"])
        return pc.binary_join_element_wise(opening, as_arrow(column), closing, between)

    fields = map(written, sorted(frame.columns))
    return from_arrow(pc.binary_join_element_wise(*fields, between, null_handling="replace"), frame.index)


def _digest(frame: pd.DataFrame, size: int) -> pd.Series:
    digests = [hashlib.sha256(text.encode()).hexdigest()[:size] for text in _joined(frame).tolist()]
    return pd.Series(digests, frame.index, "str")


def identify(records: pd.DataFrame, fields: Sequence[str]) -> Identified:
    """Fill and deduplicate `id`. The result depends on neither the order of rows nor that of columns."""
    content = [name for name in records if name not in (*_PROVENANCE, "id") and not is_serial(name)]
    keyless = records["id"].isna()
    if keyless.any():
        records = records.assign(id=records["id"].fillna(_derive(records.loc[keyless, content])))
    if not (is_repeated := records["id"].duplicated(keep=False)).any():
        return Identified(records, [])
    repeats = records[is_repeated]
    repeats = repeats.loc[_joined(repeats[content]).sort_values(kind="stable").index]
    place = _place_keys(repeats)
    merged, notes = _merge(repeats, place, [name for name in fields if name in content])
    shared = merged["id"].duplicated(keep=False)
    if shared.any():
        reused = merged.loc[shared, "id"]
        notes.append(
            Message(
                "{places:,} different places share an id with another ({ids}). All were kept, each under "
                "that id followed by ~ and a key made from its name and position.",
                places=len(reused),
                ids=listed(sorted(set(reused)), 5),
            )
        )
        merged.loc[shared, "id"] = reused + "~" + _digest(place[reused.index].to_frame("place"), 10)
    return Identified(pd.concat([records.drop(repeats.index), merged]).sort_index(), notes)


def key_conflicts(records: pd.DataFrame, key: Sequence[str], fields: Sequence[str]) -> pd.Series:
    """A reason for each row that shares its key with a row that says otherwise. Neither can be preferred."""
    repeats = records[records.duplicated(list(key), keep=False)]
    if repeats.empty:
        return message_column(None, repeats.index)
    content = _joined(repeats[[name for name in fields if name not in ("id", *_PROVENANCE)]])
    groups = _joined(repeats[list(key)])
    disputed = repeats[content.groupby(groups).transform("nunique") > 1]
    names = either(" and ".join(key), "、".join(key))
    groups = groups[disputed.index]
    reasons = {
        group: Message(
            "Rows {rows} have the same {key} but differ. Keep the right one.", rows=listed(rows), key=names
        )
        for group, rows in disputed["source_row"].groupby(groups)
    }
    return message_column((reasons[group] for group in groups), disputed.index)


def identify_by_key(records: pd.DataFrame, key: Sequence[str]) -> Identified:
    """One row for each key, under the file's own id where every row has a distinct one."""
    records = records.drop_duplicates(list(key))
    if records["id"].notna().all() and records["id"].is_unique:
        return Identified(records, [])
    return Identified(records.assign(id="k" + _digest(records[list(key)], 15)), [])


def _derive(content: pd.DataFrame) -> pd.Series:
    """A key from name and whereabouts, so that it outlives a new telephone number or bed count."""
    keys = "k" + _digest(content[["name", "address", "district", "lon", "lat"]], 15)
    if keys.is_unique:
        return keys
    alike = content[keys.duplicated(keep=False)]
    # With no id to say that two rows are one place, they are one only if they agree in everything.
    whole = _digest(alike, 6)
    differ = whole.groupby(keys[alike.index]).transform("nunique") > 1
    return (keys[alike.index] + "-" + whole)[differ].reindex(keys.index).fillna(keys)


def _place_keys(repeats: pd.DataFrame) -> pd.Series:
    """Equal for rows with one id and one name, in one spot or else at one address."""
    first = repeats.groupby(["id", "name"])[["lon", "lat"]].transform("first")
    near = distance_m(repeats["lon"], repeats["lat"], first["lon"], first["lat"]) <= _SAME_PLACE_M
    spot = repeats[["id", "name", "lon", "lat", "address", "district", "county_code"]].copy()
    spot["geometry"] = repeats.get("geometry")
    spot.loc[near, ["lon", "lat"]] = first[near]
    spot.loc[spot["lon"].notna(), ["address", "district", "county_code"]] = None
    return _joined(spot)


def _merge(repeats: pd.DataFrame, place: pd.Series, fields: Sequence[str]) -> tuple[pd.DataFrame, list[str]]:
    groups = repeats.groupby(place, sort=False)
    merged = groups.first().set_axis(place.index[~place.duplicated()]).astype(repeats.dtypes)
    variety = groups[list(fields)].nunique().set_axis(merged.index)
    if (mixed := variety["category"] > 1).any():
        kinds = repeats.loc[place.isin(place[merged.index[mixed]]), "category"].dropna()
        union = kinds.groupby(place).agg(lambda each: "|".join(sorted(set("|".join(each).split("|")))))
        merged.loc[mixed, "category"] = place[merged.index[mixed]].map(union)
    disputed = variety.drop(columns=["category", "lon", "lat"]) > 1
    if not disputed.any(axis=None):
        return merged, []
    ids = sorted(merged.loc[disputed.any(axis=1), "id"])
    return merged, [
        Message(
            "Repeated rows of {ids} disagree on {columns}; one value was kept. Remove the outdated rows.",
            ids=listed(ids, 5),
            columns=listed(disputed.columns[disputed.any()]),
        )
    ]
