"""Copies a store, with its history and any outside edits, between databases of either kind."""

from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from seisync.errors import InputError
from seisync.store import features
from seisync.store.backend import backend_of
from seisync.store.opening import already_used
from seisync.store.schema import CHANGES, LINKS, RECORDS, REVIEWS, RUNS, STEPS

_BATCH_ROWS = 20_000


def transfer(source: sa.Connection, target: sa.Connection) -> None:
    """Stored text is copied as it is, so the hash chain holds in the copy. The target must be unused."""
    ours, theirs = backend_of(source), backend_of(target)
    if target.scalar(sa.select(sa.func.count()).select_from(RUNS)):
        raise InputError(already_used(theirs))
    for table in (RUNS, STEPS, CHANGES, RECORDS, LINKS, REVIEWS):
        columns = table.c.keys()
        for rows in _batches(source, sa.select(table).order_by(table.c[columns[0]])):
            theirs.insert(target, table.name, columns, rows)
        theirs.resume_numbering(target, table.name, columns[0])

    layers = set(source.scalars(sa.select(RECORDS.c.layer).distinct()))
    for name in sorted(layers & ours.table_names(source)):
        shape = ours.geometry_type(source, name)
        kinds = features.value_kinds(source, name)
        definitions = features.column_definitions(target, kinds)
        theirs.create_feature_table(target, name, shape, name, definitions)
        columns = [*(["geom"] if shape else []), "fid", "id", *kinds]
        query = sa.select(sa.table(name, *(sa.column(sa.quoted_name(c, True)) for c in columns)))
        for rows in _batches(source, query):
            rows = [(theirs.encode(ours.decode(row[0])), *row[1:]) for row in rows] if shape else rows
            theirs.insert(target, name, columns, rows)
        theirs.resume_numbering(target, name, "fid")
        theirs.after_writing_features(target, name)


def _batches(connection: sa.Connection, query: sa.Select[Any]) -> Iterator[list[tuple[Any, ...]]]:
    result = connection.execute(query, execution_options={"yield_per": _BATCH_ROWS})
    return ([tuple(row) for row in rows] for rows in result.partitions(_BATCH_ROWS))
