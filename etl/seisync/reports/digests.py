"""A step's long lists, reduced to what a report needs of them.

The task that makes a step works these out, beside the other layers' tasks. The end of the run then has
only to join them, and parses no more of a list than the page shows.
"""

from __future__ import annotations

from collections import UserList
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

from seisync.libraries import pa

Columns = dict[str, list[Any]]
"""Some rows of a sheet, by the template of each column's header."""
ROWS_IN_A_TABLE = 100
"""The most that the page shows of a list."""

_Item = TypeVar("_Item")


class Glance(NamedTuple):
    """What the counts and the map read of a change, or of a review's change."""

    kind: str
    counted_as: str
    county_code: str | None
    distance_m: float | None
    family: str
    """Which mark it has on the map."""
    position: Sequence[float] | None
    moved_from: Sequence[float] | None
    review_id: str | None = None
    status: str | None = None
    question: str | None = None


class Digest(NamedTuple):
    columns: pa.Table
    """The list's rows of the workbook, as `xlsx.cells_of` spells them."""
    glances: Sequence[Glance] = ()
    """For changes and reviews. So is `texts`."""
    texts: Sequence[bytes] = ()
    """Each item's JSON."""


class UnreadList(UserList[_Item]):
    """A list that is parsed when it is first gone through. Its length and single items cost less.

    It is no `list`, so it leaves `finish_run` only for a caller that asks: see `leaving_lists_unread`.
    """

    _length: int
    _fetch: Callable[[int], _Item]
    _digest: Digest

    @classmethod
    def of(cls, length: int, fetch: Callable[[int], _Item], digest: Digest) -> Self:
        unread = cls.__new__(cls)  # Without `__init__`, which would set `data`.
        unread._length, unread._fetch, unread._digest = length, fetch, digest
        return unread

    @cached_property
    def data(self) -> list[_Item]:  # type: ignore[override]
        return [self._fetch(place) for place in range(self._length)]

    @property
    def is_read(self) -> bool:
        return "data" in vars(self)

    def __len__(self) -> int:
        return len(self.data) if self.is_read else self._length

    def __getitem__(self, at: Any) -> Any:
        if self.is_read:
            return self.data[at]
        places = range(self._length)[at]
        return [self._fetch(place) for place in places] if isinstance(at, slice) else self._fetch(places)

    def __iter__(self) -> Any:
        return iter(self.data)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, list | UserList) and len(self) == len(other) and self.data == list(other)

    def __copy__(self) -> Any:
        return list(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (self.data,)


def digest_at_hand(items: object) -> Digest | None:
    """The digest that came with a list. A list that has been read may have been altered, and has none."""
    return items._digest if isinstance(items, UnreadList) and not items.is_read else None
