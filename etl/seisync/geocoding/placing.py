"""Choose the known place (see `witnesses`) whose position an address takes.

A wrong position is worse than none, so each step gives way to a coarser one when its witnesses disagree.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seisync.geo.exactness import Exactness
from seisync.geocoding.address_parts import (
    House,
    Numbering,
    Parts,
    are_apart,
    is_own_division,
    is_road,
    town_key,
)
from seisync.geocoding.witnesses import County, Witness, apart_m, clusters, is_short_for, medoid, spots
from seisync.language import Message

# Witnesses farther apart than these are of different premises, villages, streets and towns.
_PREMISES_GAP_M = 300
_VILLAGE_GAP_M = 2_000
_STREET_GAP_M = 4_000
_TOWN_GAP_M = 10_000
# How far from its seat a town's streets and villages may lie. Pastoral towns are far larger.
_TOWN_REACH_M = 12_000
_PASTORAL_TIMES = 4
_VILLAGE_REACH_M = 3_000
# Stray witnesses are outvoted only by this many times their number.
_OUTVOTE = 3
_NEAR_NUMBERS = 10
_BRACKET_M = 800
_SHORT_STREET_M = 500
_SHORT_STREET_WITNESSES = 4
_NAME_OPENING = 4
_THOROUGHFARE = re.compile("大道|公路|[国省县乡]道|高速|环|线$")
# The largest "200米" in an address that leaves it on its street, and in its village.
_STREET_OFFSET_M = 300
_VILLAGE_OFFSET_M = 1_500


class Placing(NamedTuple):
    witness: Witness
    exactness: Exactness
    evidence: Message


def place(parts: Parts, county: County) -> Placing | None:
    """The most exact position on which the county's places agree."""
    parts, street = _street_in_county(parts, county) if parts.street else (parts, [])
    town = _town(parts.town, county) if parts.town else None
    village = _village(parts, town, county) if parts.village else []
    found = None
    if parts.offset_m <= _STREET_OFFSET_M:
        if parts.street:
            found = _on_street(parts, _street(parts, street, town, village, county))
        elif parts.house:
            found = _at_number(parts, [it for it in village if not it.parts.street])
    if not found and village and parts.offset_m <= _VILLAGE_OFFSET_M:
        found = _settlement(parts.village, village, Exactness.VILLAGE)
    return found or town


def is_within_reach(one: Placing, other: Placing) -> bool:
    """Whether both may lie in one village."""
    return bool(apart_m([one.witness], [other.witness]).max() <= _VILLAGE_REACH_M)


def _street_in_county(parts: Parts, county: County) -> tuple[Parts, list[Witness]]:
    """The witnesses on the street, and the parts with what 长安人民路 says beyond the witnesses' 人民路."""
    street = county.on_street(parts.street)
    for short in sorted({it.parts.street for it in street if is_short_for(it.parts.street, parts.street)}):
        quarter = parts.street.removesuffix(short)
        if (fuller := county.with_quarter(parts, quarter)) is None:
            street = [it for it in street if it.parts.street != short]
        elif fuller != parts:
            parts = fuller
        elif not parts.town and not is_own_division(quarter, county.code):
            # It may be a town of which nothing is known, so another town's street will not do.
            street = [it for it in street if it.parts.street != short or not it.parts.town]
    return parts, street


def _agreed(groups: list[list[Witness]]) -> list[Witness]:
    """The first group, if the others are a few strays. Two strays that agree are a namesake."""
    if not groups:
        return []
    sizes = [len(spots(group)) for group in groups]
    towns = [_towns(group) for group in groups]
    is_namesake = any(size > 1 for size in sizes[1:]) or any(it - towns[0] for it in towns[1:])
    return [] if is_namesake or sizes[0] < _OUTVOTE * sum(sizes[1:]) else groups[0]


def _majority(groups: list[list[Witness]]) -> list[Witness]:
    sizes = [len(spots(group)) for group in groups]
    return groups[0] if groups and sizes[0] >= _OUTVOTE * sum(sizes[1:]) else []


def _towns(witnesses: Sequence[Witness]) -> set[str]:
    return {town_key(it.parts.town) for it in witnesses if it.parts.town}


def _scale(town: str) -> int:
    return _PASTORAL_TIMES if town.endswith(("苏木", "团", "场")) else 1


def _town(town: str, county: County) -> Placing | None:
    witnesses = county.in_town(town)
    # 青禾镇 and 青禾乡 are one town before and after a reform, unless they lie apart.
    for candidates in (witnesses, [it for it in witnesses if it.parts.town == town]):
        groups = clusters(candidates, _TOWN_GAP_M * _scale(town))
        ranks = [{it.parts.town for it in group} for group in groups]
        if (agreed := _majority(groups)) and (town in ranks[0] or not any(town in it for it in ranks)):
            return _settlement(town, agreed, Exactness.TOWN)
    return None


def _settlement(name: str, witnesses: list[Witness], exactness: Exactness) -> Placing:
    is_village = exactness is Exactness.VILLAGE
    offices = [it for it in witnesses if it.parts.is_office and bool(it.parts.village) == is_village]
    if offices := _majority(clusters(offices, _VILLAGE_GAP_M)):
        seat = medoid(offices)
        evidence = Message("the position of {witness}, the seat of {place}", witness=seat.name, place=name)
        return Placing(seat, exactness, evidence)
    middle = medoid(witnesses)
    evidence = Message(
        "the position of {witness}, the most central of the places known in {place} ({count:,} in all)",
        witness=middle.name,
        place=name,
        count=len({it[:3] for it in witnesses}),
    )
    return Placing(middle, exactness, evidence)


def _in_town(groups: list[list[Witness]], name: str, town: Placing | None) -> list[Witness]:
    """Of the namesakes in a county, the one in this town."""
    if not name:
        return _agreed(groups)
    key = town_key(name)
    if own := [group for group in groups if key in _towns(group)]:
        return [it for it in _agreed(own) if town_key(it.parts.town) in ("", key)]
    groups = [group for group in groups if not _towns(group)]
    if not town:
        return _agreed(groups)
    away_m = [float(apart_m([town.witness], group).min()) for group in groups]
    nearest_m = min(away_m, default=np.inf)
    if nearest_m > _TOWN_REACH_M * _scale(name):
        return []
    return _agreed([group for group, it in zip(groups, away_m, strict=True) if it <= 2 * nearest_m])


def _village(parts: Parts, town: Placing | None, county: County) -> list[Witness]:
    witnesses = county.in_village(parts.village)
    if parts.village[0].isdigit():
        # Every regiment has its 3连.
        witnesses = [it for it in witnesses if parts.town and town_key(it.parts.town) == town_key(parts.town)]
    scale = _PASTORAL_TIMES if "嘎查" in parts.village else 1
    return _in_town(clusters(witnesses, _VILLAGE_GAP_M * scale), parts.town, town)


def _street(
    parts: Parts, street: list[Witness], town: Placing | None, village: list[Witness], county: County
) -> list[Witness]:
    groups = clusters(street, _STREET_GAP_M)
    if village:
        # The next village may be within reach, and has its own 中心街.
        middle = [medoid(village)]
        groups = clusters([it for it in street if not are_apart(parts, it.parts)], _STREET_GAP_M)
        return _agreed([it for it in groups if apart_m(middle, it).min() <= _VILLAGE_REACH_M])
    if parts.village:
        # Every village has its 中心街.
        groups = [group for group in groups if not any(it.parts.village for it in group)]
    if town:
        known, key = county.in_town(parts.town), town_key(parts.town)
        groups = [it for it in groups if key in _towns(it) or apart_m(known, it).min() <= _VILLAGE_REACH_M]
    return _in_town(groups, parts.town, town)


def _on_street(parts: Parts, street: list[Witness]) -> Placing | None:
    if not street:
        return None
    if parts.crossing:
        return _at_crossing(parts, street) or _on_short_street(parts, street)
    numbered = [it for it in street if it.parts.house and it.parts.offset_m <= _STREET_OFFSET_M]
    if parts.house and any(it.parts.house == parts.house for it in numbered):
        return _at_number(parts, numbered) or _on_short_street(parts, street)
    return _near_number(parts, numbered) or _on_short_street(parts, street)


def _at_number(parts: Parts, witnesses: list[Witness]) -> Placing | None:
    there = [
        it for it in witnesses if it.parts.house == parts.house and it.parts.offset_m <= _STREET_OFFSET_M
    ]
    exact = [it for it in there if not it.parts.offset_m]
    if not (agreed := _majority(clusters(exact or there, _PREMISES_GAP_M))):
        return None
    witness, address = medoid(agreed), f"{parts.street or parts.village}{parts.house}"
    if exact and not parts.offset_m:
        evidence = Message(
            "the position of {witness}, also at {address}", witness=witness.name, address=address
        )
        return Placing(witness, Exactness.STREET_NUMBER, evidence)
    evidence = Message(
        "the position of {witness}, at or near {address}", witness=witness.name, address=address
    )
    return Placing(witness, Exactness.STREET, evidence)


def _at_crossing(parts: Parts, street: list[Witness]) -> Placing | None:
    there = [
        it
        for it in street
        if it.parts.crossing
        and parts.crossing in (it.parts.street, it.parts.crossing)
        and it.parts.offset_m <= _STREET_OFFSET_M
    ]
    if not (agreed := _majority(clusters(there, 2 * _STREET_OFFSET_M))):
        return None
    witness = medoid(agreed)
    evidence = Message(
        "the position of {witness}, also at the crossing of {street} and {other}",
        witness=witness.name,
        street=parts.street,
        other=parts.crossing,
    )
    return Placing(witness, Exactness.STREET, evidence)


def _near_number(parts: Parts, numbered: list[Witness]) -> Placing | None:
    """A neighbour on the same side, since the two sides of a street often count at different rates."""
    if not parts.house or parts.house.numbering is Numbering.BUILDING:
        return None
    wanted = parts.house.number
    by_number: dict[int, list[Witness]] = {}
    for it in numbered:
        if (house := it.parts.house) and house.numbering is not Numbering.BUILDING:
            by_number.setdefault(house.number, []).append(it)
    side = sorted((it for it in by_number if (it - wanted) % 2 == 0), key=lambda it: (abs(it - wanted), it))
    below, above = ([it for it in side if it <= wanted][:1], [it for it in side if it > wanted][:1])
    groups = [_majority(clusters(by_number[it], _PREMISES_GAP_M)) for it in side if it in below + above]
    if not groups or not all(groups):
        return None
    ends = [medoid(group) for group in groups]
    gap = abs(side[0] - wanted)
    is_bracketed = len(ends) == 2 and apart_m(ends, ends).max() <= _BRACKET_M
    if not is_bracketed and gap > (_NEAR_NUMBERS if len(ends) == 1 else 2):
        return None
    evidence = Message(
        "the position of {witness} at {street}{near}, the nearest known number to {house}",
        witness=ends[0].name,
        street=parts.street,
        near=str(ends[0].parts.house),
        house=str(parts.house),
    )
    return Placing(ends[0], Exactness.STREET, evidence)


def _on_short_street(parts: Parts, street: list[Witness]) -> Placing | None:
    distinct, road = spots(street), is_road(parts.street)
    # The departments of one hospital do not show where a road ends.
    bodies = {it.name[:_NAME_OPENING] for it in distinct}
    if road and (len(bodies) < _SHORT_STREET_WITNESSES or _THOROUGHFARE.search(parts.street)):
        return None
    if road and _is_beyond(parts.house, street):
        return None
    witness = medoid(distinct)
    if np.quantile(apart_m([witness], distinct), 0.9) > _SHORT_STREET_M:
        return None
    evidence = Message(
        "the position of {witness}, amid the places known on {street}, which lie close together",
        witness=witness.name,
        street=parts.street,
    )
    return Placing(witness, Exactness.STREET, evidence)


def _is_beyond(house: House | None, street: list[Witness]) -> bool:
    """Whether the number shows that the road goes on beyond the stretch that is known."""
    known = [it.parts.house.number for it in street if it.parts.house]
    numbers = [*known, *([house.number] if house else [])]
    # A stretch that starts at number 300 is part of something longer.
    return bool(numbers) and (
        max(numbers) > max(known, default=0) + 5 * _NEAR_NUMBERS or min(known, default=0) > 10 * _NEAR_NUMBERS
    )
