"""Opening a store that may be in an earlier format, when it cannot or must not be migrated."""

from contextlib import AbstractContextManager

import sqlalchemy as sa

from seisync.errors import InputError
from seisync.language import Message
from seisync.store.backend import Backend, CannotMigrateError
from seisync.store.schema import RUNS
from seisync.store.store import Store


class _UnmigratedStore(Store):
    """Reads a store as it is. That is sound while every format has the same tables, as 1 and 2 do."""

    def __init__(self, backend: Backend, refusal: str) -> None:
        self._refusal = refusal
        super().__init__(backend)

    def _migrate(self) -> None:
        """The store keeps its format."""

    def writing(self) -> AbstractContextManager[sa.Connection]:
        raise InputError(self._refusal)


def open_store(backend: Backend, *, create: bool = True) -> Store:
    """The store, brought up to date. An account that may not migrate it can still read it."""
    try:
        return Store(backend, create=create)
    except CannotMigrateError as refusal:
        return _UnmigratedStore(backend, str(refusal))


def holds_runs(backend: Backend) -> bool:
    """Whether a store is in use. It is not migrated, since its workspace may run an earlier seisync."""
    if backend.path and not backend.path.exists():
        return False
    with _UnmigratedStore(backend, already_used(backend)).reading() as connection:
        return RUNS.name in backend.table_names(connection) and bool(
            connection.scalar(sa.select(sa.func.count()).select_from(RUNS))
        )


def already_used(backend: Backend) -> Message:
    return Message(
        "{place} already holds runs, and is never written over. Name an unused one.", place=backend.place
    )
