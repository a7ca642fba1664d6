"""A stored reason, fit for a person to read beside the two rows that it is about.

The matcher blurs addresses and respells names, which suits matching and misleads a reader. The clauses
are recognised by their English, since that is all that a review of format 1 has.
"""

import re

from seisync.language import Message, clauses, recalled
from seisync.language.messages import decode
from seisync.records.changes import Row
from seisync.reports.findings import agreements, denies_one_number

RIVAL_RECORD = "another record fits this candidate about as well"

_OF_ADDRESSES = ("same street number", "same street")
_SHARED = (*_OF_ADDRESSES, "same number, like street name", "same village")
_UNLISTED = re.compile(r"no longer listed, and an unknown site stands (\d+) m away")
_SWAPPED = re.compile("one name has .+ where the other has .+")
_QUOTED = re.compile(
    "(both names hold|same name but for|names that differ in) ([^a-z]+?)(?:, by the name in brackets)?"
)
_PLACES = re.compile(r"(.+ different (?:places|towns)) \((.+), (.+)\)")


def reason_to_show(evidence: str, ours: Row, theirs: Row) -> str:
    """Without what the exact comparison of addresses denies, or quotes that neither name has as written."""
    if not (ours and theirs):
        return evidence
    return clauses(*(_checked(clause, ours, theirs) for clause in _clauses_of(evidence)))


def _clauses_of(text: str) -> list[str]:
    if not isinstance(text, Message) or text.template == "recalled":
        return [recalled(clause) for clause in text.split("; ") if clause]
    if text.template != "clauses":
        return [text]
    parts = (decode(it) if isinstance(it, list) else it for it in text.encode_wording()[1])
    return [clause for part in parts for clause in _clauses_of(part)]


def _checked(clause: str, ours: Row, theirs: Row) -> str | None:
    names = [str(row.get("name", "")) for row in (ours, theirs)]
    if clause in _OF_ADDRESSES and (exact := agreements(ours, theirs).get("address")):
        return exact.text if exact.text in _SHARED else clause if exact.tone == "same" else None
    if clause.startswith("the record's own address") and denies_one_number(ours, theirs):
        return None
    if found := _UNLISTED.fullmatch(clause):
        # The source may never have listed it.
        return Message(
            "not in this delivery, which has an unknown site {metres} m away", metres=int(found[1])
        )
    if _SWAPPED.fullmatch(clause):
        # The difference is cut by characters, often in the middle of a word.
        return Message("the names differ in part")
    if found := _QUOTED.fullmatch(clause):
        enough = all if found[1] == "both names hold" else any
        if not all(enough(word in name for name in names) for word in found[2].split("、")):
            return Message("the names differ in part")
    if (found := _PLACES.fullmatch(clause)) and not all(it in " ".join(names) for it in found.groups()[1:]):
        return Message("the names give different places")
    return clause
