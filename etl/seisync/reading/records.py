"""Read a delivery into typed records, accounting for every row."""

from collections import Counter
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import pandas as pd

from seisync.columns import among
from seisync.errors import InputError
from seisync.geo.divisions import Divisions
from seisync.language import Message
from seisync.layers import Layer
from seisync.reading.earthquakes.catalogues import read_catalogue
from seisync.reading.formats.delivery import read_delivery
from seisync.reading.headers import Headers, MissingColumnError
from seisync.reading.options import ReadOptions
from seisync.reading.places.categories import TypeFilter
from seisync.reading.places.identity import identify, identify_by_key, key_conflicts
from seisync.reading.places.rows import CORE_COLUMNS, Rows, layer_fields, needs_name, type_rows
from seisync.reading.places.shapes import with_written_shapes
from seisync.reading.places.tiles import find_cells, join_tiles, likeness
from seisync.reading.result import Reading
from seisync.reading.statistics.standardising import StatisticalHeaders, standardise
from seisync.reading.table import Surveys, Table, TableRequest, listed, no_text

_NO_OPTIONS = ReadOptions()

Mapped = tuple[Table, dict[str, list[str]]]


def read_records(
    path: Path | str,
    layer: Layer | None = None,
    options: ReadOptions = _NO_OPTIONS,
    *,
    region: str | None = None,
    divisions: Divisions | None = None,
    surveys: Surveys | None = None,
) -> Reading:
    """Read a file, a folder or a zip into records in CGCS2000.

    Raises InputError if the whole of it is unusable or ambiguous; a faulty row is quarantined.
    `region` is a division code that only helps to resolve names such as 朝阳区. `divisions` are
    those in which a table of statistics looks up its names, where the built-in ones will not do.
    `surveys` may be one dictionary for every reading of the same bytes, which then go faster.
    """
    if layer and layer.kind.reader == "earthquakes":
        return read_catalogue(Path(path), layer, options)
    headers = (StatisticalHeaders if layer and layer.kind.reader == "statistics" else Headers)(
        layer, options.columns
    )
    types = TypeFilter(layer, options.types, headers)
    tags = options.types if options.types is not None else layer.types.get("osm", ()) if layer else ()
    request = TableRequest(
        options.encoding,
        options.sheet,
        headers.is_header,
        usual_layers=(layer.name, layer.label_zh) if layer else (),
        choose_types=types.push_down,
        tags=(*(tag for tag in tags if "=" in tag), *options.columns.values()),
        surveys={} if surveys is None else surveys,
    )
    tables = read_delivery(Path(path), request)
    if layer and layer.kind.reader == "statistics":
        return _read_statistics(tables, layer, headers, options, region, divisions)
    notes = [note for table in tables for note in table.notes]
    if layer and layer.has_shapes:
        tables = [with_written_shapes(table) for table in tables]
    mapped = _tables_of_places(tables, headers, notes)
    parts = [type_rows(table, columns, types, options, region) for table, columns in _joined(mapped, options)]
    tiles, tile_notes = find_cells([table for table, _ in mapped])
    rows_in = sum(len(table.cells) + sum(table.unread.values()) for table, _ in mapped)
    return replace(_combine(parts, layer, rows_in, notes + tile_notes), tiles=tiles)


def _joined(mapped: list[Mapped], options: ReadOptions) -> list[Mapped]:
    """Tiles that would be read alike are read as one table, since each table costs as much as many rows."""
    if any(options.columns.get(name) for name in ("lon", "lat", "x", "y", "position")):
        return mapped
    runs = groupby(enumerate(mapped), lambda each: (likeness(each[1][0]) or each[0], each[1][1]))
    return [(join_tiles([table for _, (table, _) in run]), columns) for (_, columns), run in runs]


def _read_statistics(
    tables: list[Table],
    layer: Layer,
    headers: Headers,
    options: ReadOptions,
    region: str | None,
    divisions: Divisions | None,
) -> Reading:
    parts, notes, rows_in = [], [], 0
    errors: dict[str, MissingColumnError | None] = {}
    for table in tables:
        try:
            standard = standardise(table, layer, headers, options, region, divisions)
        except MissingColumnError as error:
            errors.setdefault(table.file, error)
            notes.append(
                Message(
                    "{place} holds no {layer} figures and was not read.", place=table.place, layer=layer.name
                )
            )
            continue
        errors[table.file] = None
        rows = type_rows(standard.table, standard.columns, TypeFilter(layer, (), headers), options, region)
        rows.filtered.update(standard.left_out)
        parts.append(replace(rows, columns=standard.headers))
        notes += standard.table.notes
        rows_in += len(standard.table.cells) + standard.left_out.total()
    for unread in filter(None, errors.values()):
        raise unread
    return _combine(parts, layer, rows_in, notes)


def _map_columns(table: Table, headers: Headers) -> Mapped:
    if (
        table.cells.shape == (0, 0) and not table.has_shapes
    ):  # An empty list or collection has no headers to check.
        return replace(table, cells=no_text().to_frame("name")), {"name": ["name"]}
    columns = headers.assign(
        table.place,
        list(table.cells),
        lambda header: table.cells[header].dropna(),
        has_shapes=table.has_shapes,
    )
    layer = headers.layer
    if layer and not needs_name(layer) and "name" not in columns:
        # With no names to go by, a sheet is of this layer if it has shapes, a position or one of its fields.
        if table.has_shapes or columns.keys() & {*layer.fields, "lon", "x", "position"}:
            return table, columns
        raise MissingColumnError(
            Message(
                "{place}: none of {columns} is a field of {layer}. Add a header row, or point to each "
                "with --column FIELD=HEADER: {fields}.",
                place=table.place,
                columns=listed(table.cells.columns, 20),
                layer=layer.name,
                fields=listed(layer.fields, 30),
            )
        )
    if "name" not in columns:
        row = Message(", row {header_row}", header_row=table.header_row) if table.header_row else ""
        raise MissingColumnError(
            Message(
                "{place}{row}: no column of names among {columns}. Add a header row, or point to the "
                "column with --column name=HEADER.",
                place=table.place,
                row=row,
                columns=listed(table.cells.columns, 20),
            )
        )
    return table, columns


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
                usable.append(_map_columns(table, headers))
            except MissingColumnError as error:
                errors.append(error)
                notes.append(
                    Message(
                        "{place} has no column of names and was not read ({n:,} rows).",
                        place=table.place,
                        n=len(table.cells),
                    )
                )
        if not usable:
            raise errors[0]
        usable = [each for each in usable if len(each[0].cells) or each[0].unread] or usable[:1]
        is_database = sheets[0].format in ("gpkg", "gdb")
        if len(usable) > 1 and (is_database or len({frozenset(columns) for _, columns in usable}) > 1):
            names = listed((table.sheet for table, _ in usable), 30)
            raise InputError(
                Message(
                    "{file} holds different tables: {names}. Choose one with --sheet.", file=file, names=names
                )
            )
        if len(usable) > 1:
            notes.append(
                Message(
                    "{file}: the sheets {usable} were read as one table.",
                    file=file,
                    usable=listed((table.sheet for table, _ in usable)),
                )
            )
        mapped += usable
    return mapped


def _combine(parts: list[Rows], layer: Layer | None, rows_in: int, notes: list[str]) -> Reading:
    fields = [*CORE_COLUMNS, *layer_fields(layer), *(["geometry"] if layer and layer.has_shapes else [])]
    rows = pd.concat([part.records for part in parts], ignore_index=True)
    extras = tuple(rows.columns.drop(fields))
    rows = rows.astype(dict.fromkeys(extras, "str"))
    reasons = pd.concat([part.reasons for part in parts], ignore_index=True).astype("str")
    if layer and layer.key:
        reasons = reasons.fillna(key_conflicts(rows[reasons.isna()], layer.key, fields))
    faulty = reasons.notna()
    quarantine = rows.loc[faulty, ["source_file", "source_row", "id", "name"]].assign(reason=reasons[faulty])
    keyed = layer is not None and bool(layer.key)
    identified = (
        identify_by_key(rows[~faulty], layer.key) if layer and keyed else identify(rows[~faulty], fields)
    )
    records = identified.records.reset_index(drop=True)

    filtered = sum((part.filtered for part in parts), Counter(duplicates=int((~faulty).sum()) - len(records)))
    notes = [*notes, *(note for part in parts for note in part.notes), *identified.notes]
    other_types: Counter[str] = Counter()
    for part in parts:
        other_types.update(part.other_types)
    if other_types:
        ranked = sorted(other_types.items(), key=lambda item: (-item[1], item[0]))
        notes.append(
            Message(
                "Other types, with their rows: {ranked}.",
                ranked=listed((f"{kind} ({count:,})" for kind, count in ranked)),
            )
        )
    if needs_name(layer) and len(records) and not records["name"].str.contains("[\u3400-\u9fff]").any():
        notes.append(
            Message("No name holds a Chinese character. If they should, check --encoding and --column name.")
        )
    systems = sorted({part.crs for part in parts if part.crs})
    columns = {name: header for part in reversed(parts) for name, header in part.columns.items()}
    return Reading(
        records=records,
        rows_in=rows_in,
        quarantine=quarantine.reset_index(drop=True),
        filtered=dict(filtered),
        tiles=None,
        crs=", ".join(systems) or None,
        has_ids=bool(among(records["id"], rows["id"]).any() if keyed else rows["id"].notna().any())
        if len(rows)
        else bool({"id", "register_id"} & set(columns)),
        extra_columns=extras,
        columns=columns,
        notes=tuple(dict.fromkeys(notes)),
    )
