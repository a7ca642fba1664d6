"""GeoPackage over plain SQLite: the metadata, geometry encoding and R-tree that GDAL expects.

SpatiaLite is not used, because many Python builds cannot load SQLite extensions.
"""

import math
import os
import re
import sqlite3
import struct
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from functools import lru_cache
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from seisync.errors import SeisyncError, TransientError
from seisync.files import replacing
from seisync.language import Message
from seisync.libraries import shapely
from seisync.store.backend import SRS_ID, Backend, CannotMigrateError

VERSION = "1.2"
"""Of every GeoPackage that seisync makes: the newest that Esri lists for ArcMap 10.7."""

_BUSY_TIMEOUT_S = 60
_WRITERS_CACHE_KIB = 32_000  # Many new rows touch the pages of each index in no order.
_POINT = struct.Struct("<2sBBiBIdd")
_BOXED = struct.Struct("<2sBBidddd")
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
_NOW = "strftime('%Y-%m-%dT%H:%M:%fZ','now')"
_KEPT_COPY = re.compile(r".+\.gpkg\.format[0-9]+")
# SQLite's own words for its common faults.
_CAUSES = (
    Message("attempt to write a readonly database"),
    Message("database disk image is malformed"),
    Message("database or disk is full"),
    Message("disk I/O error"),
    Message("file is not a database"),
    Message("unable to open database file"),
)

_METADATA = (
    "PRAGMA application_id = 1196444487",
    "PRAGMA user_version = 10200",
    """CREATE TABLE gpkg_spatial_ref_sys (srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY,
        organization TEXT NOT NULL, organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL,
        description TEXT)""",
    f"""CREATE TABLE gpkg_contents (table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL,
        identifier TEXT UNIQUE, description TEXT DEFAULT '', last_change DATETIME NOT NULL DEFAULT ({_NOW}),
        min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE,
        srs_id INTEGER REFERENCES gpkg_spatial_ref_sys(srs_id))""",
    """CREATE TABLE gpkg_geometry_columns (
        table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents(table_name), column_name TEXT NOT NULL,
        geometry_type_name TEXT NOT NULL, srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys(srs_id),
        z TINYINT NOT NULL, m TINYINT NOT NULL, PRIMARY KEY (table_name, column_name))""",
    """CREATE TABLE gpkg_extensions (table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL,
        definition TEXT NOT NULL, scope TEXT NOT NULL, UNIQUE (table_name, column_name, extension_name))""",
    # GDAL offers every unregistered table as a layer, unless at least one attribute table is registered.
    """INSERT INTO gpkg_contents (table_name, data_type, identifier)
        VALUES ('seisync_runs', 'attributes', 'seisync_runs')""",
)


def encode(wkb: bytes | None) -> bytes | None:
    """A point needs no envelope in its header."""
    if wkb is None or len(wkb) == _POINT.size - 8:
        return wkb and struct.pack("<2sBBi", b"GP", 0, 1, SRS_ID) + wkb
    west, south, east, north = shapely.from_wkb(wkb).bounds
    return _BOXED.pack(b"GP", 0, 3, SRS_ID, west, east, south, north) + wkb


def wkb_of(blob: bytes) -> bytes:
    return blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :]


# For each row, a trigger of the spatial index asks five times.
@lru_cache(maxsize=1)
def _envelope(blob: bytes | None) -> tuple[float, ...] | None:
    """West, east, south and north; None if the geometry is empty."""
    if blob is None:
        return None
    if blob[3] == 3:
        return _BOXED.unpack_from(blob)[-4:]
    if len(blob) == _POINT.size and blob[8] == 1:
        west, south = east, north = _POINT.unpack(blob)[-2:]
    else:
        west, south, east, north = shapely.from_wkb(wkb_of(blob)).bounds
    return None if math.isnan(west) else (west, east, south, north)


def _edge(index: int) -> Callable[[bytes | None], float | None]:
    return lambda blob: box[index] if (box := _envelope(blob)) else None


@lru_cache(maxsize=16)
def open_engine(path: Path) -> sa.Engine:
    """It holds no connection, only the statements that it has compiled, so a file's stores can share one."""
    engine = sa.create_engine(
        # Never created by connecting: a store that was moved away must not come back empty.
        sa.URL.create("sqlite", database=path.absolute().as_uri(), query={"mode": "rw", "uri": "true"}),
        poolclass=sa.NullPool,
        # The driver's own transaction handling lets DDL survive a rollback, so it is switched off.
        connect_args={"isolation_level": None},
    )

    @sa.event.listens_for(engine, "connect")
    def prepare(connection: sqlite3.Connection, _: Any) -> None:
        connection.execute(f"PRAGMA busy_timeout = {_BUSY_TIMEOUT_S * 1000:.0f}")
        connection.create_function("ST_IsEmpty", 1, lambda blob: _envelope(blob) is None, deterministic=True)
        for index, name in enumerate(("ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY")):
            connection.create_function(name, 1, _edge(index), deterministic=True)

    @sa.event.listens_for(engine, "begin")
    def begin(connection: sa.Connection) -> None:
        if writing := connection.get_execution_options().get("seisync_writing"):
            connection.exec_driver_sql(f"PRAGMA cache_size = -{_WRITERS_CACHE_KIB}")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")

    return engine


def _create_metadata(connection: sa.Connection) -> None:
    from pyproj import CRS

    for statement in _METADATA:
        connection.exec_driver_sql(statement)
    systems = [
        (f"Undefined {kind} SRS", code, "NONE", code, "undefined")
        for kind, code in [("Cartesian", -1), ("geographic", 0)]
    ]
    for code in (4326, SRS_ID):
        crs = CRS.from_epsg(code)
        systems.append((crs.name, code, "EPSG", code, crs.to_wkt("WKT1_GDAL")))
    connection.exec_driver_sql("INSERT INTO gpkg_spatial_ref_sys VALUES (?, ?, ?, ?, ?, NULL)", systems)


def _create_feature_table(
    connection: sa.Connection, table: str, shape: str | None, about: str, columns: Sequence[str]
) -> None:
    index, run = f"rtree_{table}_geom", connection.exec_driver_sql
    geom = f"geom {shape}, " if shape else ""
    values = ", ".join(["id TEXT UNIQUE", *columns])
    # A table of this name that was dropped by hand may have left these behind.
    run(f"DROP TABLE IF EXISTS {index}")
    for listed_in in ("gpkg_extensions", "gpkg_geometry_columns", "gpkg_contents"):
        run(f"DELETE FROM {listed_in} WHERE table_name = ?", (table,))
    run(f'CREATE TABLE "{table}" (fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, {geom}{values})')
    run(
        "INSERT INTO gpkg_contents (table_name, data_type, identifier, description, srs_id) "
        "VALUES (?, ?, ?, ?, ?)",
        (
            table,
            "features" if shape else "attributes",
            table,
            about,
            shape and SRS_ID,
        ),
    )
    if shape is None:
        return
    run("INSERT INTO gpkg_geometry_columns VALUES (?, 'geom', ?, ?, 0, 0)", (table, shape, SRS_ID))
    run(
        "INSERT INTO gpkg_extensions VALUES (?, 'geom', 'gpkg_rtree_index', ?, 'write-only')",
        (table, "http://www.geopackage.org/spec/#extension_rtree"),
    )
    run(f"CREATE VIRTUAL TABLE {index} USING rtree(id, minx, maxx, miny, maxy)")

    has, had = (f"({row}.geom NOTNULL AND NOT ST_IsEmpty({row}.geom))" for row in ("NEW", "OLD"))
    box = "ST_MinX(NEW.geom), ST_MaxX(NEW.geom), ST_MinY(NEW.geom), ST_MaxY(NEW.geom)"
    put, drop = (
        f"INSERT OR REPLACE INTO {index} VALUES (NEW.fid, {box});",
        f"DELETE FROM {index} WHERE id = OLD.fid;",
    )
    same_fid = "OLD.fid = NEW.fid"
    # The standard fixes the triggers' names and meanings. A store made as 1.4 keeps to that version's.
    if run("PRAGMA user_version").scalar_one() >= 10400:
        moving = {
            "update5": ("UPDATE", f"NOT {same_fid} AND {has}", drop + put),
            "update6": ("UPDATE OF geom", f"{same_fid} AND {has} AND {had}", drop + put),
            "update7": ("UPDATE OF geom", f"{same_fid} AND {has} AND NOT {had}", put),
        }
    else:
        moving = {
            # An UPSERT overrides a trigger's OR REPLACE, and would fail unless the old entry went first.
            "update1": ("UPDATE OF geom", f"{same_fid} AND {has}", drop + put),
            "update3": ("UPDATE", f"NOT {same_fid} AND {has}", drop + put),
        }
    for name, (event, condition, action) in {
        "insert": ("INSERT", has, put),
        "update2": ("UPDATE OF geom", f"{same_fid} AND NOT {has}", drop),
        "update4": ("UPDATE", f"NOT {same_fid} AND NOT {has}", drop),
        **moving,
        "delete": ("DELETE", "OLD.geom NOTNULL", drop),
    }.items():
        run(f'CREATE TRIGGER {index}_{name} AFTER {event} ON "{table}" WHEN {condition} BEGIN {action} END')


def cause_of(error: sqlite3.Error) -> str:
    """What SQLite said, as a message if it is one of its common faults."""
    if lost := re.fullmatch("no such table: (.+)", str(error)):
        return Message("no such table: {table}", table=lost[1])
    return next((cause for cause in _CAUSES if cause == str(error)), str(error))


def is_kept_copy(path: Path) -> bool:
    """Whether a file is the copy of a store that was kept before a migration."""
    return bool(_KEPT_COPY.fullmatch(path.name))


def copy_file(source: Path, target: Path) -> None:
    """Copying the bytes would tear a transaction under way, and miss what a GIS has in its log."""
    target.parent.mkdir(parents=True, exist_ok=True)
    target.touch(mode=0o600)
    uri = f"{source.resolve().as_uri()}?mode=rw"
    with (
        closing(sqlite3.connect(uri, uri=True, timeout=_BUSY_TIMEOUT_S, isolation_level=None)) as original,
        closing(sqlite3.connect(target)) as copy,
    ):
        try:
            # `backup` would wait for a lock without end; a read gives up in time, and then holds its view.
            original.execute("BEGIN")
            original.execute("SELECT count(*) FROM sqlite_master").fetchall()
        except sqlite3.OperationalError as error:
            if "locked" in str(error):
                raise TransientError(
                    Message("{source} is locked. Try again when its writer has finished.", source=source)
                ) from error
            raise
        original.backup(copy)
        original.execute("ROLLBACK")
        copy.execute("PRAGMA journal_mode = DELETE")
        if (verdict := copy.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise sqlite3.DatabaseError(" ".join(verdict.split()))


class GeoPackage(Backend):
    sql_types = {"text": "TEXT", "date": "TEXT", "integer": "INTEGER", "real": "REAL"}
    path: Path

    def __init__(self, path: Path) -> None:
        self.path, self.place = path, str(path)
        self._engine = open_engine(path.absolute())

    def connect(self, *, writing: bool) -> Any:
        return self._engine.execution_options(seisync_backend=self, seisync_writing=writing).begin()

    def explain(self, error: Exception) -> SeisyncError | None:
        cause = error.orig if isinstance(error, sa.exc.DBAPIError) else error
        if not isinstance(cause, sqlite3.Error):
            return None
        if "locked" in str(cause) or "busy" in str(cause):
            remedy = Message(
                "Another run, or a GIS in edit mode, holds it. Try again when that has finished."
            )
            return TransientError(Message("{path} is locked. {remedy}", path=self.path, remedy=remedy))
        if "disk is full" in str(cause):
            return TransientError(
                Message(
                    "{path}: the disk is full. Nothing was published. Make room, and run again.",
                    path=self.path,
                )
            )
        if "readonly" in str(cause) or "unable to open" in str(cause):
            remedy = Message(
                "Nothing was published. Check that this account has permission to write to the file and its "
                "folder, and that the disk is not read-only."
            )
        else:
            remedy = Message(
                "Nothing was published. Check the disk; if the file is damaged, restore a backup."
            )
        return SeisyncError(
            Message("{where}: {cause}. {remedy}", where=self.path, cause=cause_of(cause), remedy=remedy)
        )

    def table_names(self, connection: sa.Connection) -> set[str]:
        return set(
            connection.exec_driver_sql("SELECT name FROM sqlite_master WHERE type = 'table'").scalars()
        )

    def before_migrating(self, connection: sa.Connection, version: int) -> None:
        if not version:
            _create_metadata(connection)
            return
        if not (os.access(self.path, os.W_OK) and os.access(self.path.parent, os.W_OK)):
            remedy = Message("Run seisync once as a user who may write to that file and its folder.")
            raise CannotMigrateError.of(self.place, version, remedy)
        with replacing(self.path.with_name(f"{self.path.name}.format{version}")) as draft:
            copy_file(self.path, draft)

    def after_migrating(self, connection: sa.Connection) -> None:
        """A file has no roles, and a GIS would offer views as layers."""

    def set_aside(self, connection: sa.Connection, suffix: str) -> str:
        try:
            return str(self.path.rename(self.path.with_name(f"{self.path.name}.{suffix}")))
        except PermissionError:  # Windows will not rename a file that is open.
            return self.place

    def create_feature_table(
        self, connection: sa.Connection, name: str, shape: str | None, about: str, columns: Sequence[str] = ()
    ) -> None:
        _create_feature_table(connection, name, shape, about, columns)

    def geometry_type(self, connection: sa.Connection, name: str) -> str | None:
        query = "SELECT geometry_type_name FROM gpkg_geometry_columns WHERE table_name = ?"
        found: str | None = connection.exec_driver_sql(query, (name,)).scalar()
        return found

    def encode(self, wkb: bytes | None) -> bytes | None:
        return encode(wkb)

    def decode(self, stored: bytes | None) -> bytes | None:
        return stored and wkb_of(stored)

    def as_utf8(self, text: sa.ColumnElement[Any]) -> sa.ColumnElement[Any]:
        return sa.cast(text, sa.LargeBinary)

    def before_writing_features(self, connection: sa.Connection, name: str) -> None:
        """A writer already has the whole file to itself."""

    def after_writing_features(self, connection: sa.Connection, name: str) -> None:
        if f"rtree_{name}_geom" in self.table_names(connection):
            connection.exec_driver_sql(
                f"UPDATE gpkg_contents SET last_change = {_NOW}, (min_x, min_y, max_x, max_y) = "
                f"(SELECT min(minx), min(miny), max(maxx), max(maxy) FROM rtree_{name}_geom) "
                "WHERE table_name = ?",
                (name,),
            )

    def insert(
        self, connection: sa.Connection, table: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]
    ) -> None:
        names = ", ".join(map(connection.dialect.identifier_preparer.quote_identifier, columns))
        driver: Any = connection.connection.driver_connection
        driver.executemany(f'INSERT INTO "{table}" ({names}) VALUES ({", ".join("?" * len(columns))})', rows)

    def resume_numbering(self, connection: sa.Connection, table: str, column: str) -> None:
        """SQLite counts on from the highest row."""
