"""Advice from the review alone. It is given where a search of the county has none (`county_evidence`)."""

from seisync.geo.boundaries import Boundaries
from seisync.geocoding.address_likeness import Shared, is_abridged
from seisync.language import Message, listing, sentences, template
from seisync.records.changes import Candidate, Neighbour, Review
from seisync.records.questions import Question
from seisync.reports.reviews.answers import singled_out
from seisync.reports.reviews.field_agreement import (
    AGREES,
    ANOTHER_STREET,
    DIFFERS,
    OF_ADDRESSES,
    SAME_NUMBER,
    SAME_STREET,
    UNLIKELY,
    Agreement,
    agreements,
    denies_one_number,
    has_one_number,
    is_at_our_number,
)
from seisync.reports.reviews.names import bare_name, is_branch_of, likeness
from seisync.reports.reviews.nearby_findings import (
    SAME_GROUNDS_M,
    SAME_STREET_M,
    at_its_number,
    has_the_same_name,
    is_suspended,
    listed_for,
    listed_within,
    names_of,
    on_its_spot,
    shortens,
    side_by_county,
    side_by_street,
)
from seisync.reports.reviews.reasons import names_a_better_record

_LIKELY = 0.5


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
    is_shortened = question is Question.RENAMED and "lon" not in change.new and shortens(theirs, change.name)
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


def _has_only_a_point_in_common(review: Review) -> bool:
    found = agreements(review.record or {}, review.change.source_record or {})
    if found.get("county_code") == DIFFERS:
        return found.get("address") in (ANOTHER_STREET, OF_ADDRESSES[Shared.UNKNOWN])
    is_far = [(it.distance_m or 0) > SAME_GROUNDS_M for it in at_its_number(review) if it.side == "source"]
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
    sides = {side_by_street(review)[0], side_by_county(review, boundaries)[0]} - {""}
    if sides == {"theirs"}:
        return Message("Accept: our own address or county fits the source's position, and not our point.")
    if sides == {"ours"}:
        return Message(
            "Reject, unless it has moved: our address or county fits our point, and not the source's."
        )
    address = agreements(review.record or {}, review.change.source_record or {}).get("address")
    apart_m = review.change.distance_m
    if not sides and apart_m is not None and apart_m <= SAME_GROUNDS_M and address != ANOTHER_STREET:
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


ASK_THE_COUNTY = Message(
    "Only the county can say whether it has closed. Leave it pending, and send it for checking."
)


def _on_a_missing_record(review: Review) -> str:
    if listed_for(review, "address", "name") or on_its_spot(review):
        return Message(
            "If one of the places listed is this one under another name, answer “Same as…”. Otherwise ask "
            "the county whether it has closed."
        )
    if review.question is Question.UNLISTED:
        return ASK_THE_COUNTY
    return Message(
        "Reject unless you know it to have closed: the record stays, and maps do drop places that exist."
    )


def _may_be_its_institution(review: Review, neighbour: Neighbour) -> bool:
    """A like name in another county, far away, is another institution."""
    is_local = neighbour.values.get("county_code") in (None, review.change.county_code)
    is_same = bare_name(neighbour.values.get("name", "")) == bare_name(review.institution or "")
    is_near = neighbour.distance_m is not None and neighbour.distance_m <= SAME_STREET_M
    return bool(neighbour.record_id) and (is_local or is_same or is_near)


def _on_a_part(review: Review) -> str | None:
    close = [each for each in listed_within(review, SAME_GROUNDS_M) if each.record_id]
    if close or listed_for(review, "address"):
        return Message(
            "If it belongs to one of the records beside it, answer “Same as…”. If it stands for other "
            "premises, correct its name before you add it."
        )
    if alike := [
        each for each in listed_for(review, "name", "named") if _may_be_its_institution(review, each)
    ]:
        return on_a_second_record(names_of(alike))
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
    shared = [each for each in candidates if is_at_our_number(record, each)]
    if len(candidates) == 1 and (rivals := listed_for(review, "rival")):
        return Message(
            "Reject, unless this record and our {name} are one institution: the source's row is already "
            "paired with that one.",
            name=names_of(rivals),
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
            and (each.distance_m is None or each.distance_m > SAME_STREET_M)
        )
        or ((each.distance_m or 0) > SAME_STREET_M and (each.probability or 1) < UNLIKELY)
        for each, found in compared
    )
    is_likely = any((each.probability or 0) > _LIKELY for each in candidates)
    if candidates and not is_likely and all(is_elsewhere):
        return Message(
            "Reject, unless the names are plainly one institution's and it has moved: the address or the "
            "distance speaks against it."
        )
    if compared and all(
        found.get("address") == ANOTHER_STREET and (each.probability or 1) < UNLIKELY and not is_alike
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
    is_unlikely = candidate.probability is not None and candidate.probability < UNLIKELY
    is_apart = found.get("address") in (ANOTHER_STREET, OF_ADDRESSES[Shared.UNKNOWN])
    return is_unlikely and is_apart and found.get("county_code") == DIFFERS
