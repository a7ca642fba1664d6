"""The built-in layers, and a user's changes and additions to them."""

import difflib
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from seisync.errors import InputError
from seisync.language import Message, listing, sentences
from seisync.layers.definition import Layer

_FOLDER = Path(__file__).parent


@cache
def _read(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))


@cache
def _definitions() -> dict[str, dict[str, Any]]:
    return {path.stem: _read(path) for path in sorted((_FOLDER / "definitions").glob("*.toml"))}


def _overlay(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _overlay(merged[key], value) if both_tables else value
    return merged


def define_layer(name: str, changes: Mapping[str, Any] | None = None) -> Layer:
    """The built-in layer `name` with `changes` laid over it, or a new layer if there is none.

    Raises pydantic's ValidationError, so that the configuration can report it with the rest.
    """
    builtin = _definitions().get(name, {})
    definition = _overlay(builtin, changes or {})
    if isinstance(kinds := definition.get("kinds"), Mapping):
        # The first kind that fits wins, and a user's own would seldom be reached after the built-in ones.
        definition["kinds"] = dict(
            sorted(kinds.items(), key=lambda item: item[0] in builtin.get("kinds", {}))
        )
    if definition.get("statistical"):
        definition = _overlay(_read(_FOLDER / "statistics.toml"), definition)
    shaped = definition.get("geometry") in ("line", "polygon")
    identity = definition.setdefault(
        "identity", "key" if definition.get("key") else "shape" if shaped else "name"
    )
    base = _read(_FOLDER / ("place.toml" if identity == "name" else "record.toml"))
    return Layer.model_validate(_overlay(base, definition) | {"name": name})


@cache
def builtin_layers() -> Mapping[str, Layer]:
    return {name: define_layer(name) for name in _definitions()}


def find_layer(name: str, layers: Mapping[str, Layer] | None = None) -> Layer:
    """Look a layer up by its name or Chinese label, among `layers` or else the built-in ones."""
    layers = builtin_layers() if layers is None else layers
    for layer in layers.values():
        if name in (layer.name, layer.label_zh):
            return layer
    close = difflib.get_close_matches(name, layers, n=1)
    raise InputError(
        sentences(
            Message("There is no layer called {name!r}.", name=name),
            Message("Did you mean {close}?", close=close[0]) if close else None,
            Message("The layers are: {layers}.", layers=listing(layers)),
        )
    )
