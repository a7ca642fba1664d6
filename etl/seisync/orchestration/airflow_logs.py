"""Makes Airflow's logs readable: in the process's language, in short lines, and without library chatter."""

import logging
import re

from rich.cells import cell_len

from seisync.language import Message, show

# Airflow's log view does not wrap. About this much fits beside the time on a screen 1366 pixels wide.
_WIDTH = 80
_SENTENCE_END = re.compile(r"(?<=\w\w\.) +|(?<=[)%]\.) +|(?<=。)|\n")
# An address or an English word is never cut, and no line starts with Chinese punctuation.
_WORD = re.compile(r"https?://\S+ *|[（“]*(?:[!-~]+|.)[，。；：、）”]* *")
_CHATTY = ("great_expectations", "alembic", "matplotlib", "fontTools", "pyogrio")


def quieten_libraries() -> None:
    """Great Expectations alone logs over 200 lines as it is imported. Warnings still show."""
    # Not by the loggers' levels, since some of its modules set their own.
    for handler in logging.getLogger().handlers:
        handler.addFilter(_is_worth_reading)


def _is_worth_reading(record: logging.LogRecord) -> bool:
    return record.levelno >= logging.WARNING or record.name.partition(".")[0] not in _CHATTY


def short_lines(text: str) -> list[str]:
    """The text in the process's language, each sentence starting a line."""
    lines = []
    for sentence in _SENTENCE_END.split(show(text)):
        lines.append("")
        for word in _WORD.findall(sentence):
            if lines[-1] and cell_len(lines[-1] + word.rstrip()) > _WIDTH:
                lines.append("  ")
            lines[-1] += word
    return [line.rstrip() for line in lines if line.strip()]


def translate_log_messages() -> None:
    """Airflow's handlers format records themselves, and would write a message's English.

    The filter goes on the handlers, because a logger's filters never see the records of its children.
    """
    for handler in logging.getLogger().handlers:
        handler.addFilter(_translate)


def _translate(record: logging.LogRecord) -> bool:
    if isinstance(record.msg, Message):
        record.msg = show(record.msg)
    return True
