"""A store in one schema of a PostgreSQL database with PostGIS."""

import os
import re
import struct
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sa

from seisync.errors import InputError, SeisyncError, TransientError
from seisync.files import bundled
from seisync.language import Message, either, show
from seisync.store.backend import SRS_ID, Backend, CannotMigrateError

_HAS_SRID = 0x20000000
_LOCK_TIMEOUT = "60s"
# A writer whose machine has vanished must not hold the lock for ever.
_KEEP_ALIVE = {"keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}
_MAY_MIGRATE = sa.text(
    "SELECT pg_has_role(tableowner, 'USAGE') AND has_database_privilege(current_database(), 'CREATE') "
    "AND NOT current_setting('transaction_read_only')::boolean "
    "FROM pg_tables WHERE schemaname = :schema AND tablename = 'seisync_format'"
)
# Administrators often keep extensions in a schema of their own.
_REACH_POSTGIS = (
    "SELECT set_config('search_path', concat_ws(', ', current_setting('search_path'), "
    "(SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'postgis'), 'public'), true)"
)
_BARRED_FROM_POSTGIS = sa.text(
    "SELECT extnamespace::regnamespace::text, quote_ident(current_user) FROM pg_extension "
    "WHERE extname = 'postgis' AND NOT has_schema_privilege(extnamespace, 'USAGE')"
)
_MEANINGS = {
    "authentication failed": Message("the account or the password is wrong"),
    "no password supplied": Message("no password was given"),
    "permission denied|must be owner": Message("the account lacks a right"),
    'database ".*" does not exist': Message("the server has no such database"),
    "Connection refused|timeout expired|resolve host|translate host": Message("the server cannot be reached"),
    "closed the connection|terminating connection|connection is lost": Message("the connection was cut"),
    "No space left": Message("the server's disk is full"),
}
_engines: dict[sa.URL, sa.Engine] = {}


def _forget_inherited_connections() -> None:
    """A forked process must not speak on its parent's connections, nor close them."""
    for engine in _engines.values():
        engine.dispose(close=False)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_inherited_connections)


def parse_url(text: str) -> sa.URL:
    """The text is never quoted back, since it may hold a password."""
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        url = None
    if (
        url is None
        or url.get_backend_name() not in ("postgresql", "postgres", "postgis")
        or not url.database
        or "@" in (url.host or "")
    ):
        raise InputError(
            Message(
                "The database address is not of the form postgresql://USER@HOST:PORT/DATABASE. Leave the "
                "password out, and give it in PGPASSWORD or ~/.pgpass."
            )
        )
    return url.set(drivername="postgresql+psycopg")


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _run(connection: sa.Connection, statements: str) -> None:
    connection.exec_driver_sql(statements, execution_options={"no_parameters": True})


def _schemas(connection: sa.Connection) -> set[str]:
    return set(connection.scalars(sa.text("SELECT nspname FROM pg_namespace")))


def _cause_of(error: Exception) -> str:
    """The first line of what the server or the driver said. A common fault is named in Chinese before it."""
    words = " ".join(str(error).partition("\n")[0].split())
    meaning = next((meaning for sign, meaning in _MEANINGS.items() if re.search(sign, words)), None)
    return either(words, f"{show(meaning, 'zh')}（{words}）") if meaning else words


class PostGIS(Backend):
    sql_types = {"text": "TEXT", "date": "TEXT", "integer": "BIGINT", "real": "DOUBLE PRECISION"}

    def __init__(self, url: sa.URL, schema: str) -> None:
        self.url, self.schema = url, schema
        shown = sa.URL.create("postgresql", url.username, None, url.host, url.port, url.database)
        self.place = Message("{address}, schema {schema}", address=shown, schema=schema)
        if url not in _engines:
            _engines[url] = sa.create_engine(
                url,
                pool_size=2,
                max_overflow=-1,
                pool_pre_ping=True,
                hide_parameters=True,
                # A prepared statement would outlive a change of schema on a pooled connection.
                connect_args={
                    "connect_timeout": 15,
                    "prepare_threshold": None,
                    "application_name": "seisync",
                    **_KEEP_ALIVE,
                },
            )

    @contextmanager
    def connect(self, *, writing: bool) -> Iterator[sa.Connection]:
        with _engines[self.url].execution_options(seisync_backend=self).begin() as connection:
            mode = "READ COMMITTED" if writing else "REPEATABLE READ READ ONLY"
            settings = [
                f"SET TRANSACTION ISOLATION LEVEL {mode}",
                f"SET LOCAL lock_timeout = '{_LOCK_TIMEOUT}'",
            ]
            settings += [f"SET LOCAL search_path = {_quoted(self.schema)}", _REACH_POSTGIS]
            settings += [f"SET LOCAL tcp_{name} = {value}" for name, value in _KEEP_ALIVE.items() if writing]
            _run(connection, "; ".join(settings))
            if writing:
                connection.execute(
                    sa.select(sa.func.pg_advisory_xact_lock(sa.func.hashtext(f"seisync {self.schema}")))
                )
            yield connection

    def explain(self, error: Exception) -> SeisyncError | None:
        import psycopg

        cause = error.orig if isinstance(error, sa.exc.DBAPIError) else error
        if not isinstance(cause, psycopg.Error):
            return None
        words, state = _cause_of(cause), cause.sqlstate or ""
        if state == "55P03":
            return TransientError(
                Message(
                    "{place} is locked. Try again when the other run, or the GIS, has finished.",
                    place=self.place,
                )
            )
        if state == "42501" or "authentication failed" in words or "no password supplied" in words:
            return InputError(
                Message(
                    "{place}: {cause}. Check the account, its password and its rights.",
                    place=self.place,
                    cause=words,
                )
            )
        if isinstance(cause, psycopg.OperationalError | psycopg.InterfaceError):
            return TransientError(
                Message(
                    "{place}: {cause}. A step is published whole or not at all. Check the server and its "
                    "disk, and run again.",
                    place=self.place,
                    cause=words,
                )
            )
        return SeisyncError(
            Message("{place}: {cause}. Nothing was published.", place=self.place, cause=words)
        )

    def table_names(self, connection: sa.Connection) -> set[str]:
        query = sa.text("SELECT tablename FROM pg_tables WHERE schemaname = :schema")
        return set(connection.scalars(query, {"schema": self.schema}))

    def stores_beside(self, connection: sa.Connection, prefix: str) -> list[str]:
        """What follows `prefix` in the names of the other schemas that hold a store."""
        query = sa.text("SELECT schemaname FROM pg_tables WHERE tablename = 'seisync_format' ORDER BY 1")
        return [name.removeprefix(prefix) for name in connection.scalars(query) if name.startswith(prefix)]

    def before_migrating(self, connection: sa.Connection, version: int) -> None:
        if version:
            self._keep_copy(connection, version)
            return
        if barred := connection.execute(_BARRED_FROM_POSTGIS).first():
            raise InputError(
                Message(
                    "{place}: PostGIS is in the schema {schema}, which this account may not use. Have an "
                    "administrator run GRANT USAGE ON SCHEMA {schema} TO {account}.",
                    place=self.place,
                    schema=barred[0],
                    account=barred[1],
                )
            )
        if not connection.scalar(sa.text("SELECT 1 FROM pg_extension WHERE extname = 'postgis'")):
            try:
                _run(connection, "CREATE EXTENSION IF NOT EXISTS postgis SCHEMA public")
            except sa.exc.DBAPIError as error:
                raise InputError(
                    Message(
                        "{place}: PostGIS is not enabled, and this account could not "
                        "enable it. Install it, and have an administrator run CREATE EXTENSION postgis "
                        "in that database.",
                        place=self.place,
                    )
                ) from error
        if self.schema not in _schemas(connection):
            _run(connection, f"CREATE SCHEMA {_quoted(self.schema)}")

    def _keep_copy(self, connection: sa.Connection, version: int) -> None:
        if not connection.scalar(_MAY_MIGRATE, {"schema": self.schema}):
            remedy = Message(
                "Run seisync once with the account that owns its tables, which needs the right "
                "to create schemas."
            )
            raise CannotMigrateError.of(self.place, version, remedy)
        # A schema that has the name already is never dropped: it may be another workspace's store.
        taken, name, serial = _schemas(connection), f"format{version}_{self.schema}", 1
        while name in taken:
            serial += 1
            name = f"format{version}_{self.schema}_{serial}"
        _run(connection, f"CREATE SCHEMA {_quoted(name)}")
        for table in map(_quoted, self.table_names(connection)):
            _run(connection, f"CREATE TABLE {_quoted(name)}.{table} AS TABLE {table}")

    def after_migrating(self, connection: sa.Connection) -> None:
        for script in ("views.sql", "auditor.sql"):
            _run(connection, (bundled("sql") / "postgis" / script).read_text(encoding="utf-8"))

    def set_aside(self, connection: sa.Connection, suffix: str) -> str:
        name = f"{suffix}_{self.schema}"
        _run(connection, f"ALTER SCHEMA {_quoted(self.schema)} RENAME TO {_quoted(name)}")
        return Message("the schema {name}", name=name)

    def create_feature_table(
        self, connection: sa.Connection, name: str, shape: str | None, about: str, columns: Sequence[str] = ()
    ) -> None:
        geom = f"geom geometry({shape}, {SRS_ID}), " if shape else ""
        fid = "fid BIGINT GENERATED BY DEFAULT AS IDENTITY PRIMARY KEY"
        comment = about.replace("'", "''")
        values = ", ".join(["id TEXT UNIQUE", *columns])
        # Not through `_run`: SQLAlchemy quoted these columns, and doubled any % for the driver to undo.
        connection.exec_driver_sql(f"CREATE TABLE {_quoted(name)} ({fid}, {geom}{values})")
        _run(connection, f"COMMENT ON TABLE {_quoted(name)} IS '{comment}'")
        if shape:
            _run(connection, f"CREATE INDEX ON {_quoted(name)} USING gist (geom)")

    def geometry_type(self, connection: sa.Connection, name: str) -> str | None:
        query = sa.text(
            "SELECT upper(substring(format_type(atttypid, atttypmod) FROM '\\((\\w+)')) FROM pg_attribute "
            "WHERE attrelid = to_regclass(:table) AND attname = 'geom'"
        )
        found: str | None = connection.scalar(query, {"table": f"{_quoted(self.schema)}.{_quoted(name)}"})
        return found

    def encode(self, wkb: bytes | None) -> str | None:
        """PostGIS reads and writes a geometry as hex WKB with the SRID after the type."""
        if wkb is None:
            return None
        (kind,) = struct.unpack_from("<I", wkb, 1)
        return (struct.pack("<BII", 1, kind | _HAS_SRID, SRS_ID) + wkb[5:]).hex()

    def decode(self, stored: str | None) -> bytes | None:
        if stored is None:
            return None
        ewkb = bytes.fromhex(stored)
        order = "<" if ewkb[0] else ">"
        (kind,) = struct.unpack_from(f"{order}I", ewkb, 1)
        return ewkb[:1] + struct.pack(f"{order}I", kind & ~_HAS_SRID) + ewkb[9 if kind & _HAS_SRID else 5 :]

    def as_utf8(self, text: sa.ColumnElement[Any]) -> sa.ColumnElement[Any]:
        return sa.func.convert_to(text, "UTF8")

    def before_writing_features(self, connection: sa.Connection, name: str) -> None:
        # Or a GIS could save a row between seisync's look at it and seisync's write.
        _run(connection, f"LOCK TABLE {_quoted(name)} IN SHARE ROW EXCLUSIVE MODE")

    def after_writing_features(self, connection: sa.Connection, name: str) -> None:
        """PostgreSQL keeps a table's extent and index up by itself."""

    def insert(
        self, connection: sa.Connection, table: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]
    ) -> None:
        statement = f"COPY {_quoted(table)} ({', '.join(map(_quoted, columns))}) FROM STDIN"
        driver: Any = connection.connection.driver_connection
        with driver.cursor() as cursor, cursor.copy(statement) as copy:
            for row in rows:
                copy.write_row(row)

    def resume_numbering(self, connection: sa.Connection, table: str, column: str) -> None:
        sequence = f"pg_get_serial_sequence('{_quoted(table)}', '{column}')"
        _run(connection, f"SELECT setval({sequence}, max({column})) FROM {_quoted(table)}")
