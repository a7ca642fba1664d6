"""Pairs of entries as columns: what each side says, laid out once for every pair."""

from collections.abc import Callable, Collection, Hashable
from functools import cached_property
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seisync.matching.blocking import Ints
from seisync.matching.entries import Entries, Entry

Bools = NDArray[np.bool_]


class Both(NamedTuple):
    """A field of the left and of the right entry of each pair. Equal values share a number; 0 is empty."""

    ours: Ints
    theirs: Ints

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
    """A field is named by its path in an `Entry`: `pairs["name.ordinal"].differ`."""

    def __init__(self, left: Entries, right: Entries, rows: Ints) -> None:
        self.left, self.right, self.rows = left, right, rows
        self.a, self.b = rows[:, 0], rows[:, 1]
        ours, self.our_places = np.unique(self.a, return_inverse=True)
        theirs, places = np.unique(self.b, return_inverse=True)
        self.their_places = places + len(ours)
        self.entries = [left.rows[it] for it in ours.tolist()] + [right.rows[it] for it in theirs.tolist()]
        self._fields: dict[str, Both] = {}

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, path: str) -> Both:
        if path not in self._fields:
            self._fields[path] = self.coded(attrgetter(path))
        return self._fields[path]

    def coded(self, of: Callable[[Entry], Hashable]) -> Both:
        codes, distinct = pd.factorize(np.fromiter(map(of, self.entries), object, len(self.entries)))
        # None has the code -1, which the last place here serves.
        filled = np.append(distinct.astype(bool), False)
        return Both(*self._spread((codes + 1) * filled[codes]))

    def values(self, of: Callable[[Entry], Any], dtype: type = object) -> tuple[NDArray[Any], NDArray[Any]]:
        return self._spread(np.fromiter(map(of, self.entries), dtype, len(self.entries)))

    def overlap(self, of: Callable[[Entry], Collection[str]]) -> Bools:
        """Whether the two entries have a member of their sets in common."""
        from scipy.sparse import csr_array

        sets = list(map(of, self.entries))
        members, distinct = pd.factorize(np.array(list(chain.from_iterable(sets)), dtype=object))
        if not len(distinct):
            return np.zeros(len(self), dtype=bool)
        starts = np.cumsum([0, *map(len, sets)])
        table = csr_array((np.ones(len(members), dtype=np.int8), members, starts))
        return np.asarray(np.diff(table[self.our_places].multiply(table[self.their_places]).indptr) > 0)

    def holds(self, where: Bools, test: Callable[[Entry, Entry], bool]) -> Bools:
        """The result of a test that has no form in columns. It is put only to the few pairs `where`."""
        found = np.zeros(len(self), dtype=bool)
        found[where] = [test(self.left.rows[a], self.right.rows[b]) for a, b in self.rows[where].tolist()]
        return found

    @cached_property
    def outsider(self) -> Bools:
        """Whether only the right entry is of another class."""
        ours, theirs = self.values(lambda it: it.membership.verdict == "out", bool)
        return np.asarray(theirs & ~ours)

    @cached_property
    def generic(self) -> Bools:
        return np.asarray(np.logical_or(*self.values(attrgetter("generic"), bool)))

    def _spread(self, values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        return values[self.our_places], values[self.their_places]
