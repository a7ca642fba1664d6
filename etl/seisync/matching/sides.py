"""Entries of two files as one table, so that comparing their fields is comparing numbers."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seisync.matching.coded import Bools, Coded, Ints, chained, combined
from seisync.matching.entries import Entries
from seisync.matching.parsed import Name


class Sides:
    """Some left entries and then some right ones. A field is named by its path, as in `name.ordinal`."""

    def __init__(self, left: Entries, ours: Ints, right: Entries, theirs: Ints) -> None:
        self.parts = (left, ours), (right, theirs)
        self._derived: dict[str, Coded[Any]] = {}
        self._present: dict[str, Bools] = {}

    def __len__(self) -> int:
        return sum(len(rows) for _, rows in self.parts)

    def __getitem__(self, path: str) -> Coded[Any]:
        head, _, field = path.rpartition(".")
        # These are quickly fetched again, and keeping them all would take a fifth of the matcher's memory.
        if head == "name" and field in Name._fields:
            return self._fetch(head, field)
        if path not in self._derived:
            self._derived[path] = self._fetch(head, field)
        return self._derived[path]

    def _fetch(self, head: str, field: str) -> Coded[Any]:
        # The entries and their names have a column for each field. Other values are held whole.
        if not head:
            return chained([getattr(it, field).take(rows) for it, rows in self.parts])
        if head == "name":
            return chained([getattr(it.name.take(rows), field) for it, rows in self.parts])
        return self[head].map(lambda it: it and getattr(it, field))

    def codes(self, path: str) -> Ints:
        """Equal values share a number, and 0 is empty."""
        return numbered(self[path])

    def has(self, path: str) -> Bools:
        if path not in self._present:
            self._present[path] = self[path].present
        return self._present[path]

    def array(self, name: str) -> NDArray[Any]:
        """A field that the entries hold as a plain array."""
        return np.concatenate([getattr(it, name)[rows] for it, rows in self.parts])

    @cached_property
    def identity(self) -> Ints:
        """Equal for the campuses and parts of one institution."""
        ours, theirs = (it.name.take(rows).identity for it, rows in self.parts)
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
