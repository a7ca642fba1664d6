"""The result of one of `seisync doctor`'s checks."""

from collections.abc import Iterable, Iterator
from enum import StrEnum
from typing import NamedTuple

from seisync.errors import explained


class Result(StrEnum):
    OK = "ok"
    WARNING = "warning"
    PROBLEM = "problem"
    NOT_CHECKED = "not_checked"


class Finding(NamedTuple):
    check: str
    """A stable name for scripts, such as `database` or `sources.poi.key`."""
    result: Result
    message: str
    """What was found and, unless all is well, the remedy."""


Verdicts = Iterator[tuple[Result, str]]
"""A check is a generator of these, so that it runs only inside `judged`."""


def judged(check: str, verdicts: Iterable[tuple[Result, str]]) -> list[Finding]:
    """The findings of one check. An error ends that check as a problem, and no other."""
    findings = []
    try:
        for result, message in verdicts:
            findings.append(Finding(check, result, message))
    except Exception as error:
        findings.append(Finding(check, Result.PROBLEM, str(explained(error))))
    return findings
