"""Whether two POIs of one source stand for the same premises."""

import math
from dataclasses import replace
from typing import NamedTuple

from seisync.language import template
from seisync.matching.comparison import Tier
from seisync.matching.entries import Context, Entries, Entry
from seisync.matching.names import Name
from seisync.matching.verdicts import Verdict

# Two signs on one building lie this far apart at most.
_SAME_BUILDING_M = 50


class Sharing(NamedTuple):
    verdict: Verdict
    wording: str
    """The reason, as a template with the field `site`."""


def _sharing(wording: str, *, sure: bool) -> Sharing:
    return Sharing(Verdict.MATCH if sure else Verdict.REVIEW, wording)


_REPEATS = Sharing(Verdict.MATCH, template("another entry for {site}"))
_SEPARATE = Sharing(Verdict.NONE, template("not on the premises of {site}"))


class Premises:
    def __init__(self, entries: Entries, context: Context) -> None:
        self._entries = entries
        self._comparer = context.comparer
        self._radius_m = context.profile.site_radius_m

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
            sure = metres <= _SAME_BUILDING_M or tier == Tier.CLOSE or a.generic
            return _sharing(template("at the street number of {site}"), sure=sure)
        if tier == Tier.CLOSE and metres <= (_SAME_BUILDING_M if a.generic else self._radius_m / 2):
            return _sharing(template("named like its neighbour {site}"), sure=metres <= _SAME_BUILDING_M)
        if metres <= _SAME_BUILDING_M:
            return _sharing(template("may share the premises of {site}"), sure=a.generic)
        return _SEPARATE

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
            return _SAME_BUILDING_M
        return self._radius_m

    def _repeats(self, a: Entry, b: Entry, tier: Tier, house: bool) -> bool:
        """With no position to go by, only the same name in the same county is the same site."""
        if tier < Tier.EQUAL or (a.county and b.county and a.county != b.county):
            return False
        if house:
            return True
        if (a.name.campus, a.name.zone) != (b.name.campus, b.name.zone):
            return False
        return not a.generic and not (a.address.houses and b.address.houses)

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
        return int(metres <= _SAME_BUILDING_M or (tier == Tier.WEAK and metres <= self._radius_m / 2))


def _owner_of(part: Name, site: Name) -> Name:
    return replace(part, unit="") if part.unit and not site.unit else part


def _are_distinct(a: Entry, b: Entry) -> bool:
    """Numbered or registered apart: two institutions, even behind one gate."""
    ordinals, codes = (a.name.ordinal, b.name.ordinal), (a.register_id, b.register_id)
    return any(all(pair) and pair[0] != pair[1] for pair in (ordinals, codes))
