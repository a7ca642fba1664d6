"""`seisync read`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from seisync.cli.app import CrsOption, JsonOption, OutOption, app, print_json
from seisync.cli.columns import columns_json
from seisync.cli.files import (
    ColumnOption,
    EncodingOption,
    FileArgument,
    HelmertOption,
    RotationOption,
    SheetOption,
    TimezoneOption,
    TypesOption,
    UnitOption,
    YearOption,
    check_target,
    read_options,
    report_reading,
    with_shown_reasons,
    write_result,
)
from seisync.errors import InputError
from seisync.language import Message

_EVENT_COLUMNS = ["id", "time", "lon", "lat", "depth_km", "magnitude", "name"]


class FileKind(StrEnum):
    PLACES = "places"
    EARTHQUAKES = "earthquakes"


@app.command()
def read(
    file: FileArgument,
    out: OutOption,
    kind: Annotated[FileKind, typer.Option("--kind", help="What the file holds.")] = FileKind.PLACES,
    layer: Annotated[str | None, typer.Option("--layer", help="Apply this layer's fields and types.")] = None,
    crs: CrsOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    column: ColumnOption = None,
    types: TypesOption = None,
    helmert: HelmertOption = None,
    rotation: RotationOption = None,
    year: YearOption = None,
    unit: UnitOption = None,
    timezone: TimezoneOption = None,
    quarantine: Annotated[
        Path | None, typer.Option("--quarantine", help="Also write every quarantined row to this CSV file.")
    ] = None,
    provenance: Annotated[bool, typer.Option("--provenance", help="Add each record's file and row.")] = False,
    unread_cells: Annotated[
        Path | None,
        typer.Option("--unread-cells", help="Also write every cell that was left empty to this CSV file."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Read any supported file as the nightly run would. Its records are written as CSV, in CGCS2000."""
    from seisync.layers import find_layer
    from seisync.reading import read_records
    from seisync.tables import write_csv

    for target in filter(None, (out, quarantine, unread_cells)):
        check_target(target, file)
    options = read_options(crs, encoding, sheet, column, types, helmert, rotation, year, unit, timezone)
    layer = layer or ("earthquake" if kind is FileKind.EARTHQUAKES else None)
    definition = find_layer(layer) if layer else None
    of_events = definition is not None and definition.kind.reader == "earthquakes"
    if kind is FileKind.EARTHQUAKES and not of_events:
        raise InputError(
            Message("The layer {layer} holds no earthquakes. Leave out --layer or --kind.", layer=layer)
        )
    reading = read_records(file, definition, options)
    report_reading(reading)
    if quarantine:
        write_csv(with_shown_reasons(reading.quarantine), quarantine)
    if unread_cells:
        write_csv(with_shown_reasons(reading.unread_cells), unread_cells)
    if reading.records.empty:
        remedy = (
            Message("Mend the rows above, or check --layer and --types.")
            if reading.rows_in
            else Message("Export it again.")
        )
        raise InputError(
            Message(
                "{file} has no usable rows, so nothing was written. {remedy}", file=file.name, remedy=remedy
            )
        )
    records = reading.records if provenance else reading.records.drop(columns=["source_file", "source_row"])
    if definition and of_events:
        wanted = [*_EVENT_COLUMNS, *definition.fields, *reading.extra_columns, "source_file", "source_row"]
        columns = [name for name in dict.fromkeys(wanted) if name in records and name != "county_code"]
        records = records[columns].rename(columns={"name": "place"})
    write_result(records, out, kind.value)
    if as_json:
        counts = {
            "rows_in": reading.rows_in,
            "used": len(reading.records),
            "filtered": sum(reading.filtered.values()),
            "quarantined": len(reading.quarantine),
        }
        columns_read = columns_json(reading.accounts)
        print_json({"counts": counts, "columns": columns_read, "notes": reading.notes, "out": out})
