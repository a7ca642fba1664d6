"""Records, links and reviews as versions: each row is opened by one step and closed by a later one."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import pydantic_core
import sqlalchemy as sa

from seisync.records.changes import Review
from seisync.records.keyed import where_unlike
from seisync.records.link import Link
from seisync.records.record import Record
from seisync.records.state import LayerState
from seisync.store.backend import backend_of
from seisync.store.journal import to_json
from seisync.store.schema import LINKS, RECORDS, REVIEWS, STEPS

KEYS_AT_ONCE = 900
_ROWS_AT_ONCE = 500
_Stored = TypeVar("_Stored", Record, Link)


@dataclass(frozen=True)
class Difference:
    table: sa.TableClause
    opened: list[tuple[str, str, str]]
    """key, status, data"""
    closed: list[str]

    def contents(self) -> Iterator[tuple[str, ...]]:
        """What the hash chain seals."""
        yield from ((self.table.name, "opened", *version) for version in self.opened)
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
    for found in connection.execute(query).partitions(_ROWS_AT_ONCE):
        keys, _, texts = zip(*found, strict=True)
        rows.update(zip(keys, map(kind, pydantic_core.from_json(f"[{','.join(texts)}]")), strict=True))
    return rows


def load_reviews(connection: sa.Connection, query: sa.Select[Any]) -> dict[str, Review]:
    return {key: Review.model_validate_json(data) for key, _, data in connection.execute(query)}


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
    records = [
        _difference(RECORDS, before.active, after.active, lambda row: ("active", to_json(row))),
        _difference(RECORDS, before.retired, after.retired, lambda row: ("retired", to_json(row))),
    ]
    return [
        Difference(RECORDS, records[0].opened + records[1].opened, records[0].closed + records[1].closed),
        _difference(LINKS, before.links, after.links, lambda link: (link.status, to_json(link))),
        _difference(
            REVIEWS,
            before.reviews,
            after.reviews,
            lambda review: (review.status, review.model_dump_json(exclude_defaults=True)),
        ),
    ]


def _difference(
    table: sa.TableClause, before: Mapping[str, Any], after: Mapping[str, Any], encode: Any
) -> Difference:
    before, after = where_unlike(before, after)
    written = [key for key, value in after.items() if (old := before.get(key)) is not value and old != value]
    closed = [key for key in written if key in before] + [key for key in before if key not in after]
    return Difference(table, [(key, *encode(after[key])) for key in written], closed)


def write_difference(connection: sa.Connection, difference: Difference, layer: str, step_id: int) -> None:
    table = difference.table
    current = table.update().where(table.c.layer == layer, table.c.closed_step.is_(None))
    for start in range(0, len(difference.closed), KEYS_AT_ONCE):
        keys = difference.closed[start : start + KEYS_AT_ONCE]
        connection.execute(current.where(table.c.key.in_(keys)).values(closed_step=step_id))
    if rows := [(layer, *version, step_id) for version in difference.opened]:
        backend_of(connection).insert(
            connection, table.name, ["layer", "key", "status", "data", "opened_step"], rows
        )
