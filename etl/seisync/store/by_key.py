"""A large layer's state that reads only the rows which are asked for.

Each kind of row has an index in the cache, marked with the step that it describes. Whoever finds it behind
brings it up to date from the versions opened and closed since, and whoever finds none makes it from them all.
"""

import json
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, cast

import pyarrow as pa
import pyarrow.compute as pc
import sqlalchemy as sa

from seisync.cache import Cache
from seisync.layers import Layer
from seisync.memory import without_collection
from seisync.records.keyed import KEY, Keyed, holding
from seisync.records.link import Link
from seisync.records.record import Record
from seisync.records.state import LayerState, extra_among
from seisync.store import field_types, versions
from seisync.store.schema import LINKS, RECORDS, REVIEWS, STEPS
from seisync.update import bearing

LEAST_ROWS = 2000
"""A layer with fewer records, and fewer reviews, is read whole sooner than its indexes are."""
LEAST_NEWS = 200
"""An index that is behind by fewer rows is caught up sooner than it is written again."""
_MOST_SINGLE_READS = 300
# A mistyped id may hold what no database can be asked for.
_NOT_IN_SQL = re.compile("[\0\ud800-\udfff]")

Side = Literal["active", "retired", "links", "reviews"]
_TABLES = {"active": RECORDS, "retired": RECORDS, "links": LINKS, "reviews": REVIEWS}
_INDEXERS: dict[Side, Callable[[LayerState], pa.Table]] = {
    "retired": lambda state: bearing.index_of_records(replace(state, active=state.retired)),
    "active": bearing.index_of_records,
    "links": bearing.index_of_links,
    "reviews": bearing.index_of_reviews,
}


def is_large(connection: sa.Connection, layer: str) -> bool:
    def count(table: sa.TableClause) -> int:
        rows = sa.select(table.c.key).where(table.c.layer == layer, table.c.closed_step.is_(None))
        return connection.execute(
            sa.select(sa.func.count()).select_from(rows.limit(LEAST_ROWS).subquery())
        ).scalar_one()

    return count(RECORDS) >= LEAST_ROWS or count(REVIEWS) >= LEAST_ROWS


@dataclass
class Moment:
    """A layer after one step. Later steps do not change what is read from it."""

    reading: Callable[[], AbstractContextManager[sa.Connection]]
    cache: Cache
    layer: Layer
    head: int
    seal: str | None
    """The hash of that step. An id alone may be given again, after a backup is restored."""
    without: Sequence[int] = ()
    """Earlier steps to leave out, as `versions_at` does. Such a state is never to be planned on."""

    @cached_property
    def state(self) -> LayerState:
        """Without its `extra_columns`."""
        return LayerState(
            self.layer,
            self.head,
            active=Keyed(_Rows(self, "active")),
            retired=Keyed(_Rows(self, "retired")),
            links=Keyed(_Rows(self, "links")),
            reviews=Keyed(_Rows(self, "reviews")),
            seal=self.seal,
        )

    def filled_extra_columns(self) -> list[str]:
        index = cast(Keyed[Record], self.state.active).stored.index
        return [
            name
            for name in extra_among(index.column_names, self.layer)
            if index[name].null_count < len(index)
        ]

    def keep_indexes(self, state: LayerState) -> None:
        """Index the state that was just published, while its rows are still in memory."""
        self.index("active", state)
        self.index("reviews", state)

    def in_force(self, side: Side, step: int | None) -> sa.Select[Any]:
        table = _TABLES[side]
        query = versions.versions_at(table, self.layer.name, step, self.without)
        return query.where(table.c.status == side) if table is RECORDS else query

    @without_collection()
    def index(self, side: Side, state: LayerState) -> pa.Table:
        """`state` is the layer at this moment, and gives the rows that the cache's index lacks."""
        table = _TABLES[side]
        with self.reading() as connection:
            steps = sa.select(STEPS.c.hash).where(STEPS.c.layer == self.layer.name)
            # The first step tells one store from another, wherever its file is moved.
            depends_on = (
                side,
                connection.scalar(steps.order_by(STEPS.c.id).limit(1)),
                self.layer.model_dump_json(),
            )
            kept, since = self.cache.read("index", depends_on), 0
            if kept is not None:
                since, seal = json.loads(kept.schema.metadata[b"step"])
                # After a backup is restored, that step is gone or is another one.
                if versions.hash_of(connection, self.layer.name, since) != seal:
                    kept, since = None, 0
                elif since == self.head and not self.without:
                    return kept
            lacking = self.in_force(side, self.head).with_only_columns(table.c.key)
            outdated, records = list[str](), list[str]()
            if kept is not None:
                outdated = list(connection.scalars(changed := self._keys_changed(table, since)))
                lacking = lacking.where(table.c.key.in_(changed))
                records += connection.scalars(self._keys_changed(RECORDS, since)) if side == "reviews" else ()
            keys = list(connection.scalars(lacking))
            # A moment may outlive its step. What is read then must not be kept as that step's.
            is_stored = versions.hash_of(connection, self.layer.name, self.head) == self.seal
        if kept is None:
            index = _index_of(side, state, keys)
        else:
            index = kept.filter(~holding(kept, {KEY: outdated})) if outdated else kept
            index = _judged_again(index, records, state) if records else index
            if keys:
                index = pa.concat_tables([index, _index_of(side, state, keys)], promote_options="default")
        is_news = kept is None or len({*outdated, *records}) >= LEAST_NEWS
        if is_news and is_stored and since <= self.head and not self.without:
            marked = index.replace_schema_metadata({"step": json.dumps([self.head, self.seal])})
            self.cache.write("index", depends_on, marked.combine_chunks())
        return index

    def _keys_changed(self, table: sa.TableClause, other_step: int) -> sa.Select[Any]:
        """The keys under which this moment may differ from the layer after another step, earlier or later."""
        first, last = sorted((other_step, self.head))
        changed = table.alias("changed")
        steps = changed.c.opened_step, changed.c.closed_step
        between = [step.between(first + 1, last) for step in steps]
        between += [step.in_(self.without) for step in steps if self.without]
        return sa.select(changed.c.key).where(changed.c.layer == self.layer.name, sa.or_(*between))


def _picked(rows: Mapping[str, Any], keys: list[str]) -> dict[str, Any]:
    return rows.rows(keys) if isinstance(rows, Keyed) else {key: rows[key] for key in keys}


def _index_of(side: Side, state: LayerState, keys: list[str]) -> pa.Table:
    rows, index_of = getattr(state, side), _INDEXERS[side]
    column = pa.array(keys, pa.large_string())
    if isinstance(rows, Keyed) or len(keys) < len(rows) / 2:
        part: dict[str, Any] = {side: _picked(rows, keys)}
        return index_of(replace(state, **part)).append_column(KEY, column)
    # The state has the columns of all its records worked out already, for the gates and the report.
    return index_of(state).take(pc.index_in(column, pa.array(rows, column.type))).append_column(KEY, column)


def _judged_again(reviews: pa.Table, record_ids: list[str], state: LayerState) -> pa.Table:
    """Whether a review is stale is the one thing in an index that changes with other rows."""
    is_affected = holding(reviews, bearing.about(record_ids))
    affected = _picked(state.reviews, reviews[KEY].filter(is_affected).to_pylist())
    verdicts = pa.array([bearing.is_stale(review, state) for review in affected.values()], pa.bool_())
    column = pc.replace_with_mask(reviews[bearing.IS_STALE].combine_chunks(), pa.array(is_affected), verdicts)
    return reviews.set_column(reviews.column_names.index(bearing.IS_STALE), bearing.IS_STALE, column)


class _Rows:
    """One side of a moment's state. See `records.keyed.Stored`."""

    def __init__(self, moment: Moment, side: Side) -> None:
        self._moment, self._side = moment, side
        self._read: dict[str, Any] = {}
        self._asked: set[str] = set()
        self._reads, self._is_whole = 0, False

    @cached_property
    def index(self) -> pa.Table:
        return self._moment.index(self._side, self._moment.state)

    def fetch(self, keys: Collection[str]) -> dict[str, Any]:
        if not self._is_whole and (lacking := [key for key in keys if key not in self._asked]):
            self._load(lacking)
        return {key: self._read[key] for key in keys if key in self._read}

    @without_collection()
    def _load(self, keys: list[str]) -> None:
        moment, table = self._moment, _TABLES[self._side]
        queries = [
            moment.in_force(self._side, moment.head).where(
                table.c.key.in_(keys[at : at + versions.KEYS_AT_ONCE])
            )
            for at in range(0, len(keys), versions.KEYS_AT_ONCE)
        ]
        found: dict[str, Any] = {}
        with moment.reading() as connection:
            # Whoever has asked this often is going through the layer.
            self._reads += 1
            if is_whole := self._reads > _MOST_SINGLE_READS or any(map(_NOT_IN_SQL.search, keys)):
                is_now = not moment.without and versions.head_of(connection, moment.layer.name) == moment.head
                queries = [moment.in_force(self._side, None if is_now else moment.head)]
            for query in queries:
                if table is REVIEWS:
                    found |= versions.load_reviews(connection, query)
                elif table is LINKS:
                    found |= versions.load_rows(connection, query, Link)
                else:
                    found |= versions.load_rows(connection, query, Record)
        if table is not LINKS:
            rows = field_types.under_review(found.values()) if table is REVIEWS else found.values()
            field_types.conform(list(rows), moment.layer)
        self._read, self._is_whole = found | self._read, is_whole
        self._asked.update(keys)
