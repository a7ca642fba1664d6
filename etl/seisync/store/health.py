"""A look at a store that neither creates nor migrates it."""

import os
from typing import NamedTuple

import sqlalchemy as sa

from seisync.errors import InputError
from seisync.language import Message
from seisync.store import schema
from seisync.store.backend import Backend

_POSTGIS_VERSION = sa.text("SELECT extversion FROM pg_extension WHERE extname = 'postgis'")
_MAY_WRITE = sa.text(
    "SELECT NOT pg_is_in_recovery() AND NOT current_setting('default_transaction_read_only')::boolean "
    "AND coalesce((SELECT has_schema_privilege(oid, 'CREATE') FROM pg_namespace WHERE nspname = :schema), "
    "has_database_privilege(current_database(), 'CREATE')) "
    "AND NOT EXISTS (SELECT 1 FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace "
    "WHERE n.nspname = :schema AND c.relkind = 'r' AND c.relname LIKE 'seisync\\_%' "
    "AND NOT has_table_privilege(c.oid, 'INSERT'))"
)


class Health(NamedTuple):
    format: int
    """0 for a store that is yet to be made."""
    is_writable: bool
    postgis: str | None = None
    """The extension's version, where the store is in PostgreSQL and it is enabled."""


def health_of(backend: Backend, schema_name: str) -> Health:
    """Raises a `SeisyncError` if the store cannot be opened, is damaged, or is not one of ours."""
    if (path := backend.path) and not path.exists():
        return Health(0, os.access(path.parent, os.W_OK))
    try:
        with backend.connect(writing=False) as connection:
            version = schema.own_version(connection, backend.place)
            if path is None:
                may_write = connection.scalar(_MAY_WRITE, {"schema": schema_name})
                return Health(version, bool(may_write), connection.scalar(_POSTGIS_VERSION))
            if connection.exec_driver_sql("PRAGMA quick_check(1)").scalar() != "ok":
                raise InputError(
                    Message("{path} is damaged. Check the disk, and restore a backup.", path=path)
                )
            # SQLite writes its journal beside the file.
            return Health(version, os.access(path, os.W_OK) and os.access(path.parent, os.W_OK))
    except Exception as error:
        if explanation := backend.explain(error):
            raise explanation from error
        raise
