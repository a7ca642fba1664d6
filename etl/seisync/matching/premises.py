"""Whether two POIs of one source stand for the same premises."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from rapidfuzz.distance import LCSseq

from seisync.language import template
from seisync.matching.addresses import Address
from seisync.matching.coded import Bools, applied, combined, first_rows
from seisync.matching.comparison import Tier
from seisync.matching.entries import Context, Entries, Entry, Rows
from seisync.matching.name_tails import is_gate
from seisync.matching.names import Name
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


class _Label(NamedTuple):
    """What a name says besides whose it is."""

    campus: str
    zone: str
    unit: str
    kind: str
    is_gate: bool


class Premises:
    def __init__(self, entries: Entries, context: Context) -> None:
        self._entries = entries
        self._comparer = context.comparer
        self._radius_m = context.profile.site_radius_m
        self._standing = context.classifier.standing
        self._levels = frozenset(context.vocabulary.levels)
        self._yard_m = context.profile.yard_m
        self._has_free_names = bool(context.profile.name_endings)

    @cached_property
    def _rows(self) -> Rows:
        return self._entries.rows

    def shared(self, row: int, site: int) -> Sharing:
        """Whether a POI that names a whole institution repeats a site already found."""
        a, b = self._rows[row], self._rows[site]
        metres = self._entries.metres(row, site)
        if metres > 2 * self._radius_m or _are_distinct(a, b):
            return _SEPARATE
        tier = self._comparer.best(a.forms, b.forms).tier
        house = a.address.shares_house(b.address)
        if math.isnan(metres):
            return _REPEATS if self._repeats(a, b, tier, house) else _SEPARATE
        if tier >= Tier.SHORTENED:
            return _REPEATS if metres <= self._extent(a, b, house) else _SEPARATE
        if tier == Tier.CONFLICT and a.name.branch != b.name.branch:
            return _SEPARATE
        if house and metres <= self._radius_m:
            near = metres <= max(self._yard_m, min(self._radius_m / 2, _ONE_NUMBER_M))
            is_lesser = a.generic or self._standing(a.name.kind) > self._standing(b.name.kind)
            return _AT_NUMBER if near or tier == Tier.CLOSE or is_lesser else _PERHAPS_AT_NUMBER
        if tier == Tier.CLOSE and metres <= (self._yard_m if a.generic else self._radius_m / 2):
            return _NAMED_ALIKE
        if tier == Tier.WEAK and metres <= 1.5 * self._yard_m and not _live_apart(a, b):
            return _NAMED_ALIKE if _share_words(a.name, b.name) else self._by_place(row, site, metres)
        # A garden or a hall inside a park has a name of its own, but no type word.
        has_grounds = self._has_free_names and self._standing(b.name.kind) == 0
        if has_grounds and not a.name.kind and metres <= self._radius_m / 3:
            return _INSIDE
        return self._by_place(row, site, metres)

    def is_repeated(self, row: int, other: int) -> bool:
        """Whether two POIs are entries for one premises under one name."""
        return self.shared(row, other) is _REPEATS

    def _by_place(self, row: int, site: int, metres: float) -> Sharing:
        """Two unlike names in one yard are two signs on one gate, unless the position is not their own."""
        a, b = self._rows[row], self._rows[site]
        if metres > self._yard_m or self._is_crowded[row]:
            return _SEPARATE
        if a.generic or not _live_apart(a, b):
            return _BESIDE
        if metres > _NEXT_DOOR_M:
            return _SEPARATE
        return _BESIDE if a.address.shares_street(b.address) else _PERHAPS_BESIDE

    @cached_property
    def _is_crowded(self) -> Bools:
        """Whether a geocoder has put so many institutions on a row's point that it is no one's."""
        entries = self._entries
        points = combined(*(pd.factorize(it, use_na_sentinel=False)[0] for it in (entries.lon, entries.lat)))
        rows = np.flatnonzero(entries.membership.test(lambda it: it.verdict != "out"))
        named = rows[first_rows(combined(points[rows], entries.identity[rows]))]
        return np.asarray(np.bincount(points[named], minlength=len(points))[points] >= _CROWD)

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
        a, b = self._rows[row], self._rows[site]
        metres = self._entries.metres(row, site)
        if metres > 2 * self._radius_m or _are_distinct(a, b):
            return False
        if a.name.part or a.name.unit:
            return True
        return a.name.branch == b.name.branch and (
            metres <= self._radius_m or not a.name.campus + a.name.zone
        )

    def best_holder(self, sites: list[int], part: int) -> int | None:
        """The first of the sites that fit a gate, building or faculty best, if any fits."""
        label = self._for_parts[0][part]
        best, best_fit, greatest = None, 0, 4 if label.campus or label.zone else 3
        for site in sites:
            if best_fit < greatest and (fit := self._holds(site, part)) > best_fit:
                best, best_fit = site, fit
        return best

    def _holds(self, site: int, part: int) -> int:
        """How well a site fits a part: 0 if it does not, and 4 only if both name one campus or zone."""
        labels, namings, addresses = self._for_parts
        a, b = labels[part], labels[site]
        metres = self._entries.metres(part, site)
        # Most parts repeat their institution's name word for word.
        tier = Tier.EQUAL if namings[part] == namings[site] else self._tier_of_part(site, part)
        if tier == Tier.CONFLICT:
            return 0
        label = bool(a.campus or a.zone) and (a.campus, a.zone) == (b.campus, b.zone)
        if math.isnan(metres):
            ours, theirs = self._entries.county[part], self._entries.county[site]
            if tier < Tier.EQUAL or (ours and theirs and ours != theirs) or a.unit:
                return 0
            return 4 if label else 2 if b.campus or b.zone else 3
        house = addresses[part].shares_house(addresses[site])
        if tier >= Tier.SHORTENED:
            label = label or bool(a.campus and a.campus == b.campus)
            return (4 if label else 3) if metres <= self._radius_m * (3 if label or house else 1.5) else 0
        if metres <= self._radius_m and (tier == Tier.CLOSE or house):
            return 2
        if metres <= self._yard_m or (tier == Tier.WEAK and metres <= self._radius_m / 2):
            return 1
        # Departments often keep an institution's former name or its short one. A gate is nearer the truth.
        is_department = not (a.is_gate or a.unit) and a.kind == b.kind
        reach_m = self._radius_m if tier == Tier.WEAK else min(self._radius_m * 2 / 3, 2 * _ONE_NUMBER_M)
        return int(is_department and metres <= reach_m)

    @cached_property
    def _for_parts(self) -> tuple[list[_Label], list[int], list[Address]]:
        """A fifth of a map's rows are parts, which is too many to make an `Entry` of each and of its site."""
        name = self._entries.name
        return (
            applied(_Label, name.campus, name.zone, name.unit, name.kind, name.part.test(is_gate)).tolist(),
            combined(
                self._entries.identity, name.whole, name.places, name.owner, name.core, name.word
            ).tolist(),
            self._entries.address.tolist(),
        )

    def _tier_of_part(self, site: int, part: int) -> Tier:
        name, forms = self._entries.name[part], self._entries.forms_of(site)
        owner = name._replace(unit="") if name.unit and not forms[0].unit else name
        return self._comparer.best((owner,), forms).tier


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
    return bool(a.address.houses and b.address.houses) and not a.address.shares_house(b.address)


def _share_words(a: Name, b: Name) -> bool:
    """Whether the shorter core is mostly within the longer, as 青禾 is within 青禾天地."""
    shorter = min(len(a.core), len(b.core))
    return LCSseq.similarity(a.core, b.core) >= max(2, shorter / 2 + 0.5)


def _are_distinct(a: Entry, b: Entry) -> bool:
    """Numbered or registered apart: two institutions, even behind one gate."""
    ordinals, codes = (a.name.ordinal, b.name.ordinal), (a.register_id, b.register_id)
    return any(all(pair) and pair[0] != pair[1] for pair in (ordinals, codes))
