"""What the two records of each pair say about being in one place."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from seisync.geo.distance import Floats
from seisync.language import Message
from seisync.layers.profile import MatchProfile
from seisync.matching.addresses import Address
from seisync.matching.coded import Bools
from seisync.matching.offset import CommonOffset
from seisync.matching.pairs import Pairs

_MUNICIPALITIES = ("11", "12", "31", "50")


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


def locate(pairs: Pairs, true_metres: Floats, profile: MatchProfile, offset: CommonOffset) -> Whereabouts:
    metres = offset.taken_out(pairs.rows, true_metres)
    county, code = pairs["county"], pairs.sides["code"]
    known = county.both & pairs.spread(pairs.sides["county"].test(str.isdigit)).equal
    other_prefecture = (
        pairs.spread(code.map(lambda it: it[:2])).differ | pairs.spread(code.map(_prefecture)).differ
    )
    # A county's name outranks a directory's column of prefectures.
    coded = pairs.spread(code.test(lambda it: it and not it.endswith("00"))).both
    other_prefecture &= ~(known & county.equal & ~coded & pairs["name.scope"].agree)
    other_county = (known & county.differ) | other_prefecture
    around = metres <= profile.distance_scale_m
    # Every town has its 人民路1号.
    comparable = around | (~other_county & (known | ~(metres > 50_000)))
    written_alike = (
        pairs["address.text"].equal & pairs.spread(pairs.sides["address.text"].numbers(len) > 2).both
    )
    on_one_street = _borne_out(pairs, written_alike, Address.reads_like)
    on_one_street |= _borne_out(pairs, pairs.overlap("address.streets"), Address.shares_street)
    return Whereabouts(
        true_metres,
        metres,
        house=comparable & _borne_out(pairs, pairs.overlap("address.houses"), Address.shares_house),
        street=comparable & on_one_street,
        telephone=comparable & pairs.overlap("telephones"),
        same_county=known & ~other_county,
        other_county=other_county,
        other_prefecture=other_prefecture,
        on_site=metres <= profile.site_radius_m,
        around=around,
    )


def _borne_out(pairs: Pairs, alike: Bools, test: Callable[[Address, Address], bool]) -> Bools:
    """Those of the `alike` pairs that pass the test. Only addresses with other bearings can fail it."""
    asked = alike & pairs["address.bearings"].differ
    return (alike & ~asked) | pairs.holds(asked, test, "address")


def _prefecture(code: str) -> str:
    # The municipalities number their districts and their counties as if they were two prefectures.
    return "" if code[:2] in _MUNICIPALITIES or code[2:4] == "00" else code[:4]


def apart(metres: float) -> Message:
    # Rounded as it will be shown, so that few messages serve every distance.
    return _metres_apart(round(metres)) if metres < 1000 else _km_apart(round(metres / 1000, 1))


@cache
def _metres_apart(metres: int) -> Message:
    return Message("{metres:.0f} m apart", metres=metres)


@lru_cache(maxsize=4096)
def _km_apart(km: float) -> Message:
    return Message("{km:.1f} km apart", km=km)
