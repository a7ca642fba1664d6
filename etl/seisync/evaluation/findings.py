"""What a check found: where, what and how to mend it."""

from typing import Literal

import pandas as pd
import shapely

from seisync.evaluation.dictionary import tables
from seisync.language import Message
from seisync.language.storing import Text, Worded

Severity = Literal["error", "warning"]
SEVERITIES = {"error": Message("error"), "warning": Message("warning")}
_LONGEST_VALUE = 200


class Finding(Worded):
    """`message` and `remedy` read as English sentences. `seisync.language.show` gives their Chinese."""

    rule: str
    """A rule such as R12, or a kind of field check such as `required`."""
    severity: Severity
    table: int | None = None
    row: int | None = None
    """The row of a sheet, the feature id in a database, or a shapefile's record counting from 1."""
    field: str | None = None
    value: Text | None = None
    clause: str
    message: Text
    remedy: Text


class Unchecked(Worded):
    """A check that had nothing to judge, or nothing to judge it by. It has not passed."""

    rule: str
    reason: Text
    partly: bool = False
    """It made some of its comparisons, and `reason` is why it could not make the others."""


def finding(
    rule: str,
    severity: Severity,
    message: str,
    remedy: str,
    *,
    table: int | None = None,
    row: int | None = None,
    field: str | None = None,
    value: object = None,
    clause: str | None = None,
) -> Finding:
    """One finding. The clause is the table's own unless another is given."""
    return Finding(
        rule=rule,
        severity=severity,
        table=table,
        row=None if row is None else int(row),
        field=field,
        value=value_text(value),
        clause=clause or (tables()[table].clause if table else ""),
        message=message,
        remedy=remedy,
    )


def value_text(value: object) -> str | None:
    """A cell as a finding quotes it."""
    if isinstance(value, bytes):
        return Message("{size:,} bytes", size=len(value))
    if isinstance(value, shapely.Geometry):
        value = shapely.to_wkt(value, rounding_precision=6)
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return None
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"
