"""Reads `seisync.toml`, and reports all its mistakes at once, each with its key."""

import difflib
import tomllib
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import pydantic

from seisync.complaints import complaint_of, toml_complaint_of
from seisync.errors import InputError
from seisync.language import Message, either, show
from seisync.layers import Layer, builtin_layers
from seisync.layers.registry import define_layer
from seisync.workspace.operations import Webhook
from seisync.workspace.settings import Settings


def load_settings(path: Path) -> tuple[Settings, dict[str, Layer]]:
    """The settings, and every layer as they define it."""
    raw = parse_settings_file(path)
    mistakes: list[str] = []
    settings = None
    try:
        settings = Settings.model_validate(raw)
    except pydantic.ValidationError as error:
        mistakes += _mistakes(error, raw)

    layers = {}
    changes = _tables(raw.get("layers"))
    for name in dict.fromkeys([*builtin_layers(), *changes]):
        own = changes.get(name, {})
        if "model" in (matching := _tables(own).get("matching", {})):
            mistakes.append(
                Message(
                    "layers.{name}.matching.model: a model is no setting. Remove it, and adopt one with "
                    "`seisync learn --adopt`",
                    name=name,
                )
            )
            own = own | {"matching": {key: value for key, value in matching.items() if key != "model"}}
        try:
            layer = define_layer(name, own) if name in changes else builtin_layers()[name]
            if settings and raw.keys() & {"gates", "approval"}:
                shared = {key: raw.get(key, {}) | own.get(key, {}) for key in ("gates", "approval")}
                layer = define_layer(name, own | shared)
            layers[name] = layer
        except pydantic.ValidationError as error:
            mistakes += _mistakes(error, own, f"layers.{name}")
    mistakes += _broken_references(raw, layers)
    if settings:
        mistakes += _foreign_coverage(settings, layers)
    if mistakes or settings is None:
        raise InputError(_all_of(mistakes, path))
    return settings, layers


def _all_of(mistakes: Sequence[str], path: Path) -> Message:
    heading = (
        Message("{path} has a mistake:", path=path)
        if len(mistakes) == 1
        else Message("{path} has {count} mistakes:", path=path, count=len(mistakes))
    )
    lines = [heading, *mistakes]
    return either("\n  ".join(lines), "\n  ".join(show(line, "zh") for line in lines))


def salvage_webhooks(path: Path) -> list[Webhook]:
    """The sound webhooks, even if the rest of the file is not: a night lost to a mistake needs an alert."""
    webhooks = []
    with suppress(InputError, OSError, TypeError):
        for table in parse_settings_file(path).get("webhooks", ()):
            with suppress(pydantic.ValidationError):
                webhooks.append(Webhook.model_validate(table))
    return webhooks


def parse_settings_file(path: Path) -> dict[str, Any]:
    content = path.read_bytes()
    try:
        # Notepad adds a byte-order mark, and its "Unicode" is UTF-16.
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return tomllib.loads(text)
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(
            Message(
                "{path}, line {line}: the text is not UTF-8. Save the file again as UTF-8.",
                path=path,
                line=line,
            )
        ) from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            Message(
                "{path} is not valid TOML: {error}. Text needs plain quotes, and a Windows path single ones.",
                path=path,
                error=toml_complaint_of(error),
            )
        ) from error


def _tables(value: Any) -> dict[str, dict[str, Any]]:
    return (
        {name: table for name, table in value.items() if isinstance(table, dict)}
        if isinstance(value, dict)
        else {}
    )


def _hint(word: str, known: Collection[str]) -> str:
    close = [] if word in known else difflib.get_close_matches(word, known, n=1, cutoff=0.7)
    return Message(" (did you mean {name}?)", name=close[0]) if close else ""


@cache
def _known_keys() -> frozenset[str]:
    """The settings of every table."""
    schemas = [model.model_json_schema() for model in (Settings, Layer)]
    tables = [table for schema in schemas for table in (schema, *schema["$defs"].values())]
    return frozenset(key for table in tables for key in table.get("properties", ()))


def _mistakes(error: pydantic.ValidationError, raw: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for found in error.errors():
        keys, table = [prefix] if prefix else [], raw
        for index, part in enumerate(found["loc"]):
            # Pydantic's path also names the members of unions, which are no keys of the file.
            if isinstance(table, Mapping) and part in table:
                keys, table = [*keys, str(part)], table[str(part)]
            elif found["type"] == "missing" and index == len(found["loc"]) - 1:
                keys.append(str(part))
        message = complaint_of(found)
        # A webhook's address holds its token, and may have been pasted under any of its keys.
        is_secret = keys[:1] == ["webhooks"]
        if is_secret:
            keys = [str(part + 1 if isinstance(part, int) else part) for part in found["loc"]]
            message = Message("write each as a [[webhooks]] table") if len(keys) == 1 else message
        if keys[:2] == ["geocoding", "geocoders"]:
            keys = [str(part + 1 if isinstance(part, int) else part) for part in found["loc"]]
        # So may a source's address, and a secret may be typed where its variable's name belongs.
        is_secret = is_secret or keys[-1:] == ["url"] or "".join(keys[-1:]).endswith("_env")
        if found["type"] == "extra_forbidden":
            message = Message(
                "there is no such setting{hint}. Check its spelling and its table",
                hint=_hint(keys[-1], _known_keys()),
            )
        elif found["type"] == "missing":
            message = Message("this setting is required")
        elif not is_secret and not isinstance(found["input"], dict):
            message = Message("{complaint} (found {given})", complaint=message, given=repr(found["input"]))
        yield Message("{where}: {cause}", where=".".join(keys), cause=message)


def _broken_references(raw: Mapping[str, Any], layers: Mapping[str, Layer]) -> Iterator[str]:
    sources, changes = _tables(raw.get("sources")), _tables(raw.get("layers"))
    names = [*builtin_layers(), *changes]
    for source, table in sources.items():
        if source == "import" or source.startswith("file-"):
            yield Message(
                "sources.{source}: `import` and `file-…` stand for files given by hand; rename it",
                source=source,
            )
        if source == "evaluation" or source.startswith("evaluation-"):
            yield Message(
                "sources.{source}: that name is kept for evaluation projects; rename it", source=source
            )
        reconciled = any(layer.get("register_source") == source for layer in changes.values())
        if not table.get("layers") and not reconciled:
            yield Message(
                "sources.{source}.layers: name what it feeds, as in [sources.{source}.layers.square]",
                source=source,
            )
        for name in _tables(table.get("layers")).keys() - names:
            yield Message(
                "sources.{source}.layers.{name}: there is no such layer{hint}",
                source=source,
                name=name,
                hint=_hint(name, names),
            )
    for name, table in changes.items():
        if isinstance(wanted := table.get("register_source"), str) and wanted not in sources:
            yield Message(
                "layers.{name}.register_source: there is no source called {wanted!r}",
                name=name,
                wanted=wanted,
            )
    prefixes = Counter(layer.id_prefix for layer in layers.values())
    for name in changes.keys() & layers.keys():
        if prefixes[layers[name].id_prefix] > 1 and "id_prefix" in changes[name]:
            yield Message(
                "layers.{name}.id_prefix: another layer already uses {id_prefix}",
                name=name,
                id_prefix=layers[name].id_prefix,
            )


def _foreign_coverage(settings: Settings, layers: Mapping[str, Layer]) -> Iterator[str]:
    """Coverage elsewhere would keep every record of the region from ever counting as missing."""
    region = settings.region.code
    for name, source in settings.sources.items():
        clipped = all(layers[fed].regional for fed in source.layers.keys() & layers.keys())
        if clipped and source.coverage and not any(code[:2] == region[:2] for code in source.coverage):
            yield Message(
                "sources.{name}.coverage: no code is in the province of {region}. Check their digits",
                name=name,
                region=region,
            )
