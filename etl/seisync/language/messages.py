"""Messages: English text that remembers how it was made, so that it can be made again in Chinese."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from numbers import Integral, Real
from typing import Any, Literal, Self

from seisync.language.catalogues import catalogue
from seisync.language.choice import Language

Argument = str | int | float
"""Text is a person's own and is never altered, unless it is itself a `Message`."""

Joint = Literal["sentences", "clauses", "phrases", "listing"]
_JOINTS: Mapping[str, Mapping[Language, str]] = {
    "sentences": {"en": " ", "zh": ""},
    "clauses": {"en": "; ", "zh": "；"},
    "phrases": {"en": ", ", "zh": "，"},
    "listing": {"en": ", ", "zh": "、"},
}
_PLAIN_TYPES = frozenset({str, int, float})


class Message(str):
    """A template with its arguments. It is the English text, and compares, hashes and prints as that.

        Message("{file}, row {row}: {cause}", file=path.name, row=41, cause=Message("the name is empty"))

    The template is a literal in `str.format`'s syntax, with named fields. String operations, such as `+`,
    `join` and f-strings, give plain English: compose with arguments, or with `sentences` and its kin.
    """

    __slots__ = ("arguments", "template")
    template: str
    arguments: Mapping[str, Argument]
    parts: tuple[str, ...] = ()
    """What was joined, in a message from `sentences` or its kin."""

    # A night makes, stores and translates some hundred thousand messages. So these methods use plain loops,
    # and call nothing for an argument that is plain already.
    def __new__(cls, template: str, /, **arguments: Any) -> Self:
        for name, value in arguments.items():
            if type(value) not in _PLAIN_TYPES and not isinstance(value, Message):
                arguments[name] = _plain(value)
        message = str.__new__(cls, template.format_map(arguments) if arguments else template)
        message.template, message.arguments = template, arguments
        return message

    def __str__(self) -> str:
        # So `str(error)` is still a message, if the error was raised with one.
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return decode, (self.encode_wording(),)

    @property
    def english(self) -> str:
        """As an exact `str`, for the few libraries that refuse a subclass."""
        return str.__str__(self)

    def in_language(self, language: Language) -> str:
        """The finished text. A template that has no translation stays in English."""
        return self.english if language == "en" else self._chinese()

    def _chinese(self) -> str:
        chinese = catalogue().get(self.template, self.template)
        if not self.arguments:
            return chinese
        values = dict(self.arguments)
        for name, value in values.items():
            if isinstance(value, Message):
                values[name] = value._chinese()
        return chinese.format_map(values)

    def encode_wording(self) -> list[Any]:
        """The template and its arguments as JSON values, from which `decode` makes the message again."""
        if not self.arguments:
            return [self.template]
        values: dict[str, Any] = dict(self.arguments)
        for name, value in values.items():
            if isinstance(value, Message):
                values[name] = value.encode_wording()
        return [self.template, values]


class _Composed(Message):
    """A message with no template of its own. `template` names the way in which its parts are put together."""

    __slots__ = ("parts",)
    parts: tuple[str, ...]

    @classmethod
    def of(cls, way: str, parts: tuple[str, ...]) -> Self:
        message = str.__new__(cls, _JOINTS[way]["en"].join(parts) if way in _JOINTS else parts[0])
        message.template, message.arguments, message.parts = way, {}, parts
        return message

    def _chinese(self) -> str:
        if self.template == "either":
            return self.parts[1]
        if self.template == "recalled":
            from seisync.language.earlier import match_chinese

            return match_chinese(self.parts[0])
        parts = [part._chinese() if isinstance(part, Message) else part for part in self.parts]
        return _JOINTS[self.template]["zh"].join(parts)

    def encode_wording(self) -> list[Any]:
        return [self.template, [it.encode_wording() if isinstance(it, Message) else it for it in self.parts]]


def template(wording: str) -> str:
    """Mark a template for translation where it is written, to fill it later with `Message(it, …)`."""
    return wording


def joined(joint: Joint, parts: Iterable[str | None]) -> Message:
    """The parts, without the empty ones, joined by each language's own punctuation."""
    kept = [part if isinstance(part, Message) else str(part) for part in parts if part]
    return kept[0] if len(kept) == 1 and isinstance(kept[0], Message) else _Composed.of(joint, tuple(kept))


def sentences(*parts: str | None) -> Message:
    """Whole sentences, one after another."""
    return joined("sentences", parts)


def clauses(*parts: str | None) -> Message:
    """`same name; 40 m apart`"""
    return joined("clauses", parts)


def phrases(*parts: str | None) -> Message:
    """`3 added, 2 moved`"""
    return joined("phrases", parts)


def listing(items: Iterable[object]) -> Message:
    """`a, b, c`, which is `a、b、c` in Chinese."""
    return _Composed.of("listing", tuple(str(item) for item in items))


def either(english: str, chinese: str) -> Message:
    """Text that comes in both languages from data and not from the catalogue, such as a layer's label."""
    return _Composed.of("either", (str.__str__(english), str.__str__(chinese or english)))


def labelled(name: str, label_zh: str | None) -> str:
    """A name that one types, with its label for a Chinese reader: 中学（middle_school）."""
    return either(name, f"{label_zh}（{name}）") if label_zh else name


def recalled(text: str) -> Message:
    """Our own wording, read from history. Format 1 stored only English, which is matched by pattern."""
    return text if isinstance(text, Message) else _Composed.of("recalled", (text,))


def replacing_in_arguments(text: str, old: str, new: str) -> str:
    """`text.replace(old, new)` for the arguments of a message, which stays a message."""

    def replaced(value: Argument) -> Any:
        return replacing_in_arguments(value, old, new) if isinstance(value, str) else value

    if isinstance(text, _Composed):
        return _Composed.of(text.template, tuple(map(replaced, text.parts)))
    if isinstance(text, Message):
        return Message(text.template, **{name: replaced(value) for name, value in text.arguments.items()})
    return new if text == old else text.replace(old, new)


def decode(wording: list[Any]) -> Message:
    """The message that `Message.encode_wording` described."""
    if len(wording) == 1:
        return _without_arguments(wording[0])
    head, given = wording[0], wording[1]
    if isinstance(given, list):
        return _Composed.of(head, tuple([decode(it) if isinstance(it, list) else it for it in given]))
    arguments = given.copy()
    for name, value in given.items():
        if isinstance(value, list):
            arguments[name] = decode(value)
    return Message(head, **arguments)


@lru_cache(maxsize=4096)
def _without_arguments(template: str) -> Message:
    return Message(template)


def _plain(value: object) -> Argument:
    if isinstance(value, Real) and not isinstance(value, bool):  # NumPy's numbers
        return int(value) if isinstance(value, Integral) else float(value)
    return str(value)
