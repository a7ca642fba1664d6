"""Finds the pairs worth comparing, a bounded number for each record however many share its name or spot."""

from collections.abc import Callable, Hashable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seisync.geo.distance import Floats, distance_m
from seisync.layers.profile import MatchProfile
from seisync.matching.comparison import stems
from seisync.matching.entries import Entries, Entry
from seisync.matching.trees import search_tree

Ints = NDArray[np.int64]
Keys = Callable[[Entry], Sequence[Hashable]]

_EARTH_M = 6_371_000
# Blocks lie this far apart on an axis of their own, so that one tree serves them all.
_BLOCK_GAP_M = 1e8
NO_PAIRS = np.zeros((0, 2), dtype=np.int64)


class Keyed(NamedTuple):
    """Some entries, each once for every key that it has."""

    entries: Entries
    rows: Ints
    keys: Ints
    """Hashes. Two keys that collide would only add a pair to compare."""


class _Search(NamedTuple):
    """One way to find candidates: the nearest `limit` entries within `within_m` that share a key."""

    keys: Keys
    limit: int
    within_m: float
    their_keys: Keys | None = None
    """The right entries' keys, where they are not made like the left ones'."""
    unplaced: bool = True
    """Whether entries with no position take part."""
    needs_shared_stem: bool = False
    """Whether every key holds a stem, so that a right entry with none of the left's cannot be found."""


def keyed(entries: Entries, rows: Ints, keys: Keys) -> Keyed:
    found = [keys(entries.rows[row]) for row in rows.tolist()]
    counts = np.fromiter(map(len, found), np.int64, len(found))
    hashes = np.fromiter(map(hash, chain.from_iterable(found)), np.int64, counts.sum())
    return Keyed(entries, np.repeat(rows, counts), hashes)


def candidates(left: Entries, right: Entries, wanted: NDArray[np.bool_], profile: MatchProfile) -> Ints:
    """Distinct (left, right) rows, for the `wanted` left entries."""
    around = 3 * profile.distance_scale_m
    searches = (
        _Search(_written, 2, np.inf),
        _Search(_register_id, 8, np.inf),
        _Search(_whole_names, 6, np.inf, needs_shared_stem=True),
        _Search(_whole_names, 2, around, their_keys=_part_names, needs_shared_stem=True),
        _Search(_stems, 5, 5 * profile.distance_scale_m),
        _Search(_stem_in_county, 3, 200_000, needs_shared_stem=True),
        _Search(_stem_ends, 3, profile.distance_scale_m),
        _Search(_contacts, 8, 100_000),
        _Search(_anything, 3, profile.site_radius_m, unplaced=False),
    )
    asking, found = np.flatnonzero(wanted), [NO_PAIRS]
    # When few are asking, as on most nights, few of the right entries can answer.
    few = len(asking) < len(right.rows) / 4
    apart_m = _nearest_m(right, left, asking) if few else np.zeros(len(right.rows))
    named = _sharing_a_stem(right, left, asking) if few else True
    for search in searches:
        ours = keyed(left, asking, search.keys)
        if len(ours.rows):
            from_anywhere = search.unplaced and bool(np.isnan(left.lon[ours.rows]).any())
            possible = ~(apart_m > search.within_m) | from_anywhere
            if search.needs_shared_stem:
                possible &= named
            theirs = keyed(right, np.flatnonzero(possible), search.their_keys or search.keys)
            found.append(pairs_by_key(ours, theirs, search.limit, search.within_m, unplaced=search.unplaced))
    return distinct(np.concatenate(found), len(right.rows))


def _nearest_m(entries: Entries, others: Entries, rows: Ints) -> Floats:
    """From each entry to the nearest of some others. NaN where there is no telling."""
    metres, placed = np.full(len(entries.rows), np.nan), ~np.isnan(entries.lon)
    rows = rows[~np.isnan(others.lon[rows])]
    if len(rows) and placed.any():
        tree = search_tree(np.unique(cartesian(others.lon[rows], others.lat[rows]), axis=0))
        metres[placed] = tree.query(cartesian(entries.lon[placed], entries.lat[placed]))[0]
    return metres


def _sharing_a_stem(entries: Entries, others: Entries, rows: Ints) -> NDArray[np.bool_]:
    asked = {stem for row in rows.tolist() for form in others.rows[row].forms for stem in stems(form)}
    return np.array([len(it.forms) > 1 or not asked.isdisjoint(it.stems) for it in entries.rows], dtype=bool)


def distinct(pairs: Ints, count: int) -> Ints:
    numbers = np.sort(pd.unique(pairs[:, 0] * count + pairs[:, 1]))
    return np.column_stack(np.divmod(numbers, max(count, 1)))


def is_among(pairs: Ints, others: Ints, count: int) -> NDArray[np.bool_]:
    """`count` is the number of right entries."""
    return np.isin(pairs[:, 0] * count + pairs[:, 1], others[:, 0] * count + others[:, 1])


def distances(left: Entries, right: Entries, pairs: Ints) -> Floats:
    a, b = pairs.T
    return distance_m(left.lon[a], left.lat[a], right.lon[b], right.lat[b]) if len(pairs) else np.zeros(0)


def pairs_by_key(ours: Keyed, theirs: Keyed, limit: int, within_m: float, *, unplaced: bool = True) -> Ints:
    """For each key of each of our entries, up to `limit` of their entries that have it.

    These are the nearest within `within_m`. Where either lacks a position, they are the first in its county
    (in any county, if `within_m` is endless), unless `unplaced` is off.
    """
    # Numbered in the order met, so that nothing depends on the hashes' values.
    blocks, distinct_keys = pd.factorize(np.concatenate([theirs.keys, ours.keys]))
    their_blocks, our_blocks = np.split(blocks, [len(theirs.keys)])
    shared = np.ones(len(distinct_keys), dtype=bool)
    for side in (their_blocks, our_blocks):
        shared &= np.bincount(side, minlength=len(shared)) > 0
    if not shared.any():
        return NO_PAIRS
    a, b = _table(ours, our_blocks, shared), _table(theirs, their_blocks, shared)
    placed_a, placed_b = a["lon"].notna(), b["lon"].notna()
    found = [_nearest(a[placed_a], b[placed_b], limit, within_m)]
    if unplaced and not (placed_a.all() and placed_b.all()):
        for some, others in ((a[~placed_a], b), (a[placed_a], b[~placed_b])):
            if len(some) and len(others):
                counties = [
                    side.entries.rows[row].county
                    for side, table in ((ours, some), (theirs, others))
                    for row in table["row"].tolist()
                ]
                # As numbers, which join much faster than text. No county is 0.
                numbers = pd.factorize(np.array(["", *counties], dtype=object))[0][1:]
                some, others = (
                    some.assign(county=numbers[: len(some)]),
                    others.assign(county=numbers[len(some) :]),
                )
                found.append(_first(some, others, ["block", "county"], 2 * limit))
                if within_m < np.inf:
                    found.append(_first(some, others[others["county"] == 0], ["block"], limit))
                    some = some[some["county"] == 0]
                found.append(_first(some, others, ["block"], 2 * limit))
    return np.concatenate(found)


def _table(side: Keyed, blocks: Ints, shared: NDArray[np.bool_]) -> pd.DataFrame:
    rows, entries = side.rows[shared[blocks]], side.entries
    return pd.DataFrame(
        {"row": rows, "block": blocks[shared[blocks]], "lon": entries.lon[rows], "lat": entries.lat[rows]}
    )


def _first(ours: pd.DataFrame, theirs: pd.DataFrame, on: list[str], limit: int) -> Ints:
    if ours.empty or theirs.empty:
        return NO_PAIRS
    merged = ours[["row", *on]].merge(theirs.groupby(on).head(limit)[["row", *on]], on=on)
    return np.asarray(merged[["row_x", "row_y"]], dtype=np.int64)


def _nearest(ours: pd.DataFrame, theirs: pd.DataFrame, limit: int, within_m: float) -> Ints:
    if ours.empty or theirs.empty:
        return NO_PAIRS
    our_rows, their_rows = ours["row"].to_numpy(), theirs["row"].to_numpy()
    our_blocks, their_blocks = ours["block"].to_numpy(), theirs["block"].to_numpy()
    here, there = (cartesian(side["lon"].to_numpy(), side["lat"].to_numpy()) for side in (ours, theirs))
    sizes = np.bincount(their_blocks, minlength=our_blocks.max() + 1)

    # Most blocks are so small that all their members are wanted, which needs no search.
    counts = np.where(sizes[our_blocks] <= limit, sizes[our_blocks], 0)
    a = np.repeat(np.arange(len(ours)), counts)
    within_block = np.arange(len(a)) - np.repeat(counts.cumsum() - counts, counts)
    b = np.argsort(their_blocks, kind="stable")[(sizes.cumsum() - sizes)[our_blocks[a]] + within_block]
    near = np.linalg.norm(here[a] - there[b], axis=1) < within_m
    found = [np.column_stack([our_rows[a[near]], their_rows[b[near]]])]

    a, b = np.flatnonzero(sizes[our_blocks] > limit), np.flatnonzero(sizes[their_blocks] > limit)
    if len(a):
        # A tree cannot split points that coincide, and would search them all for every query.
        b = b[theirs.iloc[b].groupby(["block", "lon", "lat"], sort=False).cumcount().to_numpy() < limit]
        tree = search_tree(np.column_stack([there[b], their_blocks[b] * _BLOCK_GAP_M]))
        metres, nearest = tree.query(
            np.column_stack([here[a], our_blocks[a] * _BLOCK_GAP_M]),
            k=list(range(1, limit + 1)),
            distance_upper_bound=min(within_m, _BLOCK_GAP_M / 2),
        )
        asked, rank = np.nonzero(np.isfinite(metres))
        found.append(np.column_stack([our_rows[a[asked]], their_rows[b[nearest[asked, rank]]]]))
    return np.concatenate(found)


def cartesian(lon: Floats, lat: Floats) -> Floats:
    """Metres from the centre of a spherical Earth: good enough to rank neighbours."""
    lon, lat = np.radians(lon), np.radians(lat)
    return _EARTH_M * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _written(entry: Entry) -> Sequence[Hashable]:
    return ((entry.name.text, entry.address.text),)


def _register_id(entry: Entry) -> Sequence[Hashable]:
    return (entry.register_id,) if entry.register_id else ()


def _names(entry: Entry) -> list[Hashable]:
    return [
        (stem, it.ordinal, it.essentials, it.kind, it.branch, it.unit)
        for it in entry.forms
        for stem in (entry.stems if it is entry.name else stems(it))
    ]


def _whole_names(entry: Entry) -> Sequence[Hashable]:
    return () if entry.name.part else _names(entry)


def _part_names(entry: Entry) -> Sequence[Hashable]:
    return _names(entry) if entry.name.part else ()


def _stems(entry: Entry) -> Sequence[Hashable]:
    if entry.membership.verdict == "out" and entry.name.kind:
        return ()
    name = entry.name
    keys: list[Hashable] = [
        (stem, it.ordinal)
        for it in entry.forms
        for stem in (entry.stems if it is name else stems(it))
        if stem
    ]
    if not name.core:
        # 第一中学 may be its county's, and 某大附中 any university's.
        keys.append((bool(name.owner), name.ordinal, name.essentials, name.kind))
    return keys


def _stem_in_county(entry: Entry) -> Sequence[Hashable]:
    if not entry.county or entry.name.part or entry.membership.verdict == "out":
        return ()
    return ((entry.identity[0], entry.name.ordinal, entry.county),)


def _stem_ends(entry: Entry) -> Sequence[Hashable]:
    """One stem within another shares its opening or its ending."""
    stem, name = entry.identity[0], entry.name
    if name.owner and name.scope:
        stem = stem.removeprefix(name.scope.short)
    if name.part or len(stem) < 2:
        return ()
    return (stem[:2],) if stem[:2] == stem[-2:] else (stem[:2], stem[-2:])


def _contacts(entry: Entry) -> Sequence[Hashable]:
    if entry.name.part or (entry.membership.verdict == "out" and entry.name.kind):
        return ()
    return sorted(entry.address.houses | entry.telephones)


def _anything(entry: Entry) -> Sequence[Hashable]:
    return () if entry.name.part or entry.membership.verdict == "out" else (0,)
