"""The keys by which a left entry finds the right ones worth comparing: names, stems, contacts and places."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from seisync.geo.distance import Floats
from seisync.layers.profile import MatchProfile
from seisync.matching.blocking import NO_PAIRS, Keyed, distinct, pairs_by_key
from seisync.matching.coded import Bools, Coded, Ints, applied, chained, combined, exploded
from seisync.matching.entries import Entries
from seisync.matching.grams import outer_pairs
from seisync.matching.sides import Sides
from seisync.matching.threads import each
from seisync.matching.trees import search_tree


class _Keys(NamedTuple):
    """Places in `Sides`, in order, each once for every key that it has."""

    places: Ints
    keys: Ints

    def only(self, wanted: Bools) -> "_Keys":
        """`wanted` has a value for each place in `Sides`."""
        kept = wanted[self.places]
        return _Keys(self.places[kept], self.keys[kept])


class _Search(NamedTuple):
    """One way to find candidates: the nearest `limit` entries within `within_m` that share a key."""

    keys: Callable[[], _Keys]
    limit: int
    within_m: float
    unplaced: bool = True
    """Whether entries with no position take part."""
    needs_shared_stem: bool = False
    """Whether every key holds a stem, so that a right entry with none of the left's cannot be found."""


def candidates(left: Entries, right: Entries, asking: Ints, profile: MatchProfile, threads: int = 1) -> Ints:
    """Distinct (left, right) rows, for the `asking` left entries."""
    if not len(asking) or not len(right):
        return NO_PAIRS
    keys, count = _KeyMaker(Sides(left, asking, right, np.arange(len(right)))), len(asking)
    is_ours, is_part = np.arange(count + len(right)) < count, keys.is_part
    scale_m = profile.distance_scale_m
    searches = (
        _Search(keys.written, 2, np.inf),
        _Search(keys.register_id, 8, np.inf),
        _Search(lambda: keys.names.only(~is_part), 6, np.inf, needs_shared_stem=True),
        _Search(lambda: keys.names.only(is_part != is_ours), 2, 3 * scale_m, needs_shared_stem=True),
        _Search(keys.stems, 5, 5 * scale_m),
        _Search(keys.stem_in_county, 3, 200_000, needs_shared_stem=True),
        _Search(keys.stem_ends, 3, scale_m),
        _Search(keys.contacts, 8, 100_000),
        _Search(keys.anything, 3, profile.site_radius_m, unplaced=False),
    )
    # When few are asking, as on most nights, few of the right entries can answer.
    few = count < len(right) / 4
    apart_m = _nearest_m(right, left, asking) if few else np.zeros(len(right))
    named = keys.share_a_stem(is_ours)[count:] if few else True

    def find(search: _Search) -> Ints:
        places, numbers = search.keys()
        edge = places.searchsorted(count)
        if not 0 < edge < len(places):
            return NO_PAIRS
        ours = Keyed(left, asking[places[:edge]], numbers[:edge])
        from_anywhere = search.unplaced and bool(np.isnan(left.lon[ours.rows]).any())
        possible = ~(apart_m > search.within_m) | from_anywhere
        if search.needs_shared_stem:
            possible &= named
        theirs = Keyed(right, *_Keys(places[edge:] - count, numbers[edge:]).only(possible))
        return pairs_by_key(ours, theirs, search.limit, search.within_m, unplaced=search.unplaced)

    return distinct(np.concatenate(each(find, searches, threads)), len(right))


def _nearest_m(entries: Entries, others: Entries, rows: Ints) -> Floats:
    """From each entry to the nearest of some others. NaN where there is no telling."""
    metres, placed = np.full(len(entries), np.nan), ~np.isnan(entries.lon)
    rows = rows[~np.isnan(others.lon[rows])]
    if len(rows) and placed.any():
        tree = search_tree(np.unique(others.points[rows], axis=0))
        metres[placed] = tree.query(entries.points[placed])[0]
    return metres


class _KeyMaker:
    def __init__(self, sides: Sides) -> None:
        self._sides = sides
        self.is_part = sides.has("name.part")
        self._of_another_type = sides.outside & sides.has("name.kind")
        # Each stem of each name, second names included: whose it is, and which of the side's forms.
        owners, self._forms, stems, start = [], [], [], 0
        for entries, rows in sides.parts:
            place = np.full(len(entries), -1)
            place[rows] = np.arange(start, start := start + len(rows))
            forms = np.flatnonzero(place[entries.form_rows] >= 0)
            of_form, texts = entries.forms.take(forms).stems
            order = np.lexsort((of_form, entries.form_rows[forms[of_form]]))
            self._forms.append(forms[of_form[order]])
            owners.append(place[entries.form_rows[self._forms[-1]]])
            stems.append(texts.take(order))
        self._owners, self._stems = np.concatenate(owners), chained(stems)

    def _of_stems(self, field: str) -> Coded[Any]:
        """For each stem, a field of the name that it is of."""
        sides = zip(self._sides.parts, self._forms, strict=True)
        return chained([getattr(entries.forms.take(forms), field) for (entries, _), forms in sides])

    def _one_each(self, *columns: Coded[Any] | Ints | Bools) -> _Keys:
        return _Keys(np.arange(len(self._sides)), combined(*columns))

    def share_a_stem(self, asking: Bools) -> Bools:
        """Which entries may have a stem of one of the `asking`."""
        asked = np.zeros(len(self._stems.values), dtype=bool)
        asked[self._stems.codes[asking[self._owners]]] = True
        found = self._sides.several_names.copy()
        found[self._owners[asked[self._stems.codes]]] = True
        return found

    def written(self) -> _Keys:
        return self._one_each(self._sides["name.text"], self._sides["address.text"])

    def register_id(self) -> _Keys:
        codes = self._sides.codes("register_id")
        return _Keys(np.flatnonzero(codes), codes[codes > 0])

    @cached_property
    def names(self) -> _Keys:
        details = map(self._of_stems, ("ordinal", "essentials", "kind", "branch", "unit"))
        return _Keys(self._owners, combined(self._stems, *details))

    def stems(self) -> _Keys:
        sides, filled = self._sides, self._stems.present
        by_stem = _Keys(self._owners[filled], combined(self._stems, self._of_stems("ordinal"))[filled])
        # 第一中学 may be its county's, and 某大附中 any university's.
        by_type = self._one_each(
            sides.has("name.owner"), sides["name.ordinal"], sides["name.essentials"], sides["name.kind"]
        ).only(~sides.has("name.core"))
        return _merged(by_stem, _Keys(by_type.places, -1 - by_type.keys)).only(~self._of_another_type)

    def stem_in_county(self) -> _Keys:
        sides = self._sides
        keys = self._one_each(self._main_stems, sides["name.ordinal"], sides["county"])
        return keys.only(sides.has("county") & ~self.is_part & ~sides.outside)

    @cached_property
    def _main_stems(self) -> Coded[str]:
        """An entry's first stem is the plain one of its own name."""
        return self._stems.take(self._owners.searchsorted(np.arange(len(self._sides))))

    def stem_ends(self) -> _Keys:
        """One stem within another shares its opening or its ending."""
        sides, stems = self._sides, self._main_stems.used()
        ends = outer_pairs(stems.values.tolist())[stems.codes]
        if (owned := sides.has("name.owner") & sides.has("name.scope")).any():
            rest = applied(str.removeprefix, stems.take(owned), sides["name.scope.short"].take(owned))
            ends[owned] = outer_pairs(rest.values.tolist())[rest.codes]
        ends[ends[:, 0] == ends[:, 1], 1] = 0
        return _Keys(np.nonzero(ends)[0], ends[ends > 0]).only(~self.is_part)

    def contacts(self) -> _Keys:
        keys: Coded[str]
        places, keys = exploded(
            applied(frozenset.union, self._sides["address.houses"], self._sides["telephones"])
        )
        return _Keys(places, keys.codes).only(~(self.is_part | self._of_another_type))

    def anything(self) -> _Keys:
        places = np.flatnonzero(~(self.is_part | self._sides.outside))
        return _Keys(places, np.zeros_like(places))


def _merged(one: _Keys, other: _Keys) -> _Keys:
    order = np.argsort(places := np.concatenate([one.places, other.places]), kind="stable")
    return _Keys(places[order], np.concatenate([one.keys, other.keys])[order])
