"""Columns held as integer codes into their distinct values, so that work is done once for each value."""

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


class Coded(Generic[T]):
    """Row `n` holds `values[codes[n]]`. Two rows have equal codes exactly if they have equal values.

    Some of the values may be in no row. A column is never changed.
    """

    __slots__ = ("codes", "values")

    def __init__(self, codes: Ints, values: NDArray[Any]) -> None:
        self.codes, self.values = codes, values

    @staticmethod
    def of(cells: Collection[U]) -> "Coded[U]":
        first_row: dict[U, int] = {}
        rows = np.fromiter(map(first_row.setdefault, cells, count()), np.int64, len(cells))
        codes = (rows == np.arange(len(rows))).cumsum() - 1
        return Coded(codes[rows], objects(first_row))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> T:
        return self.values[self.codes[row]]  # type: ignore[no-any-return]

    def take(self, rows: Ints | Bools) -> "Coded[T]":
        return Coded(self.codes[rows], self.values)

    def array(self) -> NDArray[Any]:
        """Each row's value, as objects."""
        return self.values[self.codes]

    def tolist(self) -> list[T]:
        return self.array().tolist()  # type: ignore[no-any-return]

    def used(self) -> "Coded[T]":
        """The same column without the values that are in no row."""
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
        if len(self.codes) < len(self.values):
            return self.array().astype(bool)
        return self.values.astype(bool)[self.codes]


def objects(cells: Collection[object]) -> NDArray[Any]:
    """An array with one object in each cell, even if those are tuples."""
    return np.fromiter(cells, object, len(cells))


def chained(columns: Sequence[Coded[U]]) -> Coded[U]:
    """The columns one after another, under common codes."""
    if all(it.values is columns[0].values for it in columns):
        return Coded(np.concatenate([it.codes for it in columns]), columns[0].values)
    used = [it.used() for it in columns]
    values = Coded.of(list(chain.from_iterable(it.values.tolist() for it in used)))
    starts = np.cumsum([0, *(len(it.values) for it in used[:-1])])
    return values.take(np.concatenate([it.codes + start for it, start in zip(used, starts, strict=True)]))


def combined(*columns: Coded[Any] | Ints | Bools) -> Ints:
    """One code for each combination of values, counted from 0 in the order met. Integers must be 0 or more."""
    found, size = np.zeros(len(columns[0]), dtype=np.int64), 1
    for column in columns:
        codes = column.codes if isinstance(column, Coded) else column
        width = int(codes.max(initial=0)) + 1
        if size * width >= 2**63:
            found, size = pd.factorize(found)[0], len(found)
        found, size = found * width + codes, size * width
    return np.asarray(pd.factorize(found)[0], dtype=np.int64)


def first_rows(codes: Ints) -> Ints:
    """Where each code first occurs, if they are counted from 0 in the order met."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))


def applied(function: Callable[..., U], *columns: Coded[Any]) -> Coded[U]:
    """`function` of each row's values, called once for each combination of them."""
    codes = combined(*columns)
    rows = first_rows(codes)
    return Coded.of(list(map(function, *(it.take(rows).tolist() for it in columns)))).take(codes)


def exploded(column: "Coded[Any]", members: Callable[[Any], Iterable[U]] = sorted) -> tuple[Ints, Coded[U]]:
    """The members of a column of collections, row by row: the row of each, and the members."""
    used = column.used()
    groups = [tuple(members(it)) for it in used.values.tolist()]
    sizes = np.fromiter(map(len, groups), np.int64, len(groups))
    counts = sizes[used.codes]
    rows = np.repeat(np.arange(len(counts)), counts)
    places = np.arange(len(rows)) + (sizes.cumsum()[used.codes] - counts.cumsum())[rows]
    return rows, Coded.of(list(chain.from_iterable(groups))).take(places)
