"""Keeps messages through JSON. The English stays under its own key, and `_wording` is added beside it:

    {"evidence": "40 m apart", "_wording": [["{metres:.0f} m apart", {"metres": 40.2}]]}

On reading, a template is used only where it gives exactly the stored English.
"""

from collections.abc import Container, Iterable, Mapping
from functools import cache
from importlib import import_module
from typing import Annotated, Any, get_args

import pydantic
from pydantic_core import core_schema

from seisync.language.messages import Message, decode
from seisync.model import Model

WORDING_KEY = "_wording"

_SCALARS = frozenset({str, int, float, bool, type(None)})
_CONTAINERS = (dict, list, tuple)


def _write_as_text_in_yaml() -> None:
    """PyYAML refuses a subclass of `str`, or tags it as an object. A caller may well dump an error."""
    try:
        yaml = import_module("yaml")
    except ImportError:
        return
    for name in ("SafeDumper", "Dumper", "CSafeDumper", "CDumper"):
        if dumper := getattr(yaml, name, None):
            dumper.add_multi_representer(Message, lambda writer, text: writer.represent_str(text.english))


_write_as_text_in_yaml()


class _MayHoldMessages:
    """Marks a field's type. Left to itself, pydantic would copy a message into a plain `str`."""

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        if source is not str:
            return core_schema.any_schema()
        return core_schema.no_info_wrap_validator_function(
            lambda given, as_text: given if isinstance(given, Message) else as_text(given), handler(str)
        )


Text = Annotated[str, _MayHoldMessages()]
"""In a `Worded` model: text that may be a `Message`, alone or in lists and dictionaries."""

AnyWithText = Annotated[Any, _MayHoldMessages()]
"""In a `Worded` model: any JSON value, with messages anywhere inside it."""


class Worded(Model):
    """A model whose `Text` fields are still messages after a trip through JSON."""

    @pydantic.model_validator(mode="before")
    @classmethod
    def _read_wording(cls, given: Any) -> Any:
        if not isinstance(given, dict) or WORDING_KEY not in given:
            return given
        given = dict(given)
        messages = _by_english(given.pop(WORDING_KEY))
        for name in _text_fields(cls):
            if value := given.get(name):
                given[name] = _restored(value, messages)
        return given

    @pydantic.model_serializer(mode="wrap")
    def _write_wording(self, dump: pydantic.SerializerFunctionWrapHandler) -> Any:
        fields = dump(self)
        fields.update(self.wording_beside(fields))
        return fields

    def wording_beside(self, written: Container[str]) -> dict[str, list[Any]]:
        """What is stored beside the `written` fields, so that their messages can be made again."""
        found: list[Message] = []
        for name in _text_fields(type(self)):
            if name in written and (value := getattr(self, name)) is not None:
                _gather((value,), found)
        return {WORDING_KEY: _wording_of(found)} if found else {}


def add_wording(fields: Mapping[str, Any]) -> dict[str, Any]:
    """A plain dictionary, ready for JSON, with the wording of all the messages in it."""
    found: list[Message] = []
    _gather([dict(fields)], found)
    return {**fields, WORDING_KEY: _wording_of(found)} if found else dict(fields)


def restore_wording(fields: Mapping[str, Any]) -> dict[str, Any]:
    """What was given to `add_wording`, with its messages again."""
    rest = {name: value for name, value in fields.items() if name != WORDING_KEY}
    messages = _by_english(fields.get(WORDING_KEY, ()))
    return {name: _restored(value, messages) for name, value in rest.items()}


def without_wording(value: Any) -> Any:
    """JSON values with no `_wording` at any depth, for output that programs read."""
    if isinstance(value, dict):
        return {key: without_wording(inner) for key, inner in value.items() if key != WORDING_KEY}
    return [without_wording(item) for item in value] if isinstance(value, list | tuple) else value


@cache
def _text_fields(model: type[Worded]) -> tuple[str, ...]:
    def marked(annotation: Any) -> bool:
        return isinstance(annotation, _MayHoldMessages) or any(map(marked, get_args(annotation)))

    fields = model.model_fields.items()
    return tuple(name for name, field in fields if any(map(marked, [field.annotation, *field.metadata])))


def _wording_of(messages: Iterable[Message]) -> list[Any]:
    return [message.encode_wording() for message in dict.fromkeys(messages)]


def _gather(values: Iterable[Any], found: list[Message]) -> None:
    """Add the messages among `values`, at any depth, to `found`."""
    for value in values:
        if type(value) in _SCALARS:
            continue
        if isinstance(value, Message):
            found.append(value)
        elif isinstance(value, _CONTAINERS):
            _gather((*value, *value.values()) if isinstance(value, dict) else value, found)


def _by_english(wording: Any) -> dict[str, Message]:
    messages: dict[str, Message] = {}
    for described in wording:
        try:
            message = decode(described)
        except (LookupError, TypeError, ValueError, AttributeError):
            continue  # Wording that cannot be rebuilt, say from a later version, costs only the Chinese.
        messages[message] = message
    return messages


def _restored(value: Any, messages: Mapping[Any, Message]) -> Any:
    if isinstance(value, str):
        return messages.get(value, value)
    if isinstance(value, dict):
        find = messages.get
        return {
            find(key, key): find(inner, inner) if type(inner) in _SCALARS else _restored(inner, messages)
            for key, inner in value.items()
        }
    return [_restored(item, messages) for item in value] if isinstance(value, _CONTAINERS) else value
