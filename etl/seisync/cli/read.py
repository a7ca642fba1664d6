"""`seisync read`, and the reading options that every command which takes a file shares."""

import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seisync.cli.app import CrsOption, OutOption, app, warn
from seisync.errors import InputError

if TYPE_CHECKING:
    from seisync.reading import Reading, ReadOptions

FileArgument = Annotated[Path, typer.Argument(metavar="FILE", help="A file, a folder or a zip.")]
EncodingOption = Annotated[
    str | None, typer.Option("--encoding", help="Such as gb18030 or big5 (default: found from the content).")
]
SheetOption = Annotated[
    str | None, typer.Option("--sheet", help="A sheet's name or number, or a layer of a database.")
]
ColumnOption = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="FIELD=HEADER", help="Read a field from this column. May be repeated."),
]
TypesOption = Annotated[
    list[str] | None,
    typer.Option(
        "--types", help="Type codes, names or tags to keep, joined by commas; `all` keeps every row."
    ),
]
HelmertOption = Annotated[
    str | None,
    typer.Option(
        "--helmert",
        metavar="DX,DY,DZ[,RX,RY,RZ,PPM]",
        help="From Xi'an 1980 or Beijing 1954 to CGCS2000, in metres, arc-seconds and ppm.",
    ),
]
RotationOption = Annotated[
    str | None,
    typer.Option(
        "--rotation", help="The convention of --helmert: coordinate-frame (default) or position-vector."
    ),
]
YearOption = Annotated[
    int | None, typer.Option("--year", help="The year of a table of statistics that does not state it.")
]
UnitOption = Annotated[
    list[str] | None,
    typer.Option("--unit", help="Such as 万元, for statistics that state no unit. May be repeated."),
]
TimezoneOption = Annotated[
    str | None,
    typer.Option("--timezone", help="beijing, utc or +08:00, for a catalogue that does not state its zone."),
]

_SHOWN_ROWS = 20
_EVENT_COLUMNS = ["id", "time", "lon", "lat", "depth_km", "magnitude", "name"]


class Kind(StrEnum):
    PLACES = "places"
    EARTHQUAKES = "earthquakes"


def read_options(
    crs: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    column: list[str] | None = None,
    types: list[str] | None = None,
    helmert: str | None = None,
    rotation: str | None = None,
    year: int | None = None,
    units: list[str] | None = None,
    timezone: str | None = None,
) -> "ReadOptions":
    """The reader's options from those of the command line. Only the ones given count as set."""
    import pydantic

    from seisync.reading import ReadOptions

    columns = {}
    for pair in column or ():
        field, equals, header = pair.partition("=")
        if not equals:
            raise InputError(f"--column {pair} names no header. Write it as in --column name=学校名称.")
        columns[field.strip()] = header.strip()
    kinds = [kind.strip() for given in types or () for kind in re.split("[,，|]", given) if kind.strip()]
    given = {
        "crs": crs,
        "encoding": encoding,
        "sheet": sheet,
        "columns": columns or None,
        "types": [] if kinds == ["all"] else kinds if types else None,
        "helmert": None if helmert is None else re.split(r"[,，\s]+", helmert.strip()),
        "rotation": rotation,
        "year": year,
        "units": units or None,
        "timezone": timezone,
    }
    try:
        return ReadOptions.model_validate({key: value for key, value in given.items() if value is not None})
    except pydantic.ValidationError as error:
        faults = (
            f"--{fault['loc'][0]}: {fault['msg'].removeprefix('Value error, ')}" for fault in error.errors()
        )
        raise InputError("\n".join(dict.fromkeys(faults))) from None


def report_reading(reading: "Reading") -> None:
    """Print the notes, the first quarantined rows and the row balance on standard error."""
    for note in reading.notes:
        warn(f"Note: {note}")
    for row in reading.quarantine.head(_SHOWN_ROWS).itertuples():
        warn(f"Quarantined: {row.source_file}, row {row.source_row}: {row.reason}")
    if len(reading.quarantine) > _SHOWN_ROWS:
        warn(f"{len(reading.quarantine) - _SHOWN_ROWS:,} more rows were quarantined.")
    reasons = ", ".join(f"{reason}: {rows:,}" for reason, rows in reading.filtered.items())
    warn(
        f"{reading.rows_in:,} rows in = {len(reading.records):,} used + "
        f"{sum(reading.filtered.values()):,} filtered out{f' ({reasons})' if reasons else ''} + "
        f"{len(reading.quarantine):,} quarantined."
    )


@app.command()
def read(
    file: FileArgument,
    out: OutOption,
    kind: Annotated[Kind, typer.Option("--kind", help="What the file holds.")] = Kind.PLACES,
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
) -> None:
    """Read any supported file as the nightly run would, and write its records as CSV in CGCS2000."""
    from seisync.layers import find_layer
    from seisync.reading import read_records
    from seisync.tables import write_csv, write_xlsx

    for target in filter(None, (out, quarantine)):
        if target.is_dir() or target.resolve() == file.resolve():
            raise InputError(f"{target} is a folder or the input itself. Name another file to write.")
    options = read_options(crs, encoding, sheet, column, types, helmert, rotation, year, unit, timezone)
    layer = layer or ("earthquake" if kind is Kind.EARTHQUAKES else None)
    definition = find_layer(layer) if layer else None
    of_events = definition is not None and definition.identity == "event"
    if kind is Kind.EARTHQUAKES and not of_events:
        raise InputError(f"The layer {layer} holds no earthquakes. Leave out --layer or --kind.")
    reading = read_records(file, definition, options)
    report_reading(reading)
    if quarantine:
        write_csv(reading.quarantine, quarantine)
    if reading.records.empty:
        remedy = (
            "Mend the rows above, or check --layer and --types." if reading.rows_in else "Export it again."
        )
        raise InputError(f"{file.name} has no usable rows, so nothing was written. {remedy}")
    records = reading.records if provenance else reading.records.drop(columns=["source_file", "source_row"])
    if definition and of_events:
        wanted = [*_EVENT_COLUMNS, *definition.fields, *reading.extra_columns, "source_file", "source_row"]
        columns = [name for name in dict.fromkeys(wanted) if name in records and name != "county_code"]
        records = records[columns].rename(columns={"name": "place"})
    if out.suffix.lower() == ".xlsx":
        write_xlsx({kind.value: records}, out)
    else:
        write_csv(records, out)
