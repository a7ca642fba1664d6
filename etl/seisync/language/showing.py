"""Turns messages into finished text, at the moment when a person is to read them."""

import logging
import re

from seisync.language.catalogues import catalogue
from seisync.language.choice import Language, current_language
from seisync.language.messages import Message, recalled

_FIELD = re.compile(r"\{(\w+)(?::([^{}]*))?\}")


def show(text: str, language: Language | None = None) -> str:
    """A message in `language`, by default the process's. Any other text is a person's own, and stays."""
    return text.in_language(language or current_language()) if isinstance(text, Message) else text


def translate(wording: str, language: Language, **values: object) -> str:
    """A template of the catalogue in `language`, with those of its fields filled that `values` names."""
    if isinstance(wording, Message) and not values:
        return wording.in_language(language)

    def fill(field: re.Match[str]) -> str:
        if field[1] not in values:
            return field[0]
        value = values[field[1]]
        return show(value, language) if isinstance(value, str) else format(value, field[2] or "")

    text = catalogue().get(wording, wording) if language == "zh" else wording
    return _FIELD.sub(fill, text) if values else text


def bilingual(wording: str) -> str:
    """Chinese, then English, for a workbook or a form, which has no language switch."""
    chinese = translate(wording, "zh")
    return chinese if chinese == wording else f"{chinese} {wording}"


def translate_stored(text: str, language: Language) -> str:
    """Wording of ours from the history or a report, such as evidence, whichever version stored it."""
    return recalled(text).in_language(language) if text else text


class ShownFormatter(logging.Formatter):
    """Writes `log.info(Message(…))` in the process's language."""

    def format(self, record: logging.LogRecord) -> str:
        if isinstance(record.msg, Message):
            record = logging.makeLogRecord(vars(record) | {"msg": show(record.msg)})
        return super().format(record)
