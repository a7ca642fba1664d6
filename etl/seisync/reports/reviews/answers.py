"""What to put forward: the advised answer, one candidate of several, and the records that a place may be."""

from enum import StrEnum

from seisync.geocoding.address_likeness import are_next_door
from seisync.records.changes import Neighbour, Review, Row, metres_between
from seisync.records.questions import Question
from seisync.reports.reviews.field_agreement import agreements, has_one_number, is_at_our_number
from seisync.reports.reviews.names import bare_name, is_branch_of, likeness, one_extends_the_other

_SAME_SPOT_M, _NEXT_COUNTY_M = 60, 3000


class Answer(StrEnum):
    KEEP_NAME = "keep-name"
    ACCEPT = "accept"
    REJECT = "reject"
    SAME_AS = "same-as"


_OPENINGS = {
    Answer.KEEP_NAME: ("Accept, keep the name:",),
    Answer.ACCEPT: ("Accept:", "Accept,", "Accept candidate"),
    Answer.REJECT: ("Reject:", "Reject,", "Reject unless"),
    Answer.SAME_AS: ("Answer “Same as…”",),
}


def advised_answer(advice: str | None) -> Answer | None:
    """Advice that favours an answer opens with it in English, so the words and the button cannot disagree."""
    return next((it for it, openings in _OPENINGS.items() if (advice or "").startswith(openings)), None)


def safe_advice(review: Review, advice: str | None) -> str | None:
    """None in place of advice to accept, where accepting would store a name that nothing vouches for.

    A gate's or a department's name is not its institution's, and a map's name may be older than ours.
    """
    change = review.change
    if change.kind == "add":
        is_unsafe = review.question is Question.PREMISES or bool(review.institution)
    else:
        is_unsafe = any("name" in new for new in (change.new, *(it.new for it in change.candidates)))
    return None if is_unsafe and advised_answer(advice) is Answer.ACCEPT else advice


def singled_out(review: Review) -> int | None:
    """The one of several candidates, counted from 1, for which both the name and the address speak."""
    ours, rows = review.record or {}, [it.source_record for it in review.change.candidates]
    name, names = review.change.name, [row.get("name", "") for row in rows]
    there = [at for at, it in enumerate(review.change.candidates) if is_at_our_number(ours, it)]
    branches = [at for at, it in enumerate(names) if at not in there and is_branch_of(it, name)]
    # Where our name has passed to the branches, the main site may well go by another.
    fitting = [
        at for at in there if likeness(name, names[at])[0] or (branches and _is_related(name, names[at]))
    ]
    if len(rows) < 2 or len(fitting) != 1:
        return None
    rivals = [it for at, it in enumerate(names) if at not in (*there, *branches)]
    is_outdone = any(likeness(name, it) > likeness(name, names[fitting[0]]) for it in rivals)
    return None if is_outdone else fitting[0] + 1


def _is_related(ours: str, theirs: str) -> bool:
    """Of one kind, and with some other word in common."""
    stem, kind = bare_name(theirs)[:-2], bare_name(theirs)[-2:]
    return bare_name(ours).endswith(kind) and any(stem[at : at + 2] in ours for at in range(len(stem) - 1))


def may_be_the_same(review: Review, neighbour: Neighbour) -> bool:
    """Whether anything speaks for the site, or the missing record, being this neighbour's record."""
    change = review.change
    places = [it.source_record for it in change.candidates] or [change.source_record or review.record or {}]
    return bool(neighbour.record_id) and any(_may_be(it, neighbour, change.county_code) for it in places)


def _may_be(place: Row, neighbour: Neighbour, county: str | None) -> bool:
    other = neighbour.values
    found, metres = agreements(place, other), metres_between(place, other)
    if neighbour.why == "rival" or has_one_number(found) or (metres is not None and metres <= _SAME_SPOT_M):
        return True
    county = place.get("county_code") or county
    if other.get("county_code", county) != county and (metres is None or metres > _NEXT_COUNTY_M):
        return False
    addresses = str(place.get("address") or ""), str(other.get("address") or "")
    return (
        neighbour.why == "named"
        or are_next_door(*addresses, county or "")
        or one_extends_the_other(place.get("name", ""), other.get("name", ""))
    )
