"""What the rules make of each pair: the likeness of the parsed names against what is known of the places.

The model reads their verdict as one feature. A hard conflict is a veto, and a few doubts hold a pair back for
a person whatever the model says, since the labelled pairs have too few of their kind to learn from.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from operator import attrgetter

import numpy as np
from numpy.typing import ArrayLike

from seisync.language import Message
from seisync.layers.profile import MatchProfile
from seisync.matching.blocking import Ints
from seisync.matching.comparison import SAME_NAME, Likeness, NameComparer, Tier
from seisync.matching.entries import CHAIN, Entry
from seisync.matching.pairs import Bools, Pairs
from seisync.matching.whereabouts import Whereabouts

SAME_SPOT_M = 60
"""Two sources put one building this far apart at most."""
# GCJ-02 and BD-09 together shift a position by no more than this.
_DATUM_ERROR_M = 1500
_SEAT = re.compile("本部|总[部院校]")


class Ruling(IntEnum):
    """`NONE`, `MATCH`, or the doubt that lies between them."""

    NONE = 0
    MATCH = 1
    OTHER_CAMPUS = 2
    PERHAPS_OTHER_CAMPUS = 3
    ONLY_A_PART = 4
    RENAMED_OR_TENANT = 5
    RENAMED_OR_NEIGHBOUR = 6
    COMMON_NAME = 7
    PLACE_UNPROVEN = 8
    HAS_NAMESAKES = 9
    TOO_FAR = 10
    OTHER_CITY = 11
    OTHER_COUNTY = 12
    OTHER_CLASS = 13


DOUBTS: dict[int, Message] = {
    Ruling.OTHER_CAMPUS: Message("but another campus"),
    Ruling.PERHAPS_OTHER_CAMPUS: Message("but it may be another campus"),
    Ruling.ONLY_A_PART: Message("but only a part of it is listed, which may stand elsewhere"),
    Ruling.RENAMED_OR_TENANT: Message("renamed, or another tenant"),
    Ruling.RENAMED_OR_NEIGHBOUR: Message("renamed, or a neighbour"),
    Ruling.COMMON_NAME: Message("but the name is a common one"),
    Ruling.PLACE_UNPROVEN: Message("but nothing shows that the place is the same"),
    Ruling.HAS_NAMESAKES: Message("but other places have this name too"),
    Ruling.TOO_FAR: Message("but too far to be sure"),
    Ruling.OTHER_CITY: Message("but in another city"),
    Ruling.OTHER_COUNTY: Message("but in another county"),
    Ruling.OTHER_CLASS: Message("but it seems to be of another class"),
}


@dataclass(frozen=True)
class Rulings:
    """One value for each pair."""

    likenesses: list[Likeness]
    tier: Ints
    ruling: Ints
    registered: Bools
    """The same register code."""
    identified: Bools
    """The same register code, the same telephone at the same place, or a stated former name (原…)."""
    vetoed: Bools
    other_campus: Bools
    namesakes: Ints

    @property
    def sure(self) -> Bools:
        return np.asarray(self.ruling == Ruling.MATCH)


def apply_rules(
    pairs: Pairs, where: Whereabouts, profile: MatchProfile, comparer: NameComparer, known: Bools
) -> Rulings:
    """The `known` pairs are matches whatever the rules would say."""
    likenesses = _compare_names(pairs, comparer)
    tier = np.fromiter(map(attrgetter("tier"), likenesses), np.int64, len(pairs))
    rules = _Rules(pairs, where, profile, tier)
    code = pairs["register_id"]
    registered = code.agree
    other_code = code.differ & pairs.coded(lambda it: len(it.register_id)).equal
    other_class = pairs.outsider & pairs["name.kind"].differ
    vetoed = ~(registered | known) & (other_code | other_class | (tier == Tier.CONFLICT))
    ruling = _first([(registered | known, Ruling.MATCH), (vetoed, Ruling.NONE)], rules.judge())
    by_telephone = where.telephone & ((where.metres <= SAME_SPOT_M) | where.house) & (ruling == Ruling.MATCH)
    says_former = pairs.coded(lambda it: any(form.former for form in it.forms)).theirs > 0
    by_former_name = pairs.holds(
        says_former & (ruling == Ruling.MATCH),
        lambda a, b: any(it.former and comparer.compare(a.name, it).tier == Tier.EQUAL for it in b.forms),
    )
    return Rulings(
        likenesses,
        np.where(registered, Tier.EQUAL, tier),
        ruling,
        registered,
        registered | by_telephone | by_former_name,
        vetoed,
        rules.other_campus,
        rules.namesakes,
    )


def _compare_names(pairs: Pairs, comparer: NameComparer) -> list[Likeness]:
    """Each distinct pair of names is compared once, and names that are written alike not at all."""
    names = pairs.coded(lambda it: it.name.whole and (it.name.text, it.name.scope, it.name.core))
    found = np.empty(len(pairs), dtype=object)
    found.fill(SAME_NAME)
    asked = np.flatnonzero(~names.agree)
    several = pairs.coded(lambda it: len(it.forms) > 1)
    keys = [column[asked] for column in (*names, *several)]
    _, first, places = np.unique(
        (keys[0] << 34) | (keys[1] << 2) | (keys[2] << 1) | keys[3], return_index=True, return_inverse=True
    )
    ours, theirs = (side[asked[first]] for side in pairs.values(attrgetter("forms")))
    found[asked] = np.fromiter(map(comparer.best, ours, theirs), object, len(first))[places]
    return list(found)


def _first(cases: Sequence[tuple[Bools, ArrayLike]], otherwise: ArrayLike) -> Ints:
    """For each pair, the ruling of the first case that holds."""
    return np.select([it[0] for it in cases], [it[1] for it in cases], otherwise).astype(np.int64)


class _Rules:
    def __init__(self, pairs: Pairs, where: Whereabouts, profile: MatchProfile, tier: Ints) -> None:
        self._pairs, self._where, self._profile, self._tier = pairs, where, profile, tier
        nearby, anywhere = (
            np.maximum(*pairs.values(attrgetter(it), int)) for it in ("namesakes", "namesakes_anywhere")
        )
        self.namesakes = np.where(where.same_county, nearby, anywhere)
        self.other_campus = pairs.holds(
            ~pairs["name.campus"].equal | pairs["name.zone"].differ, _other_campus
        )

    def judge(self) -> Ints:
        pairs, where, tier = self._pairs, self._where, self._tier
        outsider, part = pairs.outsider, pairs["name.part"]
        by_name = np.where(tier == Tier.CLOSE, self._close_name(), self._same_name())
        return _first(
            [
                (tier <= Tier.WEAK, np.where(outsider | (part.theirs > 0), Ruling.NONE, self._new_name())),
                (outsider & (pairs["name.kind"].theirs > 0) & (tier < Tier.EQUAL), Ruling.NONE),
                ((by_name != Ruling.MATCH) | (where.house & ~outsider), by_name),
                (outsider & ~where.placed, np.where(tier < Tier.EQUAL, Ruling.NONE, Ruling.OTHER_CLASS)),
                (
                    self.other_campus & ~where.on_site,
                    np.where(where.other_county, Ruling.NONE, Ruling.OTHER_CAMPUS),
                ),
                (self._leaves_campus(), Ruling.PERHAPS_OTHER_CAMPUS),
                (part.only_theirs & ~(where.placed | where.around), Ruling.ONLY_A_PART),
            ],
            Ruling.MATCH,
        )

    def _new_name(self) -> Ints:
        where, profile = self._where, self._profile
        spot = where.metres <= SAME_SPOT_M
        brand = self._pairs.coded(
            lambda it: it.name.core and (it.name.core, it.name.kind, it.name.ordinal, it.name.town)
        )
        return _first(
            [
                (where.telephone & (spot | where.house), Ruling.MATCH),
                (where.house & brand.agree & ~(where.metres > profile.site_radius_m), Ruling.MATCH),
                (
                    where.house & (where.same_county | ~(where.metres > 3 * profile.distance_scale_m)),
                    Ruling.RENAMED_OR_TENANT,
                ),
                (
                    spot | where.telephone | ((self._tier == Tier.WEAK) & where.on_site),
                    Ruling.RENAMED_OR_NEIGHBOUR,
                ),
            ],
            Ruling.NONE,
        )

    def _close_name(self) -> Ints:
        where, generic = self._where, self._pairs.generic
        near = where.metres <= self._profile.site_radius_m / np.where(generic, 4, 2)
        akin = where.same_county | self._pairs.overlap(attrgetter("stems"))
        return _first(
            [
                (where.house | where.telephone | near, Ruling.MATCH),
                (generic, np.where(where.on_site, Ruling.COMMON_NAME, Ruling.NONE)),
                (where.unplaced & where.street, Ruling.MATCH),
                (
                    where.around | where.street | (where.unplaced & ~where.other_county & akin),
                    Ruling.PLACE_UNPROVEN,
                ),
            ],
            Ruling.NONE,
        )

    def _same_name(self) -> Ints:
        pairs, where, profile, namesakes = self._pairs, self._where, self._profile, self.namesakes
        reach_m = np.where(
            where.same_county, profile.reach_m, min(profile.reach_m, 5 * profile.distance_scale_m)
        )
        beyond = where.metres > reach_m
        # A place or an owner gives a name such as 某县第一中学 to one institution only.
        official = pairs.coded(lambda it: not it.name.core and bool(it.name.places or it.name.owner)).both
        # Licensing keeps a full name, city and all, unique in its city.
        licensed = (pairs["name.scope"].ours > 0) & pairs["name.whole"].equal & (namesakes == 1)
        return _first(
            [
                (where.placed, Ruling.MATCH),
                (pairs.generic | (namesakes >= CHAIN), self._common_name()),
                (
                    where.around | ((self._tier == Tier.EQUAL) & (where.metres <= _DATUM_ERROR_M)),
                    Ruling.MATCH,
                ),
                (where.street & ~beyond, Ruling.MATCH),
                (
                    (self._tier == Tier.SHORTENED) & ~(where.unplaced & where.same_county),
                    np.where(
                        beyond | (where.unplaced & where.other_county), Ruling.NONE, Ruling.PLACE_UNPROVEN
                    ),
                ),
                (official & (namesakes > 1) & beyond, Ruling.HAS_NAMESAKES),
                (official & (where.same_county | ~(beyond | where.other_prefecture)), Ruling.MATCH),
                (official, np.where(beyond, Ruling.TOO_FAR, Ruling.OTHER_CITY)),
                (
                    where.other_county & ~(licensed & where.unplaced),
                    np.where(licensed | (where.metres <= reach_m), Ruling.OTHER_COUNTY, Ruling.NONE),
                ),
                (beyond, np.where(where.same_county | licensed, Ruling.TOO_FAR, Ruling.NONE)),
                (namesakes == 1, Ruling.MATCH),
            ],
            Ruling.HAS_NAMESAKES,
        )

    def _common_name(self) -> Ints:
        pairs, where, alone = self._pairs, self._where, self.namesakes == 1
        outlet = pairs.coded(lambda it: it.name.campus or it.name.note).agree
        names_county = pairs.coded(lambda it: it.county == it.identity[0]).either
        nothing_against = pairs["name.text"].equal & pairs["address.text"].equal & pairs["county"].equal
        return _first(
            [
                (
                    outlet & ~where.other_county,
                    np.where(where.metres > self._profile.reach_m, Ruling.COMMON_NAME, Ruling.MATCH),
                ),
                (where.around & where.street, Ruling.MATCH),
                (where.around | (where.metres <= _DATUM_ERROR_M), Ruling.COMMON_NAME),
                (~where.unplaced | where.other_county, Ruling.NONE),
                (alone & (where.street | (where.same_county & names_county) | nothing_against), Ruling.MATCH),
            ],
            Ruling.COMMON_NAME,
        )

    def _leaves_campus(self) -> Bools:
        """Whether the left record names one campus, and the right names none and stands elsewhere."""
        where, label = self._where, self._pairs.coded(lambda it: it.name.campus + it.name.zone)
        elsewhere = np.where(where.unplaced, self._pairs["address.houses"].both, ~where.around)
        return np.asarray((label.ours > 0) & (label.theirs == 0) & ~(where.placed | where.street) & elsewhere)


def _other_campus(ours: Entry, theirs: Entry) -> bool:
    a, b = ours.name, theirs.name
    if a.campus and b.campus and a.campus not in b.campus and b.campus not in a.campus:
        return True
    # The schools of a group (教育集团) are called its campuses, and its seat is none of them.
    if bool(a.campus) != bool(b.campus):
        campus, seat = (a, b) if a.campus else (b, a)
        if "集团" in campus.text[len(campus.whole) - 2 :] or _SEAT.search(seat.text, len(seat.whole)):
            return True
    # 初中部 may well be the 南校区, so only zones of one sort exclude each other.
    return bool(a.zone and b.zone) and a.zone != b.zone and a.zone.endswith("部") == b.zone.endswith("部")
