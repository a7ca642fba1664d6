"""Finds the pairs worth comparing, a bounded number for each record however many share its name or spot."""

from collections.abc import Callable, Hashable, Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

from seisync.geo.distance import Floats, distance_m
from seisync.layers.profile import MatchProfile
from seisync.matching.comparison import stems
from seisync.matching.entries import Entries, Entry

Ints = NDArray[np.int64]
Keys = Callable[[Entry], Iterable[Hashable]]

_EARTH_M = 6_371_000
# Blocks lie this far apart on an axis of their own, so that one tree serves them all.
_BLOCK_GAP_M = 1e8


def candidates(left: Entries, right: Entries, wanted: NDArray[np.bool_], profile: MatchProfile) -> Ints:
    """Distinct (left, right) rows, for the `wanted` left entries."""
    around = 3 * profile.distance_scale_m
    searches: tuple[tuple[Keys, int, float], ...] = (
        (_written, 2, np.inf),
        (_register_id, 8, np.inf),
        (_whole_names, 6, np.inf),
        (_part_names, 2, around),
        (_stems, 5, 5 * profile.distance_scale_m),
        (_stem_in_county, 3, 200_000),
        (_stem_ends, 3, profile.distance_scale_m),
        (_contacts, 8, 100_000),
        (_anything, 3, profile.site_radius_m),
    )
    found = []
    for keys, limit, within_m in searches:
        ours = _whole_names if keys is _part_names else keys
        found.append(
            pairs_by_key(left, right, ours, keys, limit, within_m, wanted, unplaced=keys is not _anything)
        )
    return distinct(np.concatenate(found), len(right.rows))


def distinct(pairs: Ints, count: int) -> Ints:
    return np.column_stack(np.divmod(np.unique(pairs[:, 0] * count + pairs[:, 1]), max(count, 1)))


def distances(left: Entries, right: Entries, pairs: Ints) -> Floats:
    a, b = pairs.T
    return distance_m(left.lon[a], left.lat[a], right.lon[b], right.lat[b]) if len(pairs) else np.zeros(0)


def pairs_by_key(
    left: Entries,
    right: Entries,
    left_keys: Keys,
    right_keys: Keys,
    limit: int,
    within_m: float,
    wanted: NDArray[np.bool_],
    *,
    unplaced: bool = True,
) -> Ints:
    """For each key of each left entry, up to `limit` right entries that have it.

    These are the nearest within `within_m`. Where either lacks a position, they are the first in its county
    (in any county, if `within_m` is endless), unless `unplaced` is off.
    """
    numbers: dict[Hashable, int] = {}
    theirs = [
        (row, numbers.setdefault(key, len(numbers)))
        for row, entry in enumerate(right.rows)
        for key in right_keys(entry)
    ]
    rows = np.flatnonzero(wanted).tolist()
    ours = [
        (row, numbers[key]) for row in rows if numbers for key in left_keys(left.rows[row]) if key in numbers
    ]
    if not ours:
        return np.zeros((0, 2), dtype=np.int64)
    a, b = _table(left, ours), _table(right, theirs)
    placed_a, placed_b = a["lon"].notna(), b["lon"].notna()
    found = [_nearest(a[placed_a], b[placed_b], limit, within_m)]
    if unplaced:
        for some, others in ((a[~placed_a], b), (a[placed_a], b[~placed_b])):
            if len(some) and len(others):
                some = some.assign(county=[left.rows[row].county for row in some["row"].tolist()])
                others = others.assign(county=[right.rows[row].county for row in others["row"].tolist()])
                found.append(_first(some, others, ["block", "county"], 2 * limit))
                if within_m < np.inf:
                    found.append(_first(some, others[others["county"] == ""], ["block"], limit))
                    some = some[some["county"] == ""]
                found.append(_first(some, others, ["block"], 2 * limit))
    return np.concatenate(found)


def _table(entries: Entries, keyed: list[tuple[int, int]]) -> pd.DataFrame:
    rows, blocks = np.array(keyed, dtype=np.int64).T
    return pd.DataFrame({"row": rows, "block": blocks, "lon": entries.lon[rows], "lat": entries.lat[rows]})


def _first(ours: pd.DataFrame, theirs: pd.DataFrame, on: list[str], limit: int) -> Ints:
    merged = ours[["row", *on]].merge(theirs.groupby(on).head(limit)[["row", *on]], on=on)
    return np.asarray(merged[["row_x", "row_y"]], dtype=np.int64)


def _nearest(ours: pd.DataFrame, theirs: pd.DataFrame, limit: int, within_m: float) -> Ints:
    if ours.empty or theirs.empty:
        return np.zeros((0, 2), dtype=np.int64)
    # A tree cannot split points that coincide, and would search them all for every query.
    theirs = theirs.groupby(["block", "lon", "lat"]).head(limit)
    bound = min(within_m, _BLOCK_GAP_M / 2)
    tree = KDTree(_points(theirs))
    metres, found = tree.query(_points(ours), k=list(range(1, limit + 1)), distance_upper_bound=bound)
    asked, rank = np.nonzero(np.isfinite(metres))
    return np.column_stack([ours["row"].to_numpy()[asked], theirs["row"].to_numpy()[found[asked, rank]]])


def _points(table: pd.DataFrame) -> Floats:
    space = cartesian(table["lon"].to_numpy(), table["lat"].to_numpy())
    return np.column_stack([space, table["block"].to_numpy() * _BLOCK_GAP_M])


def cartesian(lon: Floats, lat: Floats) -> Floats:
    """Metres from the centre of a spherical Earth: good enough to rank neighbours."""
    lon, lat = np.radians(lon), np.radians(lat)
    return _EARTH_M * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _written(entry: Entry) -> Iterable[Hashable]:
    return ((entry.name.text, entry.address.text),)


def _register_id(entry: Entry) -> Iterable[Hashable]:
    return (entry.register_id,) if entry.register_id else ()


def _names(entry: Entry) -> list[Hashable]:
    return [
        (stem, it.ordinal, it.essentials, it.kind, it.branch, it.unit)
        for it in entry.forms
        for stem in sorted(entry.stems if it is entry.name else stems(it))
    ]


def _whole_names(entry: Entry) -> Iterable[Hashable]:
    return () if entry.name.part else _names(entry)


def _part_names(entry: Entry) -> Iterable[Hashable]:
    return _names(entry) if entry.name.part else ()


def _stems(entry: Entry) -> Iterable[Hashable]:
    if entry.membership.verdict == "out" and entry.name.kind:
        return ()
    keys: list[Hashable] = [(stem, it.ordinal) for it in entry.forms for stem in sorted(stems(it)) if stem]
    name = entry.name
    if not name.core:
        # 第一中学 may be its county's, and 某大附中 any university's.
        keys.append((bool(name.owner), name.ordinal, name.essentials, name.kind))
    return keys


def _stem_in_county(entry: Entry) -> Iterable[Hashable]:
    if not entry.county or entry.name.part or entry.membership.verdict == "out":
        return ()
    return ((entry.identity[0], entry.name.ordinal, entry.county),)


def _stem_ends(entry: Entry) -> Iterable[Hashable]:
    """One stem within another shares its opening or its ending."""
    stem, name = entry.identity[0], entry.name
    if name.owner and name.scope:
        stem = stem.removeprefix(name.scope.short)
    return () if entry.name.part or len(stem) < 2 else dict.fromkeys((stem[:2], stem[-2:]))


def _contacts(entry: Entry) -> Iterable[Hashable]:
    if entry.name.part or (entry.membership.verdict == "out" and entry.name.kind):
        return ()
    return sorted(entry.address.houses | entry.telephones)


def _anything(entry: Entry) -> Iterable[Hashable]:
    return () if entry.name.part or entry.membership.verdict == "out" else (0,)
