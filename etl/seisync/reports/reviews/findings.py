"""What the evidence of a review comes to, in sentences, and which answer it supports."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

from seisync.geo.boundaries import Boundaries
from seisync.geocoding.address_likeness import Shared, is_abridged
from seisync.language import Message, listing, sentences, template
from seisync.records.changes import Candidate, Neighbour, Review, metres_between
from seisync.records.questions import Question
from seisync.records.record import Record
from seisync.reports.reviews.agreement import (
    AGREES,
    ANOTHER_STREET,
    DIFFERS,
    OF_ADDRESSES,
    SAME_NUMBER,
    SAME_STREET,
    Agreement,
    agreements,
    denies_one_number,
    has_one_number,
)
from seisync.reports.reviews.answers import singled_out
from seisync.reports.reviews.names import bare_name, is_branch_of, likeness
from seisync.reports.reviews.reasons import names_a_better_record

_SAME_SPOT_M, _SAME_GROUNDS_M, _SAME_STREET_M = 60, 300, 1500
# A street speaks for one position only if it is this many times nearer to it than to the other.
_CLEARLY_NEARER = 3
_UNLIKELY, _LIKELY = 0.1, 0.5


class Listing(NamedTuple):
    """One source's word on a record."""

    source: str
    authority: str
    name: str
    since: dt.date
    until: dt.date | None
    """The day on which the source was found to have dropped it."""
    as_of: dt.date | None = None
    """For a register, the date of its newest delivery."""


class Standing(NamedTuple):
    record: Record
    is_active: bool
    since: dt.date
    listings: tuple[Listing, ...]


def is_nearly_at_its_number(review: Review, neighbour: Neighbour) -> bool:
    """The number is the same, and one street's name may or may not be short for the other's."""
    subject = review.record or review.change.source_record or {}
    return agreements(subject, neighbour.values).get("address") == OF_ADDRESSES[Shared.NEARLY]


def is_suspended(review: Review) -> bool:
    """Whether the source marks the place as shut for the time being, as in 云岭医院(暂停营业)."""
    change = review.change
    return change.kind == "retire" and "暂停" in (change.source_record or {}).get("name", "")


def has_the_same_name(review: Review) -> bool:
    """Whether the record that it is compared with bears its very name."""
    return any(it.record_id and it.values.get("name") == review.change.name for it in _among(review, "named"))


def source_in_words(source: str) -> str:
    """A source goes by its configured name, but the one that seisync makes up for a file means nothing."""
    return Message("A delivered file") if source.startswith("file-") else source


def standing_in_words(standing: Standing, *, says_if_unlisted: bool = True) -> list[str]:
    record = standing.record
    origin = (
        # An import without a date holds from the beginning of time.
        Message("It came with the imported table.")
        if standing.since == dt.date.min
        else Message(
            "It came with the imported table, and has been in the database since {date}.", date=standing.since
        )
        if record.creator.authority == "baseline"
        else Message(
            "{origin} added it on {date}.", origin=source_in_words(record["origin"]), date=standing.since
        )
    )
    confirmed = {
        "operator": Message("A person has confirmed it."),
        "register": Message("A register has confirmed it."),
    }.get(record.get("confirmed_by", ""), Message("No register or person has confirmed it."))
    listed = [
        Message("{source} has listed it as {name}.", source=source_in_words(each.source), name=each.name)
        if each.since == dt.date.min and not each.until
        else Message(
            "{source} listed it as {name} from {since} until {until}."
            if each.until
            else "{source} has listed it as {name} since {since}.",
            **{name: value for name, value in each._asdict().items() if value is not None}
            | {"source": source_in_words(each.source)},
        )
        for each in standing.listings
    ]
    if says_if_unlisted and not listed:
        listed = [Message("No source's row has been paired with it.")]
    return [sentences(origin, confirmed), *listed]


def findings(
    review: Review, boundaries: Boundaries | None = None, *, of_street: bool = True, of_nearby: bool = True
) -> list[str]:
    """What the places in `nearby` say, where that is more than their list shows at a glance."""
    change = review.change
    if change.kind == "retire" and not change.source_record:
        return [*_of_a_stray_point(review, boundaries), *_of_a_missing_record(review, of_nearby=of_nearby)]
    if change.kind == "add":
        return list(_of_a_site(review))
    found = [*_of_a_shared_point(review), *(_beside_the_candidates(review) if change.candidates else ())]
    if change.kind == "merge" and _shortens(kept := (review.counterpart or {}).get("name", ""), change.name):
        found.append(
            Message(
                "The record that stays has the shorter name, {name}. You can edit it afterwards.", name=kept
            )
        )
    if len(change.candidates) > 1:
        return found  # What follows is about one point of the source's.
    if of_street and review.record and "lon" in review.record and "lon" in (change.source_record or {}):
        found += _of_the_street(review)[1:]
    return [*found, *_of_the_county(review, boundaries)[1:]]


def advice(review: Review, boundaries: Boundaries | None = None) -> str | None:
    """Which answer the evidence supports, where it plainly supports one. It never decides."""
    change, question = review.change, review.question
    if change.kind == "retire" and not change.source_record and change.authority == "poi":
        return _on_a_missing_record(review)
    if is_suspended(review):
        return Message(
            "A suspension is not a closure. Leave it pending, and ask the county whether it will reopen."
        )
    if question is Question.MISPLACED and not denies_one_number(review.record, change.source_record):
        return Message("Accept, unless you know our point to be right: the source has our own address there.")
    if question in (Question.MOVED, Question.MISPLACED):
        return _on_a_move(review, boundaries)
    if question is Question.ONE_INSTITUTION and not _have_like_names(review):
        # Two spellings of one name can look unlike, so at one number nothing is advised.
        return (
            None
            if _share_a_number(review)
            else Message(
                "Reject, unless you know them to be one: the names differ, and neighbours share addresses."
            )
        )
    theirs = (change.source_record or {}).get("name", "")
    if question is Question.SUCCESSOR and _share_a_number(review) and not likeness(change.name, theirs)[0]:
        return None  # Under an unlike name, it may as well be the next tenant.
    is_shortened = question is Question.RENAMED and "lon" not in change.new and _shortens(theirs, change.name)
    if is_shortened and (_share_a_number(review) or _is_reworded(review)):
        return Message("Accept, keep the name: the addresses fit, and the source only shortens our name.")
    if question in _AT_ONE_ADDRESS and _share_a_number(review):
        return Message(_AT_ONE_ADDRESS[question], shared=_what_is_shared(_compared(review)))
    if question is Question.DUPLICATE and has_the_same_name(review):
        return on_a_second_record(change.name)
    if question is Question.ONE_INSTITUTION and _are_twins(review):
        return Message("Accept: the two records have one name and one address.")
    if question is Question.RENAMED and _is_reworded(review):
        return Message(
            "One name only adds to the other, and the addresses fit, so this is very likely one institution. "
            "Accept if the source's name is the better one, and otherwise keep ours."
        )
    if question is Question.SUCCESSOR and _has_only_a_point_in_common(review):
        return Message(
            "Reject: only our point links the two. The source's row has another address, and our own "
            "address or county says that the point is wrong."
        )
    if question is Question.SAME_PLACE:
        return _on_a_pair(review)
    if question is Question.PREMISES:
        return _on_a_part(review)
    return None


_ONE_INSTITUTION = template("Accept: {shared}, which speaks for one institution.")
_ONE_UNDER_EITHER_NAME = template(
    "This is very likely one institution, since {shared}. Accept if the source's name is the better one, "
    "and otherwise keep ours."
)
_AT_ONE_ADDRESS = {
    Question.RENAMED: _ONE_UNDER_EITHER_NAME,
    Question.SUCCESSOR: _ONE_UNDER_EITHER_NAME,
    Question.ONE_INSTITUTION: _ONE_INSTITUTION,
    Question.DUPLICATE: template("Answer “Same as…”, unless two institutions share the premises: {shared}."),
}


def _what_is_shared(found: dict[str, Agreement]) -> str:
    if SAME_NUMBER in found.values():
        return Message("the street number is the same")
    return Message("the telephone is the same")


def _shortens(short: str, long: str) -> bool:
    one, other = bare_name(short), bare_name(long)
    return len(one) < len(other) and is_abridged(one, other)


def _has_only_a_point_in_common(review: Review) -> bool:
    found = agreements(review.record or {}, review.change.source_record or {})
    if found.get("county_code") == DIFFERS:
        return found.get("address") in (ANOTHER_STREET, OF_ADDRESSES[Shared.UNKNOWN])
    is_far = [(it.distance_m or 0) > _SAME_GROUNDS_M for it in _at_its_number(review) if it.side == "source"]
    return found.get("address") == ANOTHER_STREET and bool(is_far) and all(is_far)


def _are_twins(review: Review) -> bool:
    ours, other = review.record or {}, review.counterpart or {}
    is_one_name = bare_name(ours.get("name", "")) == bare_name(other.get("name", ""))
    return is_one_name and agreements(ours, other).get("address") == AGREES


def _is_reworded(review: Review) -> bool:
    ours, theirs = review.record or {}, review.change.source_record or {}
    fitting = [OF_ADDRESSES[it] for it in (Shared.TEXT, Shared.NEARLY, Shared.STREET, Shared.VILLAGE)]
    names = (bare_name(row.get("name", "")) for row in (ours, theirs))
    return agreements(ours, theirs).get("address") in fitting and is_abridged(*names)


def _have_like_names(review: Review) -> bool:
    if not review.counterpart:
        return True
    names = review.change.name, review.counterpart.get("name", "")
    return likeness(*names)[0] or is_abridged(*map(bare_name, names))


def _compared(review: Review) -> dict[str, Agreement]:
    rows = [row for row in (review.record, review.counterpart, review.change.source_record) if row]
    return agreements(rows[0], rows[1]) if len(rows) > 1 else {}


def _share_a_number(review: Review) -> bool:
    return has_one_number(_compared(review))


def _on_a_move(review: Review, boundaries: Boundaries | None) -> str | None:
    sides = {_of_the_street(review)[0], _of_the_county(review, boundaries)[0]} - {""}
    if sides == {"theirs"}:
        return Message("Accept: our own address or county fits the source's position, and not our point.")
    if sides == {"ours"}:
        return Message(
            "Reject, unless it has moved: our address or county fits our point, and not the source's."
        )
    address = agreements(review.record or {}, review.change.source_record or {}).get("address")
    apart_m = review.change.distance_m
    if not sides and apart_m is not None and apart_m <= _SAME_GROUNDS_M and address != ANOTHER_STREET:
        return Message(
            "The two points are only {metres:,.0f} m apart, so both may lie on its grounds. Nothing here "
            "shows which is the better one.",
            metres=apart_m,
        )
    if not sides and address in (SAME_NUMBER, SAME_STREET, AGREES):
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


def _at_its_number(review: Review) -> list[Neighbour]:
    return [each for each in _among(review, "address") if not is_nearly_at_its_number(review, each)]


def _of_a_stray_point(review: Review, boundaries: Boundaries | None) -> Iterator[str]:
    ours = review.record or {}
    if boundaries and ours.get("county_code") in boundaries.shapes and "lon" in ours:
        lon, lat = [ours["lon"]], [ours["lat"]]
        outside_m = boundaries.distance_m([ours["county_code"]], lon, lat)
        if (outside_m > boundaries.allowance_m(lon, lat)).all():
            yield Message(
                "Our point is doubtful: it lies {km:,.1f} km outside the record's own county.",
                km=outside_m.max() / 1000,
            )


def _of_its_address(review: Review) -> Iterator[str]:
    if there := _at_its_number(review):
        yield Message("At our record's street number: {names}.", names=_names(there))


def _beside_the_candidates(review: Review) -> Iterator[str]:
    offered = {each.source_record.get("id") for each in review.change.candidates}
    if there := [each for each in _at_its_number(review) if each.values.get("id") not in offered]:
        yield Message("At our record's street number, but not a candidate: {names}.", names=_names(there))


def _doubt_of_its_point(review: Review) -> str | None:
    """A geocoder that fails puts records from all over on one placeholder."""
    ours = review.record or {}
    names = [
        row["name"]
        for row in (it.values for it in review.nearby if it.side == "record")
        if (metres := metres_between(ours, row)) is not None and metres < 1
        if (found := agreements(ours, row)).get("address") == ANOTHER_STREET
        or found.get("county_code") == DIFFERS
    ]
    if not names:
        return None
    return Message(
        "Our point is doubtful: records of other streets or counties have the very same one: {names}.",
        names=listing(list(dict.fromkeys(names))[:3]),
    )


def has_a_doubtful_point(review: Review, boundaries: Boundaries | None) -> bool:
    return bool(_doubt_of_its_point(review) or list(_of_a_stray_point(review, boundaries)))


def _of_a_shared_point(review: Review) -> Iterator[str]:
    if doubt := _doubt_of_its_point(review):
        yield doubt
    copies = [
        it
        for it in _at_its_number(review)
        if it.side == "record" and metres_between(review.record or {}, it.values) == 0
    ]
    if len(copies) > 1:
        yield Message(
            "Our record may be a faulty copy: {names} have its very point and street number too.",
            names=_names(copies),
        )


def on_its_spot(review: Review) -> list[Neighbour]:
    return [] if _doubt_of_its_point(review) else _within(review, _SAME_SPOT_M)


def _of_a_missing_record(review: Review, *, of_nearby: bool) -> Iterator[str]:
    yield from (doubts := list(_of_a_shared_point(review)))
    if not of_nearby:
        return
    yield from _of_its_address(review)
    if alike := _among(review, "name"):
        yield Message("The closest names: {names}.", names=_names(alike))
    if there := on_its_spot(review):
        yield Message("On its spot: {names}.", names=_names(there))
    if not (doubts or alike or there or _among(review, "address")):
        yield Message("No place was found with a like name, at its street number or on its spot.")
    if street := _among(review, "street"):
        yield Message("On its street, or in its village: {names}.", names=_names(street))


ASK_THE_COUNTY = Message(
    "Only the county can say whether it has closed. Leave it pending, and send it for checking."
)


def _on_a_missing_record(review: Review) -> str:
    if _among(review, "address", "name") or on_its_spot(review):
        return Message(
            "If one of the places listed is this one under another name, answer “Same as…”. Otherwise ask "
            "the county whether it has closed."
        )
    if review.question is Question.UNLISTED:
        return ASK_THE_COUNTY
    return Message(
        "Reject unless you know it to have closed: the record stays, and maps do drop places that exist."
    )


def _of_a_site(review: Review) -> Iterator[str]:
    ours = [each for each in review.nearby if each.record_id]
    # The reason may name a record for its position alone.
    if alike := [each for each in ours if each.why == "name" or _is_a_namesake(review, each)]:
        yield Message("Our records with a like name: {names}.", names=_names(alike))
    if there := [each for each in _at_its_number(review) if each.record_id]:
        yield Message("Our records at its street number: {names}.", names=_names(there))
    if close := [each for each in _within(review, _SAME_GROUNDS_M) if each.record_id]:
        yield Message("Our records within {metres} m: {names}.", metres=_SAME_GROUNDS_M, names=_names(close))


def _is_a_namesake(review: Review, neighbour: Neighbour) -> bool:
    own = review.institution or review.change.name
    return neighbour.why == "named" and likeness(own, neighbour.values.get("name", ""))[0]


def _may_be_its_institution(review: Review, neighbour: Neighbour) -> bool:
    """A like name in another county, far away, is another institution."""
    is_local = neighbour.values.get("county_code") in (None, review.change.county_code)
    is_same = bare_name(neighbour.values.get("name", "")) == bare_name(review.institution or "")
    is_near = neighbour.distance_m is not None and neighbour.distance_m <= _SAME_STREET_M
    return bool(neighbour.record_id) and (is_local or is_same or is_near)


def _on_a_part(review: Review) -> str | None:
    close = [each for each in _within(review, _SAME_GROUNDS_M) if each.record_id]
    if close or _among(review, "address"):
        return Message(
            "If it belongs to one of the records beside it, answer “Same as…”. If it stands for other "
            "premises, correct its name before you add it."
        )
    if alike := [each for each in _among(review, "name", "named") if _may_be_its_institution(review, each)]:
        return on_a_second_record(_names(alike))
    return None


def on_a_second_record(names: str) -> str:
    return Message(
        "We already have {names}. If this is that place or a part of it, answer “Same as…”. For separate "
        "premises, first give it a name that tells them apart.",
        names=names,
    )


def _on_a_pair(review: Review) -> str | None:
    record, candidates = review.record or {}, review.change.candidates
    compared = [(each, agreements(record, each.source_record)) for each in candidates]
    shared = [each for each, found in compared if has_one_number(found)]
    if len(candidates) == 1 and (rivals := _among(review, "rival")):
        return Message(
            "Reject, unless this record and our {name} are one institution: the source's row is already "
            "paired with that one.",
            name=_names(rivals),
        )
    if len(candidates) == 1 and names_a_better_record(review.change.evidence):
        return Message("Reject, unless the two records are one: another of ours fits this row better.")
    if number := singled_out(review):
        return _on_the_one(review, number)
    alike = [likeness(review.change.name, each.source_record.get("name", "")) for each in candidates]
    at_address = max((it for it, each in zip(alike, candidates, strict=True) if each in shared), default=None)
    if at_address and at_address < max(alike):
        return Message(
            "The evidence is divided: {one} is where our record says, but {other} has more of its name. "
            "Check before you choose.",
            one=listing(dict.fromkeys(each.source_record["name"] for each in shared)),
            other=candidates[alike.index(max(alike))].source_record["name"],
        )
    if at_address and not at_address[0]:
        return None  # Under an unlike name, it may as well be a neighbour or the next tenant.
    if len(shared) > 1:
        names = listing(dict.fromkeys(each.source_record["name"] for each in shared))
        return Message("Choose among those that are where our record says: {names}.", names=names)
    if shared:
        return Message(_ONE_INSTITUTION, shared=_what_is_shared(agreements(record, shared[0].source_record)))
    if compared and all(_is_in_another_county(each, found) for each, found in compared):
        return Message(
            "Reject: it is in another county, at another address, and the matcher finds the pair unlikely."
        )
    is_elsewhere = (
        (
            found.get("address") == ANOTHER_STREET
            and (each.distance_m is None or each.distance_m > _SAME_STREET_M)
        )
        or ((each.distance_m or 0) > _SAME_STREET_M and (each.probability or 1) < _UNLIKELY)
        for each, found in compared
    )
    is_likely = any((each.probability or 0) > _LIKELY for each in candidates)
    if candidates and not is_likely and all(is_elsewhere):
        return Message(
            "Reject, unless the names are plainly one institution's and it has moved: the address or the "
            "distance speaks against it."
        )
    if compared and all(
        found.get("address") == ANOTHER_STREET and (each.probability or 1) < _UNLIKELY and not is_alike
        for (each, found), (is_alike, _) in zip(compared, alike, strict=True)
    ):
        return Message("Reject: the names differ, and so do the streets.")
    return None


def _on_the_one(review: Review, number: int) -> str:
    rows = [it.source_record for it in review.change.candidates]
    row = rows.pop(number - 1)
    return sentences(
        Message(
            "Accept candidate {number}, {name}: {shared}, and its name fits.",
            number=number,
            name=row["name"],
            shared=_what_is_shared(agreements(review.record or {}, row)),
        ),
        Message("Branches under our name are other premises.")
        if any(is_branch_of(it.get("name", ""), review.change.name) for it in rows)
        else None,
    )


def _is_in_another_county(candidate: Candidate, found: dict[str, Agreement]) -> bool:
    is_unlikely = candidate.probability is not None and candidate.probability < _UNLIKELY
    is_apart = found.get("address") in (ANOTHER_STREET, OF_ADDRESSES[Shared.UNKNOWN])
    return is_unlikely and is_apart and found.get("county_code") == DIFFERS


def _of_the_street(review: Review) -> list[str]:
    """The side that our address speaks for (`ours`, `theirs` or empty), followed by that in words, if any."""
    ours, theirs = review.record or {}, review.change.source_record or {}
    # A record on our very point has copied it, and is no witness to it.
    places = [each.values for each in _among(review, "address", "street") if "lon" in each.values]
    places = [row for row in places if metres_between(ours, row) != 0]
    from_ours, from_theirs = (
        min((m for row in places if (m := metres_between(centre, row)) is not None), default=None)
        for centre in (ours, theirs)
    )
    if from_ours is None or from_theirs is None:
        return [""]
    nearer, farther = sorted((from_ours, from_theirs))
    if nearer > _SAME_STREET_M or farther - nearer < _SAME_SPOT_M:
        return [""]  # Far from both, or as near to both, it says nothing of either.
    is_clear = farther >= max(_CLEARLY_NEARER * nearer, _SAME_STREET_M)
    return [
        ("ours" if from_ours < from_theirs else "theirs") if is_clear else "",
        Message(
            "Other places on the street or in the village of our address: the nearest is {ours:,.0f} m "
            "from our point, and {theirs:,.0f} m from the source's.",
            ours=from_ours,
            theirs=from_theirs,
        ),
    ]
