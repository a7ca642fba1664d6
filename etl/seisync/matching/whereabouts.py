"""What the two records of each pair say about being in one place."""

from dataclasses import dataclass
from functools import cache, lru_cache
from operator import attrgetter

import numpy as np

from seisync.geo.distance import Floats
from seisync.language import Message, template
from seisync.layers.profile import MatchProfile
from seisync.matching.blocking import distances
from seisync.matching.entries import Entry
from seisync.matching.offset import CommonOffset
from seisync.matching.pairs import Bools, Pairs
from seisync.matching.verdicts import recurring

_MUNICIPALITIES = ("11", "12", "31", "50")

_SAME_HOUSE = Message("same street number")
_SAME_STREET = Message("same street")
_SAME_TELEPHONE = Message("same telephone")
_SAME_COUNTY = Message("same county")


@dataclass(frozen=True)
class Whereabouts:
    """One value for each pair. NaN metres fail every comparison."""

    true_metres: Floats
    metres: Floats
    """The distance once the offset common to the two files is taken out."""
    house: Bools
    street: Bools
    telephone: Bools
    same_county: Bools
    other_county: Bools
    other_prefecture: Bools
    on_site: Bools
    around: Bools

    @property
    def placed(self) -> Bools:
        return self.house | self.telephone | self.on_site

    @property
    def unplaced(self) -> Bools:
        return np.isnan(self.metres)

    def facts(self, pair: int) -> list[Message]:
        """The same in words, for one pair."""
        facts = []
        if self.house[pair] or self.street[pair]:
            facts.append(_SAME_HOUSE if self.house[pair] else _SAME_STREET)
        if self.telephone[pair]:
            facts.append(_SAME_TELEPHONE)
        metres, less = self.true_metres.item(pair), self.metres.item(pair)
        if metres >= 0:
            facts.append(apart(metres))
            if less < metres:
                wording = template("{metres:.0f} m without the offset common to the files")
                facts.append(recurring(wording, metres=round(less)))
        elif self.same_county[pair]:
            facts.append(_SAME_COUNTY)
        return facts


def locate(pairs: Pairs, profile: MatchProfile, offset: CommonOffset) -> Whereabouts:
    true_metres = distances(pairs.left, pairs.right, pairs.rows)
    metres = offset.taken_out(pairs.rows, true_metres)
    county = pairs["county"]
    known = county.both & pairs.coded(lambda it: it.county.isdigit()).equal
    other_prefecture = pairs.coded(lambda it: it.code[:2]).differ | pairs.coded(_prefecture).differ
    # A county's name outranks a directory's column of prefectures.
    other_prefecture &= ~(known & county.equal & ~pairs.coded(_county_code).both & pairs["name.scope"].agree)
    other_county = (known & county.differ) | other_prefecture
    around = metres <= profile.distance_scale_m
    # Every town has its 人民路1号.
    comparable = around | (~other_county & (known | ~(metres > 50_000)))
    written_alike = pairs.coded(lambda it: len(it.address.text) > 2 and it.address.text).agree
    return Whereabouts(
        true_metres,
        metres,
        house=comparable & pairs.overlap(attrgetter("address.houses")),
        street=comparable & (written_alike | pairs.overlap(attrgetter("address.streets"))),
        telephone=comparable & pairs.overlap(attrgetter("telephones")),
        same_county=known & ~other_county,
        other_county=other_county,
        other_prefecture=other_prefecture,
        on_site=metres <= profile.site_radius_m,
        around=around,
    )


def _prefecture(entry: Entry) -> str:
    # The municipalities number their districts and their counties as if they were two prefectures.
    code = entry.code
    return "" if code[:2] in _MUNICIPALITIES or code[2:4] == "00" else code[:4]


def _county_code(entry: Entry) -> str:
    return "" if entry.code.endswith("00") else entry.code


def apart(metres: float) -> Message:
    # Rounded as it will be shown, so that few messages serve every distance.
    return _metres_apart(round(metres)) if metres < 1000 else _km_apart(round(metres / 1000, 1))


@cache
def _metres_apart(metres: int) -> Message:
    return Message("{metres:.0f} m apart", metres=metres)


@lru_cache(maxsize=4096)
def _km_apart(km: float) -> Message:
    return Message("{km:.1f} km apart", km=km)
