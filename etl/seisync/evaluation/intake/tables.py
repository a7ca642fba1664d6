"""One delivered layer or sheet as a table of the standard, with a finding for whatever does not fit."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from seisync.columns import contains
from seisync.evaluation.database import GEOMETRY, table_frame
from seisync.evaluation.dictionary import FieldSpec, tables
from seisync.evaluation.findings import Finding
from seisync.evaluation.intake import shapes
from seisync.evaluation.intake.images import PictureFiles, read_picture
from seisync.evaluation.intake.kinds import found
from seisync.evaluation.intake.naming import Columns, is_kept_by_a_gis, match_columns
from seisync.evaluation.intake.notation import agreeing, read_notation, written_column
from seisync.evaluation.intake.values import NUMBERS, foreign_unit, in_another_zone, parse_values
from seisync.language import Message, listing
from seisync.reading import Table
from seisync.reading.cells.values import uses_decimal_commas
from seisync.reading.table import listed

DATABASES = ("gpkg", "gdb")
_STORED_AS = {"String": "text", "Date": "time", "DateTime": "time"} | dict.fromkeys(NUMBERS, "number")
_STORAGE_NAMES = {
    "text": Message("a text field"),
    "number": Message("a number field"),
    "time": Message("a time field"),
    "binary": Message("a binary field"),
}
_NARROWED = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F) if chr(code) not in "（），：；"}
_WIDE = "[０-９Ａ-Ｚａ-ｚ－＿＃．]|^[ 　]|[ 　]$"
_WHOLE = (Message("The value is no whole number, or is too large."), Message("Write digits only."))
_MISTYPED = {
    "Double": (Message("The value is no number."), Message("Write one number, in the field's unit.")),
    "Integer": _WHOLE,
    "Long": _WHOLE,
    "Date": (
        Message("The value is no date, or its day and month could be swapped."),
        Message("Write it as 2024/02/01."),
    ),
    "DateTime": (Message("The value is no date and time."), Message("Write it as 2024/02/01 13:05:09.")),
}


@dataclass
class TableIntake:
    """Reads `table` as the standard's table `number`."""

    number: int
    table: Table
    pictures: PictureFiles
    faults: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    absent: tuple[str, ...] = ()
    written: dict[str, pd.Series] = field(default_factory=dict)
    """By field, the cells that say more than the numbers taken from them."""

    def read(self) -> pd.DataFrame:
        spec, table = tables()[self.number], self.table
        headers = [header for header in table.cells if not is_kept_by_a_gis(header)]
        columns = match_columns(self.number, headers, table.header_cells)
        if table.geometry is not None:
            columns.fields.pop(GEOMETRY, None)
        self.absent = tuple(name for name in spec.fields if name not in columns.fields)
        present = {name: header for name, header in columns.fields.items() if name != GEOMETRY}
        numbers = [table.cells[at] for name, at in present.items() if spec.fields[name].type in NUMBERS]
        decimal_comma = bool(numbers) and uses_decimal_commas([pd.concat(numbers)])
        values = {name: self._values(spec.fields[name], at, decimal_comma) for name, at in present.items()}
        if spec.geometry:
            values[GEOMETRY] = self._shapes(columns.fields.get(GEOMETRY))
        elif table.has_shapes:
            message = Message("The standard gives this table no geometry, so its shapes are not kept.")
            self._found("unknown_field", message, GEOMETRY, remedy=Message("Deliver it as a plain table."))
        # An unmatched column must not pass for a field, and a database takes `id` and `ID` for one name.
        reserved = {"geom", GEOMETRY, *map(str.casefold, spec.fields)}
        beside = {written_column(name): name for name in present if spec.fields[name].type in NUMBERS}
        for header in headers:
            if header in beside and header not in columns.fields.values():
                self._take_written(spec.fields[beside[header]], header, values[beside[header]])
            elif header not in columns.fields.values():
                name = f"{header}_extra" if header.casefold() in reserved else header
                values[name] = self._extra(header, columns)
        values |= {
            written_column(name): cells.reindex(table.cells.index) for name, cells in self.written.items()
        }
        if columns.by_position and len(table.cells):
            pairs = listing(f"{header} = {name}" for name, header in columns.by_position.items())
            self.notes.append(
                Message(
                    "Table {table}: shortened names were read in column order, as {pairs}.",
                    table=self.number,
                    pairs=pairs,
                )
            )
        for row, fault in table.faults.items():
            self._found("row", fault, row=row)
        return table_frame(self.number, pd.DataFrame(values, index=table.cells.index))

    def _found(self, kind: str, message: str, name: str | None = None, **details: Any) -> None:
        self.faults.append(found(kind, message, self.number, name, **details))

    def _each(self, cells: pd.Series, kind: str, name: str, message: str, remedy: str | None = None) -> None:
        for row, value in cells.items():
            self._found(kind, message, name, row=row, value=value, remedy=remedy)

    def _values(self, spec: FieldSpec, header: str, decimal_comma: bool) -> pd.Series:
        cells, stored = self.table.cells[header], self.table.stored_as.get(header)
        if spec.type == "Image":
            return self.table.binary[header] if stored == "binary" else self._pictures(spec, cells, stored)
        if stored == "binary":
            self._each(
                self.table.binary[header].dropna(), "type", spec.name, Message("The value is binary data.")
            )
        # A shapefile has no type for a time of day.
        excused = self.table.format not in DATABASES and spec.type == "DateTime"
        if stored and stored != _STORED_AS[spec.type] and not excused:
            message = Message(
                "The column is stored as {stored}, where the standard has {type}.",
                stored=_STORAGE_NAMES[stored],
                type=spec.type,
            )
            self._found("field_type", message, spec.name)
        if not cells.count():
            return pd.Series(None, cells.index, dtype=spec.dtype)
        for text in dict.fromkeys((header, *self.table.header_cells.get(header, ()))):
            if unit := foreign_unit(text, spec):
                message = Message(
                    "The header says {unit}, where the standard has {expected}.",
                    unit=unit,
                    expected=spec.unit,
                )
                self._found("unit", message, spec.name, value=text)
        values, wrong = parse_values(cells, spec, decimal_comma)
        if spec.type in NUMBERS and (odd := cells.notna() & values.isna()).any():
            values, understood = self._with_notation(spec, cells[odd], values)
            wrong = wrong.difference(understood)
        if spec.type == "String" and spec.name.endswith("ID"):
            values = self._identifiers(spec, values)
        if len(wrong):
            self._each(cells.loc[wrong], "type", spec.name, *_MISTYPED[spec.type])
        if spec.type == "DateTime":
            message = Message("The time names another zone, so only its clock time is kept.")
            self._each(cells.loc[in_another_zone(cells)], "time_zone", spec.name, message)
        return values

    def _with_notation(
        self, spec: FieldSpec, odd: pd.Series, values: pd.Series
    ) -> tuple[pd.Series, pd.Index]:
        """The values with those that `odd` cells stand for, and the rows that were understood."""
        numbers, written = read_notation(odd, spec)
        if len(written):
            self.written[spec.name] = written
            self.notes.append(
                Message(
                    "Table {table}: {field} is written as {examples} in row {rows}. The field has the "
                    "number, if there is one, and {column} keeps what was written.",
                    table=self.number,
                    field=spec.name,
                    examples=listed(written.unique(), 3),
                    rows=listed(written.index),
                    column=written_column(spec.name),
                )
            )
        return values.fillna(numbers.astype(spec.dtype)), numbers.index

    def _take_written(self, spec: FieldSpec, header: str, values: pd.Series) -> None:
        """An export's own column of what was written. A number may have been corrected since."""
        cells = self.table.cells[header].dropna()
        message = Message("It does not agree with {field}, whose value counts.", field=spec.name)
        stale = cells.drop(agreeing(cells, values, spec).index)
        self._each(stale, "notation", header, message, Message("Correct one of the two, or empty this one."))
        self.written[spec.name] = self.written.get(spec.name, cells).combine_first(cells)

    def _identifiers(self, spec: FieldSpec, cells: pd.Series) -> pd.Series:
        """ZK２ is ZK2, typed with a Chinese keyboard. Left so, it would fail every rule that refers to it."""
        odd = cells[contains(cells, _WIDE)]
        if odd.empty:
            return cells
        plain = odd.str.translate(_NARROWED).str.strip()
        for row, written in odd.drop_duplicates().items():
            if written != plain[row]:
                message = Message(
                    "{written!r} has full-width characters or stray spaces, and was read as {plain} in "
                    "row {rows}.",
                    written=written,
                    plain=plain[row],
                    rows=listed(odd.index[odd == written]),
                )
                self._found("notation", message, spec.name, row=row, value=written)
        return cells.mask(cells.index.isin(odd.index), plain)

    def _pictures(self, spec: FieldSpec, cells: pd.Series, stored: str | None) -> pd.Series:
        pictures = pd.Series(None, cells.index, dtype=object)
        if stored == "number" and self.table.format == "gdb":
            # GDAL gives only the number under which ArcGIS filed the picture.
            for row in cells.dropna().index:
                message = Message(
                    "The picture is in a managed raster field, so it is neither checked nor kept."
                )
                self._found("image", message, spec.name, row=row, severity="warning")
            return pictures
        for row, written in cells.dropna().items():
            files = self.pictures.matching(written)
            if len(files) == 1:
                pictures[row] = read_picture(files[0])
            else:
                message = (
                    Message("Several files have this name.")
                    if files
                    else Message("The delivery has no such file.")
                )
                self._found("image", message, spec.name, row=row, value=written)
        return pictures

    def _shapes(self, header: str | None) -> pd.Series:
        table = self.table
        if table.geometry is not None:
            return shapes.from_layer(table.geometry, table.crs, table.format)
        if header is None:
            self.absent += (GEOMETRY,)
            return pd.Series(None, table.cells.index, dtype=object)
        text = table.cells[header]
        drawn = shapes.from_text(text)
        words = (
            Message("The value is no shape."),
            Message("Write it as well-known text, such as POINT (111.7 40.8)."),
        )
        self._each(text[text.notna() & drawn.isna()], "type", GEOMETRY, *words)
        return drawn

    def _extra(self, header: str, columns: Columns) -> pd.Series:
        values = self.table.binary.get(header, self.table.cells[header])
        if header in columns.unclear and values.count():
            message = Message(
                "The shortened name could stand for any of {fields}.",
                fields=listing(columns.unclear[header]),
            )
            self._found("unclear_field", message, header)
        else:
            self._found(
                "unknown_field", Message("The standard has no such field, so it is kept unchecked."), header
            )
        return values
