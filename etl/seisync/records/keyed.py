"""A layer's records, links or reviews that stay in the store until they are asked for.

A `LayerState` holds either plain dictionaries or `Keyed` mappings, and every rule works on both. A rule that
goes through all the values of a `Keyed` mapping has them all read, so it is slow but never wrong. The
functions here let it go through fewer. On a dictionary they narrow nothing.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, ItemsView, Iterator, Mapping, MutableMapping, ValuesView
from dataclasses import dataclass
from itertools import compress
from operator import is_not
from typing import Any, Protocol, TypeVar

from seisync.libraries import np, pa, pc, pd

KEY = "_key"

_V = TypeVar("_V")
Wanted = Mapping[str, Collection[Any]]
"""Values, by the column of an index. A row is wanted if it has any one of them."""


class Stored(Protocol[_V]):
    """Rows as they stood after one step."""

    @property
    def index(self) -> pa.Table:
        """`KEY` and what else each row can be found by, in the order of the rows."""

    def fetch(self, keys: Collection[str]) -> dict[str, _V]:
        """Those of the rows that there are, in the order of `keys`. A row is the same object every time."""


class Keyed(MutableMapping[str, _V]):
    """Stored rows, and what has been written over them. Its order is the one that a dictionary would have."""

    def __init__(self, stored: Stored[_V]) -> None:
        self.stored = stored
        self.written: dict[str, _V] = {}
        self.removed: set[str] = set()
        """A key that is written again stays here, since it has lost its place in the order."""

    def __getitem__(self, key: str) -> _V:
        if key in self.written or key in self.removed:
            return self.written[key]
        return self.stored.fetch([key])[key]

    def __setitem__(self, key: str, value: _V) -> None:
        self.written[key] = value

    def __delitem__(self, key: str) -> None:
        if key not in self:
            raise KeyError(key)
        self.written.pop(key, None)
        self.removed.add(key)

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys_at(self.order()))

    def __len__(self) -> int:
        return len(self.order())

    def values(self) -> ValuesView[_V]:
        return self.rows(list(self)).values()

    def items(self) -> ItemsView[str, _V]:
        return self.rows(list(self)).items()

    def rows(self, keys: list[str]) -> dict[str, _V]:
        found = self.stored.fetch([key for key in keys if key not in self.written]) | self.written
        return {key: found[key] for key in keys}

    def order(self) -> np.ndarray:
        """Each row's place in the index or, counted on from its end, among those written."""
        keys, count = self.stored.index[KEY], len(self.stored.index)
        places = np.arange(count)
        if not self.written and not self.removed:
            return places
        rewritten = pc.index_in(keys, pa.array(self.written, keys.type)).fill_null(-1).to_numpy()
        places = np.where(rewritten < 0, places, count + rewritten)[~self.holding({KEY: self.removed})]
        return np.concatenate(
            [places, np.setdiff1d(count + np.arange(len(self.written)), places[places >= count])]
        )

    def keys_at(self, places: np.ndarray) -> list[str]:
        stored = self.stored.index[KEY]
        keys: list[str] = (
            pa.chunked_array([*stored.chunks, pa.array(self.written, stored.type)]).take(places).to_pylist()
        )
        return keys

    def holding(self, wanted: Wanted) -> np.ndarray:
        return holding(self.stored.index, wanted)


@dataclass(frozen=True)
class Indexed:
    """Rows that were read whole, and their index. It serves any later state, for the rows still the same."""

    rows: Mapping[str, Any]
    index: pa.Table

    def arrange(self, later: Mapping[str, _V]) -> tuple[list[_V], np.ndarray]:
        """Those of the `later` rows that the index does not describe, and `Keyed.order` for them all."""
        keys = self.index[KEY]
        places = pc.index_in(pa.array(list(later), keys.type), keys).fill_null(-1).to_numpy()
        is_other = np.fromiter(map(is_not, later.values(), map(self.rows.get, later)), bool) | (places < 0)
        order = np.where(is_other, len(keys) + is_other.cumsum() - 1, places)
        return list(compress(later.values(), is_other.tolist())), order


def holding(index: pa.Table, wanted: Wanted) -> np.ndarray:
    """Whether each row of an index is wanted. None matches nothing."""
    found = np.zeros(len(index), dtype=bool)
    for name, values in wanted.items():
        if given := [value for value in values if value is not None]:
            found |= pc.is_in(index[name], pa.array(given, index[name].type)).to_numpy()
    return found


def copy_of(rows: Mapping[str, _V]) -> MutableMapping[str, _V]:
    """A copy to write to, for which nothing is read."""
    if not isinstance(rows, Keyed):
        return dict(rows)
    copy: Keyed[_V] = Keyed(rows.stored)
    copy.written, copy.removed = dict(rows.written), set(rows.removed)
    return copy


def among(rows: Mapping[str, _V], wanted: Wanted, at_most: int | None = None) -> Mapping[str, _V]:
    """The wanted rows and maybe others, in their order. The caller must still test each.

    All that were written are among them, since the index does not know those. `at_most` limits the rest.
    """
    if not isinstance(rows, Keyed):
        return rows
    order = rows.order()
    is_written = order >= len(rows.stored.index)
    is_wanted = np.append(rows.holding(wanted), np.zeros(len(rows.written), dtype=bool))[order]
    if at_most is not None:
        is_wanted &= is_wanted.cumsum() <= at_most
    return rows.rows(rows.keys_at(order[is_wanted | is_written]))


def touched(rows: Mapping[str, Any]) -> set[str]:
    """The keys under which rows may differ from the store's."""
    return {*rows.written, *rows.removed} if isinstance(rows, Keyed) else set(rows)


def where_unlike(
    before: Mapping[str, _V], after: Mapping[str, _V]
) -> tuple[Mapping[str, _V], Mapping[str, _V]]:
    """Both, without rows that they are known to share."""
    if isinstance(before, Keyed) and isinstance(after, Keyed) and before.stored is after.stored:
        keys = touched(before) | touched(after)
        return (among(before, {KEY: keys}), among(after, {KEY: keys})) if keys else ({}, {})
    return ({}, {}) if before is after else (before, after)


def described(
    rows: Mapping[str, _V], describe: Callable[[Collection[_V]], pd.DataFrame], indexed: Indexed | None = None
) -> pd.DataFrame:
    """`describe(rows.values())`, for a function whose columns are in the index of stored rows."""
    if isinstance(rows, Keyed):
        index, others, order = rows.stored.index, list(rows.written.values()), rows.order()
    elif indexed:
        index, (others, order) = indexed.index, indexed.arrange(rows)
    else:
        return describe(rows.values())
    written = as_table(describe(others))
    # An imported column that no stored row fills is not in the index.
    stored = index.select([name for name in written.column_names if name in index.column_names])
    table = pa.concat_tables([stored, written], promote_options="default").select(written.column_names)
    table = table if np.array_equal(order, np.arange(len(table))) else table.take(order)
    return table.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get, use_threads=False)


def as_table(frame: pd.DataFrame) -> pa.Table:
    return pa.table({name: pa.array(column) for name, column in frame.items()})
