"""What the rules make of each pair: the likeness of the parsed names against what is known of the places.

The model reads their verdict as one feature. A hard conflict is a veto. Which doubts hold a pair back for a
person is said in `holding_back`.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from operator import attrgetter

import numpy as np
from numpy.typing import ArrayLike

from seisync.layers.profile import MatchProfile
from seisync.matching.coded import Bools, Coded, Ints
from seisync.matching.comparison import Likeness, NameComparer, Tier, stems
from seisync.matching.entries import CHAIN, Entry
from seisync.matching.likenesses import likenesses
from seisync.matching.outposts import find_outposts
from seisync.matching.pairs import Pairs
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


@dataclass(frozen=True)
class Rulings:
    """One value for each pair."""

    likenesses: Coded[Likeness]
    tier: Ints
    ruling: Ints
    registered: Bools
    """The same register code."""
    identified: Bools
    """The same register code, the same telephone at the same place, or a stated former name (原…)."""
    vetoed: Bools
    other_campus: Bools
    namesakes: Ints
    outpost: Bools
    """A campus elsewhere, while another candidate has the record's street number."""

    @property
    def sure(self) -> Bools:
        return np.asarray(self.ruling == Ruling.MATCH)


def apply_rules(
    pairs: Pairs, where: Whereabouts, profile: MatchProfile, comparer: NameComparer, known: Bools
) -> Rulings:
    """The `known` pairs are matches whatever the rules would say."""
    alike = likenesses(pairs, comparer)
    tier = alike.numbers(attrgetter("tier"))
    rules = _Rules(pairs, where, profile, tier)
    code = pairs["register_id"]
    registered = code.agree
    other_code = code.differ & pairs.spread(pairs.sides["register_id"].numbers(len)).equal
    other_class = pairs.outsider & pairs["name.kind"].differ
    vetoed = ~(registered | known) & (other_code | other_class | (tier == Tier.CONFLICT))
    ruling = _first([(registered | known, Ruling.MATCH), (vetoed, Ruling.NONE)], rules.judge())
    by_telephone = where.telephone & ((where.metres <= SAME_SPOT_M) | where.house) & (ruling == Ruling.MATCH)
    says_former = np.isin(pairs.b, pairs.right.form_rows[pairs.right.forms.former.present])
    by_former_name = pairs.rows_hold(
        says_former & (ruling == Ruling.MATCH),
        lambda a, b: any(it.former and comparer.compare(a.name, it).tier == Tier.EQUAL for it in b.forms),
    )
    return Rulings(
        alike,
        np.where(registered, Tier.EQUAL, tier),
        ruling,
        registered,
        registered | by_telephone | by_former_name,
        vetoed,
        rules.other_campus,
        rules.namesakes,
        rules.outpost & ~(registered | known),
    )


def _first(cases: Sequence[tuple[Bools, ArrayLike]], otherwise: ArrayLike) -> Ints:
    """For each pair, the ruling of the first case that holds."""
    return np.select([it[0] for it in cases], [it[1] for it in cases], otherwise).astype(np.int64)


class _Rules:
    def __init__(self, pairs: Pairs, where: Whereabouts, profile: MatchProfile, tier: Ints) -> None:
        self._pairs, self._where, self._profile, self._tier = pairs, where, profile, tier
        left, right = pairs.left, pairs.right
        nearby = np.maximum(left.namesakes[pairs.a], right.namesakes[pairs.b])
        anywhere = np.maximum(left.namesakes_anywhere[pairs.a], right.namesakes_anywhere[pairs.b])
        self.namesakes = np.where(where.same_county, nearby, anywhere)
        self.other_campus = pairs.rows_hold(
            ~pairs["name.campus"].equal | pairs["name.zone"].differ, _other_campus
        )
        self.outpost = find_outposts(pairs, where, tier, profile)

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
                (self._leaves_campus() | self.outpost, Ruling.PERHAPS_OTHER_CAMPUS),
                (part.only_theirs & ~(where.placed | where.around), Ruling.ONLY_A_PART),
            ],
            Ruling.MATCH,
        )

    def _new_name(self) -> Ints:
        pairs, where, profile = self._pairs, self._where, self._profile
        spot = where.metres <= SAME_SPOT_M
        same_brand = pairs["name.core"].agree & pairs["name.kind"].equal
        same_brand &= pairs["name.ordinal"].equal & pairs["name.town"].equal
        return _first(
            [
                (where.telephone & (spot | where.house), Ruling.MATCH),
                (where.house & same_brand & ~(where.metres > profile.site_radius_m), Ruling.MATCH),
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
        unproven = where.unplaced & ~where.other_county
        akin = where.same_county | self._pairs.rows_hold(
            (self._tier == Tier.CLOSE) & unproven & ~where.same_county,
            lambda a, b: not set(stems(a.name)).isdisjoint(stems(b.name)),
        )
        return _first(
            [
                (where.house | where.telephone | near, Ruling.MATCH),
                (generic, np.where(where.on_site, Ruling.COMMON_NAME, Ruling.NONE)),
                (where.unplaced & where.street, Ruling.MATCH),
                (
                    where.around | where.street | (unproven & akin),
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
        beyond, has = where.metres > reach_m, pairs.sides.has
        # A place or an owner gives a name such as 某县第一中学 to one institution only.
        official = pairs.spread(~has("name.core") & (has("name.scope") | has("name.owner"))).both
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
        in_county = where.unplaced & where.same_county & alone
        names_county = np.zeros(len(pairs), dtype=bool)
        named = np.equal(pairs.values("county", in_county), pairs.values("name.stem", in_county))
        names_county[in_county] = named.any(axis=0)
        nothing_against = pairs["name.text"].equal & pairs["address.text"].equal & pairs["county"].equal
        return _first(
            [
                (
                    pairs.same_outlet & ~where.other_county,
                    np.where(where.metres > self._profile.reach_m, Ruling.COMMON_NAME, Ruling.MATCH),
                ),
                (where.around & where.street, Ruling.MATCH),
                (where.around | (where.metres <= _DATUM_ERROR_M), Ruling.COMMON_NAME),
                (~where.unplaced | where.other_county, Ruling.NONE),
                (alone & (where.street | names_county | nothing_against), Ruling.MATCH),
            ],
            Ruling.COMMON_NAME,
        )

    def _leaves_campus(self) -> Bools:
        """Whether the left record names one campus, and the right names none and stands elsewhere."""
        where, label = self._where, self._pairs.label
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
