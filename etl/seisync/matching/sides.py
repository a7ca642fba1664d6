"""Entries of two files as one table, so that comparing their fields is comparing numbers."""

from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisync.matching.coded import Bools, Coded, Ints, chained, combined
from seisync.matching.entries import Entries


class Sides:
    """Some left entries and then some right ones. A field is named by its path, as in `name.ordinal`."""

    def __init__(self, left: Entries, ours: Ints, right: Entries, theirs: Ints) -> None:
        self.parts = (left, ours), (right, theirs)
        self._columns: dict[str, Coded[Any]] = {}
        self._codes: dict[str, Ints] = {}

    def __len__(self) -> int:
        return sum(len(rows) for _, rows in self.parts)

    def __getitem__(self, path: str) -> Coded[Any]:
        if path not in self._columns:
            head, _, field = path.rpartition(".")
            # The entries and their names have a column for each field. Other values are held whole.
            if head in ("", "name"):
                self._columns[path] = chained([attrgetter(path)(it).take(rows) for it, rows in self.parts])
            else:
                self._columns[path] = self[head].map(lambda it: it and getattr(it, field))
        return self._columns[path]

    def codes(self, path: str) -> Ints:
        """Equal values share a number, and 0 is empty."""
        if path not in self._codes:
            self._codes[path] = numbered(self[path])
        return self._codes[path]

    def has(self, path: str) -> Bools:
        return self.codes(path) > 0

    def array(self, name: str) -> NDArray[Any]:
        """A field that the entries hold as a plain array."""
        return np.concatenate([getattr(it, name)[rows] for it, rows in self.parts])

    @cached_property
    def identity(self) -> Ints:
        """Equal for the campuses and parts of one institution."""
        ours, theirs = ([column.take(rows) for column in it.name.identity] for it, rows in self.parts)
        return combined(*map(chained, zip(ours, theirs, strict=True)))

    @cached_property
    def outside(self) -> Bools:
        """Which entries are of another class."""
        return self["membership.verdict"].among("out")

    @cached_property
    def several_names(self) -> Bools:
        return np.concatenate([np.isin(rows, it.form_rows[len(it) :]) for it, rows in self.parts])


def numbered(column: Coded[Any]) -> Ints:
    """Equal values share a number, and 0 is empty."""
    return (column.codes + 1) * column.present
