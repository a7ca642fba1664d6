"""The table that a GIS sees for each layer: its active records, and any edits made to it there."""

import math
import struct
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import shapely
import sqlalchemy as sa

from seisync.errors import ConflictError, InputError
from seisync.geo import shapes
from seisync.language import Message
from seisync.layers import Layer
from seisync.records.changes import Row
from seisync.records.state import LayerState
from seisync.store.backend import GEOMETRY_TYPES, backend_of

_POINT = struct.Struct("<BIdd")
_NOT_VALUES = ("fid", "geom", "id")


@dataclass(frozen=True)
class OutsideEdit:
    """A row of the feature table that is not what seisync last wrote."""

    record_id: str | None
    """None for a row that someone added."""
    fid: int | None
    """None for a row that someone deleted."""
    old: Row
    new: Row
    """The columns that differ; an emptied one is None."""


def column_types(layer: Layer, extra_columns: Collection[str] = ()) -> dict[str, str]:
    fields: dict[str, str] = {name: field.type for name, field in layer.fields.items()}
    return fields | dict.fromkeys([*extra_columns, "imported_id", "origin", "confirmed_by"], "text")


def stored_columns(connection: sa.Connection, layer: Layer) -> list[str] | None:
    """The table's value columns, or None if there is no table yet."""
    backend = backend_of(connection)
    if layer.name not in backend.table_names(connection):
        return None
    if (stored := backend.geometry_type(connection, layer.name)) != GEOMETRY_TYPES.get(layer.geometry):
        raise InputError(
            Message(
                "layers.{layer}.geometry is {geometry}, but its table holds {stored}. Put the setting "
                "back, and define a new layer for the other kind.",
                layer=layer.name,
                geometry=layer.geometry,
                stored=stored or Message("no geometry"),
            )
        )
    names = connection.exec_driver_sql(f'SELECT * FROM "{layer.name}" LIMIT 0').keys()
    return [name for name in names if name not in _NOT_VALUES]


def value_kinds(connection: sa.Connection, table: str) -> dict[str, str]:
    """A table's value columns, each as `text`, `integer` or `real`."""
    with warnings.catch_warnings(action="ignore", category=sa.exc.SAWarning):  # of the geometry's type
        columns = sa.inspect(connection).get_columns(table)
    kinds = {sa.Integer: "integer", sa.Float: "real"}
    return {
        column["name"]: next(
            (kind for type_, kind in kinds.items() if isinstance(column["type"], type_)), "text"
        )
        for column in columns
        if column["name"] not in _NOT_VALUES
    }


def column_definitions(connection: sa.Connection, kinds: Mapping[str, str]) -> list[str]:
    quote, sql_types = (
        connection.dialect.identifier_preparer.quote_identifier,
        backend_of(connection).sql_types,
    )
    return [f"{quote(name)} {sql_types[kind]}" for name, kind in kinds.items()]


def add_columns(connection: sa.Connection, table: str, kinds: Mapping[str, str]) -> None:
    for definition in column_definitions(connection, kinds):
        connection.exec_driver_sql(f'ALTER TABLE "{table}" ADD COLUMN {definition}')


def _table(layer: Layer, columns: Collection[str]) -> sa.Table:
    # Imported headers may hold any character, so they are bound under keys of our own.
    values = (sa.Column[object](name, key=f"c{index}", quote=True) for index, name in enumerate(columns))
    own = (sa.Column[object](name) for name in ("fid", "id", *(["geom"] if layer.position_columns else [])))
    return sa.Table(layer.name, sa.MetaData(), *own, *values)


def _wkb(row: Row, layer: Layer) -> bytes | None:
    if layer.has_shapes:
        return bytes.fromhex(row["geometry"]) if "geometry" in row else None
    return _POINT.pack(1, 1, row["lon"], row["lat"]) if "lon" in row else None


def _point(wkb: bytes | None) -> tuple[float, float] | tuple[None, None]:
    if wkb and len(wkb) == _POINT.size and wkb[0] == 1:
        lon, lat = _POINT.unpack(wkb)[2:]
    else:
        lon, lat = shapely.bounds(shapely.point_on_surface(shapely.from_wkb(wkb)))[:2].tolist()
    return (None, None) if math.isnan(lon) else (lon, lat)


def _position(wkb: bytes | None, row: Row, layer: Layer) -> Row:
    """The position columns that a stored geometry stands for."""
    if layer.geometry != "line" and layer.geometry != "polygon":
        return dict(zip(layer.position_columns, _point(wkb), strict=False))
    drawn = wkb.hex().upper() if wkb else None
    if drawn == row.get("geometry"):
        return {column: row.get(column) for column in layer.position_columns}
    conformed, _ = shapes.conform(shapes.from_hex([drawn]), layer.geometry)
    if conformed[0] is None:
        return dict.fromkeys(layer.position_columns)
    lon, lat = shapes.anchors(conformed)
    return {"lon": float(lon[0]), "lat": float(lat[0]), "geometry": shapes.to_hex(conformed)[0]}


def find_edits(
    connection: sa.Connection, state: LayerState, only: Collection[str] | None = None
) -> list[OutsideEdit]:
    """Compare the feature table with the history, for all rows or `only` those with the given ids."""
    stored = stored_columns(connection, state.layer)
    columns = list(column_types(state.layer, state.extra_columns))
    present = [name for name in columns if name in (stored or ())]
    table = _table(state.layer, present)
    query = sa.select(table)
    if only is not None and len(only) <= 1000:
        query = query.where(table.c.id.in_(list(only)))

    edits, seen = [], set()
    positions, decode = state.layer.position_columns, backend_of(connection).decode
    compared = [*columns, *positions]
    is_whole = present == columns
    for fid, record_id, *values in connection.execute(query).all() if stored is not None else ():
        if only is not None and record_id not in only:
            continue
        seen.add(record_id)
        row: Row = state.active.get(record_id, {})
        wkb = decode(values.pop(0)) if positions else None
        if row and is_whole and values == [*map(row.get, present)] and wkb == _wkb(row, state.layer):
            continue
        found = _position(wkb, row, state.layer) if positions else {}
        found |= zip(present, values, strict=True)
        new = {name: found.get(name) for name in compared if not _same(found.get(name), row.get(name))}
        if new or not row:
            new |= {name: found[name] for name in positions if new.keys() & set(positions)}
            edits.append(
                OutsideEdit(row.get("id"), fid, {name: row[name] for name in new if name in row}, new)
            )
    expected = state.active.keys() if only is None else state.active.keys() & set(only)
    return edits + [OutsideEdit(record_id, None, {}, {}) for record_id in sorted(expected - seen)]


def _same(found: object, expected: object) -> bool:
    if found == expected:
        return True
    if found in (None, ""):
        return expected in (None, "")
    return expected is not None and str(found) == str(expected)


def write_features(
    connection: sa.Connection,
    before: LayerState,
    after: LayerState,
    changed_ids: Collection[str],
    settled: Collection[OutsideEdit] = (),
) -> None:
    """Bring the changed rows up to date. Only the outside edits named in `settled` may be overwritten."""
    layer, backend = after.layer, backend_of(connection)
    if (stored := stored_columns(connection, layer)) is not None:
        backend.before_writing_features(connection, layer.name)
    ids = {*changed_ids, *(edit.record_id for edit in settled if edit.record_id)}
    accounted = {(edit.record_id, edit.fid): edit for edit in settled}
    for edit in find_edits(connection, before, ids):
        if accounted.get((edit.record_id, edit.fid)) != edit:
            raise ConflictError(
                Message(
                    "{layer}: record {record_id} was edited outside seisync. Keep the edit with `seisync "
                    "adopt`, or undo it with `seisync adopt --discard`.",
                    layer=layer.name,
                    record_id=edit.record_id or edit.fid,
                )
            )
    columns, existing = column_types(layer, after.extra_columns), {name.casefold() for name in stored or ()}
    if stored is None:
        # All columns at once, since SQLite reads its whole schema again after each that is added.
        about = f"{layer.label_zh} {layer.label}"
        backend.create_feature_table(
            connection,
            layer.name,
            GEOMETRY_TYPES.get(layer.geometry),
            about,
            column_definitions(connection, columns),
        )
    else:
        add_columns(
            connection, layer.name, {n: kind for n, kind in columns.items() if n.casefold() not in existing}
        )
    table = _table(layer, columns)
    if strays := [{"gone": edit.fid} for edit in settled if edit.record_id is None]:
        connection.execute(table.delete().where(table.c.fid == sa.bindparam("gone")), strays)
    if gone := [{"gone": record_id} for record_id in ids - after.active.keys()]:
        connection.execute(table.delete().where(table.c.id == sa.bindparam("gone")), gone)

    geom = ["geom"] if layer.position_columns else []

    def values(record_id: str) -> tuple[object, ...]:
        row = after.active[record_id]
        return (record_id, *(backend.encode(_wkb(row, layer)) for _ in geom), *map(row.get, columns))

    in_table = set(connection.execute(sa.select(table.c.id)).scalars())
    written = [record_id for record_id in after.active if record_id in ids]
    keys = ["target", *geom, *(f"c{index}" for index in range(len(columns)))]
    if updates := [dict(zip(keys, values(id_), strict=True)) for id_ in written if id_ in in_table]:
        connection.execute(table.update().where(table.c.id == sa.bindparam("target")), updates)
    if inserts := [values(id_) for id_ in written if id_ not in in_table]:
        backend.insert(connection, layer.name, ["id", *geom, *columns], inserts)
    backend.after_writing_features(connection, layer.name)
