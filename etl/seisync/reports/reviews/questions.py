"""A review as a plain question, with what each answer will do, wherever a person reads it."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from seisync.geo.divisions import Divisions
from seisync.language import Message, listing, phrases, sentences, template
from seisync.layers import Layer
from seisync.records.changes import Candidate, Change, Neighbour, Review, Row
from seisync.records.questions import Question
from seisync.records.rules import Conditions, Rule
from seisync.reports.reviews.field_agreement import denies_one_number, tidied
from seisync.reports.reviews.nearby_findings import has_the_same_name, is_nearly_at_its_number, is_suspended

TITLES = {
    Question.SAME_PLACE: Message("Same place?"),
    Question.SUCCESSOR: Message("Its successor?"),
    Question.ONE_INSTITUTION: Message("One institution?"),
    Question.RENAMED: Message("Renamed?"),
    Question.MOVED: Message("Moved?"),
    Question.MISPLACED: Message("Our point wrong?"),
    Question.POSITION: Message("Right position?"),
    Question.SHAPE: Message("New shape?"),
    Question.VALUES: Message("New values?"),
    Question.CLOSED: Message("Gone?"),
    Question.UNLISTED: Message("Not found on the map: gone?"),
    Question.RETURNED: Message("Back again?"),
    Question.OF_CLASS: Message("Of this class?"),
    Question.DUPLICATE: Message("A separate place?"),
    Question.PREMISES: Message("Premises here?"),
    Question.NEW: Message("Add it?"),
}
# Each is put so that accepting means yes.
_QUESTIONS = {
    Question.SAME_PLACE: template("Is our {name} the same as the source's {theirs}?"),
    Question.SUCCESSOR: template("Has {name} become {theirs}, which the source has in its place?"),
    Question.ONE_INSTITUTION: template("Are {name} and {other} one and the same?"),
    Question.RENAMED: template("Is {name} now called {theirs}?"),
    Question.MOVED: template("Is {name} at the source's position, and not at ours?"),
    Question.MISPLACED: template("Should {name} move to where the source puts its own address?"),
    Question.POSITION: template("Is {name} really where the source puts it?"),
    Question.SHAPE: template("Is the source's shape of {name} the right one?"),
    Question.VALUES: template("Are the source's values for {name} right?"),
    Question.CLOSED: template("Has {name} closed or ceased to exist?"),
    Question.UNLISTED: template("No row of this map is paired with {name}. Should it be retired?"),
    Question.RETURNED: template("Does the retired {name} belong in the layer again?"),
    Question.OF_CLASS: template("Does {name} belong in the layer {layer}?"),
    Question.DUPLICATE: template("Should {name} be added, as separate from {other}?"),
    Question.PREMISES: template("Does {name} stand for premises of their own, which the layer should have?"),
    Question.NEW: template("Should {name} be added to the layer {layer}?"),
}
RELEVANCE = {
    "named": Message("compared with it"),
    "rival": Message("already paired with a candidate"),
    "address": Message("at the same street number"),
    "street": Message("on the same street, or in the same village"),
    "name": Message("with a like name"),
    "near": Message("close by"),
    "near_source": Message("close to the source's position"),
}
_ADDS_A_PART = Message(
    "It is added under this very name, which is only that of a part. To add the institution, correct the "
    "name first."
)
_TYPE_CODES = re.compile(r"\d+(?:[|;,]\d+)*")


class Asking(NamedTuple):
    title: str
    text: str
    if_accepted: str
    if_rejected: str


def ask(review: Review, layer_label: str) -> Asking:
    """The messages that put a review to a person."""
    change, question = review.change, review.question
    wording = _QUESTIONS[question]
    if len(change.candidates) > 1:
        wording = template("Is our {name} one of the source's {n} candidates?")
    elif is_suspended(review):
        wording = template("The source marks {name} as suspended. Has it closed for good?")
    elif question is Question.RENAMED and "lon" in change.new:
        wording = template("Is {name} now called {theirs}, and at the source's position?")
    elif question is Question.MISPLACED and denies_one_number(review.record, change.source_record):
        wording = _QUESTIONS[Question.MOVED]
    elif question is Question.POSITION and change.kind == "add" and review.counterpart:
        wording = template("Is {name} a place of its own, apart from {other}, and where the source puts it?")
    offered = change.source_record or {}
    known = {
        "name": change.name,
        "theirs": change.new.get("name") or offered.get("name") or offered.get("id", ""),
        "other": _other(review),
        "layer": layer_label,
        "n": len(change.candidates),
    }
    is_part = question is Question.PREMISES or review.institution
    if_accepted = _ADDS_A_PART if is_part else _if_accepted(change)
    return Asking(TITLES[question], Message(wording, **known), if_accepted, _if_rejected(change))


def ask_if_same(review: Review, place: Row, record: Row) -> Asking:
    """The question that a reviewer puts by choosing `record` for a site, or for a missing record."""
    text = Message("Is {name} the same as our {other}?", name=place.get("name", ""), other=record["name"])
    if review.change.kind == "retire":
        merger = review.change.model_copy(update={"kind": "merge", "new": {"merged_into": record["id"]}})
        outcome = _if_accepted(merger)
    else:
        outcome = Message(
            "Nothing is added. The source's row counts as this record from now on, and the record keeps its "
            "name and position unless you change them here."
        )
    return Asking(TITLES[Question.SAME_PLACE], text, outcome, _if_rejected(review.change))


def distance_in_words(metres: float) -> str:
    return (
        Message("{metres:,.0f} m", metres=metres)
        if metres < 1000
        else Message("{km:,.1f} km", km=metres / 1000)
    )


def count_questions(reviews: Iterable[Review]) -> dict[Question, int]:
    """The commonest first."""
    return dict(Counter(review.question for review in reviews).most_common())


def questions_in_words(reviews: Iterable[Review]) -> str:
    return tally_in_words(review.question for review in reviews)


def tally_in_words(questions: Iterable[Question]) -> str:
    counts = Counter(questions).most_common()
    return phrases(*(Message("{what} {n:,}", what=TITLES[question], n=n) for question, n in counts))


def chance_in_words(candidate: Candidate) -> str | None:
    if candidate.probability is None:
        return None
    # The model is never certain, and rounding must not make it seem so.
    return Message("{chance:.0%} likely", chance=min(max(candidate.probability, 0.01), 0.99))


def relevance_in_words(review: Review, neighbour: Neighbour) -> str:
    if neighbour.why in ("address", "street") and is_nearly_at_its_number(review, neighbour):
        return Message("same number, like street name")
    return RELEVANCE[neighbour.why]


def neighbour_in_words(neighbour: Neighbour) -> str:
    """Why it is shown, whose it is, and how far away."""
    apart_m = neighbour.distance_m
    away = None if apart_m is None else Message("{metres:,.0f} m away", metres=apart_m)
    return phrases(RELEVANCE[neighbour.why], whose_in_words(neighbour), away)


def whose_in_words(neighbour: Neighbour) -> str:
    if neighbour.side == "record" and not neighbour.record_id:
        return Message("our record in another layer")
    if neighbour.side == "record":
        return Message("our record {record}", record=neighbour.record_id)
    if neighbour.record_id:
        return Message("the source's row for our record {record}", record=neighbour.record_id)
    if neighbour.set_aside == "part":
        return Message("a row of the source, set aside as a part of a site")
    if neighbour.set_aside == "other":
        return Message("a row of the source, set aside as of another class")
    return Message("a row of the source")


def conditions_in_words(conditions: Conditions, layer: Layer | None, divisions: Divisions) -> str:
    """Which sites a rule keeps out, to follow "never add"."""
    words, kind, category, code = (
        conditions.words,
        conditions.kind,
        conditions.category,
        conditions.county_code,
    )
    stated = phrases(
        Message("whose name has any of “{words}”", words=listing(words)) if words else None,
        Message("of the kind {kind}", kind=layer.kind_label(kind) if layer else kind) if kind else None,
        Message("whose category has “{category}”", category=category) if category else None,
        Message("that lie in {county}", county=divisions.name_of(code) or code) if code else None,
    )
    return Message("sites {conditions}", conditions=stated)


def rule_history_in_words(rule: Rule) -> str:
    made = Message("{person}, {date}: {reason}", person=rule.made_by, date=rule.made_on, reason=rule.reason)
    if rule.is_in_force:
        return made
    return Message(
        "{made} (revoked by {person}, {date}: {reason})",
        made=made,
        person=rule.revoked_by,
        date=rule.revoked_on,
        reason=rule.revoked_because,
    )


def category_in_words(category: str, layer: Layer) -> str:
    """Some maps give only a type code, such as 141203. Any other category stays as it is."""
    if not _TYPE_CODES.fullmatch(category):
        return category
    if category.startswith(tuple(code for codes in layer.types.values() for code in codes)):
        return Message("{layer} (the map's type code {code})", layer=layer.shown_label, code=category)
    return Message("the map's type code {code}", code=category)


def place_in_words(row: Row) -> str:
    """Its name and address, or an earthquake's time."""
    row = tidied(row)
    return " · ".join(str(row[column]) for column in ("name", "address", "time") if row.get(column))


def _other(review: Review) -> str:
    if has_the_same_name(review):
        record_id = next(it.record_id for it in review.nearby if it.why == "named" and it.record_id)
        return Message("our record {record} of the same name", record=record_id)
    if named := review.counterpart:
        return str(named.get("name") or named["id"])
    target = review.change.new.get("merged_into")
    return Message("our record {record}", record=target) if target else Message("the one in the reason")


def _if_accepted(change: Change) -> str:
    if change.kind == "add":
        return Message("It is added as a new record.")
    if change.kind == "restore":
        return Message("The record returns under its old id.")
    if change.kind == "retire":
        return Message("The record is retired. Its history is kept.")
    if change.kind == "merge":
        return Message(
            "This record is retired, and {record} stays and takes the values that it lacks.",
            record=change.new["merged_into"],
        )
    if len(change.candidates) > 1:
        return Message("The record is paired with the candidate that you choose, and may take its position.")
    paired = Message("The record is paired with the source's row.") if change.candidates else None
    return sentences(paired, *_what_is_written(change))


def _what_is_written(change: Change) -> Iterable[str]:
    new = change.new
    if "name" in new:
        yield Message("It takes the name {name}.", name=new["name"])
    elif change.candidates:
        yield Message("It keeps its name.")
    if "geometry" in new:
        yield Message("It takes the source's shape.")
    elif "lon" in new and "lon" in change.old and change.distance_m is not None:
        yield Message("It moves {metres:,.0f} m.", metres=change.distance_m)
    elif "lon" in new:
        yield Message("It takes the source's position.")
    if any(name not in ("name", "lon", "lat", "geometry") and not name.startswith("_") for name in new):
        yield Message("It takes the proposed values.")


def _if_rejected(change: Change) -> str:
    if change.candidates:
        return Message(
            "They count as different. The next run looks for the record afresh, and may add the source's row."
        )
    if change.kind in ("add", "restore"):
        return Message("It stays out, and is not proposed again.")
    if change.kind == "merge":
        return Message("Both records stay.")
    if change.kind == "retire":
        return Message("The record stays, and is not asked about again while the source says the same.")
    return Message("The record stays as it is, and this is not proposed again.")
