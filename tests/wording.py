"""Finds English that was left in text meant for a Chinese reader."""

import re

from seisync.language import Message, show

# What stays in Latin letters: `code`, a command, a flag with its value, and settings as they are typed.
_TYPED = re.compile(
    r"`[^`]*`|\bseisync(?: [a-z-]+){1,2}|--[\w-]+(?: [\w=:.,|-]+)?|[^\s`]*[/\\_=.]\w[^\s`]*|\[+[\w.]+\]+",
    re.ASCII,
)
_ENGLISH = re.compile(r"\b[A-Za-z][a-z]*,? [a-z]{2,}\b|\d (?!gal\b)[a-z]{3,}\b", re.ASCII)


def english_in(text):
    """Each run of English words, such as `no such` or `12 rows`."""
    return _ENGLISH.findall(_TYPED.sub("|", text))


def assert_chinese(message):
    """The text is still a message, and shows in Chinese with no English words left."""
    assert isinstance(message, Message), f"plain English, which has lost its template: {message}"
    chinese = show(message, "zh")
    assert not english_in(chinese), chinese
