"""docs/reference/settings.md, from the models that validate seisync.toml."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, get_args, get_origin

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from seisync.layers import Layer
from seisync.layers.dictionary import markdown_table
from seisync.reference.explanations import attribute_docstring, page_of, prose, required
from seisync.workspace.settings import Settings

_OPENING = """\
This page lists every table and key of `seisync.toml`, the file that configures a workspace. `seisync init`
writes one with the usual settings, and `seisync doctor` checks yours. A key that is not listed here is
reported as a mistake.

- `NAME` in a heading stands for a name of your choice, as in `[sources.county_schools]`.
- A table in double brackets, such as `[[webhooks]]`, may be repeated.
- A path is relative to the workspace. A share is a number from 0 to 1.
- The end of a key gives its unit: `_m` is metres, `_km` kilometres, `_s` seconds and `_mb` megabytes.
- The defaults under `[layers.NAME]` are those of a new layer. A [built-in layer](data-dictionary.md) has
  its own values, and you give only the keys that you want to change."""
_TYPES = {"string": "string", "integer": "whole number", "number": "number", "boolean": "`true` or `false`"}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "&lt;"}
_HEADERS = ["Key", "Values", "Default", "Meaning"]
_Rows = dict[str, tuple[str, str, str, str]]


@dataclass(frozen=True)
class _Table:
    path: str
    models: tuple[type[BaseModel], ...]
    """One, or one for each `kind`."""
    repeats: bool
    meaning: str

    @property
    def heading(self) -> str:
        return f"`[[{self.path}]]`" if self.repeats else f"`[{self.path}]`"


def page() -> str:
    blocks = ["## Top-level keys", "Write these before the first table.", _markdown(rows_of(Settings))]
    listed: dict[tuple[type[BaseModel], ...], _Table] = {}
    for table in _tables_in(Settings):
        blocks += [
            f"{'###' if '.' in table.path.removesuffix('.NAME') else '##'} {table.heading}",
            table.meaning,
        ]
        if (first := listed.setdefault(table.models, table)) is not table:
            blocks.append(f"It has the same keys as {first.heading}.")
        elif len(table.models) == 1:
            blocks.append(_markdown(rows_of(table.models[0])))
        else:
            blocks += _kinds(table)
    return page_of("Settings", _OPENING, *blocks)


def _kinds(table: _Table) -> Iterator[str]:
    """The keys that every kind has, and then what each kind adds or changes."""
    base = next(b for b in table.models[0].__mro__ if all(issubclass(model, b) for model in table.models))
    kinds = {model: rows_of(model) for model in table.models}
    shared = {
        key: row for key, row in rows_of(base).items() if any(row == own[key] for own in kinds.values())
    }
    yield "Every kind has these keys. The sections below give what each `kind` adds or changes."
    yield _markdown(shared)
    for model, rows in kinds.items():
        yield f'### {table.heading} with `kind = "{model.model_fields["kind"].default}"`'
        yield prose(required(model.__doc__, model.__name__))
        yield _markdown({key: row for key, row in rows.items() if key != "kind" and shared.get(key) != row})


def _markdown(rows: _Rows) -> str:
    return markdown_table(_HEADERS, rows.values())


def _keys(model: type[BaseModel]) -> dict[str, Any]:
    """Each key's JSON schema, which leaves out what is no setting. A layer's name is in its heading."""
    keys: dict[str, Any] = model.model_json_schema()["properties"]
    return {key: schema for key, schema in keys.items() if (model, key) != (Layer, "name")}


def _annotation(model: type[BaseModel], key: str) -> Any:
    # Layers are validated one by one, after each is merged with its built-in definition.
    return dict[str, Layer] if (model, key) == (Settings, "layers") else model.model_fields[key].annotation


def _models_in(annotation: Any) -> tuple[type[BaseModel], ...]:
    if not get_origin(annotation) and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return (annotation,)
    return tuple(model for part in get_args(annotation) for model in _models_in(part))


def _tables_in(model: type[BaseModel], prefix: str = "") -> Iterator[_Table]:
    for key in _keys(model):
        if models := _models_in(annotation := _annotation(model, key)):
            path = prefix + key + (".NAME" if get_origin(annotation) is dict else "")
            yield _Table(path, models, get_origin(annotation) is tuple, attribute_docstring(model, key))
            below = {table.path: table for each in models for table in _tables_in(each, f"{path}.")}
            yield from below.values()


def rows_of(model: type[BaseModel]) -> _Rows:
    """The keys that hold values. Those that hold tables get sections of their own."""
    return {
        key: (f"`{key}`", _values(schema), _default(model, key), attribute_docstring(model, key))
        for key, schema in _keys(model).items()
        if not _models_in(_annotation(model, key))
    }


def _default(model: type[BaseModel], key: str) -> str:
    field = model.model_fields[key]
    if field.is_required():
        return "required"
    value = to_jsonable_python(field.get_default(call_default_factory=True))
    return "not set" if value in (None, "", [], {}) else _toml(value)


def _toml(value: Any) -> str:
    return f"`{json.dumps(value, ensure_ascii=False)}`"


def _values(schema: dict[str, Any], plural: str = "") -> str:
    if "anyOf" in schema:
        return " or ".join(_values(each, plural) for each in schema["anyOf"] if each.get("type") != "null")
    if choices := schema.get("enum") or ([schema["const"]] if "const" in schema else []):
        return ", ".join(map(_toml, choices))
    if "prefixItems" in schema:
        return f"list of {len(schema['prefixItems'])} numbers"
    if schema["type"] == "array":
        return f"list{plural} of {_values(schema['items'], 's')}"
    if schema["type"] == "object":
        [values] = schema.get("patternProperties", {"": schema.get("additionalProperties")}).values()
        return f"table{plural} of {_values(values, 's')}"
    if "minimum" in schema and "maximum" in schema:
        return f"{_TYPES[schema['type']]}{plural} from {schema['minimum']:g} to {schema['maximum']:g}"
    bounds = " and ".join(f"{sign} {schema[name]:g}" for name, sign in _BOUNDS.items() if name in schema)
    return "date" if schema.get("format") == "date" else f"{_TYPES[schema['type']]}{plural} {bounds}".strip()
