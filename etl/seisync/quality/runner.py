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
import pyarrow as pa
from pandas.api.types import infer_dtype

from seisync.quality.library import is_builtin, validate_frame
from seisync.quality.suite_files import Expectation

_Question = tuple[bytes, str]
"""The digest of a column, and all that is asked of it."""

_RECENT_LOCK = threading.Lock()
_RECENT_KEPT = 4096
_recent: OrderedDict[_Question, Any] = OrderedDict()
# Below this many values, spelling them out is quicker than setting up pandas' hashing.
_FEW_VALUES = 500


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
    digests = {column: _digest(frame[column]) for column in set(columns.values()) if column}
    questions = {
        check: (digests[column], _asked(by_check[check], parameters, result_format))
        for check, column in columns.items()
        if column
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
    # pandas hashes other objects by their text, so that 1 would pass for "1".
    if frame[column].dtype == object and infer_dtype(frame[column].dropna()) not in ("string", "empty"):
        return None
    return column if is_builtin(expectation["type"]) else None


def _digest(column: pd.Series) -> bytes:
    if len(column) <= _FEW_VALUES and (column.dtype.kind in "biuf" or column.dtype == "str"):
        values = ascii(column.tolist()).encode()
    elif column.dtype == "str":
        values = (
            pa.table([pa.array(column)], ["text"]).combine_chunks().to_batches()[0].serialize().to_pybytes()
        )
    else:
        values = bytes(pd.util.hash_pandas_object(column, index=False).to_numpy())
    return hashlib.sha256(values + str(column.dtype).encode()).digest()


def _asked(expectation: Expectation, parameters: Mapping[str, Any], result_format: Mapping[str, Any]) -> str:
    text = json.dumps(expectation | {"meta": None}, ensure_ascii=False)
    limits = {name: value for name, value in parameters.items() if name in text}
    return text + json.dumps([limits, result_format], default=float)
