"""Columns held as integer codes into their distinct values, so that work is done once for each value."""

import threading
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from itertools import chain, count
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
T = TypeVar("T", bound=Hashable, covariant=True)
U = TypeVar("U", bound=Hashable)

# With this many values to a row, hashing the rows is quicker than a pass over the values.
_FEW = 32
# Up to this many rows, Python has finished before NumPy and pandas have begun.
_SHORT = 100


class Coded(Generic[T]):
    """Row `n` holds `values[codes[n]]`. Two rows have equal codes exactly if they have equal values.

    Some of the values may be in no row. A column is never changed.
    """

    __slots__ = ("book", "codes", "values")

    def __init__(self, codes: Ints, values: NDArray[Any], book: "Codebook[Any] | None" = None) -> None:
        self.codes, self.values, self.book = codes, values, book

    @staticmethod
    def of(cells: Collection[U]) -> "Coded[U]":
        code_of: dict[U, int] = defaultdict(count().__next__)
        return Coded(np.fromiter(map(code_of.__getitem__, cells), np.int64, len(cells)), objects(code_of))

    @staticmethod
    def filled(value: U, length: int) -> "Coded[U]":
        return Coded(np.zeros(length, dtype=np.int64), objects([value]))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> T:
        return self.values.item(self.codes.item(row))  # type: ignore[no-any-return]

    def take(self, rows: Ints | Bools) -> "Coded[T]":
        return Coded(self.codes[rows], self.values, self.book)

    def with_cells(self, rows: Ints | Bools | list[int], cells: "Coded[Any] | Collection[Any]") -> "Coded[T]":
        """The same column, but for other values in some rows."""
        if not len(cells):
            return self
        if self.book is None:
            book = Codebook[T]()
            codes, changed = book.code(self).codes, book.code(cells)
        else:
            codes, changed = self.codes.copy(), self.book.code(cells)
        codes[rows] = changed.codes
        return Coded(codes, changed.values, self.book)

    def amended(self, cells: Collection[Any]) -> "Coded[T]":
        """`cells` as a column. Most are what this one holds in the same row, and need no looking up."""
        given = objects(cells)
        rows = np.flatnonzero(given != self.array())
        return self.with_cells(rows, given[rows].tolist())

    def array(self) -> NDArray[Any]:
        """Each row's value, as objects."""
        return self.values[self.codes]

    def tolist(self) -> list[T]:
        return self.array().tolist()  # type: ignore[no-any-return]

    def used(self) -> "Coded[T]":
        """The same column without the values that are in no row."""
        if len(self.codes) * _FEW < len(self.values):
            rows = first_rows(codes := combined(self.codes))
            return Coded(codes, self.values[self.codes[rows]])
        is_used = np.zeros(len(self.values), dtype=bool)
        is_used[self.codes] = True
        return self if is_used.all() else Coded((is_used.cumsum() - 1)[self.codes], self.values[is_used])

    def map(self, function: Callable[[T], U]) -> "Coded[U]":
        used = self.used()
        return Coded.of(list(map(function, used.values.tolist()))).take(used.codes)

    def test(self, function: Callable[[T], object]) -> Bools:
        """The rows for whose value `function` gives something true."""
        used = self.used()
        return np.fromiter(map(bool, map(function, used.values.tolist())), bool, len(used.values))[used.codes]

    def numbers(self, function: Callable[[T], int]) -> Ints:
        used = self.used()
        return np.fromiter(map(function, used.values.tolist()), np.int64, len(used.values))[used.codes]

    def among(self, *wanted: object) -> Bools:
        return self.test(frozenset(wanted).__contains__)

    @property
    def present(self) -> Bools:
        """The rows whose value is not empty."""
        if self.book:
            return self.book.is_present[self.codes]
        if len(self.codes) < len(self.values):
            return self.array().astype(bool)
        return self.values.astype(bool)[self.codes]


class Codebook(Generic[U]):
    """Gives each value a code for good, so that all of its columns can be compared as they are."""

    def __init__(self) -> None:
        self.values, self.is_present = objects(()), np.zeros(0, dtype=bool)
        self._code_of: dict[U, int] = defaultdict(count().__next__)
        self._lock = threading.Lock()

    def code(self, cells: Coded[U] | Collection[U]) -> Coded[U]:
        if isinstance(cells, Coded) and cells.book is self:
            return cells
        values = cells.values.tolist() if isinstance(cells, Coded) else cells
        with self._lock:
            codes = np.fromiter(map(self._code_of.__getitem__, values), np.int64, len(values))
            if added := len(self._code_of) - len(self.values):
                newest = np.fromiter(reversed(self._code_of), object, added)[::-1]
                self.is_present = np.concatenate([self.is_present, newest.astype(bool)])
                self.values = np.concatenate([self.values, newest])
        return self.column(codes[cells.codes] if isinstance(cells, Coded) else codes)

    def column(self, codes: Ints) -> Coded[U]:
        return Coded(codes, self.values, self)


def objects(cells: Collection[object]) -> NDArray[Any]:
    """An array with one object in each cell, even if those are tuples."""
    return np.fromiter(cells, object, len(cells))


def chained(columns: Sequence[Coded[U]]) -> Coded[U]:
    """The columns one after another, under common codes."""
    if (book := columns[0].book) and all(it.book is book for it in columns):
        return book.column(np.concatenate([it.codes for it in columns]))
    if all(it.values is columns[0].values for it in columns):
        return Coded(np.concatenate([it.codes for it in columns]), columns[0].values)
    used = [it.used() for it in columns]
    values = Coded.of(list(chain.from_iterable(it.values.tolist() for it in used)))
    starts = np.cumsum([0, *(len(it.values) for it in used[:-1])])
    return values.take(np.concatenate([it.codes + start for it, start in zip(used, starts, strict=True)]))


def combined(*columns: Coded[Any] | Ints | Bools) -> Ints:
    """A code for each combination of values, counted from 0 in the order met. No integer may be below 0."""
    arrays = [it.codes if isinstance(it, Coded) else it for it in columns]
    if len(arrays[0]) <= _SHORT:
        return Coded.of(list(zip(*(it.tolist() for it in arrays), strict=True))).codes
    found, size = np.zeros(len(columns[0]), dtype=np.int64), 1
    for codes in arrays:
        if (width := int(codes.max()) + 1) == 1:
            continue
        if size * width >= 2**63:
            found, met = pd.factorize(found)
            size = len(met)
        found *= width
        found += codes
        size *= width
    return np.asarray(pd.factorize(found)[0], dtype=np.int64)


def first_rows(codes: Ints) -> Ints:
    """Where each code first occurs, if they are counted from 0 in the order met."""
    highest = np.maximum.accumulate(codes)
    return highest.searchsorted(np.arange(highest[-1] + 1 if len(codes) else 0))


def applied(function: Callable[..., U], *columns: Coded[Any] | Ints | Bools) -> Coded[U]:
    """`function` of each row's values, called once for each combination of them."""
    codes = combined(*columns)
    rows = first_rows(codes)
    return Coded.of(list(map(function, *(it.take(rows).tolist() for it in columns)))).take(codes)


def unzipped(column: Coded[Any], width: int) -> list[Coded[Any]]:
    """A column of tuples as a column for each of their places."""
    places = list(zip(*column.values.tolist(), strict=True)) or [()] * width
    return [Coded.of(it).take(column.codes) for it in places]


def exploded(column: "Coded[Any]", members: Callable[[Any], Iterable[U]] = sorted) -> tuple[Ints, Coded[U]]:
    """The members of a column of collections, row by row: the row of each, and the members."""
    used = column.used()
    groups = [tuple(members(it)) for it in used.values.tolist()]
    sizes = np.fromiter(map(len, groups), np.int64, len(groups))
    counts = sizes[used.codes]
    rows = np.repeat(np.arange(len(counts)), counts)
    places = np.arange(len(rows)) + (sizes.cumsum()[used.codes] - counts.cumsum())[rows]
    return rows, Coded.of(list(chain.from_iterable(groups))).take(places)
