"""Runs expectations through Great Expectations, and never asks it the same question twice.

A run costs some 10 ms for each expectation however few the rows, which is most of a small layer's gates.
"""

import copy
import hashlib
import importlib
import json
import os
import threading
from collections import OrderedDict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

import pandas as pd
import pyarrow as pa

from seisync.lazy import deferring
from seisync.quality.suite_files import Expectation

_Question = tuple[bytes, str]
"""The digest of a column, and all that is asked of it."""

# Great Expectations keeps the active batch in shared state, so threads would validate each other's frames.
_ONE_AT_A_TIME = threading.Lock()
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
    columns = {check: _only_column(expectation, frame) for check, expectation in by_check.items()}
    digests = {column: _digest(frame[column]) for column in set(columns.values()) if column}
    questions = {
        check: (digests[column], _asked(by_check[check], parameters, result_format))
        for check, column in columns.items()
        if column
    }
    with _ONE_AT_A_TIME:
        results = {check: _recent[asked] for check, asked in questions.items() if asked in _recent}
        if unknown := [check for check in by_check if check not in results]:
            seen = {columns[check] for check in unknown}
            # Great Expectations measures and copies all that it is given.
            given = frame if None in seen else frame[sorted(filter(None, seen))]
            results |= _run(given, [by_check[check] for check in unknown], parameters, result_format)
        for check in questions.keys() & results.keys():
            _recent[questions[check]] = results[check]
            _recent.move_to_end(questions[check])
        while len(_recent) > _RECENT_KEPT:
            _recent.popitem(last=False)
    return results


def _only_column(expectation: Expectation, frame: pd.DataFrame) -> str | None:
    """The one column that an expectation sees; None if it may look beyond one."""
    given = expectation.get("kwargs", {})
    column: str | None = given.get("column")
    return column if column in frame and "row_condition" not in given else None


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


def _run(
    frame: pd.DataFrame,
    expectations: list[Expectation],
    parameters: Mapping[str, Any],
    result_format: Mapping[str, Any],
) -> dict[str, Any]:
    batch = _batch_definition().get_batch({"dataframe": frame.reset_index(drop=True)})
    from great_expectations import ExpectationSuite

    # Titles and remedies would be copied and checked at every step, for nothing.
    bare = [copy.deepcopy(it | {"meta": {"check": it["meta"]["check"]}}) for it in expectations]
    suite = ExpectationSuite(name="gate", expectations=bare)
    with _configurations_built_once():
        found = batch.validate(
            suite, expectation_parameters=dict(parameters), result_format=dict(result_format)
        )
    return {result.expectation_config.meta["check"]: result for result in found.results}


def load_library() -> None:
    """Import Great Expectations, which takes seconds, and keep it from reporting usage to its makers."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    # A third of its import is for these, which only expectations on distributions and charts use.
    with deferring("scipy.stats", "altair"):
        engine = importlib.import_module("great_expectations.execution_engine.pandas_execution_engine")
    # It would hash each frame twice, for a fingerprint that nothing reads.
    vars(engine)["HASH_THRESHOLD"] = 0


@cache
def _batch_definition() -> Any:
    load_library()
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("seisync").add_dataframe_asset("frame")
    return asset.add_batch_definition_whole_dataframe("whole")


@contextmanager
def _configurations_built_once() -> Iterator[None]:
    """For one validation, in this thread, each expectation remembers its `configuration`.

    Great Expectations 1.25 rebuilds that property whenever it reads one argument, about 140 times for each
    expectation, which is two fifths of a run. No expectation changes while it is being validated.
    """
    from great_expectations.expectations.expectation import Expectation as Declared

    original = vars(Declared).get("configuration")
    if not isinstance(original, property):
        yield
        return
    thread = threading.get_ident()
    # Each expectation is held with its configuration, so that its id cannot pass to another.
    built: dict[int, tuple[object, object]] = {}

    def configuration(expectation: object) -> object:
        if threading.get_ident() != thread:
            return original.__get__(expectation)
        if id(expectation) not in built:
            built[id(expectation)] = expectation, original.__get__(expectation)
        return built[id(expectation)][1]

    type.__setattr__(Declared, "configuration", property(configuration))
    try:
        yield
    finally:
        type.__setattr__(Declared, "configuration", original)
