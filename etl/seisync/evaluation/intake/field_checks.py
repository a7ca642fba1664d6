"""What the dictionary demands of structure and of single values.

A validation for each of 920 fields would take minutes. Fields with the same constraint are therefore
stacked into one column, and Great Expectations runs one suite for each kind of constraint.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from seisync.evaluation.database import GEOMETRY, ProjectDatabase
from seisync.evaluation.dictionary import PROJECT_TABLE, FieldSpec, tables
from seisync.evaluation.findings import Finding
from seisync.evaluation.intake.images import picture_fault
from seisync.evaluation.intake.kinds import found
from seisync.evaluation.intake.notation import explained_rows
from seisync.language import Message, listing
from seisync.quality.suite_files import Expectation
from seisync.quality.suites import failing_positions
from seisync.reading.cells.text import narrow

SUITES = ("required", "length", "range", "allowed")
# A hyphen between two angles joins a range. Only at the start is it a minus.
_ANGLE = r"((?:^\s*-)?[0-9]+(?:\.[0-9]+)?)"
# The standard names no format for these photographs.
_IN_ANY_FORMAT = (30, "Drillingphotos")


@dataclass(frozen=True)
class Constraint:
    type: str
    arguments: tuple[tuple[str, Any], ...]
    message: str


@cache
def suite(kind: str) -> dict[Constraint, list[tuple[int, FieldSpec]]]:
    """The distinct constraints of one kind, each with the tables and fields that it binds."""
    bound = defaultdict(list)
    for number, spec in tables().items():
        for field in spec.fields.values():
            if constraint := _constraint(kind, field):
                bound[constraint].append((number, field))
    return dict(bound)


def _constraint(kind: str, field: FieldSpec) -> Constraint | None:
    if kind == "required" and field.required:
        return Constraint(
            "expect_column_values_to_not_be_null", (), Message("The field is mandatory, but empty.")
        )
    if kind == "length" and field.length:
        message = Message("The text is longer than {length} characters.", length=field.length)
        return Constraint(
            "expect_column_value_lengths_to_be_between", (("max_value", field.length),), message
        )
    if kind == "range" and field.domain and not field.allowed:
        bounds = (("min_value", field.min), ("max_value", field.max))
        strict = (("strict_min", not field.min_inclusive), ("strict_max", not field.max_inclusive))
        message = Message("The value must be {domain}.", domain=field.domain)
        return Constraint("expect_column_values_to_be_between", (*bounds, *strict), message)
    if kind == "allowed" and field.allowed:
        message = Message("The value is none of {allowed}.", allowed=listing(field.allowed))
        return Constraint("expect_column_values_to_be_in_set", (("value_set", field.allowed),), message)
    return None


def idle_kinds(database: ProjectDatabase) -> list[str]:
    """The kinds of check on values that find no value of theirs in the database."""
    filled = {
        (number, name)
        for number, frame in database.tables.items()
        if len(frame)
        for name in frame.columns[frame.notna().any()]
    }
    types = {tables()[number].fields[name].type for number, name in filled if name in tables()[number].fields}
    busy = {
        kind: any(
            (number, field.name) in filled for fields in suite(kind).values() for number, field in fields
        )
        for kind in SUITES
    }
    busy |= dict.fromkeys(
        ("required", "row", "type", "notation"), any(len(frame) for frame in database.tables.values())
    )
    busy |= {"image": "Image" in types, "time_zone": any("Date" in name for name in types)}
    return [kind for kind, has_values in busy.items() if not has_values]


def check_values(database: ProjectDatabase, kind: str) -> list[Finding]:
    """Run one of `SUITES`."""
    stacks = {}
    for constraint, fields in suite(kind).items():
        parts = [
            (number, field.name, values)
            for number, field in fields
            if len(database.tables[number]) and field.name not in database.absent_fields.get(number, ())
            if len(values := _checked(database.tables[number][field.name], field, kind))
        ]
        if parts:
            stacks[constraint] = parts
    if not stacks:
        return []
    # Shorter stacks are padded with nulls, which every expectation but `required`, the only one of its
    # suite, passes over.
    frame = pd.DataFrame(
        {
            f"{kind}_{at}": pd.concat([values for *_, values in parts], ignore_index=True)
            for at, parts in enumerate(stacks.values())
        }
    )
    expectations: list[Expectation] = [
        {"type": each.type, "kwargs": {"column": column, **dict(each.arguments)}, "meta": {"check": column}}
        for column, each in zip(frame, stacks, strict=True)
    ]
    # A value that did not parse is null, and has its finding already.
    reported = {(each.table, each.row, each.field) for each in database.faults if kind == "required"}
    if kind == "required":
        reported |= {
            (number, row, field.name)
            for fields in suite(kind).values()
            for number, field in fields
            for row in explained_rows(database.tables[number], field)
        }
    findings = []
    for (constraint, parts), failing in zip(
        stacks.items(), failing_positions(frame, expectations), strict=True
    ):
        for number, row, name in dict.fromkeys(_cells_at(parts, failing)):
            if (number, row, name) not in reported:
                value = database.tables[number].at[row, name]
                findings.append(found(kind, constraint.message, number, name, row=row, value=value))
    return findings


def _checked(column: pd.Series, field: FieldSpec, kind: str) -> pd.Series:
    """What a suite sees of a column, in a type that the columns stacked with it share."""
    if kind == "required":
        filled = column.notna().to_numpy()
        if field.type == "String":
            filled = filled & (column.str.strip() != "").to_numpy()
        return pd.Series(np.where(filled, 1.0, np.nan), column.index)
    if kind != "range":
        return column.astype("str")
    if field.type != "String":
        return column.astype("float64")
    return narrow(column.astype("str")).str.extractall(_ANGLE)[0].droplevel(1).astype("float64")


def _cells_at(
    parts: list[tuple[int, str, pd.Series]], positions: list[int]
) -> Iterator[tuple[int, int, str]]:
    starts = np.cumsum([0, *(len(values) for *_, values in parts)])
    for position, at in zip(positions, np.searchsorted(starts, positions, side="right") - 1, strict=True):
        number, name, values = parts[at]
        yield number, values.index[position - starts[at]], name


def check_project(database: ProjectDatabase) -> Iterator[Finding]:
    if database.tables[PROJECT_TABLE].empty:
        yield found("project", Message("The delivery has no project row."), PROJECT_TABLE)


def check_fields_present(database: ProjectDatabase) -> Iterator[Finding]:
    """A field that the standard's own table omits is never an error, and is missed only if mandatory."""
    for number, names in database.absent_fields.items():
        has_rows = not database.tables[number].empty
        for name in names:
            field = tables()[number].fields.get(name)
            if field is None:
                if has_rows:
                    remedy = Message("Deliver it as a layer, or add a column of well-known text.")
                    yield found(
                        "missing_field",
                        Message("The table has no geometry."),
                        number,
                        GEOMETRY,
                        remedy=remedy,
                    )
            elif field.basis == "prose":
                if field.required:
                    message = Message(
                        "The table lacks this field, which the standard lists only in its text."
                    )
                    yield found("missing_field", message, number, name, severity="warning")
            elif field.required and has_rows:
                yield found("missing_field", Message("The table lacks this mandatory field."), number, name)
            else:
                yield found(
                    "missing_field", Message("The table lacks this field."), number, name, severity="warning"
                )


def check_images(database: ProjectDatabase) -> Iterator[Finding]:
    for number, spec in tables().items():
        for name in (name for name, field in spec.fields.items() if field.type == "Image"):
            for row, data in database.tables[number][name].dropna().items():
                if fault := picture_fault(data, any_format=(number, name) == _IN_ANY_FORMAT):
                    yield found("image", fault, number, name, row=row, value=data)
