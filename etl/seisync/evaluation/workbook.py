"""A project's database as a workbook to fill in: a sheet for each table, with labels and drop-down lists."""

import hashlib
from pathlib import Path
from typing import Any

import pandas as pd
import shapely

from seisync.errors import InputError
from seisync.evaluation.database import GEOMETRY, ProjectDatabase
from seisync.evaluation.dictionary import STANDARD, FieldSpec, TableSpec, tables
from seisync.evaluation.intake.naming import GEOMETRY_LABEL, GUIDE_SHEET
from seisync.language import LANGUAGES, Message, show, translate
from seisync.reading.formats import limits

_HEADER_ROWS = 2
_CELL_CHARACTERS = 32_767
_PICTURES = "images"
_UNITS = {"degree": "°"}
_GUIDE = (
    Message("Each sheet is one table. Leave its two header rows as they are, and enter records from row 3."),
    Message("A field marked * is mandatory. Table 1 needs one row; any other table may stay empty."),
    Message("For a picture, put the JPG in the archive folder and enter its path from there."),
    Message(
        "Enter shapes as well-known text in CGCS2000 degrees. A point may be left to its row's coordinates."
    ),
    Message(
        "Lines and polygons may instead come as shapefiles named after their sheets, in the same folder."
    ),
)
_EXAMPLES = {
    "Point": "POINT (111.7 40.8)",
    "Polyline": "LINESTRING (111.7 40.8, 111.8 40.9)",
    "Polygon": "POLYGON ((111.7 40.8, 111.8 40.8, 111.8 40.9, 111.7 40.8))",
}


def sheet_name(spec: TableSpec) -> str:
    return f"{spec.number} {spec.title_zh}"


def write_workbook(database: ProjectDatabase, path: Path, archive: Path) -> None:
    """Cells cannot hold pictures, so these go into `archive`, and the cells name them."""
    import xlsxwriter

    with path.open("wb") as file, xlsxwriter.Workbook(file) as book:
        _write_guide(book, database.name)
        for spec in tables().values():
            _write_sheet(book, spec, database.tables[spec.number], archive)


def _write_guide(book: Any, name: str) -> None:
    sheet = book.add_worksheet(GUIDE_SHEET)
    sheet.set_column(0, 0, 110)
    sheet.write_string(0, 0, f"{STANDARD} · {name}", book.add_format({"bold": True, "font_size": 14}))
    lines = [show(line, language) for language in LANGUAGES for line in (*_GUIDE, "")]
    for row, line in enumerate(lines, start=2):
        sheet.write_string(row, 0, line)
    for row, spec in enumerate(tables().values(), start=2 * len(_GUIDE) + 4):
        text = f"{sheet_name(spec)} · {spec.title_en}"
        sheet.write_url(row, 0, f"internal:'{sheet_name(spec)}'!A{_HEADER_ROWS + 1}", string=text)


def _write_sheet(book: Any, spec: TableSpec, frame: pd.DataFrame, archive: Path) -> None:
    sheet = book.add_worksheet(sheet_name(spec))
    sheet.freeze_panes(_HEADER_ROWS, 0)
    for column, (name, values) in enumerate(frame.items()):
        field = spec.fields.get(name)
        label = _label(field) if field else f"{GEOMETRY_LABEL}（WKT）" if name == GEOMETRY else name
        shade = {"bg_color": "#FCE8D5" if field and field.required else "#E8EDF3", "num_format": "@"}
        sheet.write_string(0, column, label, book.add_format(shade | {"bold": True}))
        sheet.write_string(1, column, name, book.add_format(shade | {"font_color": "#5B6675"}))
        style = book.add_format({"num_format": _number_format(field)})
        width = max(len(label.encode("gb18030")), len(name), 24 if name in ("ID", GEOMETRY) else 18)
        sheet.set_column(column, column, width + 2, style)
        if rule := _validation(field, spec) if field or name == GEOMETRY else None:
            sheet.data_validation(_HEADER_ROWS, column, limits.SHEET_ROWS - 1, column, rule)
        for row, value in enumerate(values.astype(object).where(values.notna(), None), start=_HEADER_ROWS):
            if isinstance(value, int | float):
                sheet.write_number(row, column, value, style)
            elif value is not None:
                if len(text := _as_text(value, field, archive)) > _CELL_CHARACTERS:
                    raise InputError(
                        Message(
                            "Table {table}, row {row}: {field} is too long for a cell. Write .gpkg or "
                            ".gdb instead.",
                            table=spec.number,
                            row=frame.index[row - _HEADER_ROWS],
                            field=name,
                        )
                    )
                sheet.write_string(row, column, text, style)


def _label(field: FieldSpec) -> str:
    unit = f"（{_UNITS.get(field.unit, field.unit)}）" if field.unit else ""
    return f"{field.name_zh}{unit}{'*' if field.required else ''}"


def _number_format(field: FieldSpec | None) -> str:
    """Text cells keep a code's zeros and digits, and keep a dip of 10-30 from turning into a date."""
    formats = {"Integer": "0", "Long": "0", "Date": "yyyy/mm/dd", "DateTime": "yyyy/mm/dd hh:mm:ss"}
    if field and field.type == "Double":
        return f"0.{'0' * field.decimals}" if field.decimals else "General"
    return formats.get(field.type, "@") if field else "@"


def _validation(field: FieldSpec | None, spec: TableSpec) -> dict[str, Any] | None:
    if field is None:
        return {"validate": "any", "input_message": _EXAMPLES[str(spec.geometry)]}
    if field.allowed:
        return {"validate": "list", "source": list(field.allowed)}
    if field.type == "Image":
        return {"validate": "any", "input_message": show(_GUIDE[2], "zh")}
    if field.type == "String":
        message = translate("At most {length} characters.", "zh", length=field.length)
        return {"validate": "length", "criteria": "<=", "value": field.length, "error_message": message}
    rule: dict[str, Any] = {"validate": "decimal" if field.type == "Double" else "integer"}
    if field.min is not None and field.max is not None:
        rule |= {"criteria": "between", "minimum": field.min, "maximum": field.max}
    elif field.min is not None:
        rule |= {"criteria": ">=" if field.min_inclusive else ">", "value": field.min}
    else:
        return None
    return rule | {"error_message": translate("The value must be {domain}.", "zh", domain=field.domain)}


def _as_text(value: object, field: FieldSpec | None, archive: Path) -> str:
    if isinstance(value, shapely.Geometry):
        return str(shapely.to_wkt(value, rounding_precision=-1))
    if isinstance(value, bytes):
        picture = archive / _PICTURES / f"{hashlib.sha256(value).hexdigest()[:16]}.jpg"
        picture.parent.mkdir(parents=True, exist_ok=True)
        picture.write_bytes(value)
        return f"{_PICTURES}\\{picture.name}"
    return str(value).replace("T", " ") if field and field.type == "DateTime" else str(value)
