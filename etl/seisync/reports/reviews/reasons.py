"""A stored reason, fit for a person to read beside the two rows that it is about.

The matcher blurs addresses and respells names, which suits matching and misleads a reader. Its clauses are
recognised by their templates. Format 1 stored only English, which is first read back into those templates.
"""

import re
from functools import cache
from string import Formatter

from seisync.language import Message, clauses, recalled
from seisync.language.messages import decode
from seisync.records.changes import Change, Row
from seisync.reports.reviews.field_agreement import agreements, denies_one_number, is_shared
from seisync.reports.reviews.names import bare_name, is_branch_of

_OF_ADDRESSES = ("same street number", "same street")
_AT_ITS_ADDRESS = "the record's own address is at the new position"
_UNLISTED = "no longer listed, and an unknown site stands {metres:.0f} m away"
_SWAPPED = "one name has {ours} where the other has {theirs}"
_IN_BOTH = "both names hold {words}"
_IN_ONE = ("same name but for {words}", "names that differ in {words}")
_PLACES = (
    "the same name in different towns ({ours}, {theirs})",
    "named after different places ({ours}, {theirs})",
    "same name under different places ({ours}, {theirs})",
)
_BY_BRACKETS = "{likeness}, by the name in brackets"
_RETURNED = "a retired record is listed again: {evidence}"
_LACKING = "the source lacks {absent:,} of our {records:,} records in this county"
_RIVAL_RECORD = "another record fits this candidate about as well"
_BETTER_RECORD = "{name} fits it better"
_SAME_NAME, _BUT_FOR_THE_PLACE = "same name", "same name but for the place"
_OR_A_TENANT = "renamed, or another tenant"
TEMPLATES = (
    *(_SAME_NAME, _BUT_FOR_THE_PLACE, _OR_A_TENANT),
    *(_BY_BRACKETS, _RETURNED, *_OF_ADDRESSES, _AT_ITS_ADDRESS, _UNLISTED, _SWAPPED, _IN_BOTH),
    *(*_IN_ONE, *_PLACES, _LACKING, _RIVAL_RECORD, _BETTER_RECORD),
)
"""Those of the matcher and the planner that are recognised here."""


def reason_of(change: Change, record: Row | None = None) -> str:
    """Its evidence as it is shown. Without the record, only the name in the change is checked."""
    ours = record or ({"name": change.name} | change.old if change.record_id else {})
    return reason_to_show(change.evidence, ours, change.source_record or {})


def reason_in_history(change: Change, values: Row) -> str:
    """`values` are those of the version that the change led to."""
    if change.kind in ("add", "import"):
        return recalled(change.evidence)
    return reason_of(change, values | change.old)


def reason_to_show(evidence: str, ours: Row, theirs: Row) -> str:
    """Without what the exact comparison of addresses denies, or quotes that neither name has as written."""
    if not (ours and theirs) or not any(it.template in TEMPLATES for it in _clauses_of(evidence)):
        return recalled(evidence)
    return clauses(*(_checked(clause, ours, theirs) for clause in _clauses_of(evidence)))


def names_a_rival(evidence: str) -> bool:
    return _RIVAL_RECORD in (it.template for it in _clauses_of(evidence))


def names_a_better_record(evidence: str) -> bool:
    return _BETTER_RECORD in (it.template for it in _clauses_of(evidence))


def lacking_in_county(evidence: str) -> tuple[int, int] | None:
    """How many of the county's records the source lacked, and of how many."""
    found = (it.arguments for it in _clauses_of(evidence) if it.template == _LACKING)
    return next(((int(it["absent"]), int(it["records"])) for it in found), None)


def _clauses_of(text: str) -> list[Message]:
    if not isinstance(text, Message) or text.template == "recalled":
        return [_read_back(clause) for clause in text.split("; ") if clause]
    if text.template != "clauses":
        return [text]
    parts = (decode(it) if isinstance(it, list) else it for it in text.encode_wording()[1])
    return [clause for part in parts for clause in _clauses_of(part)]


def _read_back(english: str) -> Message:
    for wording in TEMPLATES:
        if found := _pattern(wording).fullmatch(english):
            specs = {name: spec for _, name, spec, _ in Formatter().parse(wording)}
            values = {
                name: int(it.replace(",", "")) if specs[name] else it
                for name, it in found.groupdict().items()
            }
            nested = {
                name: _read_back(str(values[name])) for name in ("likeness", "evidence") if name in values
            }
            return Message(wording, **(values | nested))
    return recalled(english)


@cache
def _pattern(wording: str) -> re.Pattern[str]:
    def field(name: str, spec: str | None) -> str:
        # "same name but for the place" quotes nothing.
        return f"(?P<{name}>{'[0-9][0-9,]*' if spec else '[^a-z]+' if name == 'words' else '.+'})"

    pieces = Formatter().parse(wording)
    return re.compile(
        "".join(re.escape(text) + (field(name, spec) if name else "") for text, name, spec, _ in pieces)
    )


def _end_alike(names: list[str], without: list[str]) -> bool:
    """Whether, without these words, at most a place before one of them tells the names apart."""
    words = "|".join(map(re.escape, without))
    short, long = sorted((re.sub(words, "", bare_name(it)) for it in names), key=len)
    return long.endswith(short)


def _checked(clause: Message, ours: Row, theirs: Row) -> str | None:
    wording, given = clause.template, clause.arguments
    names = [str(row.get("name", "")) for row in (ours, theirs)]
    if wording in _OF_ADDRESSES and (exact := agreements(ours, theirs).get("address")):
        return exact.text if is_shared(exact) else clause if exact.tone == "same" else None
    if wording in (_AT_ITS_ADDRESS, _OR_A_TENANT) and denies_one_number(ours, theirs):
        return None
    if wording == _SAME_NAME and (is_branch_of(*names) or is_branch_of(*names[::-1])):
        return Message("one name is that of a branch of the other")
    if wording == _BUT_FOR_THE_PLACE and not _end_alike(names, []):
        return Message("the names differ")
    if wording == _UNLISTED:
        # The source may never have listed it.
        metres = round(float(given["metres"]))
        return Message("not in this delivery, which has an unknown site {metres} m away", metres=metres)
    if wording == _SWAPPED:
        # The difference is cut by characters, often in the middle of a word.
        return Message("the names differ in part")
    if wording == _IN_BOTH or wording in _IN_ONE:
        enough = all if wording == _IN_BOTH else any
        words = re.split("、|, ", str(given["words"]))
        is_quoted = all(enough(word in name for name in names) for word in words)
        if not is_quoted or (wording in _IN_ONE and not _end_alike(names, words)):
            return Message("the names differ in part")
    if wording in _PLACES and not all(str(it) in " ".join(names) for it in given.values()):
        return Message("the names give different places")
    if wording in (_BY_BRACKETS, _RETURNED):
        [(name, inner)] = given.items()
        return Message(wording, **{name: reason_to_show(str(inner), ours, theirs)})
    return clause
