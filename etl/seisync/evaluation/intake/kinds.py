"""The kinds of check on structure and fields, as opposed to the numbered rules."""

from dataclasses import dataclass

from seisync.evaluation.findings import Finding, Severity, finding


@dataclass(frozen=True)
class CheckKind:
    title: str
    severity: Severity
    remedy: str
    clause: str | None = None
    """None where the table's own clause applies."""


KINDS = {
    "project": CheckKind("The project has its row", "error", "Fill in table 1.", "6.1"),
    "missing_table": CheckKind("Every table is delivered", "warning", "Add the table, even if it is empty."),
    "unknown_table": CheckKind(
        "Every table is one of the standard's",
        "warning",
        "Name it as the template does, or move it into the archive folder.",
        "4.6",
    ),
    "duplicate_table": CheckKind("No table is delivered twice", "error", "Keep all its rows in one table."),
    "unread": CheckKind(
        "Every file, sheet and row is read",
        "warning",
        "If it holds records, put them in plain rows of the standard's tables.",
        "4.6",
    ),
    "row": CheckKind(
        "Every row has the shape of its header", "error", "Correct the row, or save the file again."
    ),
    "missing_field": CheckKind(
        "Every field is delivered", "error", "Add the field, named as in the template."
    ),
    "unknown_field": CheckKind(
        "Every column is one of the standard's",
        "warning",
        "If it is one of the standard's fields, name it as the template does.",
    ),
    "unclear_field": CheckKind(
        "Shortened column names can be told apart",
        "error",
        "Deliver all of these fields in the standard's order, or use a GeoPackage or geodatabase.",
    ),
    "field_type": CheckKind(
        "Columns have the standard's types", "warning", "Give the column the template's type."
    ),
    "unit": CheckKind(
        "Headers name the standard's units", "error", "Convert the values, and correct the header."
    ),
    "type": CheckKind("Values are of their field's type", "error", "Correct the value."),
    "time_zone": CheckKind("Times are Beijing time", "warning", "Give Beijing time, with no zone."),
    "required": CheckKind("Mandatory fields are filled", "error", "Fill it in."),
    "length": CheckKind("Text fits its field", "error", "Shorten the text."),
    "range": CheckKind("Numbers are within their domain", "error", "Correct the value, and check its unit."),
    "allowed": CheckKind("Values are from their field's list", "error", "Choose a value from the list."),
    "image": CheckKind(
        "Images are whole JPG pictures",
        "error",
        "Store a JPG in a binary field, or give the path of one in the archive folder.",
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
