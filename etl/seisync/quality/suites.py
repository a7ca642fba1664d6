"""Puts what Great Expectations finds into `Check`s."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from seisync.errors import InputError, SeisyncError
from seisync.language import Message, either
from seisync.layers import Layer
from seisync.quality.checks import Check
from seisync.quality.runner import run_expectations
from seisync.quality.suite_files import Expectation
from seisync.records.changes import rows_of

FAILING_ROWS_KEPT = 100
_IGNORING_NULLS = ("expect_column_values_to_be_between", "expect_column_values_to_match_regex")
_ROW_LABELS = ("id", "name", "source_file", "source_row")


def validate(
    frame: pd.DataFrame,
    expectations: list[Expectation],
    parameters: Mapping[str, Any],
    observations: Mapping[str, str] | None = None,
    layer: Layer | None = None,
) -> list[Check]:
    """One result for every expectation, in the suite's order. One that raises or goes missing has failed.

    With `observations`, the frame is one row of measures, and these are the words for each column.
    The `layer` gives its fields their Chinese labels.
    """
    empty = {it["meta"]["check"] for it in expectations if _has_no_values(it, frame)}
    live = [it for it in expectations if it["meta"]["check"] not in empty]
    try:
        results = _results(frame, live, parameters, observations or {})
    except Exception as error:  # the library raises many unrelated types for a malformed expectation
        raise InputError(
            Message("A suite in expectations/ cannot be run: {error}. Correct it.", error=error)
        ) from error
    checks = []
    for expectation in expectations:
        name, column = expectation["meta"]["check"], expectation.get("kwargs", {}).get("column")
        words = (observations or {}).get(column)
        label = layer.field_label(column) if layer and column else column
        if name in empty:
            outcome = _not_applicable(label, words)
        else:
            outcome = _outcome(results.get(name), frame, column, label, words)
        checks.append(_check(expectation, outcome, parameters))
    return checks


def _results(
    frame: pd.DataFrame,
    expectations: list[Expectation],
    parameters: Mapping[str, Any],
    worded: Collection[str],
) -> dict[str, Any]:
    """Failing rows are slow to look for even if there are none, so that is a second step."""
    results = run_expectations(frame, expectations, parameters, {"result_format": "BASIC"})
    clean = {name for name, found in results.items() if found.result.get("unexpected_count") == 0}
    detailed = [
        it
        for it in expectations
        if it["meta"]["check"] not in clean and it.get("kwargs", {}).get("column") not in worded
    ]
    style = {"result_format": "SUMMARY", "partial_unexpected_count": FAILING_ROWS_KEPT}
    return results | run_expectations(frame, detailed, parameters, style)


def _has_no_values(expectation: Expectation, frame: pd.DataFrame) -> bool:
    """A range or pattern passes an empty column, which proves nothing. It is reported as not applicable."""
    column = expectation.get("kwargs", {}).get("column")
    return (
        expectation["type"] in _IGNORING_NULLS and column in frame and bool(frame[column].array.isna().all())
    )


def failing_positions(frame: pd.DataFrame, expectations: list[Expectation]) -> list[list[int]]:
    """For each expectation on a column's values, the position of every row that fails it."""
    results = run_expectations(frame, expectations, {}, {"result_format": "COMPLETE"})
    positions = []
    for name in (expectation["meta"]["check"] for expectation in expectations):
        if name not in results or "unexpected_index_list" not in results[name].result:
            raise SeisyncError(
                Message(
                    "The check {name} could not be run: {cause}.",
                    name=name,
                    cause=_exception_message(results.get(name)),
                )
            )
        positions.append(results[name].result["unexpected_index_list"])
    return positions


def _not_applicable(column: str | None, words: str | None = None) -> dict[str, Any]:
    if column in ("lon", "lat"):
        lacking = Message("no row has a position")
    elif column:
        lacking = Message("no row has {column}", column=column)
    else:
        lacking = Message("no row has these values")
    return {"result": "not applicable", "observed": words or lacking}


def _outcome(
    found: Any, frame: pd.DataFrame, column: str | None, label: str | None, words: str | None
) -> dict[str, Any]:
    """The fields of a `Check` that come from Great Expectations' result, if it gave one."""
    if found is None or (not found.success and not found.result):
        cause = _exception_message(found)
        return {"result": "failed", "observed": Message("the check could not be run: {cause}", cause=cause)}
    result = "passed" if found.success else "failed"
    judged = found.result.get("element_count", len(frame)) - (found.result.get("missing_count") or 0)
    if found.success and (column or "unexpected_count" in found.result):
        if frame.empty or found.result.get("element_count") == 0:
            return {"result": "not applicable", "observed": Message("there are no rows to check")}
        summed_up = "unexpected_count" not in found.result
        if not judged or (summed_up and column in frame and frame[column].isna().all()):
            return _not_applicable(label, words)
    if words is not None:
        return {"result": result, "observed": words}
    if "unexpected_count" not in found.result:
        return {"result": result, "observed": str(found.result.get("observed_value"))}
    count, positions = found.result["unexpected_count"], found.result.get("partial_unexpected_index_list")
    shown = [name for name in dict.fromkeys([*_ROW_LABELS, column]) if name in frame]
    return {
        "result": result,
        "observed": Message("{failing:,} of {rows:,} rows fail", failing=count, rows=judged),
        "failing_count": count,
        "failing_rows": rows_of(frame.iloc[positions][shown]) if positions else (),
    }


def _check(expectation: Expectation, outcome: Mapping[str, Any], parameters: Mapping[str, Any]) -> Check:
    meta = expectation["meta"]
    return Check(
        name=meta["check"],
        title=meta.get("title", meta["check"]),
        title_zh=meta.get("title_zh", meta.get("title", meta["check"])),
        expectation=expectation["type"],
        severity=expectation.get("severity", "critical"),
        expected=_expected(expectation.get("kwargs", {}), parameters),
        remedy=_remedy(meta),
        **outcome,
    )


def _remedy(meta: Mapping[str, Any]) -> str:
    """The catalogue has the Chinese of the built-in suites. A user's own may give `remedy_zh`."""
    remedy: str = meta.get("remedy", "")
    if chinese := meta.get("remedy_zh"):
        return either(str(remedy or chinese), str(chinese))
    return Message(remedy) if remedy and type(remedy) is str else remedy


def _exception_message(found: Any) -> str:
    info = dict(found.exception_info) if found is not None else {}
    by_metric = [info] if "exception_message" in info else list(info.values())
    if not by_metric:
        return Message("it gave no result")
    text = str(by_metric[0]["exception_message"])
    if absent := re.fullmatch(r'Error: The column "(.*)" in BatchData does not exist\.', text):
        # The commonest fault of a user's own suite. The English is Great Expectations'.
        return Message('Error: The column "{column}" in BatchData does not exist.', column=absent[1])
    return text


def _expected(kwargs: Mapping[str, Any], parameters: Mapping[str, Any]) -> str:
    def shown(key: str) -> str | None:
        value = kwargs.get(key)
        if isinstance(value, dict):  # A parameter's name, or a formula, which is shown as it is.
            value = parameters.get(value["$PARAMETER"], value["$PARAMETER"])
        if not isinstance(value, int | float):
            return value
        column = kwargs.get("column", "")
        if column.endswith(("_share", "_ratio")):
            return f"{value:.0%}"
        number = f"{round(value, 2):g}"
        return Message("{metres} m", metres=number) if column.endswith("_m") else number

    low, high = shown("min_value"), shown("max_value")
    if low is not None and high is not None:
        return Message("{low} to {high}", low=low, high=high)
    if low is not None or high is not None:
        return Message("at least {low}", low=low) if high is None else Message("at most {high}", high=high)
    return (
        Message("the pattern {pattern}", pattern=shown("regex"))
        if "regex" in kwargs
        else Message("no failing row")
    )
