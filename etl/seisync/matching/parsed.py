"""Names that have been taken apart: one at a time, as columns, and the table that holds them."""

import threading
from collections.abc import Collection, Hashable, Mapping
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from seisync.matching.coded import Bools, Codebook, Coded, Ints, applied
from seisync.matching.places import DivisionName

T = TypeVar("T", bound=Hashable)
Columns = Mapping[str, Coded[Any] | Collection[Any]]
"""Some names, with a column for each field of `Name`."""

TEXTS = ("text", "written", "whole")
"""Fields that mostly repeat the name as it was given. They share their codes, so that it is held once."""


class Name(NamedTuple):
    text: str
    """The whole name in normal form, with abbreviations written out and no locating suffix."""
    written: str = ""
    """The same with its abbreviations kept."""
    places: tuple[DivisionName, ...] = ()
    owner: str = ""
    town: str = ""
    core: str = ""
    ordinal: str = ""
    descriptors: frozenset[str] = frozenset()
    essentials: frozenset[str] = frozenset()
    """The descriptors that people do not leave out."""
    word: str = ""
    """The type word."""
    kind: str = ""
    branch: str = ""
    unit: str = ""
    """A faculty, or a college that carries its parent's name. The name alone does not say which."""
    campus: str = ""
    zone: str = ""
    """A corner of some premises (南区, 初中部), unless it lies far from the rest."""
    part: str = ""
    note: str = ""
    """A bracket that only says where it is, as in (滨河路)."""
    locator: str = ""
    """A map's locating suffix, as in (松柏大厦东北). No other field holds it."""
    status: str = ""
    own: str = ""
    """The institution's own words: no place, owner, bracket or part."""
    whole: str = ""
    """The name up to its type word."""
    others: tuple["Name", ...] = ()
    """Second and former names, from brackets."""
    former: bool = False

    @property
    def scope(self) -> DivisionName | None:
        return self.places[-1] if self.places else None


class NameTable:
    """Names in the order that they were added, each field as codes. It only grows, so a row stays valid."""

    def __init__(self) -> None:
        self.texts = Codebook[str]()
        self._books: dict[str, Codebook[Any]] = {
            it: self.texts if it in TEXTS else Codebook() for it in Name._fields
        }
        self._codes = np.zeros((len(Name._fields), 0), dtype=np.int32)
        self._made: dict[int, Name] = {}
        self._row_of: dict[Name, int] = {}
        self._lock = threading.Lock()

    def append(self, columns: Columns) -> Ints:
        codes = np.array([book.code(columns[field]).codes for field, book in self._books.items()], np.int32)
        with self._lock:
            start = self._codes.shape[1]
            self._codes = np.concatenate([self._codes, codes], axis=1)
        return np.arange(start, start + codes.shape[1])

    def rows_of(self, names: Coded[Name]) -> Ints:
        """The rows of names that were made one by one. They are added if need be."""
        if fresh := [it for it in names.values.tolist() if it not in self._row_of]:
            rows = self.append(dict(zip(Name._fields, zip(*fresh, strict=True), strict=True)))
            self._row_of.update(zip(fresh, rows.tolist(), strict=True))
        return names.numbers(self._row_of.__getitem__)

    def column(self, field: str, rows: Ints) -> Coded[Any]:
        return self._books[field].column(self._codes[Name._fields.index(field)].take(rows).astype(np.int64))

    def names(self, rows: list[int]) -> list[Name]:
        if fresh := list(set(rows).difference(made := self._made)):
            codes = zip(self._books.values(), self._codes.take(fresh, axis=1), strict=True)
            cells = zip(*(book.values[it].tolist() for book, it in codes), strict=True)
            made.update(zip(fresh, map(Name._make, cells), strict=True))
        return list(map(made.__getitem__, rows))

    def name(self, row: int) -> Name:
        if row not in (made := self._made):
            codes = zip(self._books.values(), self._codes[:, row].tolist(), strict=True)
            made[row] = Name._make([book.values[it] for book, it in codes])
        return made[row]

    def forget_rows(self) -> None:
        """Another thread that is making names goes on with the dictionary that it has."""
        self._made = {}


class _Field(Generic[T]):
    """A column of `Names`, fetched when it is first asked for."""

    def __set_name__(self, _: type, field: str) -> None:
        self._field = field

    def __get__(self, names: "Names", _: type) -> Coded[T]:
        column = names.__dict__[self._field] = names.table.column(self._field, names.rows)
        return column


class Names:
    """Some rows of a table, with a column for each field of `Name`."""

    text, written, own, whole = _Field[str](), _Field[str](), _Field[str](), _Field[str]()
    places = _Field[tuple[DivisionName, ...]]()
    owner, town, core, ordinal = _Field[str](), _Field[str](), _Field[str](), _Field[str]()
    descriptors, essentials = _Field[frozenset[str]](), _Field[frozenset[str]]()
    word, kind, branch, unit = _Field[str](), _Field[str](), _Field[str](), _Field[str]()
    campus, zone, part = _Field[str](), _Field[str](), _Field[str]()
    note, locator, status = _Field[str](), _Field[str](), _Field[str]()
    others, former = _Field[tuple[Name, ...]](), _Field[bool]()

    def __init__(self, table: NameTable, rows: Ints) -> None:
        self.table, self.rows = table, rows

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, row: int) -> Name:
        return self.table.name(self.rows.item(row))

    def take(self, rows: Ints | Bools) -> "Names":
        return Names(self.table, self.rows[rows])

    def fresh(self) -> "Names":
        """The same names, with none of the columns fetched. Those take eight bytes a cell while they last."""
        return Names(self.table, self.rows)

    def tolist(self) -> list[Name]:
        return self.table.names(self.rows.tolist())

    def with_names(self, rows: Ints, names: Coded[Name]) -> "Names":
        """The same, but for other names in some rows."""
        changed = self.rows.copy()
        changed[rows] = self.table.rows_of(names)
        return Names(self.table, changed)

    def followed_by(self, names: Coded[Name]) -> "Names":
        return Names(self.table, np.concatenate([self.rows, self.table.rows_of(names)]))

    @cached_property
    def scope(self) -> Coded[DivisionName | None]:
        return self.places.map(lambda it: it[-1] if it else None)

    @cached_property
    def stem(self) -> Coded[str]:
        """What sets a name apart from others of its type: its core, failing that its owner or its place."""
        rows = np.flatnonzero(~self.core.present)
        stems = applied(stem_without_core, self.owner.take(rows), self.scope.take(rows))
        return self.core.with_cells(rows, stems)

    @cached_property
    def stems(self) -> tuple[Ints, Coded[str]]:
        """Each stem, also with the words before it that another source may have run into it, by row."""
        stem, has_core = self.stem, self.core.present
        assert stem.book is not None
        codes = np.repeat(stem.codes[:, None], 4, axis=1)
        place = self.scope.map(lambda it: it.short if it else "")
        for at, before in enumerate((place, self.town, self.owner), 1):
            rows = np.flatnonzero(has_core & before.present)
            codes[rows, at] = stem.book.code(before.take(rows).array() + stem.take(rows).array()).codes
        is_new = np.ones(codes.shape, dtype=bool)
        for at, earlier in ((1, 0), (2, 0), (2, 1), (3, 0), (3, 1), (3, 2)):
            is_new[:, at] &= codes[:, at] != codes[:, earlier]
        found = np.flatnonzero(is_new)
        return found // 4, stem.book.column(codes.take(found))

    @property
    def identity(self) -> tuple[Coded[Any], ...]:
        """Together, these are equal for the campuses and parts of one institution."""
        return self.stem, self.town, self.ordinal, self.descriptors, self.kind, self.branch, self.unit


def stem_without_core(owner: str, scope: DivisionName | None) -> str:
    place = scope.short if scope else ""
    return owner if place in owner else owner + place
