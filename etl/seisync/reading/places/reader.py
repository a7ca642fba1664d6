"""Read a delivery of places, lines, polygons or keyed rows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from seisync.errors import InputError
from seisync.language import Message, sentences
from seisync.layers import Layer
from seisync.layers.osm_rules import excluding_rules
from seisync.reading.cells.angle_columns import join_angles
from seisync.reading.formats.databases import survey_geopackage
from seisync.reading.formats.delivery import read_delivery
from seisync.reading.formats.detection import find_format
from seisync.reading.formats.vector import plain_path
from seisync.reading.headers import Headers, MissingColumnError
from seisync.reading.options import ReadContext, ReadOptions
from seisync.reading.places.categories import TypeFilter
from seisync.reading.places.combining import combine
from seisync.reading.places.mapping import are_listed_alike, headers_for, map_fields
from seisync.reading.places.rows import needs_name, type_rows
from seisync.reading.places.shapes import with_written_shapes
from seisync.reading.places.tiles import find_cells, join_tiles, likeness
from seisync.reading.result import Reading
from seisync.reading.table import Table, TableRequest, listed, no_text

Mapped = tuple[Table, dict[str, list[str]]]
Reader = tuple[Layer, ReadOptions, ReadContext]
"""The arguments that `read_places` will be given."""


def read_places(path: Path, layer: Layer | None, options: ReadOptions, context: ReadContext) -> Reading:
    """With no layer, the rows are named places with only the fields that every place has."""
    types = _type_filter(layer, options, context)
    tables = read_delivery(path, request_for(types, options, context))
    tables = [join_angles(table, options.columns) for table in tables]
    notes = [note for table in tables for note in table.notes]
    if layer and layer.has_shapes:
        tables = [with_written_shapes(table) for table in tables]
    mapped = _tables_of_places(tables, types.headers, notes)
    parts = [
        type_rows(table, columns, types, options, context.region)
        for table, columns in _joined(mapped, options)
    ]
    tiles, tile_notes = find_cells([table for table, _ in mapped])
    rows_in = sum(len(table.cells) + sum(table.unread.values()) for table, _ in mapped)
    return replace(combine(parts, layer, rows_in, notes + tile_notes), tiles=tiles)


def survey_tiles(tiles: Mapping[str, Path], readers: Sequence[Reader]) -> None:
    """Leave each reader's rows of each GeoPackage in the cache, for a `read_places` in another process."""
    requests = [request_for(_type_filter(*reader), *reader[1:]) for reader in readers]
    # From the last, so that a reader who starts meanwhile shares the work and does not wait at every tile.
    for file, path in sorted(tiles.items(), reverse=True):
        if find_format(path, file) == "gpkg":
            with plain_path(path) as plain:
                survey_geopackage(plain, file, requests)


def _type_filter(layer: Layer | None, options: ReadOptions, context: ReadContext) -> TypeFilter:
    return TypeFilter(layer, options.types, Headers(layer, options.columns), context.misfiled)


def request_for(types: TypeFilter, options: ReadOptions, context: ReadContext) -> TableRequest:
    """What the format readers must know to find the layer's table, and to leave other types unread."""
    layer = types.layer
    usual = layer.types.get("osm", ()) if layer else ()
    tags = usual if options.types is None else options.types
    return TableRequest(
        options.encoding,
        options.sheet,
        types.headers.is_header,
        usual_layers=(layer.name, layer.label_zh) if layer else (),
        choose_types=types.push_down,
        tags=(*(tag for tag in tags if "=" in tag), *options.columns.values()),
        excluded_tags=excluding_rules(layer.osm_excluded, usual, tags) if layer else (),
        surveys=context.surveys,
        hash_of=context.hash_of,
    )


def _joined(mapped: list[Mapped], options: ReadOptions) -> list[Mapped]:
    """Tiles that would be read alike are read as one table, since each table costs as much as many rows."""
    if any(options.columns.get(name) for name in ("lon", "lat", "x", "y", "position")):
        return mapped
    runs = groupby(enumerate(mapped), lambda each: (likeness(each[1][0]) or each[0], each[1][1]))
    return [(join_tiles([table for _, (table, _) in run]), columns) for (_, columns), run in runs]


def _map_columns(table: Table, headers: Headers, notes: list[str]) -> Mapped:
    # An empty list or collection has no headers to check.
    if table.cells.shape == (0, 0) and not table.has_shapes:
        return replace(table, cells=no_text().to_frame("name")), {"name": ["name"]}
    columns, misfits = map_fields(table, headers)
    notes += misfits
    layer = headers.layer
    if table.is_headless and not ("name" in columns if needs_name(layer) else headers.chosen):
        raise MissingColumnError(
            Message(
                "{where}: no column of names or fields is known. {advice}",
                where=table.place,
                advice=table.advice_without_header("name"),
            )
        )
    if layer and not needs_name(layer) and "name" not in columns:
        # With no names to go by, a sheet is of this layer if it has shapes, a position or one of its fields.
        if table.has_shapes or columns.keys() & {*layer.fields, "lon", "x", "position"}:
            return table, columns
        raise MissingColumnError(
            Message(
                "{where}: none of {columns} is a field of {layer}. Add a header row, or point to each "
                "with --column FIELD=HEADER: {fields}.",
                where=table.place,
                columns=listed(table.cells.columns, 20),
                layer=layer.name,
                fields=listed(layer.fields, 30),
            )
        )
    if "name" not in columns:
        where = table.place
        if table.header_row:
            where = Message("{where}, row {row}", where=where, row=table.header_row)
        refusal = Message(
            "{where}: no column of names among {columns}. Add a header row, or point to the "
            "column with --column name=HEADER.",
            where=where,
            columns=listed(table.cells.columns, 20),
        )
        advice = table.advice_without_header("name") if table.header_row else None
        raise MissingColumnError(sentences(refusal, advice))
    return table, columns


def _fields_by_sheet(usable: list[Mapped]) -> dict[str | None, frozenset[str]]:
    """The tables of one sheet are one list, unless they have nothing but names in common."""
    fields: dict[str | None, frozenset[str]] = {}
    for table, columns in usable:
        earlier, own = fields.get(table.sheet, frozenset()), frozenset(columns)
        if table.part and len(earlier & own) < 2 and earlier - own and own - earlier:
            raise InputError(
                Message(
                    "{where}, row {row}: a second table begins here, with other columns. Move it to a sheet "
                    "or file of its own.",
                    where=table.place,
                    row=table.header_row,
                )
            )
        fields[table.sheet] = earlier | own
    return fields


def _tables_of_places(tables: list[Table], headers: Headers, notes: list[str]) -> list[Mapped]:
    """Pass over a workbook's cover and code lists, but never over a whole file."""
    by_file: dict[str, list[Table]] = {}
    for table in tables:
        by_file.setdefault(table.file, []).append(table)
    mapped: list[Mapped] = []
    for file, sheets in by_file.items():
        usable, errors = [], []
        for table in sheets:
            try:
                usable.append(_map_columns(table, headers_for(table, tables, headers), notes))
            except MissingColumnError as error:
                errors.append(error)
                notes.append(
                    Message(
                        "{where} has no column of names and was not read ({rows:,} rows).",
                        where=table.place,
                        rows=len(table.cells),
                    )
                )
        if not usable:
            raise errors[0]
        usable = [each for each in usable if len(each[0].cells) or each[0].unread] or usable[:1]
        is_database = sheets[0].format in ("gpkg", "gdb")
        fields = _fields_by_sheet(usable)
        differ = len(set(fields.values())) > 1 and not are_listed_alike([it for it, _ in usable], headers)
        if len(fields) > 1 and (is_database or differ):
            names = listed(fields, 30)
            raise InputError(
                Message(
                    "{file} holds different tables: {sheets}. Choose one with --sheet.",
                    file=file,
                    sheets=names,
                )
            )
        if len(fields) > 1:
            notes.append(
                Message(
                    "{file}: the sheets {sheets} were read as one table.",
                    file=file,
                    sheets=listed(fields),
                )
            )
        mapped += usable
    return mapped
