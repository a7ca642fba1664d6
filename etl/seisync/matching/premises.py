"""Whether two POIs of one source stand for the same premises."""

import math
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from rapidfuzz.distance import LCSseq

from seisync.language import template
from seisync.matching.comparison import Tier
from seisync.matching.entries import Context, Entries, Entry
from seisync.matching.names import Name, is_gate
from seisync.matching.verdicts import Verdict

# The two sides of a street lie further apart than this.
_ACROSS_THE_STREET_M = 50
# One street number seldom reaches further.
_ONE_NUMBER_M = 150
_NEXT_DOOR_M = 20
_CROWD = 4


class Sharing(NamedTuple):
    verdict: Verdict
    wording: str
    """The reason, as a template with the field `site`."""


_REPEATS = Sharing(Verdict.MATCH, template("another entry for {site}"))
_AT_NUMBER = Sharing(Verdict.MATCH, template("at the street number of {site}"))
_NAMED_ALIKE = Sharing(Verdict.MATCH, template("named like its neighbour {site}"))
_INSIDE = Sharing(Verdict.MATCH, template("within the grounds of {site}"))
_BESIDE = Sharing(Verdict.MATCH, template("under another name on the premises of {site}"))
_PERHAPS_AT_NUMBER = Sharing(
    Verdict.REVIEW, template("check whether it has premises of its own: it has the street number of {site}")
)
_PERHAPS_BESIDE = Sharing(
    Verdict.REVIEW, template("check its position: it has an address of its own, but the point of {site}")
)
_SEPARATE = Sharing(Verdict.NONE, template("not on the premises of {site}"))


class Premises:
    def __init__(self, entries: Entries, context: Context) -> None:
        self._entries = entries
        self._comparer = context.comparer
        self._radius_m = context.profile.site_radius_m
        self._standing = context.classifier.standing
        self._levels = context.parser.levels
        self._yard_m = context.profile.yard_m
        self._has_free_names = bool(context.profile.name_endings)
        self._crowds: Counter[tuple[float, float]] | None = None

    def shared(self, row: int, site: int) -> Sharing:
        """Whether a POI that names a whole institution repeats a site already found."""
        a, b = self._entries.rows[row], self._entries.rows[site]
        metres = self._entries.metres(row, site)
        if metres > 2 * self._radius_m or _are_distinct(a, b):
            return _SEPARATE
        tier = self._comparer.best(a.forms, b.forms).tier
        house = not a.address.houses.isdisjoint(b.address.houses)
        if math.isnan(metres):
            return _REPEATS if self._repeats(a, b, tier, house) else _SEPARATE
        if tier >= Tier.SHORTENED:
            return _REPEATS if metres <= self._extent(a, b, house) else _SEPARATE
        if tier == Tier.CONFLICT and a.name.branch != b.name.branch:
            return _SEPARATE
        if house and metres <= self._radius_m:
            near = metres <= max(self._yard_m, min(self._radius_m / 2, _ONE_NUMBER_M))
            is_lesser = a.generic or self._standing(a.name) > self._standing(b.name)
            return _AT_NUMBER if near or tier == Tier.CLOSE or is_lesser else _PERHAPS_AT_NUMBER
        if tier == Tier.CLOSE and metres <= (self._yard_m if a.generic else self._radius_m / 2):
            return _NAMED_ALIKE
        if tier == Tier.WEAK and metres <= 1.5 * self._yard_m and not _live_apart(a, b):
            return _NAMED_ALIKE if _share_words(a.name, b.name) else self._by_place(row, site, metres)
        # A garden or a hall inside a park has a name of its own, but no type word.
        has_grounds = self._has_free_names and self._standing(b.name) == 0
        if has_grounds and not a.name.kind and metres <= self._radius_m / 3:
            return _INSIDE
        return self._by_place(row, site, metres)

    def _by_place(self, row: int, site: int, metres: float) -> Sharing:
        """Two unlike names in one yard are two signs on one gate, unless the position is not their own."""
        a, b = self._entries.rows[row], self._entries.rows[site]
        if metres > self._yard_m or self._is_crowded(row):
            return _SEPARATE
        if a.generic or not _live_apart(a, b):
            return _BESIDE
        if metres > _NEXT_DOOR_M:
            return _SEPARATE
        is_one_street = not a.address.streets.isdisjoint(b.address.streets)
        return _BESIDE if is_one_street else _PERHAPS_BESIDE

    def _is_crowded(self, row: int) -> bool:
        """Whether a geocoder has put so many institutions on the row's point that it is no one's."""
        if self._crowds is None:
            points = zip(self._entries.lon.tolist(), self._entries.lat.tolist(), strict=True)
            named = {
                (it, entry.identity)
                for it, entry in zip(points, self._entries.rows, strict=True)
                if entry.membership.verdict != "out"
            }
            self._crowds = Counter(point for point, _ in named)
        return self._crowds[self._entries.lon.item(row), self._entries.lat.item(row)] >= _CROWD

    def _extent(self, a: Entry, b: Entry, house: bool) -> float:
        """How far apart two POIs of one name may lie on one premises."""
        ours, theirs = a.name, b.name
        if house or (ours.campus and ours.campus == theirs.campus):
            return 2 * self._radius_m
        if (
            ours.campus
            and theirs.campus
            and ours.campus not in theirs.campus
            and theirs.campus not in ours.campus
        ):
            return self._radius_m / 2
        # A chain has outlets on both sides of a street.
        if a.generic and (ours.note != theirs.note or (a.address.houses and b.address.houses)):
            return max(_ACROSS_THE_STREET_M, self._yard_m)
        return self._radius_m

    def _repeats(self, a: Entry, b: Entry, tier: Tier, house: bool) -> bool:
        """With no position to go by, only the same name in the same county is the same site."""
        if tier < Tier.SHORTENED or (a.county and b.county and a.county != b.county):
            return False
        if not _may_be_one(a, b) or (
            tier < Tier.EQUAL and not house and not self._is_respelt(a.name, b.name)
        ):
            return False
        if house:
            return True
        if (a.name.campus, a.name.zone) != (b.name.campus, b.name.zone):
            return False
        return not a.generic and not (a.address.houses and b.address.houses)

    def _is_respelt(self, a: Name, b: Name) -> bool:
        """某县医院 is 某县人民医院, but 某大学附属医院 is not its 附属人民医院, nor 某镇中学 its 初级中学."""
        differing = a.descriptors ^ b.descriptors
        if a.kind != b.kind or a.branch != b.branch or not differing.isdisjoint(self._levels):
            return False
        return not ("人民" in differing and (a.owner or b.owner))

    def may_be_child(self, row: int, site: int) -> bool:
        """Amap also files branches, and distant campuses, under a parent."""
        a, b = self._entries.rows[row], self._entries.rows[site]
        metres = self._entries.metres(row, site)
        if metres > 2 * self._radius_m or _are_distinct(a, b):
            return False
        if a.name.part or a.name.unit:
            return True
        return a.name.branch == b.name.branch and (
            metres <= self._radius_m or not a.name.campus + a.name.zone
        )

    def holds(self, site: int, part: int) -> int:
        """How well a site fits a gate, building or faculty; 0 if it does not."""
        a, b = self._entries.rows[part], self._entries.rows[site]
        metres = self._entries.metres(part, site)
        tier = self._comparer.best((_owner_of(a.name, b.name),), b.forms).tier
        if tier == Tier.CONFLICT:
            return 0
        label = bool(a.name.campus or a.name.zone) and (a.name.campus, a.name.zone) == (
            b.name.campus,
            b.name.zone,
        )
        if math.isnan(metres):
            if tier < Tier.EQUAL or (a.county and b.county and a.county != b.county) or a.name.unit:
                return 0
            return 4 if label else 2 if b.name.campus or b.name.zone else 3
        house = not a.address.houses.isdisjoint(b.address.houses)
        if tier >= Tier.SHORTENED:
            label = label or bool(a.name.campus and a.name.campus == b.name.campus)
            return (4 if label else 3) if metres <= self._radius_m * (3 if label or house else 1.5) else 0
        if metres <= self._radius_m and (tier == Tier.CLOSE or house):
            return 2
        if metres <= self._yard_m or (tier == Tier.WEAK and metres <= self._radius_m / 2):
            return 1
        # Departments often keep an institution's former name or its short one. A gate is nearer the truth.
        is_department = not (is_gate(a.name.part) or a.name.unit) and a.name.kind == b.name.kind
        reach_m = self._radius_m if tier == Tier.WEAK else min(self._radius_m * 2 / 3, 2 * _ONE_NUMBER_M)
        return int(is_department and metres <= reach_m)


def _owner_of(part: Name, site: Name) -> Name:
    return replace(part, unit="") if part.unit and not site.unit else part


def _may_be_one(a: Entry, b: Entry) -> bool:
    """Whether two records may lie in one division and have one owner."""
    ours, theirs = (_areas(it) for it in (a, b))
    if ours and theirs and not any(x.startswith(y) or y.startswith(x) for x in ours for y in theirs):
        return False
    owners = sorted((a.name.owner, b.name.owner), key=len)
    return LCSseq.similarity(*owners) == len(owners[0])


def _areas(entry: Entry) -> tuple[str, ...]:
    """How the codes of the smallest known division of a record begin."""
    if entry.code:
        return (entry.code.removesuffix("00").removesuffix("00"),)
    named = [it.prefixes for it in entry.name.places if it.prefixes]
    return named[-1] if named else ()


def _live_apart(a: Entry, b: Entry) -> bool:
    """Whether each has a street number, and not the other's."""
    ours, theirs = a.address.houses, b.address.houses
    return bool(ours and theirs) and ours.isdisjoint(theirs)


def _share_words(a: Name, b: Name) -> bool:
    """Whether the shorter core is mostly within the longer, as 青禾 is within 青禾天地."""
    shorter = min(len(a.core), len(b.core))
    return LCSseq.similarity(a.core, b.core) >= max(2, shorter / 2 + 0.5)


def _are_distinct(a: Entry, b: Entry) -> bool:
    """Numbered or registered apart: two institutions, even behind one gate."""
    ordinals, codes = (a.name.ordinal, b.name.ordinal), (a.register_id, b.register_id)
    return any(all(pair) and pair[0] != pair[1] for pair in (ordinals, codes))
