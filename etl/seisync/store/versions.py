"""Records, links and reviews as versions: each row is opened by one step and closed by a later one."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from typing import Any, Self, TypeVar

import pydantic_core
import sqlalchemy as sa

from seisync.memory import batches
from seisync.records.changes import Review
from seisync.records.keyed import where_unlike
from seisync.records.link import Link
from seisync.records.record import Record
from seisync.records.state import LayerState
from seisync.store.backend import backend_of
from seisync.store.journal import SealedRows, each_to_json
from seisync.store.schema import LINKS, RECORDS, REVIEWS, STEPS

KEYS_AT_ONCE = 900
_ROWS_AT_ONCE = 500
_Stored = TypeVar("_Stored", Record, Link)
_Row = TypeVar("_Row")
_Version = tuple[str, str, str]


@dataclass(frozen=True)
class Difference:
    table: sa.TableClause
    opened: SealedRows
    """key, status, data"""
    closed: list[str]

    @classmethod
    def of(cls, table: sa.TableClause, opened: Iterable[_Version], closed: Iterable[str]) -> Self:
        return cls(table, SealedRows.of((table.name, "opened"), opened), list(closed))

    def contents(self) -> Iterator[tuple[str, ...] | bytes]:
        """What the hash chain seals."""
        yield from self.opened.lines
        yield from ((self.table.name, "closed", key) for key in self.closed)


def versions_at(
    table: sa.TableClause, layer: str, step_id: int | None, without: Sequence[int] = ()
) -> sa.Select[Any]:
    """The versions in force after a step, or now.

    A key that one of the steps in `without` touched keeps the version that it had before the first of them.
    """
    own = table.c.layer == layer
    if step_id is None:
        # Asked directly, SQLite would go through the current rows of every layer.
        in_force: sa.ColumnElement[bool] = table.c.id.in_(
            sa.select(table.c.id).where(own, table.c.closed_step.is_(None)).correlate(None)
        )
    else:
        still_open = table.c.closed_step.is_(None) | (table.c.closed_step > step_id)
        in_force = own & (table.c.opened_step <= step_id)
        if without:
            other = table.alias("other")
            overtaken = sa.exists().where(
                other.c.layer == layer,
                other.c.key == table.c.key,
                other.c.opened_step <= table.c.opened_step,
                other.c.opened_step.in_(without)
                | (other.c.closed_step.in_(without) & (other.c.id != table.c.id)),
            )
            in_force &= (still_open | table.c.closed_step.in_(without)) & ~overtaken
        else:
            in_force &= still_open
    return sa.select(table.c.key, table.c.status, table.c.data).where(in_force).order_by(table.c.id)


def load_rows(connection: sa.Connection, query: sa.Select[Any], kind: type[_Stored]) -> dict[str, _Stored]:
    rows: dict[str, _Stored] = {}
    # One call to the parser for many rows is several times quicker than one per row. For all rows at once
    # it is slower again, and holds the layer in memory three times over.
    for found in connection.execute(_undecoded(connection, query)).partitions(_ROWS_AT_ONCE):
        keys, texts = zip(*found, strict=True)
        rows.update(zip(keys, map(kind, pydantic_core.from_json(b"[%b]" % b",".join(texts))), strict=True))
    return rows


def load_reviews(connection: sa.Connection, query: sa.Select[Any]) -> dict[str, Review]:
    found = connection.execute(_undecoded(connection, query))
    return {key: Review.model_validate_json(data) for key, data in found}


def _undecoded(connection: sa.Connection, query: sa.Select[Any]) -> sa.Select[Any]:
    """The keys and data of `versions_at`. The parser wants UTF-8, which is how the data is stored."""
    key, _, data = query.selected_columns
    return query.with_only_columns(key, backend_of(connection).as_utf8(data))


def tally(
    connection: sa.Connection,
    wanted: Callable[[sa.TableClause], sa.ColumnElement[bool]],
    tables: Sequence[sa.TableClause] = (RECORDS, REVIEWS),
) -> Counter[tuple[str, str]]:
    """How many of the wanted versions of records and reviews there are, by layer and status."""
    counted = Counter[tuple[str, str]]()
    for table in tables:
        group = (table.c.layer, table.c.status)
        query = sa.select(*group, sa.func.count()).where(wanted(table)).group_by(*group)
        counted.update({(layer, status): count for layer, status, count in connection.execute(query)})
    return counted


def head_of(connection: sa.Connection, layer: str) -> int:
    """The layer's last step."""
    return connection.scalar(sa.select(sa.func.max(STEPS.c.id)).where(STEPS.c.layer == layer)) or 0


def hash_of(connection: sa.Connection, layer: str, step_id: int) -> str | None:
    """None if the layer has no such step."""
    found: str | None = connection.scalar(
        sa.select(STEPS.c.hash).where(STEPS.c.layer == layer, STEPS.c.id == step_id)
    )
    return found


def is_current(connection: sa.Connection, state: LayerState) -> bool:
    """Whether the state was read after the step that is still its layer's last."""
    layer = state.layer.name
    is_same_history = state.seal is None or hash_of(connection, layer, state.head) == state.seal
    return is_same_history and head_of(connection, layer) == state.head


def differences(before: LayerState, after: LayerState) -> list[Difference]:
    active, no_longer_active = _unlike(before.active, after.active)
    retired, no_longer_retired = _unlike(before.retired, after.retired)
    links, closed_links = _unlike(before.links, after.links)
    reviews, closed_reviews = _unlike(before.reviews, after.reviews)
    records = chain(_versions(active, repeat("active")), _versions(retired, repeat("retired")))
    asked = ((key, it.status, it.model_dump_json(exclude_defaults=True)) for key, it in reviews.items())
    return [
        Difference.of(RECORDS, records, no_longer_active + no_longer_retired),
        Difference.of(LINKS, _versions(links, (link.status for link in links.values())), closed_links),
        Difference.of(REVIEWS, asked, closed_reviews),
    ]


def _unlike(before: Mapping[str, _Row], after: Mapping[str, _Row]) -> tuple[dict[str, _Row], list[str]]:
    """The rows to be written, and the keys whose versions end."""
    before, after = where_unlike(before, after)
    written = {key: row for key, row in after.items() if (old := before.get(key)) is not row and old != row}
    return written, [key for key in written if key in before] + [key for key in before if key not in after]


def _versions(rows: Mapping[str, Mapping[str, Any]], statuses: Iterable[str]) -> Iterator[_Version]:
    return zip(rows, statuses, chain.from_iterable(map(each_to_json, batches(rows.values()))), strict=False)


def write_difference(connection: sa.Connection, difference: Difference, layer: str, step_id: int) -> None:
    table = difference.table
    current = table.update().where(table.c.layer == layer, table.c.closed_step.is_(None))
    for keys in batches(difference.closed, KEYS_AT_ONCE):
        connection.execute(current.where(table.c.key.in_(keys)).values(closed_step=step_id))
    if difference.opened:
        rows = ((layer, key, status, data, step_id) for key, status, data in difference.opened)
        backend_of(connection).insert(
            connection, table.name, ["layer", "key", "status", "data", "opened_step"], rows
        )
