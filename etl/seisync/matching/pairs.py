"""Pairs of entries as columns: what each side says, laid out once for every pair."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from seisync.matching.coded import Bools, Coded, Ints, applied
from seisync.matching.entries import Entries, Entry
from seisync.matching.sides import Sides, numbered


class Both(NamedTuple):
    """A field of the left and of the right entry of each pair: truths, or numbers of which 0 is empty."""

    ours: NDArray[Any]
    theirs: NDArray[Any]

    @property
    def equal(self) -> Bools:
        """The same value, or both empty."""
        return np.asarray(self.ours == self.theirs)

    @property
    def both(self) -> Bools:
        return (self.ours > 0) & (self.theirs > 0)

    @property
    def either(self) -> Bools:
        return (self.ours > 0) | (self.theirs > 0)

    @property
    def agree(self) -> Bools:
        return np.asarray(self.both & self.equal)

    @property
    def differ(self) -> Bools:
        return np.asarray(self.both & ~self.equal)

    @property
    def only_theirs(self) -> Bools:
        return np.asarray((self.ours == 0) & (self.theirs > 0))


class Pairs:
    """A field is named by its path: `pairs["name.ordinal"].differ`.

    `sides` has each entry once, however many pairs it is in. Work on one entry's fields is done there.
    """

    def __init__(self, left: Entries, right: Entries, rows: Ints) -> None:
        self.left, self.right, self.rows = left, right, rows
        self.a, self.b = np.ascontiguousarray(rows.T)
        ours, self.our_places = _distinct(self.a, len(left))
        theirs, places = _distinct(self.b, len(right))
        self.their_places = places + len(ours)
        self.sides = Sides(left, ours, right, theirs)
        self._fields: dict[str, Both] = {}

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, path: str) -> Both:
        if path not in self._fields:
            self._fields[path] = self.spread(self.sides.codes(path))
        return self._fields[path]

    def spread(self, values: NDArray[Any] | Coded[Any]) -> Both:
        """From a value for each of `sides`."""
        array = numbered(values) if isinstance(values, Coded) else values
        if not array.any():
            return Both(*np.zeros((2, len(self)), dtype=bool))
        # As narrow as may be, since dozens of fields are kept for millions of pairs.
        array = array if array.dtype == bool else array.astype(np.min_scalar_type(array.max()))
        return Both(array[self.our_places], array[self.their_places])

    def values(self, path: str, where: Bools) -> tuple[NDArray[Any], NDArray[Any]]:
        """The field itself, of the left and of the right entry, for the pairs `where`."""
        column = self.sides[path]
        return column.take(self.our_places[where]).array(), column.take(self.their_places[where]).array()

    def holds(self, where: Bools, test: Callable[[Any, Any], object], ours: str, theirs: str = "") -> Bools:
        """A test of a field of each entry that has no form in columns, put only to the pairs `where`."""
        found = np.zeros(len(self), dtype=bool)
        if where.any():
            a, b = self.sides[ours], self.sides[theirs or ours]
            found[where] = applied(
                test, a.take(self.our_places[where]), b.take(self.their_places[where])
            ).present
        return found

    def rows_hold(self, where: Bools, test: Callable[[Entry, Entry], bool]) -> Bools:
        """The same for a test of whole entries, which are slow to make. Keep it to a few pairs."""
        found = np.zeros(len(self), dtype=bool)
        found[where] = [test(self.left.rows[a], self.right.rows[b]) for a, b in self.rows[where].tolist()]
        return found

    def overlap(self, path: str) -> Bools:
        """Whether the two entries have a member of their sets in common."""
        both = self[path].both
        return both & ~self.holds(both, frozenset.isdisjoint, path)

    @cached_property
    def outsider(self) -> Bools:
        """Whether only the right entry is of another class."""
        return self.spread(self.sides.outside).only_theirs

    @cached_property
    def generic(self) -> Bools:
        return self.spread(self.sides.array("generic")).either

    @cached_property
    def label(self) -> Both:
        """The campus and the zone."""
        return self.spread(applied(str.__add__, self.sides["name.campus"], self.sides["name.zone"]))

    @cached_property
    def same_outlet(self) -> Bools:
        """Whether both names give one campus, or failing that one note on where they are."""
        campus, note = self.sides["name.campus"], self.sides["name.note"]
        return self.spread(applied(lambda one, other: one or other, campus, note)).agree


def _distinct(rows: Ints, count: int) -> tuple[Ints, Ints]:
    """The rows that occur, in order, and the place of each among them."""
    occurs = np.zeros(count, dtype=bool)
    occurs[rows] = True
    return np.flatnonzero(occurs), (occurs.cumsum() - 1)[rows]
