"""Gets our log messages into Airflow's logs in the process's language."""

import logging

from seisync.language import Message, show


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
