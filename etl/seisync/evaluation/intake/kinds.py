"""The kinds of check on structure and fields, as opposed to the numbered rules."""

from dataclasses import dataclass

from seisync.evaluation.findings import Finding, Severity, finding
from seisync.language import Message


@dataclass(frozen=True)
class CheckKind:
    title: str
    severity: Severity
    remedy: str
    clause: str | None = None
    """None where the table's own clause applies."""


KINDS = {
    "project": CheckKind(Message("The project has its row"), "error", Message("Fill in table 1."), "6.1"),
    "missing_table": CheckKind(
        Message("Every table is delivered"), "warning", Message("Add the table, even if it is empty.")
    ),
    "unknown_table": CheckKind(
        Message("Every table is one of the standard's"),
        "warning",
        Message("Name it as the template does, or move it into the archive folder."),
        "4.6",
    ),
    "duplicate_table": CheckKind(
        Message("No table is delivered twice"), "error", Message("Keep all its rows in one table.")
    ),
    "unread": CheckKind(
        Message("Every file, sheet and row is read"),
        "warning",
        Message("If it holds records, put them in plain rows of the standard's tables."),
        "4.6",
    ),
    "row": CheckKind(
        Message("Every row has the shape of its header"),
        "error",
        Message("Correct the row, or save the file again."),
    ),
    "missing_field": CheckKind(
        Message("Every field is delivered"), "error", Message("Add the field, named as in the template.")
    ),
    "unknown_field": CheckKind(
        Message("Every column is one of the standard's"),
        "warning",
        Message("If it is one of the standard's fields, name it as the template does."),
    ),
    "unclear_field": CheckKind(
        Message("Shortened column names can be told apart"),
        "error",
        Message("Deliver all of these fields in the standard's order, or use a GeoPackage or geodatabase."),
    ),
    "field_type": CheckKind(
        Message("Columns have the standard's types"),
        "warning",
        Message("Give the column the template's type."),
    ),
    "unit": CheckKind(
        Message("Headers name the standard's units"),
        "error",
        Message("Convert the values, and correct the header."),
    ),
    "type": CheckKind(Message("Values are of their field's type"), "error", Message("Correct the value.")),
    "notation": CheckKind(
        Message("Values are written as the standard has them"),
        "warning",
        Message("Type it in half-width characters, with no space around it."),
    ),
    "time_zone": CheckKind(
        Message("Times are Beijing time"), "warning", Message("Give Beijing time, with no zone.")
    ),
    "required": CheckKind(Message("Mandatory fields are filled"), "error", Message("Fill it in.")),
    "length": CheckKind(Message("Text fits its field"), "error", Message("Shorten the text.")),
    "range": CheckKind(
        Message("Numbers are within their domain"), "error", Message("Correct the value, and check its unit.")
    ),
    "allowed": CheckKind(
        Message("Values are from their field's list"), "error", Message("Choose a value from the list.")
    ),
    "image": CheckKind(
        Message("Images are whole JPG pictures"),
        "error",
        Message("Store a JPG in a binary field, or give the path of one in the archive folder."),
    ),
}


def found(
    kind: str,
    message: str,
    table: int | None = None,
    field: str | None = None,
    *,
    row: int | None = None,
    value: object = None,
    severity: Severity | None = None,
    remedy: str | None = None,
) -> Finding:
    """A finding of one of these kinds, with the kind's severity and remedy unless others are given."""
    about = KINDS[kind]
    return finding(
        kind,
        severity or about.severity,
        message,
        remedy or about.remedy,
        table=table,
        row=row,
        field=field,
        value=value,
        clause=about.clause,
    )
