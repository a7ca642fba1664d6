"""Loads the JSON suites and runs them through Great Expectations."""

import copy
import hashlib
import json
import os
import threading
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from seisync.errors import InputError, SeisyncError
from seisync.files import bundled
from seisync.language import Message
from seisync.layers import Layer
from seisync.quality.checks import Check
from seisync.records.changes import rows_of

Expectation = dict[str, Any]

SUITES = (
    "input_summary",
    "input_rows",
    "input_statistics",
    "change_summary",
    "change_events",
    "layer_rows",
    "layer_statistics",
)
_FAILING_ROWS_KEPT = 100
# Great Expectations keeps the active batch in shared state, so threads would validate each other's frames.
_ONE_AT_A_TIME = threading.Lock()
_IGNORING_NULLS = ("expect_column_values_to_be_between", "expect_column_values_to_match_regex")
_RECENT_KEPT = 4096
_recent: dict[tuple[bytes, str, str], Any] = {}
_ROW_LABELS = ("id", "name", "source_file", "source_row")


def load_suite(name: str, overrides: Path | None = None) -> list[Expectation]:
    """A suite's expectations. A file of the same name in `overrides` replaces the built-in one."""
    path = bundled("expectations") / f"{name}.json"
    if overrides and (overrides / path.name).exists():
        path = overrides / path.name
    try:
        expectations: list[Expectation] = json.loads(path.read_text(encoding="utf-8-sig"))["expectations"]
        names = [expectation["meta"]["check"] for expectation in expectations if expectation["type"]]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            Message(
                "{path} is not a usable suite ({error}). It must be JSON with a list of `expectations`, "
                "each with a `type` and a `meta.check` name.",
                path=path,
                error=error,
            )
        ) from error
    if len(set(names)) < len(names):
        raise InputError(
            Message("{path}: two expectations share a `meta.check` name. Give each its own.", path=path)
        )
    return expectations


def field_expectations(layer: Layer, gate: str) -> list[Expectation]:
    """What the layer's definition demands of each field."""
    expectations = []
    for name, field in layer.fields.items():
        bounds: dict[str, Any] = {"min_value": field.minimum, "max_value": field.maximum}
        bounds = {key: bound for key, bound in bounds.items() if bound is not None}
        for applies, suffix, kind, kwargs, title, title_zh in (
            (field.required, "required", "not_be_null", {}, Message("is filled in"), "已填写"),
            (bool(bounds), "range", "be_between", bounds, Message("is within its range"), "在取值范围内"),
        ):
            if applies:
                meta = {
                    "check": f"{gate}.{name}_{suffix}",
                    "title": Message("Every {name} {title}", name=name, title=title),
                }
                meta |= {
                    "title_zh": field.label_zh + title_zh,
                    "remedy": Message("Correct {name} in the listed rows.", name=name),
                }
                kwargs = {"column": name, **kwargs}
                expectations.append(
                    {"type": f"expect_column_values_to_{kind}", "kwargs": kwargs, "meta": meta}
                )
    return expectations


@cache
def _batch_definition() -> Any:
    # Great Expectations takes seconds to import, and would otherwise report usage to its makers.
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("seisync").add_dataframe_asset("frame")
    return asset.add_batch_definition_whole_dataframe("whole")


def validate(
    frame: pd.DataFrame,
    expectations: list[Expectation],
    parameters: Mapping[str, Any],
    observations: Mapping[str, str] | None = None,
) -> list[Check]:
    """One result for every expectation, in the suite's order. One that raises or goes missing has failed.

    With `observations`, the frame is one row of measures, and these are the words for each column.
    """
    live = [expectation for expectation in expectations if not _has_no_values(expectation, frame)]
    style = {"result_format": "SUMMARY", "partial_unexpected_count": _FAILING_ROWS_KEPT}
    try:
        results = _results(frame, live, parameters, style)
    except Exception as error:  # the library raises many unrelated types for a malformed expectation
        raise InputError(
            Message("A suite in expectations/ cannot be run: {error}. Correct it.", error=error)
        ) from error
    return [_check(e, results.get(e["meta"]["check"]), frame, parameters, observations) for e in expectations]


def _has_no_values(expectation: Expectation, frame: pd.DataFrame) -> bool:
    """A range or pattern passes an empty column, which proves nothing. It is reported as not applicable."""
    column = expectation.get("kwargs", {}).get("column")
    return expectation["type"] in _IGNORING_NULLS and column in frame and bool(frame[column].isna().all())


def _results(
    frame: pd.DataFrame,
    expectations: list[Expectation],
    parameters: Mapping[str, Any],
    style: Mapping[str, Any],
) -> dict[str, Any]:
    """By check. Layers, and the nights of a catch-up, ask the same of the same values many times."""
    columns = {_only_column(expectation, frame) for expectation in expectations}
    digests = {column: _digest(frame[column]) for column in columns if column}
    keys = {}
    for expectation in expectations:
        if column := _only_column(expectation, frame):
            text = json.dumps(expectation, ensure_ascii=False)
            limits = {name: value for name, value in parameters.items() if name in text}
            keys[expectation["meta"]["check"]] = (
                digests[column],
                text,
                json.dumps([limits, style], default=float),
            )
    with _ONE_AT_A_TIME:
        results = {check: _recent[key] for check, key in keys.items() if key in _recent}
        if unknown := [
            expectation for expectation in expectations if expectation["meta"]["check"] not in results
        ]:
            results |= _run(frame, unknown, parameters, style)
        for check in keys.keys() & results.keys():
            _recent.pop(keys[check], None)
            _recent[keys[check]] = results[check]
        for key in list(_recent)[:-_RECENT_KEPT] if len(_recent) > _RECENT_KEPT else ():
            del _recent[key]
    return results


def _run(
    frame: pd.DataFrame,
    expectations: list[Expectation],
    parameters: Mapping[str, Any],
    style: Mapping[str, Any],
) -> dict[str, Any]:
    columns = {_only_column(expectation, frame) for expectation in expectations}
    # Great Expectations hashes all that it is given.
    given = frame if None in columns else frame[sorted(filter(None, columns))]
    batch = _batch_definition().get_batch({"dataframe": given.reset_index(drop=True)})
    from great_expectations import ExpectationSuite

    suite = ExpectationSuite(name="gate", expectations=copy.deepcopy(expectations))
    found = batch.validate(suite, expectation_parameters=dict(parameters), result_format=dict(style))
    return {result.expectation_config.meta["check"]: result for result in found.results}


def _only_column(expectation: Expectation, frame: pd.DataFrame) -> str | None:
    """The one column that an expectation sees; None if it may look beyond one."""
    given = expectation.get("kwargs", {})
    column: str | None = given.get("column")
    return column if column in frame and "row_condition" not in given else None


def _digest(column: pd.Series) -> bytes:
    values = pd.util.hash_pandas_object(column, index=False).to_numpy()
    return hashlib.sha256(bytes(values) + str(column.dtype).encode()).digest()


def failing_positions(frame: pd.DataFrame, expectations: list[Expectation]) -> list[list[int]]:
    """For each expectation on a column's values, the position of every row that fails it."""
    results = _results(frame, expectations, {}, {"result_format": "COMPLETE"})
    positions = []
    for name in (expectation["meta"]["check"] for expectation in expectations):
        if name not in results or "unexpected_index_list" not in results[name].result:
            raise SeisyncError(
                Message(
                    "The check {name} could not be run: {name_2}.",
                    name=name,
                    name_2=_exception_message(results.get(name)),
                )
            )
        positions.append(results[name].result["unexpected_index_list"])
    return positions


def _check(
    expectation: Expectation,
    found: Any,
    frame: pd.DataFrame,
    parameters: Mapping[str, Any],
    observations: Mapping[str, str] | None,
) -> Check:
    meta, kwargs = expectation["meta"], expectation.get("kwargs", {})
    column = kwargs.get("column")
    outcome: dict[str, Any] = {"result": "passed" if found is not None and found.success else "failed"}
    if _has_no_values(expectation, frame):
        observed = (observations or {}).get(column, f"no row has {column}")
        outcome = {"result": Message("not applicable"), "observed": observed}
    elif found is None or (not found.success and not found.result):
        outcome["observed"] = Message("the check could not be run: {found}", found=_exception_message(found))
    elif observations is not None and column in observations:
        outcome["observed"] = observations[column]
    elif "unexpected_count" in found.result:
        failing = frame.iloc[found.result.get("partial_unexpected_index_list", [])]
        shown = [name for name in dict.fromkeys([*_ROW_LABELS, column]) if name in frame]
        outcome |= {
            "failing_count": found.result["unexpected_count"],
            "failing_rows": rows_of(failing[shown]),
        }
        outcome["observed"] = Message(
            "{unexpected_count:,} of {n:,} rows fail",
            unexpected_count=found.result["unexpected_count"],
            n=len(frame),
        )
        if found.success and found.result.get("missing_count") == len(frame):
            outcome |= {
                "result": Message("not applicable"),
                "observed": Message("no row has {column}", column=column),
            }
    else:
        outcome["observed"] = str(found.result.get("observed_value"))
    return Check(
        name=meta["check"],
        title=meta.get("title", meta["check"]),
        title_zh=meta.get("title_zh", meta.get("title", meta["check"])),
        expectation=expectation["type"],
        severity=expectation.get("severity", "critical"),
        expected=_expected(kwargs, parameters),
        remedy=meta.get("remedy", ""),
        **outcome,
    )


def _exception_message(found: Any) -> str:
    info = dict(found.exception_info) if found is not None else {}
    by_metric = [info] if "exception_message" in info else list(info.values())
    return next((str(raised["exception_message"]) for raised in by_metric), Message("it gave no result"))


def _expected(kwargs: Mapping[str, Any], parameters: Mapping[str, Any]) -> str:
    def shown(key: str) -> str | None:
        value = kwargs.get(key)
        value = parameters[value["$PARAMETER"]] if isinstance(value, dict) else value
        if not isinstance(value, int | float):
            return value
        column = kwargs.get("column", "")
        if column.endswith(("_share", "_ratio")):
            return f"{value:.0%}"
        return f"{round(value, 2):g}" + (" m" if column.endswith("_m") else "")

    low, high = shown("min_value"), shown("max_value")
    if low is not None and high is not None:
        return Message("{low} to {high}", low=low, high=high)
    if low is not None or high is not None:
        return Message("at least {low}", low=low) if high is None else Message("at most {high}", high=high)
    return (
        Message("the pattern {value}", value=shown("regex"))
        if "regex" in kwargs
        else Message("no failing row")
    )
