"""Weighs one pair of records: the likeness of their names against what is known of their places.

Rules decide whether a pair may match. Points only rank the pairs that may, and tell how close two rivals are.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from seisync.language import Message
from seisync.matching.comparison import Likeness, Tier
from seisync.matching.entries import CHAIN, Context, Entry
from seisync.matching.names import Name

_NAME_POINTS = {Tier.UNRELATED: -4.0, Tier.WEAK: -3.0, Tier.CLOSE: -0.5, Tier.SHORTENED: 1.5, Tier.EQUAL: 3.0}
_HOUSE_POINTS = 2.5
_NEARNESS_POINTS = 3.5
# Two sources put one building this far apart at most.
_SAME_SPOT_M = 60
# GCJ-02 and BD-09 together shift a position by no more than this.
_DATUM_ERROR_M = 1500


@dataclass(slots=True)
class Edge:
    left: int
    right: int
    tier: Tier
    points: float
    sure: bool
    """Whether the pair may match. If not, it is only worth a review."""
    placed: bool
    """Whether position, address or telephone support it, besides the name."""
    metres: float
    reason: str


class Where(NamedTuple):
    """What two records say about being in one place. NaN metres fail every comparison."""

    metres: float
    house: bool
    street: bool
    telephone: bool
    same_county: bool
    other_county: bool
    on_site: bool
    around: bool

    @property
    def placed(self) -> bool:
        return self.house or self.telephone or self.on_site


class Judge:
    def __init__(self, context: Context) -> None:
        self._profile = context.profile
        self._comparer = context.comparer

    def weigh(self, left: int, right: int, a: Entry, b: Entry, metres: float, shifted: float) -> Edge | None:
        """`shifted` is the distance once the offset common to the two files is taken out."""
        registered = bool(a.register_id) and a.register_id == b.register_id
        if not registered and a.register_id and len(a.register_id) == len(b.register_id):
            return None
        likeness = self._comparer.best(a.forms, b.forms)
        if likeness.tier == Tier.CONFLICT and not registered:
            return None
        where = self._locate(a, b, shifted)
        doubt = "" if registered else self._doubt(a, b, likeness, where)
        if doubt is None:
            return None
        points = _NAME_POINTS.get(likeness.tier, -4.0) + self._place_points(where) + _detail_points(a, b)
        points += 1.5 * (a.written == b.written and metres == 0)
        facts = [likeness.words, *_facts(where, metres), doubt]
        if registered:
            points += 12
            facts.insert(0, Message("same register code"))
        tier = Tier.EQUAL if registered else likeness.tier
        reason = "; ".join(filter(None, facts))
        return Edge(left, right, tier, points, not doubt, where.placed or registered, metres, reason)

    def _locate(self, a: Entry, b: Entry, metres: float) -> Where:
        known = bool(a.county and b.county) and a.county.isdigit() == b.county.isdigit()
        other_county = (known and a.county != b.county) or _other_prefecture(a.code, b.code)
        around = metres <= self._profile.distance_scale_m
        # Every town has its 人民路1号.
        comparable = around or (not other_county and (known or not metres > 50_000))
        return Where(
            metres,
            house=comparable and not a.address.houses.isdisjoint(b.address.houses),
            street=comparable
            and (
                not a.address.streets.isdisjoint(b.address.streets)
                or (len(a.address.text) > 2 and a.address.text == b.address.text)
            ),
            telephone=comparable and not a.telephones.isdisjoint(b.telephones),
            same_county=known and not other_county,
            other_county=other_county,
            on_site=metres <= self._profile.site_radius_m,
            around=around,
        )

    def _doubt(self, a: Entry, b: Entry, likeness: Likeness, where: Where) -> str | None:
        """Why a person should decide: empty if nobody need, and None if the pair is not worth a look."""
        outsider = b.membership.verdict == "out" and a.membership.verdict != "out"
        if likeness.tier <= Tier.WEAK:
            return None if outsider or b.name.part else self._doubt_new_name(a.name, b.name, likeness, where)
        if outsider and b.name.kind and likeness.tier < Tier.EQUAL:
            return None
        if likeness.tier == Tier.CLOSE:
            doubt = self._doubt_close_name(a, b, where)
        else:
            doubt = self._doubt_same_name(a, b, likeness, where)
        if doubt != "" or (where.house and not outsider):
            return doubt
        if outsider and not where.placed:
            return None if likeness.tier < Tier.EQUAL else Message("but {reason}", reason=b.membership.reason)
        if _other_campus(a.name, b.name) and not where.on_site:
            return Message("but another campus") if not where.other_county else None
        if _leaves_campus(a, b, where):
            return Message("but it may be another campus")
        if b.name.part and not a.name.part and not (where.placed or where.around):
            return Message("but only a part of it is listed, which may stand elsewhere")
        return ""

    def _doubt_new_name(self, a: Name, b: Name, likeness: Likeness, where: Where) -> str | None:
        spot = where.metres <= _SAME_SPOT_M
        if where.telephone and (spot or where.house):
            return ""
        same_brand = a.core and (a.core, a.kind, a.ordinal, a.town) == (b.core, b.kind, b.ordinal, b.town)
        if where.house and same_brand and not where.metres > self._profile.site_radius_m:
            return ""
        if where.house and (where.same_county or not where.metres > 3 * self._profile.distance_scale_m):
            return Message("renamed, or another tenant")
        if spot or where.telephone or (likeness.tier == Tier.WEAK and where.on_site):
            return Message("renamed, or a neighbour")
        return None

    def _doubt_close_name(self, a: Entry, b: Entry, where: Where) -> str | None:
        unplaced = math.isnan(where.metres)
        anonymous = _is_generic(a, b)
        if (
            where.house
            or where.telephone
            or where.metres <= self._profile.site_radius_m / (4 if anonymous else 2)
        ):
            return ""
        if anonymous:
            return Message("but the name is a common one") if where.on_site else None
        if unplaced and where.street:
            return ""
        if (
            where.around
            or where.street
            or (unplaced and not where.other_county and (set(a.stems) & set(b.stems) or where.same_county))
        ):
            return Message("but nothing shows that the place is the same")
        return None

    def _doubt_same_name(self, a: Entry, b: Entry, likeness: Likeness, where: Where) -> str | None:
        if where.placed:
            return ""
        namesakes = _namesakes(a, b, where)
        if _is_generic(a, b) or namesakes >= CHAIN:
            return self._doubt_common_name(a, b, where, namesakes)
        if where.around or (likeness.tier == Tier.EQUAL and where.metres <= _DATUM_ERROR_M):
            return ""
        unplaced = math.isnan(where.metres)
        reach_m = self._profile.reach_m
        if not where.same_county:
            reach_m = min(reach_m, 5 * self._profile.distance_scale_m)
        beyond = where.metres > reach_m
        if where.street and not beyond:
            return ""
        if likeness.tier == Tier.SHORTENED and not (unplaced and where.same_county):
            elsewhere = beyond or (unplaced and where.other_county)
            return None if elsewhere else Message("but nothing shows that the place is the same")
        if _is_official(a.name) and _is_official(b.name):
            if namesakes > 1 and beyond:
                return Message("but other places have this name too")
            if where.same_county or not (beyond or _other_prefecture(a.code, b.code)):
                return ""
            return Message("but too far to be sure") if beyond else Message("but in another city")
        # Licensing keeps a full name, city and all, unique in its city.
        licensed = bool(a.name.places) and a.name.whole == b.name.whole and namesakes == 1
        if where.other_county and not (licensed and unplaced):
            return Message("but in another county") if licensed or where.metres <= reach_m else None
        if beyond:
            return Message("but too far to be sure") if where.same_county or licensed else None
        return "" if namesakes == 1 else Message("but other places have this name too")

    def _doubt_common_name(self, a: Entry, b: Entry, where: Where, namesakes: int) -> str | None:
        doubt = Message("but the name is a common one")
        label = a.name.campus or a.name.note
        if label and label == (b.name.campus or b.name.note) and not where.other_county:
            return doubt if where.metres > self._profile.reach_m else ""
        if not math.isnan(where.metres):
            if where.around and where.street:
                return ""
            return doubt if where.around or where.metres <= _DATUM_ERROR_M else None
        if where.other_county:
            return None
        if namesakes == 1 and (where.street or (where.same_county and _names_county(a, b))):
            return ""
        nothing_against = a.name.text == b.name.text and a.address == b.address and a.county == b.county
        return "" if namesakes == 1 and nothing_against else doubt

    def _place_points(self, where: Where) -> float:
        points = (
            _HOUSE_POINTS * where.house + 0.7 * (where.street and not where.house) + 2.0 * where.telephone
        )
        points += (
            1.0 * where.on_site + 0.5 * where.same_county - 1.0 * (where.other_county and not where.on_site)
        )
        if not math.isnan(where.metres):
            points += _NEARNESS_POINTS / (1 + 2 * where.metres / self._profile.distance_scale_m)
            points -= 0.2 * math.log1p(where.metres / self._profile.distance_scale_m)
        return points


def _other_prefecture(ours: str, theirs: str) -> bool:
    # The municipalities number their districts and their counties as if they were two prefectures.
    digits = 2 if ours[:2] in ("11", "12", "31", "50") or "00" in (ours[2:4], theirs[2:4]) else 4
    return bool(ours and theirs) and ours[:digits] != theirs[:digits]


def _namesakes(a: Entry, b: Entry, where: Where) -> int:
    if where.same_county:
        return max(a.namesakes, b.namesakes)
    return max(a.namesakes_anywhere, b.namesakes_anywhere)


def _is_official(name: Name) -> bool:
    """A place or an owner gives a name such as 某县第一中学 to one institution only."""
    return not name.core and bool(name.places or name.owner)


def _is_generic(a: Entry, b: Entry) -> bool:
    return a.generic or b.generic


def _names_county(a: Entry, b: Entry) -> bool:
    return a.county in (a.identity[0], b.identity[0])


def _other_campus(a: Name, b: Name) -> bool:
    if a.campus and b.campus and a.campus not in b.campus and b.campus not in a.campus:
        return True
    # 初中部 may well be the 南校区, so only zones of one sort exclude each other.
    return bool(a.zone and b.zone) and a.zone != b.zone and a.zone.endswith("部") == b.zone.endswith("部")


def _leaves_campus(a: Entry, b: Entry, where: Where) -> bool:
    """Whether the left record names one campus, and the right names none and stands elsewhere."""
    if not (a.name.campus or a.name.zone) or b.name.campus or b.name.zone or where.placed or where.street:
        return False
    if math.isnan(where.metres):
        return bool(a.address.houses and b.address.houses)
    return not where.around


def _detail_points(a: Entry, b: Entry) -> float:
    """Prefer the institution itself, in use, on the campus that the left record names."""
    ours, theirs = a.name, b.name
    points = 0.3 * (ours.text == theirs.text) + 0.02 * (a.address.text == b.address.text)
    label, other = ours.campus + ours.zone, theirs.campus + theirs.zone
    if label and other:
        points += 4.0 if label == other else -2.5 if _other_campus(ours, theirs) else 0.5
    elif other:
        points += 1.0 if theirs.campus and theirs.campus in a.address.text else -0.6
    if ours.note and ours.note == theirs.note:
        points += 1.0
    elif theirs.note:
        points += 0.5 if theirs.note[:2] in a.address.streets else -0.3
    points -= 1.5 * (ours.part != theirs.part) + 0.5 * (ours.status != theirs.status)
    return points - 1.0 * (b.membership.verdict == "out")


def _facts(where: Where, metres: float) -> list[str]:
    facts = []
    if where.house or where.street:
        facts.append(Message("same street number") if where.house else Message("same street"))
    if where.telephone:
        facts.append(Message("same telephone"))
    if math.isnan(metres):
        facts.append(Message("same county") if where.same_county else "")
    else:
        facts.append(apart(metres))
        if where.metres < metres:
            facts.append(
                Message("{metres:.0f} m without the offset common to the files", metres=where.metres)
            )
    return facts


def apart(metres: float) -> str:
    return (
        f"{metres:.0f} m apart" if metres < 1000 else Message("{metres:.1f} km apart", metres=metres / 1000)
    )
