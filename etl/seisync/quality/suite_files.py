"""The suites: those in JSON files, and what a layer's definition adds to them."""

import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from seisync.errors import InputError
from seisync.files import bundled
from seisync.language import Message, listing
from seisync.layers import Layer

Expectation = dict[str, Any]
"""One entry of a suite's JSON file."""

SUITES = (
    "input_summary",
    "input_dates",
    "input_rows",
    "input_statistics",
    "change_summary",
    "change_values",
    "change_statistics",
    "change_events",
    "layer_rows",
    "layer_statistics",
)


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
            (field.required, "required", "not_be_null", {}, "is filled in", "已填写"),
            (bool(bounds), "range", "be_between", bounds, "is within its range", "在取值范围内"),
        ):
            if applies:
                meta = {
                    "check": f"{gate}.{name}_{suffix}",
                    "title": f"Every {name} {title}",
                    "title_zh": field.label_zh + title_zh,
                    "remedy": Message("Correct {name} in the listed rows.", name=layer.field_label(name)),
                }
                kwargs = {"column": name, **kwargs}
                expectations.append(
                    {"type": f"expect_column_values_to_{kind}", "kwargs": kwargs, "meta": meta}
                )
    return expectations


def suite_for(layer: Layer, name: str, overrides: Path | None) -> list[Expectation]:
    gate, _, subject = name.partition("_")
    return load_suite(name, overrides) + (field_expectations(layer, gate) if subject == "rows" else [])


def check_names(layer: Layer, overrides: Path | None) -> list[str]:
    return [it["meta"]["check"] for name in SUITES for it in suite_for(layer, name, overrides)]


def require_known_checks(waivers: Mapping[str, str], known: Collection[str]) -> None:
    for name, reason in waivers.items():
        if name not in known:
            raise InputError(
                Message(
                    "There is no check called {name!r} to waive. The checks are: {known}.",
                    name=name,
                    known=listing(sorted(known)),
                )
            )
        if not reason.strip():
            raise InputError(
                Message("A waiver is recorded with its reason. Say why {name} may be waived.", name=name)
            )
