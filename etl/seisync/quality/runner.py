"""Runs expectations through Great Expectations, and never asks it the same question twice.

A run costs some 10 ms for each expectation however few the rows, which is most of a small layer's gates.
"""

import hashlib
import json
import threading
from collections import OrderedDict
from collections.abc import Mapping
from typing import Any

import pandas as pd
from pandas.api.types import infer_dtype

from seisync.quality.library import is_builtin, validate_frame
from seisync.quality.suite_files import Expectation

_Question = tuple[bytes, str]
"""The digest of a column, and all that is asked of it."""

_RECENT_LOCK = threading.Lock()
_RECENT_KEPT = 4096
_recent: OrderedDict[_Question, Any] = OrderedDict()
# A longer column is seldom met twice, and takes as long to recognise as to check.
_MOST_ROWS_REMEMBERED = 2000


def run_expectations(
    frame: pd.DataFrame,
    expectations: list[Expectation],
    parameters: Mapping[str, Any],
    result_format: Mapping[str, Any],
) -> dict[str, Any]:
    """Great Expectations' results, by the name of the check. They are shared, and must not be changed.

    Gates, layers and the nights of a catch-up ask the same of the same values many times. A result is
    reused, under whatever name, when the column's values, the expectation and its limits are all equal.
    """
    by_check = {expectation["meta"]["check"]: expectation for expectation in expectations}
    columns = {check: _only_column(it, frame, parameters) for check, it in by_check.items()}
    remembered = set(columns.values()) if len(frame) <= _MOST_ROWS_REMEMBERED else ()
    digests = {column: _digest(frame[column]) for column in remembered if column}
    questions = {
        check: (digests[column], _asked(by_check[check], parameters, result_format))
        for check, column in columns.items()
        if column and column in digests
    }
    with _RECENT_LOCK:
        results = {check: _recent[asked] for check, asked in questions.items() if asked in _recent}
        if unknown := [check for check in by_check if check not in results]:
            seen = {columns[check] for check in unknown}
            # Great Expectations measures and copies all that it is given.
            given = frame if None in seen else frame[sorted(filter(None, seen))]
            results |= validate_frame(
                given, [by_check[check] for check in unknown], parameters, result_format
            )
        for check in questions.keys() & results.keys():
            _recent[questions[check]] = results[check]
            _recent.move_to_end(questions[check])
        while len(_recent) > _RECENT_KEPT:
            _recent.popitem(last=False)
    return results


def _only_column(expectation: Expectation, frame: pd.DataFrame, parameters: Mapping[str, Any]) -> str | None:
    """The column whose values alone decide an expectation's result. None if anything else may count."""
    given = expectation.get("kwargs", {})
    column: str | None = given.get("column")
    if column not in frame or given.keys() & {"row_condition", "result_format"}:
        return None
    # A parameter may be a formula, such as `now()`.
    if any(isinstance(it, dict) and it.get("$PARAMETER") not in parameters for it in given.values()):
        return None
    # Other objects may differ and yet be spelt alike, as long shapes are.
    if frame[column].dtype == object and infer_dtype(frame[column].dropna()) not in ("string", "empty"):
        return None
    return column if is_builtin(expectation["type"]) else None


def _digest(column: pd.Series) -> bytes:
    return hashlib.sha256(ascii([column.dtype, column.tolist()]).encode()).digest()


def _asked(expectation: Expectation, parameters: Mapping[str, Any], result_format: Mapping[str, Any]) -> str:
    text = json.dumps(expectation | {"meta": None}, ensure_ascii=False)
    limits = {name: value for name, value in parameters.items() if name in text}
    return text + json.dumps([limits, result_format], default=float)
