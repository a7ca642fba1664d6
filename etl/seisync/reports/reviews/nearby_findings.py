"""Findings from the review alone: its two rows, and the places that it lists in `nearby`."""

from collections.abc import Iterator

from seisync.geo.boundaries import Boundaries
from seisync.geocoding.address_likeness import Shared, is_abridged
from seisync.language import Message, listing, template
from seisync.records.changes import Neighbour, Review, metres_between
from seisync.reports.reviews.field_agreement import (
    ANOTHER_STREET,
    DIFFERS,
    OF_ADDRESSES,
    agreements,
)
from seisync.reports.reviews.names import bare_name, likeness

_SAME_SPOT_M, SAME_GROUNDS_M, SAME_STREET_M = 60, 300, 1500
# A street speaks for one position only if it is this many times nearer to it than to the other.
_CLEARLY_NEARER = 3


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
    return any(
        it.record_id and it.values.get("name") == review.change.name for it in listed_for(review, "named")
    )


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
    if change.kind == "merge" and shortens(kept := (review.counterpart or {}).get("name", ""), change.name):
        found.append(
            Message(
                "The record that stays has the shorter name, {name}. You can edit it afterwards.", name=kept
            )
        )
    if len(change.candidates) > 1:
        return found  # What follows is about one point of the source's.
    if of_street and review.record and "lon" in review.record and "lon" in (change.source_record or {}):
        found += side_by_street(review)[1:]
    return [*found, *side_by_county(review, boundaries)[1:]]


def shortens(short: str, long: str) -> bool:
    one, other = bare_name(short), bare_name(long)
    return len(one) < len(other) and is_abridged(one, other)


def side_by_county(review: Review, boundaries: Boundaries | None) -> list[str]:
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


def listed_for(review: Review, *reasons: str) -> list[Neighbour]:
    """The places in `nearby` that are there for one of these reasons."""
    return [each for each in review.nearby if each.why in reasons]


def names_of(neighbours: list[Neighbour]) -> str:
    return listing(dict.fromkeys(each.values.get("name", "") for each in neighbours[:3]))


def listed_within(review: Review, metres: float) -> list[Neighbour]:
    known = (each for each in review.nearby if each.why != "near_source")
    return [each for each in known if each.distance_m is not None and each.distance_m <= metres]


def at_its_number(review: Review) -> list[Neighbour]:
    return [each for each in listed_for(review, "address") if not is_nearly_at_its_number(review, each)]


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
    if there := at_its_number(review):
        yield Message("At our record's street number: {names}.", names=names_of(there))


def _beside_the_candidates(review: Review) -> Iterator[str]:
    offered = {each.source_record.get("id") for each in review.change.candidates}
    if there := [each for each in at_its_number(review) if each.values.get("id") not in offered]:
        yield Message("At our record's street number, but not a candidate: {names}.", names=names_of(there))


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
        for it in at_its_number(review)
        if it.side == "record" and metres_between(review.record or {}, it.values) == 0
    ]
    if len(copies) > 1:
        yield Message(
            "Our record may be a faulty copy: {names} have its very point and street number too.",
            names=names_of(copies),
        )


def on_its_spot(review: Review) -> list[Neighbour]:
    return [] if _doubt_of_its_point(review) else listed_within(review, _SAME_SPOT_M)


def _of_a_missing_record(review: Review, *, of_nearby: bool) -> Iterator[str]:
    yield from (doubts := list(_of_a_shared_point(review)))
    if not of_nearby:
        return
    yield from _of_its_address(review)
    if alike := listed_for(review, "name"):
        yield Message("The closest names: {names}.", names=names_of(alike))
    if there := on_its_spot(review):
        yield Message("On its spot: {names}.", names=names_of(there))
    if not (doubts or alike or there or listed_for(review, "address")):
        yield Message("No place was found with a like name, at its street number or on its spot.")
    if street := listed_for(review, "street"):
        yield Message("On its street, or in its village: {names}.", names=names_of(street))


def _of_a_site(review: Review) -> Iterator[str]:
    ours = [each for each in review.nearby if each.record_id]
    # The reason may name a record for its position alone.
    if alike := [each for each in ours if each.why == "name" or _is_a_namesake(review, each)]:
        yield Message("Our records with a like name: {names}.", names=names_of(alike))
    if there := [each for each in at_its_number(review) if each.record_id]:
        yield Message("Our records at its street number: {names}.", names=names_of(there))
    if close := [each for each in listed_within(review, SAME_GROUNDS_M) if each.record_id]:
        yield Message("Our records within {metres} m: {names}.", metres=SAME_GROUNDS_M, names=names_of(close))


def _is_a_namesake(review: Review, neighbour: Neighbour) -> bool:
    own = review.institution or review.change.name
    return neighbour.why == "named" and likeness(own, neighbour.values.get("name", ""))[0]


def side_by_street(review: Review) -> list[str]:
    """The side that our address speaks for (`ours`, `theirs` or empty), followed by that in words, if any."""
    ours, theirs = review.record or {}, review.change.source_record or {}
    # A record on our very point has copied it, and is no witness to it.
    places = [each.values for each in listed_for(review, "address", "street") if "lon" in each.values]
    places = [row for row in places if metres_between(ours, row) != 0]
    from_ours, from_theirs = (
        min((m for row in places if (m := metres_between(centre, row)) is not None), default=None)
        for centre in (ours, theirs)
    )
    if from_ours is None or from_theirs is None:
        return [""]
    nearer, farther = sorted((from_ours, from_theirs))
    if nearer > SAME_STREET_M or farther - nearer < _SAME_SPOT_M:
        return [""]  # Far from both, or as near to both, it says nothing of either.
    is_clear = farther >= max(_CLEARLY_NEARER * nearer, SAME_STREET_M)
    return [
        ("ours" if from_ours < from_theirs else "theirs") if is_clear else "",
        Message(
            "Other places on the street or in the village of our address: the nearest is {ours:,.0f} m "
            "from our point, and {theirs:,.0f} m from the source's.",
            ours=from_ours,
            theirs=from_theirs,
        ),
    ]
