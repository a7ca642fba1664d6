"""Holds everything that the reader says to being Chinese."""

from seisync.language import Message
from tests.wording import assert_chinese


def assert_error_in_chinese(error):
    """What a library or a server said may be quoted as it is, as the `cause` or `remark`."""
    message = str(error)
    arguments = getattr(message, "arguments", {})
    quoted = {name: "" for name in ("cause", "remark") if type(arguments.get(name)) is str}
    assert_chinese(Message(message.template, **arguments | quoted) if quoted else message)


def assert_reading_in_chinese(reading):
    doubts = reading.records["county_doubt"].dropna() if "county_doubt" in reading.records else ()
    for text in (*reading.notes, *reading.filtered, *reading.quarantine["reason"], *doubts):
        assert_chinese(text)
