"""The table that a GIS sees for each layer: its active records, and any edits made to it there."""

import math
import re
import struct
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import sqlalchemy as sa

from seisync.errors import ConflictError, InputError
from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.language import Message, listing
from seisync.layers import Layer
from seisync.libraries import shapely
from seisync.memory import batches, without_collection
from seisync.records.changes import Row
from seisync.records.keyed import KEY, among
from seisync.records.record import Record, exactness_of_each
from seisync.records.state import LayerState
from seisync.store.backend import GEOMETRY_TYPES, backend_of
from seisync.store.field_types import SPARE, conform, converted, is_iso_date, spares_of
from seisync.store.versions import KEYS_AT_ONCE

_POINT = struct.Struct("<BIdd")
_NOT_VALUES = ("fid", "geom", "id")
_WRITTEN_AS = {
    "integer": re.compile("0|-?[1-9][0-9]{0,14}"),
    "real": re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?"),
}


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
    typed_id: str | None = None
    """The id that an added row carries, whether it is free or not."""
    lost: tuple[str, ...] = ()
    """The columns that held a value of this record and are gone. Only `id`, if the whole table is."""


def column_types(layer: Layer, extra_columns: Collection[str] = ()) -> dict[str, str]:
    fields: dict[str, str] = {name: field.type for name, field in layer.fields.items()}
    own = ["imported_id", "origin", "confirmed_by", *([EXACTNESS] if layer.has_exactness else [])]
    return fields | dict.fromkeys([*extra_columns, *own], "text")


def _pictured(record: Record | None, columns: Collection[str]) -> Row:
    """A record as its row shows it, which is with the exactness that most records do not store."""
    if record is None:
        return {}
    return (
        record | {EXACTNESS: exactness.value}
        if EXACTNESS in columns and (exactness := record.exactness)
        else record
    )


def stored_columns(connection: sa.Connection, layer: Layer) -> list[str] | None:
    """The table's value columns, or None if there is no table yet."""
    backend = backend_of(connection)
    if layer.name not in backend.table_names(connection):
        return None
    names = list(connection.exec_driver_sql(f'SELECT * FROM "{layer.name}" LIMIT 0').keys())
    stored = backend.geometry_type(connection, layer.name)
    own = ("fid", "id", *(["geom"] if stored else []))
    if lacking := [name for name in own if name not in map(str.casefold, names)]:
        raise InputError(
            Message(
                "The table {layer} has lost its column {columns}. Give the column its name back in the GIS, "
                "or delete the table there and rebuild it with `seisync adopt --discard`.",
                layer=layer.name,
                columns=listing(lacking),
            )
        )
    if stored != GEOMETRY_TYPES.get(layer.geometry):
        raise InputError(
            Message(
                "layers.{layer}.geometry is {geometry}, but its table holds {stored}. Put the setting "
                "back, and define a new layer for the other kind.",
                layer=layer.name,
                geometry=layer.geometry,
                stored=stored or Message("no geometry"),
            )
        )
    return [name for name in names if name.casefold() not in _NOT_VALUES]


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
        if column["name"].casefold() not in _NOT_VALUES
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


def _shown(records: Sequence[Record], column: str) -> list[Any]:
    """A column of the records' rows."""
    return exactness_of_each(records) if column == EXACTNESS else list(map(dict.get, records, repeat(column)))


def _wkbs(records: Sequence[Record], layer: Layer) -> list[bytes | None]:
    if layer.has_shapes:
        return [bytes.fromhex(row["geometry"]) if "geometry" in row else None for row in records]
    return [_POINT.pack(1, 1, row["lon"], row["lat"]) if "lon" in row else None for row in records]


def _point(wkb: bytes | None) -> tuple[float, float] | tuple[None, None]:
    if wkb and len(wkb) == _POINT.size and wkb[0] == 1:
        lon, lat = _POINT.unpack(wkb)[2:]
    else:
        lon, lat = shapely.bounds(shapely.point_on_surface(shapely.from_wkb(wkb)))[:2].tolist()
    return (None, None) if math.isnan(lon) else (lon, lat)


def _position(wkb: bytes | None, row: Row, layer: Layer) -> Row:
    """The position columns that a stored geometry stands for."""
    from seisync.geo.shapes import anchors, from_hex, to_hex
    from seisync.geo.shapes import conform as conform_shapes

    if layer.geometry != "line" and layer.geometry != "polygon":
        return dict(zip(layer.position_columns, _point(wkb), strict=False))
    drawn = wkb.hex().upper() if wkb else None
    if drawn == row.get("geometry"):
        return {column: row.get(column) for column in layer.position_columns}
    conformed, _ = conform_shapes(from_hex([drawn]), layer.geometry)
    if conformed[0] is None:
        return dict.fromkeys(layer.position_columns)
    lon, lat = anchors(conformed)
    return {"lon": float(lon[0]), "lat": float(lat[0]), "geometry": to_hex(conformed)[0]}


@without_collection()
def find_edits(
    connection: sa.Connection, state: LayerState, only: Collection[str] | None = None
) -> list[OutsideEdit]:
    """Compare the feature table with the history, for all rows or `only` those with the given ids."""
    records = state.active if only is None else among(state.active, {KEY: only})
    expected = records.keys() if only is None else records.keys() & set(only)
    if (stored := stored_columns(connection, state.layer)) is None:
        return [OutsideEdit(record_id, None, {}, {}, lost=("id",)) for record_id in sorted(expected)]
    columns = list(column_types(state.layer, state.extra_columns))
    ours = {name.casefold(): name for name in (*spares_of([dict.fromkeys(stored)]), *columns)}
    read = {name: ours[name.casefold()] for name in stored if name.casefold() in ours}
    table, present = _table(state.layer, read), list(read.values())

    # The exactness follows from the history, so a table that lacks the column has lost nothing.
    columns = [name for name in columns if name != EXACTNESS or name in present]
    absent, shown = [name for name in columns if name not in present], frozenset(columns)
    positions, decode = state.layer.position_columns, backend_of(connection).decode
    nothing = Record()
    row_of: dict[str, int] = {}
    unlike: list[tuple[int, str, Row]] = []
    for rows in _rows_of(connection, table, only):
        fids, ids, *cells = map(list, zip(*rows, strict=True))
        wkbs = list(map(decode, cells.pop(0))) if positions else [None] * len(rows)
        theirs = list(map(records.get, ids, repeat(nothing)))
        differing = {
            at for at, row in enumerate(theirs) if not row or (absent and not row.keys().isdisjoint(absent))
        }
        differing |= _where_unequal(wkbs, _wkbs(theirs, state.layer))
        for name, values in zip(present, cells, strict=True):
            differing |= _where_unequal(values, _shown(theirs, name))
        for at, (fid, record_id) in enumerate(zip(fids, ids, strict=True)):
            if at not in differing and record_id not in row_of:
                row_of[record_id] = fid
                continue
            found = _position(wkbs[at], theirs[at], state.layer) if positions else {}
            found |= {name: values[at] for name, values in zip(present, cells, strict=True)}
            unlike.append((fid, str(record_id or ""), found))
    _undo_retyping(unlike, state)
    conform([found for _, _, found in unlike], state.layer)

    edits: dict[int, OutsideEdit] = {}
    for fid, record_id, found in unlike:
        # A table that a GIS has rewritten no longer keeps ids unique.
        is_record = record_id in state.active and row_of.setdefault(record_id, fid) == fid
        row = _pictured(state.active[record_id], shown) if is_record else {}
        compared = dict.fromkeys([*columns, *spares_of([found]), *positions])
        new = {name: found.get(name) for name in compared if not _same(found.get(name), row.get(name))}
        new |= {name: found[name] for name in positions if new.keys() & set(positions)}
        if not row:
            edits[fid] = OutsideEdit(None, fid, {}, new, typed_id=record_id.strip() or None)
            if (own := row_of.get(record_id)) is not None:
                edits.setdefault(own, OutsideEdit(record_id, own, {}, {}))
        elif new:
            lost = tuple(n for n in absent if n in row and n not in found and n.removesuffix(SPARE) in absent)
            edits[fid] = OutsideEdit(record_id, fid, {n: row[n] for n in new if n in row}, new, lost=lost)
    deleted = [OutsideEdit(record_id, None, {}, {}) for record_id in sorted(expected - row_of.keys())]
    return [*(edits[fid] for fid in sorted(edits)), *deleted]


def _rows_of(
    connection: sa.Connection, table: sa.Table, only: Collection[str] | None
) -> Iterator[Sequence[sa.Row[Any]]]:
    """All rows, or `only` those with the given ids, in order and a batch at a time."""
    query = sa.select(table).order_by(table.c.fid)
    if only is not None:
        # Of many ids that a step writes, most are new.
        only = set(only) if len(only) <= KEYS_AT_ONCE else _ids_among(connection, table, only)
        query = query.where(table.c.id.in_(only)) if len(only) <= KEYS_AT_ONCE else query
    for rows in connection.execute(query).partitions(KEYS_AT_ONCE):
        if wanted := rows if only is None else [row for row in rows if row[1] in only]:
            yield wanted


def _ids_among(connection: sa.Connection, table: sa.Table, ids: Collection[str]) -> set[str]:
    """Those of the ids that the table has."""
    query = sa.select(table.c.id)
    query = query.where(table.c.id.in_(list(ids))) if len(ids) <= KEYS_AT_ONCE else query
    return set(ids).intersection(connection.scalars(query).all())


def _where_unequal(found: list[Any], expected: list[Any]) -> set[int]:
    if found == expected:
        return set()
    return {at for at, (one, other) in enumerate(zip(found, expected, strict=True)) if one != other}


def ids_holding(connection: sa.Connection, layer: Layer, texts: Collection[str]) -> set[str]:
    """The table's ids that have one of the texts in them, as an id that was typed with a space does."""
    if stored_columns(connection, layer) is None:
        return set()
    column = _table(layer, ()).c.id
    holds = (sa.cast(column, sa.Text).contains(text, autoescape=True) for text in texts)
    return set(connection.scalars(sa.select(column).where(sa.or_(*holds))))


def _undo_retyping(rows: list[tuple[int, str, Row]], state: LayerState) -> None:
    """Give a cell its record's text, where it holds what that was read as while the field had a type."""
    cells: dict[tuple[str, str], list[tuple[Row, str]]] = defaultdict(list)
    for _, record_id, found in rows:
        row: Row = state.active.get(record_id, {})
        for name, value in found.items():
            is_typed = isinstance(value, int | float) or is_iso_date(value)
            if is_typed and isinstance(text := row.get(name, row.get(name + SPARE)), str) and text != value:
                cells[name, "date" if isinstance(value, str) else "real"].append((found, text))
    for (name, kind), pairs in cells.items():
        read_as = converted({text for _, text in pairs}, kind, state.layer, name)
        for found, text in pairs:
            if read_as.get(text) == found[name]:
                found[name] = text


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
    # A new layer's first rows are by far the most, and can meet no edit.
    for edit in find_edits(connection, before, ids) if stored is not None or before.active else ():
        if accounted.get((edit.record_id, edit.fid)) != edit:
            raise ConflictError(
                Message(
                    "{layer}: record {record_id} was edited outside seisync. Keep the edit with `seisync "
                    "adopt`, or undo it with `seisync adopt --discard`.",
                    layer=layer.name,
                    record_id=edit.record_id or edit.fid,
                )
            )
    written = {id_: row for id_, row in among(after.active, {KEY: ids}).items() if id_ in ids}
    spares = spares_of(written.values())
    columns = column_types(layer, [*after.extra_columns, *spares])
    if stored is None:
        written = dict(after.active.items())  # A GIS may have deleted the table.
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
        repair_columns(connection, before, after)
        existing = {name.casefold() for name in stored_columns(connection, layer) or ()}
        add_columns(
            connection, layer.name, {n: kind for n, kind in columns.items() if n.casefold() not in existing}
        )
    table = _table(layer, columns)
    if strays := [{"gone": edit.fid} for edit in settled if edit.record_id is None]:
        connection.execute(table.delete().where(table.c.fid == sa.bindparam("gone")), strays)
    if gone := [{"gone": record_id} for record_id in ids - written.keys()]:
        connection.execute(table.delete().where(table.c.id == sa.bindparam("gone")), gone)

    geom = ["geom"] if layer.position_columns else []

    def rows(record_ids: list[str]) -> Iterator[tuple[Any, ...]]:
        for some in batches(record_ids):
            records = [written[record_id] for record_id in some]
            shapes = (map(backend.encode, _wkbs(records, layer)) for _ in geom)
            yield from zip(some, *shapes, *(_shown(records, name) for name in columns), strict=True)

    in_table = _ids_among(connection, table, written)
    keys = ["target", *geom, *(f"c{index}" for index in range(len(columns)))]
    for some in batches(rows([it for it in written if it in in_table])):
        updates = [dict(zip(keys, row, strict=True)) for row in some]
        connection.execute(table.update().where(table.c.id == sa.bindparam("target")), updates)
    if new := [it for it in written if it not in in_table]:
        backend.insert(connection, layer.name, ["id", *geom, *columns], rows(new))
    backend.after_writing_features(connection, layer.name)


def repair_columns(connection: sa.Connection, before: LayerState, after: LayerState) -> None:
    """Put back the columns that the table lacks, and give each the type of its field. Outside edits stay."""
    layer, backend = before.layer, backend_of(connection)
    if layer.name not in backend.table_names(connection):
        return
    kinds, stored = column_types(layer, before.extra_columns), value_kinds(connection, layer.name)
    spelt = {name.casefold(): name for name in stored}
    lacking = [name for name in kinds if name.casefold() not in spelt]
    stale = [
        name
        for name in kinds
        if name not in lacking and (name not in stored or not _suits(connection, name, stored[name], after))
    ]
    # The values in a spare column that no record needs any more belong in the field's own.
    stale += [
        name for name in kinds if name + SPARE in stored.keys() - kinds and name not in (*lacking, *stale)
    ]
    if not lacking and not stale:
        return
    backend.before_writing_features(connection, layer.name)
    edits = {edit.fid: edit for edit in find_edits(connection, before)}
    table, rows = _table(layer, ()), {}
    for fid, record_id in connection.execute(sa.select(table.c.fid, table.c.id)):
        edit = edits.get(fid, OutsideEdit(record_id, fid, {}, {}))
        kept = {name: value for name, value in edit.new.items() if name not in edit.lost}
        rows[fid] = _pictured(before.active.get(edit.record_id or ""), kinds) | kept
    spares = spares_of(rows.values())
    lacking += [name for name in spares if name not in kinds and name not in stored]
    _refill(connection, layer, {name: kinds.get(name, "text") for name in lacking}, rows)
    old_spares = [name + SPARE for name in stale if name + SPARE in stored]
    # An index or a view of the user's may hold on to a column, which is compared rightly in either type.
    with suppress(sa.exc.DBAPIError), connection.begin_nested():
        for name in dict.fromkeys([*stale, *old_spares]):
            column = connection.dialect.identifier_preparer.quote_identifier(spelt[name.casefold()])
            connection.exec_driver_sql(f'ALTER TABLE "{layer.name}" DROP COLUMN {column}')
        renewed = [*stale, *(name for name in old_spares if name in spares)]
        _refill(connection, layer, {name: kinds.get(name, "text") for name in renewed}, rows)


def _suits(connection: sa.Connection, name: str, stored_kind: str, state: LayerState) -> bool:
    if (field := state.layer.fields.get(name)) is None:
        # A column of numbers that a GIS added stays one for as long as it can hold the records' values.
        return stored_kind == "text" or all(
            _WRITTEN_AS[stored_kind].fullmatch(str(row[name])) for row in state.active.values() if name in row
        )
    if field.type != "date" or stored_kind != "text":
        return field.type == stored_kind
    column = _table(state.layer, [name]).c.c0
    return all(map(is_iso_date, connection.scalars(sa.select(column).where(column.is_not(None)).distinct())))


def _refill(
    connection: sa.Connection, layer: Layer, kinds: Mapping[str, str], rows: Mapping[int, Row]
) -> None:
    """Add columns, with the values of `rows`, which are by fid."""
    add_columns(connection, layer.name, kinds)
    table = _table(layer, kinds)
    updates = [
        {"target": fid} | {f"c{index}": row.get(name) for index, name in enumerate(kinds)}
        for fid, row in rows.items()
        if not row.keys().isdisjoint(kinds)
    ]
    if updates:
        connection.execute(table.update().where(table.c.fid == sa.bindparam("target")), updates)
