"""Loading and calling Great Expectations, without disturbing whoever else uses it in this process.

That may be Airflow, a user's program, or a user's own expectation. Two of the library's parts are replaced
for speed, but only during a validation, and they behave as usual for all that is not seisync's.
"""

import copy
import importlib
import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

import pandas as pd

from seisync.lazy import deferring
from seisync.quality.suite_files import Expectation

# Great Expectations keeps the active batch in shared state, so threads would validate each other's frames.
_ONE_AT_A_TIME = threading.RLock()


def validate_frame(
    frame: pd.DataFrame,
    expectations: list[Expectation],
    parameters: Mapping[str, Any],
    result_format: Mapping[str, Any],
) -> dict[str, Any]:
    """Great Expectations' results, by the name of the check."""
    frame = frame.reset_index(drop=True)
    # Titles and remedies would be copied and checked at every step, for nothing.
    bare = [copy.deepcopy(it | {"meta": {"check": it["meta"]["check"]}}) for it in expectations]
    with _ONE_AT_A_TIME:
        load_library()
        from great_expectations import ExpectationSuite

        suite = ExpectationSuite(name="gate", expectations=bare)
        with _without_fingerprint(frame), _configurations_built_once():
            found = (
                _batch_definition()
                .get_batch({"dataframe": frame})
                .validate(suite, expectation_parameters=dict(parameters), result_format=dict(result_format))
            )
    return {result.expectation_config.meta["check"]: result for result in found.results}


def is_builtin(kind: str) -> bool:
    """Whether an expectation of this type is the library's own, and not one that a user has registered."""
    load_library()
    from great_expectations.exceptions.exceptions import ExpectationNotFoundError
    from great_expectations.expectations.registry import get_expectation_impl

    try:
        return _is_of_the_library(get_expectation_impl(kind))
    except ExpectationNotFoundError:
        return False


def load_library() -> None:
    """Import Great Expectations, which takes seconds, and make it ready to validate."""
    with _ONE_AT_A_TIME:
        context = _context()
        from great_expectations.data_context.data_context.context_factory import project_manager, set_context
        from great_expectations.exceptions.exceptions import DataContextRequiredError

        # It needs some context to be the process's current one. One that a user has chosen stays so.
        try:
            project_manager.get_current_project()
        except DataContextRequiredError:
            set_context(context)


@cache
def _context() -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"  # Or it would report usage to its makers.
    # Two fifths of its import are for these, which serve distributions, charts, JSON cells and its cloud.
    with deferring("scipy.stats", "altair", "jsonschema", "requests"):
        importlib.import_module("great_expectations")
    from great_expectations.data_context.data_context.ephemeral_data_context import EphemeralDataContext
    from great_expectations.data_context.types import base

    settings = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(),
        progress_bars=base.ProgressBarsConfig(globally=False),
    )
    return EphemeralDataContext(settings)


@cache
def _batch_definition() -> Any:
    asset = _context().data_sources.add_pandas("seisync").add_dataframe_asset("frame")
    return asset.add_batch_definition_whole_dataframe("whole")


def _is_of_the_library(kind: type) -> bool:
    return kind.__module__.startswith("great_expectations.")


@contextmanager
def _without_fingerprint(frame: pd.DataFrame) -> Iterator[None]:
    """The library would hash this frame twice, for a fingerprint that nothing reads."""
    from great_expectations.execution_engine import pandas_execution_engine

    names = vars(pandas_execution_engine)
    if (original := names.get("hash_pandas_dataframe")) is None:
        yield
        return
    names["hash_pandas_dataframe"] = lambda df: "" if df is frame else original(df)
    try:
        yield
    finally:
        names["hash_pandas_dataframe"] = original


@contextmanager
def _configurations_built_once() -> Iterator[None]:
    """For one validation, each of seisync's expectations remembers its `configuration`.

    Great Expectations 1.25 rebuilds that property whenever it reads one argument, about 140 times for each
    expectation, which is two fifths of a run. None of its own changes while it is being validated. A user's
    might, and so might those of another thread, or those that a user's expectation makes.
    """
    from great_expectations.expectations.expectation import Expectation as Declared

    original = vars(Declared).get("configuration")
    if not isinstance(original, property):
        yield
        return
    thread = threading.get_ident()
    # Each expectation is held with its configuration, so that its id cannot pass to another.
    built: dict[int, tuple[object, object]] = {}

    def configuration(expectation: Any) -> object:
        is_ours = threading.get_ident() == thread and "check" in (expectation.meta or ())
        if not (is_ours and _is_of_the_library(type(expectation))):
            return original.__get__(expectation)
        if id(expectation) not in built:
            built[id(expectation)] = expectation, original.__get__(expectation)
        return built[id(expectation)][1]

    type.__setattr__(Declared, "configuration", property(configuration))
    try:
        yield
    finally:
        type.__setattr__(Declared, "configuration", original)
