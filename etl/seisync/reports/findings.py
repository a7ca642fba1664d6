"""What the evidence of a review comes to, in sentences, and which answer it supports."""

import datetime as dt
from collections.abc import Iterator
from typing import Literal, NamedTuple

from seisync.geo.boundaries import Boundaries
from seisync.language import Message, listing, sentences, template
from seisync.matching.addresses import CONTACT, parse_addresses, telephones
from seisync.records.changes import Neighbour, Review, Row, metres_between
from seisync.records.questions import Question
from seisync.records.record import Record

_SAME_SPOT_M, _SAME_GROUNDS_M, _SAME_STREET_M = 60, 300, 1500
# A street speaks for one position only if it is this many times nearer to it than to the other.
_CLEARLY_NEARER = 3


class Agreement(NamedTuple):
    tone: Literal["same", "close", "differs"]
    text: str


class Listing(NamedTuple):
    """One source's word on a record."""

    source: str
    authority: str
    name: str
    since: dt.date
    until: dt.date | None
    """The day on which the source was found to have dropped it."""


class Standing(NamedTuple):
    record: Record
    is_active: bool
    since: dt.date
    listings: tuple[Listing, ...]


def agreements(ours: Row, theirs: Row) -> dict[str, Agreement]:
    """By field, for those that both rows have and that can be compared."""
    found = {}
    if ours.get("address") and theirs.get("address"):
        found["address"] = _of_addresses(str(ours["address"]), str(theirs["address"]))
    if (one := _numbers(ours)) and (other := _numbers(theirs)):
        found["tel"] = _SAME_TELEPHONE if one & other else _DIFFERS
    counties = [str(row.get("county_code") or "00") for row in (ours, theirs)]
    if not any(code.endswith("00") for code in counties):
        found["county_code"] = _AGREES if counties[0] == counties[1] else _DIFFERS
    return found


_AGREES, _DIFFERS = Agreement("same", Message("agrees")), Agreement("differs", Message("differs"))
_SAME_NUMBER, _SAME_STREET = (
    Agreement("same", Message("same street number")),
    Agreement("close", Message("same street")),
)
_ANOTHER_STREET = Agreement("differs", Message("another street"))
_SAME_TELEPHONE = Agreement("same", Message("same number"))


def _of_addresses(one: str, other: str) -> Agreement:
    ours, theirs = parse_addresses([one, other])
    if ours.houses & theirs.houses:
        return _SAME_NUMBER
    if ours.text and ours.text == theirs.text:
        return _AGREES
    if ours.streets & theirs.streets:
        return _SAME_STREET
    if ours.streets and theirs.streets:
        return _ANOTHER_STREET
    return Agreement("close", Message("not comparable"))


def _numbers(row: Row) -> frozenset[str]:
    """Old tables keep the telephone at the end of the address."""
    contact = CONTACT.search(str(row.get("address") or ""))
    return telephones(str(row.get("tel") or (contact[0] if contact else "")))


def standing_in_words(standing: Standing) -> list[str]:
    record = standing.record
    origin = (
        Message(
            "It came with the imported table, and has been in the database since {date}.", date=standing.since
        )
        if record.creator.authority == "baseline"
        else Message("{origin} added it on {date}.", origin=record["origin"], date=standing.since)
    )
    confirmed = {
        "operator": Message("A person has confirmed it."),
        "register": Message("A register has confirmed it."),
    }.get(record.get("confirmed_by", ""), Message("No register or person has confirmed it."))
    listed = [
        Message(
            "{source} listed it as {name} from {since} until {until}."
            if each.until
            else "{source} has listed it as {name} since {since}.",
            **{name: value for name, value in each._asdict().items() if value is not None},
        )
        for each in standing.listings
    ]
    return [sentences(origin, confirmed), *(listed or [Message("No delivery has ever listed it.")])]


def findings(review: Review, boundaries: Boundaries | None = None) -> list[str]:
    """What the places in `nearby` say, where that is more than their list shows at a glance."""
    change = review.change
    if change.kind == "retire" and not change.source_record:
        return list(_of_a_missing_record(review))
    if change.kind == "add":
        return list(_of_a_site(review))
    found = list(_of_its_address(review)) if change.candidates else []
    if review.record and "lon" in review.record and "lon" in (change.source_record or {}):
        found += _of_the_street(review)[1:]
    return [*found, *_of_the_county(review, boundaries)[1:]]


def advice(review: Review, boundaries: Boundaries | None = None) -> str | None:
    """Which answer the evidence supports, where it plainly supports one. It never decides."""
    change, question = review.change, review.question
    if change.kind == "retire" and not change.source_record and change.authority == "poi":
        return _on_a_missing_record(review)
    if question is Question.MISPLACED:
        return Message("Accept, unless you know our point to be right: the source has our own address there.")
    if question is Question.MOVED:
        return _on_a_move(review, boundaries)
    if question in _AT_ONE_ADDRESS and _share_a_number(review):
        return _AT_ONE_ADDRESS[question]
    if question is Question.SAME_PLACE:
        return _on_a_pair(review)
    if question is Question.PREMISES:
        return _on_a_part(review)
    return None


_AT_ONE_ADDRESS = {
    Question.RENAMED: Message(
        "The street number or telephone is the same, so this is very likely one institution. Accept if the "
        "source's name is the better one, and otherwise keep ours."
    ),
    Question.SUCCESSOR: Message(
        "The street number or telephone is the same, which speaks for one institution."
    ),
    Question.ONE_INSTITUTION: Message(
        "The street number or telephone is the same, which speaks for one institution."
    ),
    Question.DUPLICATE: Message(
        "The street number or telephone is the same. Unless two institutions share the premises, answer "
        "“Same as…” or reject."
    ),
}


def _share_a_number(review: Review) -> bool:
    rows = [row for row in (review.record, review.counterpart, review.change.source_record) if row]
    return len(rows) > 1 and _has_one_number(agreements(rows[0], rows[1]))


def _has_one_number(found: dict[str, Agreement]) -> bool:
    return _SAME_NUMBER in found.values() or _SAME_TELEPHONE in found.values()


def _on_a_move(review: Review, boundaries: Boundaries | None) -> str | None:
    sides = {_of_the_street(review)[0], _of_the_county(review, boundaries)[0]} - {""}
    if sides == {"theirs"}:
        return Message("Accept: our own address or county fits the source's position, and not our point.")
    if sides == {"ours"}:
        return Message(
            "Reject, unless it has moved: our address or county fits our point, and not the source's."
        )
    address = agreements(review.record or {}, review.change.source_record or {}).get("address")
    if not sides and address in (_SAME_NUMBER, _SAME_STREET, _AGREES):
        return Message(
            "Both give one street or village, so it has hardly moved, and one of the points is off."
        )
    return None


def _of_the_county(review: Review, boundaries: Boundaries | None) -> list[str]:
    """The one side that lies in the record's county, or empty; followed by that in words, if any."""
    ours, theirs = review.record or {}, review.change.source_record or {}
    if not (
        boundaries and ours.get("county_code") in boundaries.shapes and "lon" in ours and "lon" in theirs
    ):
        return [""]
    lon, lat = ([row[axis] for row in (ours, theirs)] for axis in ("lon", "lat"))
    outside_m = boundaries.distance_m([ours["county_code"]], lon, lat)
    ours_is_out, theirs_is_out = outside_m > boundaries.allowance_m(lon, lat)
    if ours_is_out == theirs_is_out:
        return [""]
    wording = (
        template("Our point lies {km:,.1f} km outside the record's own county. The source's lies in it.")
        if ours_is_out
        else template("The source's point lies {km:,.1f} km outside our record's county. Ours lies in it.")
    )
    return ["theirs" if ours_is_out else "ours", Message(wording, km=outside_m.max() / 1000)]


def _among(review: Review, *reasons: str) -> list[Neighbour]:
    return [each for each in review.nearby if each.why in reasons]


def _names(neighbours: list[Neighbour]) -> str:
    return listing(dict.fromkeys(each.values.get("name", "") for each in neighbours[:3]))


def _within(review: Review, metres: float) -> list[Neighbour]:
    known = (each for each in review.nearby if each.why != "near_source")
    return [each for each in known if each.distance_m is not None and each.distance_m <= metres]


def _of_its_address(review: Review) -> Iterator[str]:
    if there := _among(review, "address"):
        yield Message("At our record's street number: {names}.", names=_names(there))


def _of_a_missing_record(review: Review) -> Iterator[str]:
    yield from _of_its_address(review)
    if alike := _among(review, "name"):
        yield Message("The closest names: {names}.", names=_names(alike))
    if there := _within(review, _SAME_SPOT_M):
        yield Message("On its spot: {names}.", names=_names(there))
    if not (alike or there or _among(review, "address")):
        yield Message("No place was found with a like name, at its street number or on its spot.")
    if street := _among(review, "street"):
        yield Message("On its street, or in its village: {names}.", names=_names(street))


def _on_a_missing_record(review: Review) -> str:
    if _among(review, "address", "name") or _within(review, _SAME_SPOT_M):
        return Message(
            "If one of the places listed is this one under another name, answer “Same as…”. Otherwise "
            "reject, which is safe: the record stays, and absence from a map is not closure."
        )
    if review.question is Question.UNLISTED:
        return Message(
            "Reject, which is safe: the record stays. Nothing here speaks for closure, since maps lack many "
            "places that exist. Accept only if you know otherwise."
        )
    return Message(
        "Reject unless you know it to have closed: the record stays, and maps do drop places that exist."
    )


def _of_a_site(review: Review) -> Iterator[str]:
    ours = [each for each in review.nearby if each.record_id]
    if alike := [each for each in ours if each.why in ("name", "named")]:
        yield Message("Our records with a like name: {names}.", names=_names(alike))
    if there := [each for each in ours if each.why == "address"]:
        yield Message("Our records at its street number: {names}.", names=_names(there))
    if close := [each for each in _within(review, _SAME_GROUNDS_M) if each.record_id]:
        yield Message("Our records within {metres} m: {names}.", metres=_SAME_GROUNDS_M, names=_names(close))


def _on_a_part(review: Review) -> str:
    close = [each for each in _within(review, _SAME_GROUNDS_M) if each.record_id]
    if close or _among(review, "address"):
        return Message(
            "If it belongs to one of the records beside it, answer “Same as…”. Accept only if it stands for "
            "other premises."
        )
    return Message(
        "None of the records listed stands here. If the institution belongs in the layer, accept, and give "
        "it the institution's name."
    )


def _on_a_pair(review: Review) -> str | None:
    record, candidates = review.record or {}, review.change.candidates
    compared = [(each, agreements(record, each.source_record)) for each in candidates]
    shared = [each for each, found in compared if _has_one_number(found)]
    if len(shared) == 1:
        return Message(
            "{name} has our record's street number or telephone, which speaks for their being the same.",
            name=shared[0].source_record["name"],
        )
    is_elsewhere = (
        found.get("address") == _ANOTHER_STREET
        and (each.distance_m is None or each.distance_m > _SAME_STREET_M)
        for each, found in compared
    )
    if not shared and candidates and all(is_elsewhere):
        return Message(
            "Only the name speaks for it, and the address speaks against. Reject, unless the names are "
            "plainly one institution's and it has moved."
        )
    return None


def _of_the_street(review: Review) -> list[str]:
    """The side that our address speaks for (`ours`, `theirs` or empty), followed by that in words, if any."""
    ours, theirs = review.record or {}, review.change.source_record or {}
    places = [each.values for each in _among(review, "address", "street") if "lon" in each.values]
    from_ours, from_theirs = (
        min((m for row in places if (m := metres_between(centre, row)) is not None), default=None)
        for centre in (ours, theirs)
    )
    if from_ours is None or from_theirs is None:
        return [""]
    nearer, farther = sorted((from_ours, from_theirs))
    is_clear = nearer <= _SAME_STREET_M and farther >= max(_CLEARLY_NEARER * nearer, _SAME_STREET_M)
    return [
        ("ours" if from_ours < from_theirs else "theirs") if is_clear else "",
        Message(
            "Other places on the street or in the village of our address: the nearest is {ours:,.0f} m "
            "from our point, and {theirs:,.0f} m from the source's.",
            ours=from_ours,
            theirs=from_theirs,
        ),
    ]
