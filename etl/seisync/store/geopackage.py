"""GeoPackage 1.4 over plain SQLite: the metadata, geometry encoding and R-tree that GDAL expects.

SpatiaLite is not used, because many Python builds cannot load SQLite extensions.
"""

import math
import sqlite3
import struct
from collections.abc import Callable
from pathlib import Path
from typing import Any

import shapely
import sqlalchemy as sa

from seisync.errors import InputError
from seisync.layers import Layer

SRS_ID = 4490
WRITING = {"seisync_writing": True}

_BUSY_TIMEOUT_S = 60
_POINT = struct.Struct("<2sBBiBIdd")
_BOXED = struct.Struct("<2sBBidddd")
_GEOMETRY_TYPES = {"point": "POINT", "line": "MULTILINESTRING", "polygon": "MULTIPOLYGON"}
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
_NOW = "strftime('%Y-%m-%dT%H:%M:%fZ','now')"

_METADATA = (
    "PRAGMA application_id = 1196444487",
    "PRAGMA user_version = 10400",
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


def encode_point(lon: float | None, lat: float | None) -> bytes | None:
    return None if lon is None else _POINT.pack(b"GP", 0, 1, SRS_ID, 1, 1, lon, lat)


def encode_shape(hex_wkb: str | None) -> bytes | None:
    if hex_wkb is None:
        return None
    west, south, east, north = shapely.from_wkb(hex_wkb).bounds
    return _BOXED.pack(b"GP", 0, 3, SRS_ID, west, east, south, north) + bytes.fromhex(hex_wkb)


def wkb_of(blob: bytes) -> bytes:
    return blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :]


def decode_point(blob: bytes | None) -> tuple[float, float] | None:
    """The position in a geometry that seisync or any GIS wrote."""
    if blob is None:
        return None
    if len(blob) == _POINT.size and blob[8] == 1:
        lon, lat = _POINT.unpack(blob)[-2:]
    else:
        shape = shapely.from_wkb(wkb_of(blob))
        lon, lat = (math.nan, math.nan) if shape.is_empty else shape.representative_point().coords[0][:2]
    return None if math.isnan(lon) else (lon, lat)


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


def open_engine(path: Path) -> sa.Engine:
    engine = sa.create_engine(
        sa.URL.create("sqlite", database=str(path)),
        poolclass=sa.NullPool,
        # The driver's own transaction handling lets DDL survive a rollback, so it is switched off.
        connect_args={"isolation_level": None, "timeout": _BUSY_TIMEOUT_S},
    )

    @sa.event.listens_for(engine, "connect")
    def prepare(connection: sqlite3.Connection, _: Any) -> None:
        connection.create_function("ST_IsEmpty", 1, lambda blob: _envelope(blob) is None, deterministic=True)
        for index, name in enumerate(("ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY")):
            connection.create_function(name, 1, _edge(index), deterministic=True)

    @sa.event.listens_for(engine, "begin")
    def begin(connection: sa.Connection) -> None:
        writing = connection.get_execution_options().get("seisync_writing")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")

    return engine


def create_metadata(connection: sa.Connection) -> None:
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


def create_feature_table(connection: sa.Connection, layer: Layer) -> None:
    """An empty feature table with `fid`, `geom` and `id`. Layer names are plain identifiers."""
    table, index = layer.name, f"rtree_{layer.name}_geom"
    run = connection.exec_driver_sql
    shape = _GEOMETRY_TYPES.get(layer.geometry)
    geom = f"geom {shape}, " if shape else ""
    run(f'CREATE TABLE "{table}" (fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, {geom}id TEXT UNIQUE)')
    run(
        "INSERT INTO gpkg_contents (table_name, data_type, identifier, description, srs_id) "
        "VALUES (?, ?, ?, ?, ?)",
        (
            table,
            "features" if shape else "attributes",
            table,
            f"{layer.label_zh} {layer.label}",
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
    # The standard fixes the triggers' names and meanings.
    for name, (event, condition, action) in {
        "insert": ("INSERT", has, put),
        "update2": ("UPDATE OF geom", f"{same_fid} AND NOT {has}", drop),
        "update4": ("UPDATE", f"NOT {same_fid} AND NOT {has}", drop),
        "update5": ("UPDATE", f"NOT {same_fid} AND {has}", drop + put),
        "update6": ("UPDATE OF geom", f"{same_fid} AND {has} AND {had}", drop + put),
        "update7": ("UPDATE OF geom", f"{same_fid} AND {has} AND NOT {had}", put),
        "delete": ("DELETE", "OLD.geom NOTNULL", drop),
    }.items():
        run(f'CREATE TRIGGER {index}_{name} AFTER {event} ON "{table}" WHEN {condition} BEGIN {action} END')


def require_same_geometry(connection: sa.Connection, layer: Layer) -> None:
    query = "SELECT geometry_type_name FROM gpkg_geometry_columns WHERE table_name = ?"
    if (stored := connection.exec_driver_sql(query, (layer.name,)).scalar()) != _GEOMETRY_TYPES.get(
        layer.geometry
    ):
        raise InputError(
            f"layers.{layer.name}.geometry is {layer.geometry}, but its table holds "
            f"{stored or 'no geometry'}. Put the setting back, and define a new layer for the other kind."
        )


def refresh_extent(connection: sa.Connection, layer: Layer) -> None:
    if layer.geometry == "none":
        return
    connection.exec_driver_sql(
        f"UPDATE gpkg_contents SET last_change = {_NOW}, (min_x, min_y, max_x, max_y) = "
        f"(SELECT min(minx), min(miny), max(maxx), max(maxy) FROM rtree_{layer.name}_geom) "
        "WHERE table_name = ?",
        (layer.name,),
    )
