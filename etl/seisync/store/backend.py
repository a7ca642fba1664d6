"""What differs between the two kinds of database. Everything else is one body of SQLAlchemy code."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from seisync.errors import InputError, SeisyncError
from seisync.language import Message

SRS_ID = 4490
GEOMETRY_TYPES = {"point": "POINT", "line": "MULTILINESTRING", "polygon": "MULTIPOLYGON"}


class CannotMigrateError(InputError):
    """The database is in an earlier format, and this account lacks the rights to bring it up to date."""

    @classmethod
    def of(cls, place: str, version: int, remedy: str) -> "CannotMigrateError":
        return cls(
            Message(
                "{place} is in format {version}, and must be upgraded before anything is written "
                "to it. {remedy}",
                place=place,
                version=version,
                remedy=remedy,
            )
        )


class Backend(ABC):
    place: str
    """Where the database is, for messages. It holds no password."""
    path: Path | None = None
    sql_types: dict[str, str]
    """Column types, by the type of a layer's field."""

    @abstractmethod
    def connect(self, *, writing: bool) -> Any:
        """A context manager for one transaction. Readers see one moment; writers take turns."""

    @abstractmethod
    def explain(self, error: Exception) -> SeisyncError | None:
        """A fault of the database in words; None for any other exception."""

    @abstractmethod
    def table_names(self, connection: sa.Connection) -> set[str]: ...

    @abstractmethod
    def before_migrating(self, connection: sa.Connection, version: int) -> None:
        """Prepare an empty database (version 0), or keep a copy of one in an earlier format.

        Raises `CannotMigrateError`, having written nothing, if the account may not do that.
        """

    @abstractmethod
    def after_migrating(self, connection: sa.Connection) -> None: ...

    @abstractmethod
    def set_aside(self, connection: sa.Connection, suffix: str) -> str:
        """Rename a database that has been copied, so that nothing writes to it. Says where it is."""

    @abstractmethod
    def create_feature_table(
        self, connection: sa.Connection, name: str, shape: str | None, about: str, columns: Sequence[str] = ()
    ) -> None:
        """An empty table with `fid`, `id`, `columns` (in SQL) and, given a shape, an indexed `geom`."""

    @abstractmethod
    def geometry_type(self, connection: sa.Connection, name: str) -> str | None: ...

    @abstractmethod
    def encode(self, wkb: bytes | None) -> Any:
        """Little-endian WKB as a value of `geom`."""

    @abstractmethod
    def decode(self, stored: Any) -> bytes | None:
        """A value of `geom`, written by seisync or by any GIS, as WKB."""

    @abstractmethod
    def as_utf8(self, text: sa.ColumnElement[Any]) -> sa.ColumnElement[Any]:
        """A column of text, to be fetched as bytes."""

    @abstractmethod
    def before_writing_features(self, connection: sa.Connection, name: str) -> None: ...

    @abstractmethod
    def after_writing_features(self, connection: sa.Connection, name: str) -> None: ...

    @abstractmethod
    def insert(
        self, connection: sa.Connection, table: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]
    ) -> None:
        """Add many rows by the quickest way that the database has."""

    @abstractmethod
    def resume_numbering(self, connection: sa.Connection, table: str, column: str) -> None:
        """Carry a counter past the rows that were inserted with their own numbers."""


def backend_of(connection: sa.Connection) -> Backend:
    backend: Backend = connection.get_execution_options()["seisync_backend"]
    return backend
