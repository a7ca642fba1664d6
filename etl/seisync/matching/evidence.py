"""Weighs one pair of records: the likeness of their names against what is known of their places.

Rules decide whether a pair may match. Points only rank the pairs that may, and tell how close two rivals are.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

from seisync.language import Message, clauses, template
from seisync.matching.comparison import Likeness, Tier
from seisync.matching.entries import CHAIN, Context, Entry
from seisync.matching.names import Name
from seisync.matching.verdicts import Judgement, Verdict, recurring

_NAME_POINTS = {Tier.UNRELATED: -4.0, Tier.WEAK: -3.0, Tier.CLOSE: -0.5, Tier.SHORTENED: 1.5, Tier.EQUAL: 3.0}
_HOUSE_POINTS = 2.5
_NEARNESS_POINTS = 3.5
# Two sources put one building this far apart at most.
_SAME_SPOT_M = 60
# GCJ-02 and BD-09 together shift a position by no more than this.
_DATUM_ERROR_M = 1500


def _review(doubt: Message) -> Judgement:
    return Judgement(Verdict.REVIEW, (doubt,))


_MATCH, _NONE = Judgement(Verdict.MATCH), Judgement(Verdict.NONE)
_OTHER_CAMPUS = _review(Message("but another campus"))
_PERHAPS_OTHER_CAMPUS = _review(Message("but it may be another campus"))
_ONLY_A_PART = _review(Message("but only a part of it is listed, which may stand elsewhere"))
_RENAMED_OR_TENANT = _review(Message("renamed, or another tenant"))
_RENAMED_OR_NEIGHBOUR = _review(Message("renamed, or a neighbour"))
_COMMON_NAME = _review(Message("but the name is a common one"))
_PLACE_UNPROVEN = _review(Message("but nothing shows that the place is the same"))
_HAS_NAMESAKES = _review(Message("but other places have this name too"))
_TOO_FAR = _review(Message("but too far to be sure"))
_OTHER_CITY = _review(Message("but in another city"))
_OTHER_COUNTY = _review(Message("but in another county"))

_SAME_CODE = Message("same register code")
_SAME_HOUSE = Message("same street number")
_SAME_STREET = Message("same street")
_SAME_TELEPHONE = Message("same telephone")
_SAME_COUNTY = Message("same county")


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
    facts: tuple[Message, ...]
    """What speaks for the pair and then against it. Most pairs are never shown, so these are joined late."""

    @property
    def reason(self) -> Message:
        return _reason(*self.facts)


_reason = lru_cache(maxsize=4096)(clauses)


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
        """The pair as an edge, unless it is not even worth a review.

        `shifted` is the distance once the offset common to the two files is taken out.
        """
        registered = bool(a.register_id) and a.register_id == b.register_id
        if not registered and a.register_id and len(a.register_id) == len(b.register_id):
            return None
        likeness = self._comparer.best(a.forms, b.forms)
        if likeness.tier == Tier.CONFLICT and not registered:
            return None
        where = self._locate(a, b, shifted)
        verdict, doubts = _MATCH if registered else self._judge(a, b, likeness, where)
        if verdict is Verdict.NONE:
            return None
        points = _NAME_POINTS.get(likeness.tier, -4.0) + self._place_points(where) + _detail_points(a, b)
        points += 1.5 * (a.written == b.written and metres == 0)
        facts = (likeness.words, *_facts(where, metres), *doubts)
        if registered:
            points += 12
            facts = (_SAME_CODE, *facts)
        tier = Tier.EQUAL if registered else likeness.tier
        return Edge(
            left, right, tier, points, verdict is Verdict.MATCH, where.placed or registered, metres, facts
        )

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

    def _judge(self, a: Entry, b: Entry, likeness: Likeness, where: Where) -> Judgement:
        outsider = b.membership.verdict == "out" and a.membership.verdict != "out"
        if likeness.tier <= Tier.WEAK:
            return _NONE if outsider or b.name.part else self._judge_new_name(a.name, b.name, likeness, where)
        if outsider and b.name.kind and likeness.tier < Tier.EQUAL:
            return _NONE
        if likeness.tier == Tier.CLOSE:
            by_name = self._judge_close_name(a, b, where)
        else:
            by_name = self._judge_same_name(a, b, likeness, where)
        if by_name.verdict is not Verdict.MATCH or (where.house and not outsider):
            return by_name
        if outsider and not where.placed:
            return (
                _NONE
                if likeness.tier < Tier.EQUAL
                else _review(recurring(template("but {reason}"), reason=b.membership.reason))
            )
        if _other_campus(a.name, b.name) and not where.on_site:
            return _OTHER_CAMPUS if not where.other_county else _NONE
        if _leaves_campus(a, b, where):
            return _PERHAPS_OTHER_CAMPUS
        if b.name.part and not a.name.part and not (where.placed or where.around):
            return _ONLY_A_PART
        return _MATCH

    def _judge_new_name(self, a: Name, b: Name, likeness: Likeness, where: Where) -> Judgement:
        spot = where.metres <= _SAME_SPOT_M
        if where.telephone and (spot or where.house):
            return _MATCH
        same_brand = a.core and (a.core, a.kind, a.ordinal, a.town) == (b.core, b.kind, b.ordinal, b.town)
        if where.house and same_brand and not where.metres > self._profile.site_radius_m:
            return _MATCH
        if where.house and (where.same_county or not where.metres > 3 * self._profile.distance_scale_m):
            return _RENAMED_OR_TENANT
        if spot or where.telephone or (likeness.tier == Tier.WEAK and where.on_site):
            return _RENAMED_OR_NEIGHBOUR
        return _NONE

    def _judge_close_name(self, a: Entry, b: Entry, where: Where) -> Judgement:
        unplaced = math.isnan(where.metres)
        anonymous = _is_generic(a, b)
        if (
            where.house
            or where.telephone
            or where.metres <= self._profile.site_radius_m / (4 if anonymous else 2)
        ):
            return _MATCH
        if anonymous:
            return _COMMON_NAME if where.on_site else _NONE
        if unplaced and where.street:
            return _MATCH
        if (
            where.around
            or where.street
            or (unplaced and not where.other_county and (set(a.stems) & set(b.stems) or where.same_county))
        ):
            return _PLACE_UNPROVEN
        return _NONE

    def _judge_same_name(self, a: Entry, b: Entry, likeness: Likeness, where: Where) -> Judgement:
        if where.placed:
            return _MATCH
        namesakes = _namesakes(a, b, where)
        if _is_generic(a, b) or namesakes >= CHAIN:
            return self._judge_common_name(a, b, where, namesakes)
        if where.around or (likeness.tier == Tier.EQUAL and where.metres <= _DATUM_ERROR_M):
            return _MATCH
        unplaced = math.isnan(where.metres)
        reach_m = self._profile.reach_m
        if not where.same_county:
            reach_m = min(reach_m, 5 * self._profile.distance_scale_m)
        beyond = where.metres > reach_m
        if where.street and not beyond:
            return _MATCH
        if likeness.tier == Tier.SHORTENED and not (unplaced and where.same_county):
            elsewhere = beyond or (unplaced and where.other_county)
            return _NONE if elsewhere else _PLACE_UNPROVEN
        if _is_official(a.name) and _is_official(b.name):
            if namesakes > 1 and beyond:
                return _HAS_NAMESAKES
            if where.same_county or not (beyond or _other_prefecture(a.code, b.code)):
                return _MATCH
            return _TOO_FAR if beyond else _OTHER_CITY
        # Licensing keeps a full name, city and all, unique in its city.
        licensed = bool(a.name.places) and a.name.whole == b.name.whole and namesakes == 1
        if where.other_county and not (licensed and unplaced):
            return _OTHER_COUNTY if licensed or where.metres <= reach_m else _NONE
        if beyond:
            return _TOO_FAR if where.same_county or licensed else _NONE
        return _MATCH if namesakes == 1 else _HAS_NAMESAKES

    def _judge_common_name(self, a: Entry, b: Entry, where: Where, namesakes: int) -> Judgement:
        label = a.name.campus or a.name.note
        if label and label == (b.name.campus or b.name.note) and not where.other_county:
            return _COMMON_NAME if where.metres > self._profile.reach_m else _MATCH
        if not math.isnan(where.metres):
            if where.around and where.street:
                return _MATCH
            return _COMMON_NAME if where.around or where.metres <= _DATUM_ERROR_M else _NONE
        if where.other_county:
            return _NONE
        if namesakes == 1 and (where.street or (where.same_county and _names_county(a, b))):
            return _MATCH
        nothing_against = a.name.text == b.name.text and a.address == b.address and a.county == b.county
        return _MATCH if namesakes == 1 and nothing_against else _COMMON_NAME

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


def _facts(where: Where, metres: float) -> list[Message]:
    facts = []
    if where.house or where.street:
        facts.append(_SAME_HOUSE if where.house else _SAME_STREET)
    if where.telephone:
        facts.append(_SAME_TELEPHONE)
    if not math.isnan(metres):
        facts.append(apart(metres))
        if where.metres < metres:
            wording = template("{metres:.0f} m without the offset common to the files")
            facts.append(recurring(wording, metres=round(where.metres)))
    elif where.same_county:
        facts.append(_SAME_COUNTY)
    return facts


def apart(metres: float) -> Message:
    # Rounded as it will be shown, so that few messages serve every distance.
    return _metres_apart(round(metres)) if metres < 1000 else _km_apart(round(metres / 1000, 1))


@cache
def _metres_apart(metres: int) -> Message:
    return Message("{metres:.0f} m apart", metres=metres)


@lru_cache(maxsize=4096)
def _km_apart(km: float) -> Message:
    return Message("{km:.1f} km apart", km=km)
