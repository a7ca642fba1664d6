"""`--lang`, which must be known before the parser runs, since the parser prints help and errors."""

import os
from collections.abc import Iterator
from typing import Any

from seisync.errors import InputError
from seisync.language import LANGUAGES, Message, use_language


class UnknownLanguageError(InputError):
    """Shown in every language, since which one the person reads is just what is not known."""


def take_language(arguments: list[str], program: Any) -> list[str]:
    """Speak the language that `--lang` asks for, wherever it stands, and return the other arguments."""
    valued = set(_options_with_values(program))
    rest: list[str] = []
    asked, words = None, iter(arguments)
    for given in words:
        if given == "--lang" or given.startswith("--lang="):
            asked = next(words, "") if given == "--lang" else given.partition("=")[2]
        elif given == "--":
            rest += [given, *words]
        elif given in valued and (value := next(words, None)) is not None:
            # In `--reason --lang`, the second word is the reason.
            rest += [given, value]
        else:
            rest.append(given)
    if asked is None:
        _check_setting()
    elif chosen := [language for language in LANGUAGES if language == asked.lower()]:
        use_language(chosen[0])
    else:
        raise UnknownLanguageError(
            Message("--lang {given!r} is no language of seisync. Give zh or en.", given=asked)
        )
    return rest


def _check_setting() -> None:
    """A locale's name, such as zh_CN.UTF-8, will do too."""
    setting = os.environ.get("SEISYNC_LANG", "").strip()
    if setting and not setting.lower().startswith((*LANGUAGES, "chinese")):
        raise UnknownLanguageError(Message("SEISYNC_LANG is {given!r}. Set it to zh or en.", given=setting))


def _options_with_values(command: Any) -> Iterator[str]:
    for parameter in command.params:
        if parameter.param_type_name == "option" and not parameter.is_flag:
            yield from parameter.opts
    for below in getattr(command, "commands", {}).values():
        yield from _options_with_values(below)
