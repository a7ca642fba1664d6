"""What the commands that take a file share: the reading options, the row balance, and writing a result."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seisync.cli.app import about, as_note, warn
from seisync.cli.columns import column_lines
from seisync.cli.options import refusal_of
from seisync.cli.summary import quarantine_line
from seisync.errors import InputError
from seisync.language import (
    Message,
    current_language,
    phrases,
    show,
)

if TYPE_CHECKING:
    import pandas as pd

    from seisync.reading import Reading, ReadOptions

FileArgument = Annotated[Path, typer.Argument(metavar="FILE", help="A file, a folder or a zip.")]
EncodingOption = Annotated[
    str | None,
    typer.Option("--encoding", help="The text encoding, such as gb18030 (default: found from the content)."),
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
    typer.Option(
        "--unit",
        help="Such as 万元 or m, for statistics or depths that state no unit, or FIELD=UNIT for one field of "
        "any layer. May be repeated.",
    ),
]
TimezoneOption = Annotated[
    str | None,
    typer.Option("--timezone", help="beijing, utc or +08:00, for a catalogue that does not state its zone."),
]

_SHOWN_ROWS = 20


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
            raise InputError(
                Message("--column {pair} names no header. Write it as in --column name=学校名称.", pair=pair)
            )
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
        raise refusal_of(error) from None


def report_reading(reading: "Reading", *, keeps_extras: bool = True) -> None:
    """Print the columns, the notes, the first quarantined rows and the row balance on standard error."""
    for line in column_lines(reading.accounts, keeps_extras=keeps_extras):
        warn(line)
    for note in reading.notes:
        warn(as_note(note))
    for row in reading.quarantine.head(_SHOWN_ROWS).itertuples():
        warn(quarantine_line(row.source_file, row.source_row, row.reason))
    if len(reading.quarantine) > _SHOWN_ROWS:
        warn(Message("{more:,} more rows were quarantined.", more=len(reading.quarantine) - _SHOWN_ROWS))
    filtered = Message("{rows:,} filtered out", rows=sum(reading.filtered.values()))
    if reasons := phrases(*(about(reason, f"{rows:,}") for reason, rows in reading.filtered.items())):
        filtered = Message("{text} ({detail})", text=filtered, detail=reasons)
    warn(
        Message(
            "{rows_in:,} rows in = {used:,} used + {filtered} + {quarantined:,} quarantined.",
            rows_in=reading.rows_in,
            used=len(reading.records),
            filtered=filtered,
            quarantined=len(reading.quarantine),
        )
    )


def with_shown_reasons(rows: "pd.DataFrame") -> "pd.DataFrame":
    """The `reason` cells in the process's language. Columns and codes are for programs, and stay."""
    language, reasons = current_language(), rows["reason"].tolist()
    # By identity, since a message equals any text that reads like its English.
    shown = {key: show(it, language) for key, it in dict(zip(map(id, reasons), reasons, strict=True)).items()}
    return rows.assign(reason=[shown[id(it)] for it in reasons])


def check_target(out: Path, *inputs: Path | None) -> None:
    if out.is_dir() or any(path and path.resolve() == out.resolve() for path in inputs):
        raise InputError(
            Message("{out} is a folder or one of the inputs. Name another file to write.", out=out)
            if len(inputs) > 1
            else Message("{out} is a folder or the input itself. Name another file to write.", out=out)
        )
    # Under such a name a GIS could not open the text, and `--out emergency.gpkg` would destroy the database.
    if out.suffix.lower() in (".gpkg", ".gdb", ".shp", ".geojson"):
        raise InputError(
            Message("{out}: this command writes a table, not a GIS file. End the name with .csv.", out=out)
        )


def write_result(result: "pd.DataFrame", out: Path, sheet: str = "result") -> None:
    """CSV, or a workbook if the name asks for one."""
    from seisync.tables import write_csv, write_xlsx

    if out.suffix.lower() == ".xlsx":
        write_xlsx({sheet: result}, out)
    else:
        write_csv(result, out)
