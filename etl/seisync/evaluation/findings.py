"""What a check found: where, what and how to mend it."""

from collections.abc import Callable
from typing import Literal

import pandas as pd
import shapely

from seisync.evaluation.dictionary import tables
from seisync.model import Model

Severity = Literal["error", "warning"]
_LONGEST_VALUE = 200


class Finding(Model):
    """`message` and `remedy` are finished English sentences, which the report translates."""

    rule: str
    """A rule such as R12, or a kind of field check such as `required`."""
    severity: Severity
    table: int | None = None
    row: int | None = None
    """The row of a sheet, the feature id in a database, or a shapefile's record counting from 1."""
    field: str | None = None
    value: str | None = None
    clause: str
    message: str
    remedy: str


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


def findings_where(
    mask: pd.Series,
    frame: pd.DataFrame,
    rule: str,
    severity: Severity,
    message: str | Callable[[pd.Series], str],
    remedy: str,
    *,
    table: int,
    field: str | None = None,
    clause: str | None = None,
) -> list[Finding]:
    """A finding for each row of `frame` that `mask` marks, with that row's value of `field`.

    A null in the mask marks nothing. A callable `message` is given the row.
    """
    marked = frame.loc[mask.index[mask.fillna(False).to_numpy(dtype=bool)]].astype(object)
    return [
        finding(
            rule,
            severity,
            message if isinstance(message, str) else message(values),
            remedy,
            table=table,
            row=row,
            field=field,
            value=values.get(field),
            clause=clause,
        )
        for row, values in marked.iterrows()
    ]


def value_text(value: object) -> str | None:
    """A cell as a finding quotes it."""
    if isinstance(value, bytes):
        return f"{len(value):,} bytes"
    if isinstance(value, shapely.Geometry):
        value = shapely.to_wkt(value, rounding_precision=6)
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return None
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"
