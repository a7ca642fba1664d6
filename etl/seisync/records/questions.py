"""Which real-world question a review puts. `seisync.reports.reviews.questions` puts it in words."""

import re
from collections.abc import Iterator
from enum import StrEnum

from seisync.language import Message


class Question(StrEnum):
    SAME_PLACE = "same-place"
    """Is the record one of the source's candidates?"""
    SUCCESSOR = "successor"
    """Is the site that stands where a record vanished that record, under a new name?"""
    ONE_INSTITUTION = "one-institution"
    """Are two records one?"""
    RENAMED = "renamed"
    MOVED = "moved"
    MISPLACED = "misplaced"
    """A move to the record's own address: was its point merely wrong?"""
    POSITION = "position"
    """Is a first position right, or one outside the county that its row claims?"""
    SHAPE = "shape"
    VALUES = "values"
    CLOSED = "closed"
    UNLISTED = "unlisted"
    """The same, where the map has never listed the record, so that its silence says little."""
    RETURNED = "returned"
    OF_CLASS = "of-class"
    DUPLICATE = "duplicate"
    """Is a new site apart from the record or site that it resembles?"""
    PREMISES = "premises"
    """Does a gate or a department stand for premises that the source does not list?"""
    NEW = "new"


_BY_KIND = {
    "match": Question.SAME_PLACE,
    "merge": Question.ONE_INSTITUTION,
    "rename": Question.RENAMED,
    "move": Question.MOVED,
    "locate": Question.POSITION,
    "reshape": Question.SHAPE,
    "retire": Question.CLOSED,
    "restore": Question.RETURNED,
}
# Where a kind of change has several questions, the planner says which it asks.
_OF_A_KIND = {
    "add": (Question.DUPLICATE, Question.PREMISES, Question.OF_CLASS, Question.POSITION),
    "move": (Question.MISPLACED,),
    "retire": (Question.UNLISTED,),
}
# Reviews from before it said so have only their English, which is sealed in the history. So these patterns
# never follow a rewording. In format 1 every doubt about a site was one of class, and the evidence told
# them apart.
_OF_AN_ADDITION = {
    Question.DUPLICATE: "^it may be |^its pairing with"
    "|^it may not be a site.*; (?:may share the premises of|at the street number of) ",
    Question.PREMISES: "^it may have no premises|^it may not be a site.*; only a part ",
    Question.OF_CLASS: "^it may not be a site",
    Question.POSITION: "^claims |^its position may",
}


def question_of(
    kind: str, evidence: str, doubt: str | None, *, has_candidates: bool, asks: str | None = None
) -> Question:
    """The question of a change with these parts. A review of any age has one."""
    if asks in _OF_A_KIND.get(kind, ()):
        return Question(str(asks))
    if kind == "add":
        reasons = f"{doubt or ''}; {evidence}"
        return next((it for it, sign in _OF_AN_ADDITION.items() if re.search(sign, reasons)), Question.NEW)
    if kind == "rename" and has_candidates:
        return Question.SUCCESSOR
    if kind == "move" and "the record's own address" in evidence.rpartition("; ")[2]:
        return Question.MISPLACED
    if kind == "retire" and "has never listed it" in evidence:
        return Question.UNLISTED
    return _BY_KIND.get(kind, Question.VALUES)


def cited_in(reason: str | None) -> Iterator[tuple[str, str]]:
    """The name and value of each text that a reason was filled with, such as `site` and a site's name."""
    if not isinstance(reason, Message):
        return
    for part in getattr(reason, "parts", ()):
        yield from cited_in(part)
    for name, value in reason.arguments.items():
        if isinstance(value, Message):
            yield from cited_in(value)
        elif isinstance(value, str):
            yield name, value
