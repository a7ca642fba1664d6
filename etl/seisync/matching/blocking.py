"""Pairs the entries that share a key, a bounded number for each however many share its name or spot."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from seisync.geo.distance import Floats, distance_m
from seisync.matching.coded import Bools, Ints, chained, combined
from seisync.matching.entries import Entries
from seisync.matching.sides import numbered
from seisync.matching.threads import each
from seisync.matching.trees import search_tree

# Blocks lie this far apart on an axis of their own, so that one tree serves them all.
_BLOCK_GAP_M = 1e8
_WORTH_A_THREAD = 10_000
NO_PAIRS = np.zeros((0, 2), dtype=np.int64)


class Keyed(NamedTuple):
    """Some entries, each once for every key that it has."""

    entries: Entries
    rows: Ints
    keys: Ints
    """Any numbers. Only whether two are equal matters."""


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

    def only(self, wanted: Bools) -> "_Members":
        return _Members(self.entries, self.rows[wanted], self.blocks[wanted])


def distinct(pairs: Ints, count: int) -> Ints:
    numbers = np.sort(pairs[:, 0] * count + pairs[:, 1])
    return np.column_stack(np.divmod(numbers[np.diff(numbers, prepend=-1) > 0], max(count, 1)))


def is_among(pairs: Ints, others: Ints, count: int) -> Bools:
    """`count` is the number of right entries."""
    numbers = np.sort(np.append(others[:, 0] * count + others[:, 1], np.iinfo(np.int64).max))
    asked = pairs[:, 0] * count + pairs[:, 1]
    return np.asarray(numbers[numbers.searchsorted(asked)] == asked)


def distances(left: Entries, right: Entries, pairs: Ints, threads: int = 1) -> Floats:
    def between(some: Ints) -> Floats:
        a, b = some.T
        return distance_m(left.lon[a], left.lat[a], right.lon[b], right.lat[b])

    return (
        np.concatenate(each(between, np.array_split(pairs, threads), threads)) if len(pairs) else np.zeros(0)
    )


def not_beyond(left: Entries, right: Entries, pairs: Ints, limit_m: float) -> Ints:
    """The pairs that lie no farther apart than this, or have no position."""
    a, b = pairs.T
    chord = np.linalg.norm(left.points.take(a, axis=0) - right.points.take(b, axis=0), axis=1)
    # A geodesic is slow to work out, and the sphere is within 1% of it.
    pairs = pairs[~(chord > 1.01 * limit_m)]
    return pairs[~(distances(left, right, pairs) > limit_m)]


def pairs_by_key(ours: Keyed, theirs: Keyed, limit: int, within_m: float, *, unplaced: bool = True) -> Ints:
    """For each key of each of our entries, up to `limit` of their entries that have it.

    These are the nearest within `within_m`. Where either lacks a position, they are the first in its county
    (in any county, if `within_m` is endless), unless `unplaced` is off.
    """
    # Numbered in the order met, so that nothing depends on the keys' values.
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


def _members(side: Keyed, blocks: Ints, shared: Bools) -> _Members:
    return _Members(side.entries, side.rows, blocks).only(shared[blocks])


def _by_county(ours: _Members, theirs: _Members, limit: int, *, anywhere: bool) -> list[Ints]:
    counties = numbered(chained([side.entries.county.take(side.rows) for side in (ours, theirs)]))
    (our_counties, their_counties), width = np.split(counties, [len(ours.rows)]), counties.max() + 1
    found = [
        _first(
            ours._replace(blocks=ours.blocks * width + our_counties),
            theirs._replace(blocks=theirs.blocks * width + their_counties),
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
    here, there = (side.entries.points.take(side.rows, axis=0) for side in (ours, theirs))
    sizes = np.bincount(their_blocks, minlength=our_blocks.max() + 1)

    # Most blocks are so small that all their members are wanted, which needs no search.
    counts = np.where(sizes[our_blocks] <= limit, sizes[our_blocks], 0)
    a, b = _runs((sizes.cumsum() - sizes)[our_blocks], counts)
    b = np.argsort(their_blocks, kind="stable")[b]
    near = np.linalg.norm(here.take(a, axis=0) - there.take(b, axis=0), axis=1) < within_m
    found = [np.column_stack([our_rows[a[near]], their_rows[b[near]]])]

    a, b = np.flatnonzero(sizes[our_blocks] > limit), np.flatnonzero(sizes[their_blocks] > limit)
    if len(a):
        # A tree cannot split points that coincide, and would search them all for every query.
        ordered = np.sort(lon := theirs.lon[b])
        if (ordered[limit:] == ordered[:-limit]).any():
            spots = combined(their_blocks[b], *(pd.factorize(it)[0] for it in (lon, theirs.lat[b])))
            if np.bincount(spots).max() > limit:
                b = b[pd.Series(b).groupby(spots, sort=False).cumcount().to_numpy() < limit]
        tree = search_tree(np.column_stack([there.take(b, axis=0), their_blocks[b] * _BLOCK_GAP_M]))
        # Neighbours ask in turn, which halves the time: their part of the tree is in the processor's cache.
        a = a[np.argsort(our_blocks[a] * _BLOCK_GAP_M + here[a, 0])]
        metres, nearest = tree.query(
            np.column_stack([here.take(a, axis=0), our_blocks[a] * _BLOCK_GAP_M]),
            k=list(range(1, limit + 1)),
            distance_upper_bound=min(within_m, _BLOCK_GAP_M / 2),
            workers=2 if len(a) > _WORTH_A_THREAD else 1,
        )
        asked, rank = np.nonzero(np.isfinite(metres))
        found.append(np.column_stack([our_rows[a[asked]], their_rows[b[nearest[asked, rank]]]]))
    return np.concatenate(found)
