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


class _Members(NamedTuple):
    """Some entries, each once for every block that it is in. A block is a key that both sides have."""

    entries: Entries
    rows: Ints
    blocks: Ints

    @property
    def lon(self) -> Floats:
        return self.entries.lon[self.rows]

    @property
    def lat(self) -> Floats:
        return self.entries.lat[self.rows]

    def only(self, wanted: NDArray[np.bool_]) -> "_Members":
        return _Members(self.entries, self.rows[wanted], self.blocks[wanted])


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
    a, b = _members(ours, our_blocks, shared), _members(theirs, their_blocks, shared)
    placed_a, placed_b = ~np.isnan(a.lon), ~np.isnan(b.lon)
    found = [_nearest(a.only(placed_a), b.only(placed_b), limit, within_m)]
    if unplaced and not (placed_a.all() and placed_b.all()):
        for some, others in ((a.only(~placed_a), b), (a.only(placed_a), b.only(~placed_b))):
            if len(some.rows) and len(others.rows):
                found += _by_county(some, others, limit, anywhere=within_m == np.inf)
    return np.concatenate(found)


def _members(side: Keyed, blocks: Ints, shared: NDArray[np.bool_]) -> _Members:
    return _Members(side.entries, side.rows, blocks).only(shared[blocks])


def _by_county(ours: _Members, theirs: _Members, limit: int, *, anywhere: bool) -> list[Ints]:
    counties = [side.entries.rows[row].county for side in (ours, theirs) for row in side.rows.tolist()]
    # As numbers, which join much faster than text. No county is 0.
    numbers, names = pd.factorize(np.array(["", *counties], dtype=object))
    our_counties, their_counties = np.split(numbers[1:], [len(ours.rows)])
    found = [
        _first(
            ours._replace(blocks=ours.blocks * len(names) + our_counties),
            theirs._replace(blocks=theirs.blocks * len(names) + their_counties),
            2 * limit,
        )
    ]
    if not anywhere:
        found.append(_first(ours, theirs.only(their_counties == 0), limit))
        ours = ours.only(our_counties == 0)
    return [*found, _first(ours, theirs, 2 * limit)]


def _first(ours: _Members, theirs: _Members, limit: int) -> Ints:
    """Each of ours with the first of theirs in its block."""
    order = np.argsort(theirs.blocks, kind="stable")
    blocks = theirs.blocks[order]
    starts, ends = blocks.searchsorted(ours.blocks, "left"), blocks.searchsorted(ours.blocks, "right")
    a, b = _runs(starts, np.minimum(ends - starts, limit))
    return np.column_stack([ours.rows[a], theirs.rows[order[b]]])


def _runs(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Runs of consecutive numbers, laid end to end: which run each number is of, and the number."""
    runs = np.repeat(np.arange(len(counts)), counts)
    return runs, np.arange(len(runs)) + (starts + counts - counts.cumsum())[runs]


def _nearest(ours: _Members, theirs: _Members, limit: int, within_m: float) -> Ints:
    if not len(ours.rows) or not len(theirs.rows):
        return NO_PAIRS
    (_, our_rows, our_blocks), (_, their_rows, their_blocks) = ours, theirs
    here, there = (cartesian(side.lon, side.lat) for side in (ours, theirs))
    sizes = np.bincount(their_blocks, minlength=our_blocks.max() + 1)

    # Most blocks are so small that all their members are wanted, which needs no search.
    counts = np.where(sizes[our_blocks] <= limit, sizes[our_blocks], 0)
    a, b = _runs((sizes.cumsum() - sizes)[our_blocks], counts)
    b = np.argsort(their_blocks, kind="stable")[b]
    near = np.linalg.norm(here[a] - there[b], axis=1) < within_m
    found = [np.column_stack([our_rows[a[near]], their_rows[b[near]]])]

    a, b = np.flatnonzero(sizes[our_blocks] > limit), np.flatnonzero(sizes[their_blocks] > limit)
    if len(a):
        # A tree cannot split points that coincide, and would search them all for every query.
        if len(pd.unique(lon := theirs.lon[b])) < len(b):
            spots = pd.Series(b).groupby([their_blocks[b], lon, theirs.lat[b]], sort=False)
            b = b[spots.cumcount().to_numpy() < limit]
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
