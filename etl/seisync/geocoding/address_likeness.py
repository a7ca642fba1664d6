"""How much two written addresses share, for telling a person. 甲1号 is not 1号, nor 东路 西路."""

import re
from enum import Enum, auto
from itertools import product

from rapidfuzz.distance import LCSseq

from seisync.geocoding.address_parts import House, Parts, addresses_in, are_apart, stem_of_street, village_key
from seisync.geocoding.witnesses import is_short_for
from seisync.matching.addresses import parse_addresses
from seisync.matching.text import normalise

# Maps leave out the 号: 青禾路25松柏大厦.
_BARE_NUMBER = re.compile(
    r"([路街道巷同][甲乙丙丁]?\d+)"
    r"(?=(?![号弄条段区里巷米楼栋幢院层街路队组]|公里|千米)[一-鿿]{0,8}?(?:大厦|大楼|广场|中心|公寓|附近|对面))"
)
_LOCALITY = r"([一-鿿]{2,5}[沟湾庄营屯坊桥山河窑寺])([甲乙丙丁]?)(\d+)(?:号(?!楼)|$)"


class Shared(Enum):
    NUMBER = auto()
    TEXT = auto()
    NEARLY = auto()
    """One number, and one street's name may be short for the other's."""
    STREET = auto()
    VILLAGE = auto()
    NOTHING = auto()
    """Each names a street, and they are two."""
    UNKNOWN = auto()


def parts_in(address: str, county: str) -> list[Parts]:
    """The most exact reading of each address in a cell."""
    return [_in_a_locality(it, address) for it in _as_parsed(address, county)]


def _as_parsed(address: str, county: str) -> list[Parts]:
    return [it for it in addresses_in(_BARE_NUMBER.sub(r"\1号", address), county) if it and it != Parts()]


def _in_a_locality(parts: Parts, address: str) -> Parts:
    """In 青禾路松柏沟10号 the road only leads there, and 三路居松柏湾37 has no road at all."""
    if parts.house or parts.crossing or not parts.street:
        return parts
    if not (found := re.search(re.escape(parts.street) + _LOCALITY, normalise([address])[0])):
        return parts
    start = "" if len(stem_of_street(parts.street)) > 1 else parts.street
    return parts._replace(street=start + found[1], house=House(int(found[3]), found[2]))


def _pairs(one: str, other: str, county: str) -> list[tuple[Parts, Parts]]:
    def readings(address: str) -> list[Parts]:
        parsed = _as_parsed(address, county)
        return list(dict.fromkeys([*parsed, *(_in_a_locality(it, address) for it in parsed)]))

    return list(product(readings(one), readings(other)))


def _are_other_doors(house: House | None, *addresses: str) -> bool:
    """9-9号 is not 9-11号, though either is at 9号."""
    pattern = rf"(?<![\d-]){house.number if house else ''}号?[-之](\d+)"
    one, other = (set(re.findall(pattern, it)) for it in normalise(list(addresses)))
    return bool(one and other) and not one & other


def are_next_door(one: str, other: str, county: str) -> bool:
    """Whether only a prefix tells them apart, as with 青禾路43号 and 青禾路甲43号."""
    return any(
        a.house
        and b.house
        and a.house != b.house
        and have_one_number(a, b._replace(house=b.house._replace(prefix=a.house.prefix)))
        for a, b in _pairs(one, other, county)
    )


def shared_by(one: str, other: str, county: str) -> Shared:
    pairs = _pairs(one, other, county)
    if any(have_one_number(a, b) and not _are_other_doors(a.house, one, other) for a, b in pairs):
        return Shared.NUMBER
    ours, theirs = parse_addresses([one, other])
    if ours.text and one == other:
        return Shared.TEXT
    together = [pair for pair in pairs if not are_apart(*pair)]
    if any(_have_one_street(*pair) for pair in together):
        return Shared.STREET
    if any(a.house and a.house == b.house and is_abridged(a.street, b.street) for a, b in together):
        return Shared.NEARLY
    if abridged := [
        (a, b) for a, b in together if is_abridged(*(stem_of_street(it.street) for it in (a, b)))
    ]:
        return Shared.NEARLY if any(a.house and a.house == b.house for a, b in abridged) else Shared.UNKNOWN
    if any((a.village and a.village in other) or (b.village and b.village in one) for a, b in together):
        return Shared.VILLAGE
    if pairs and all(a.street and b.street and not (a.crossing or b.crossing) for a, b in pairs):
        is_one_stem = any(stem_of_street(a.street) == stem_of_street(b.street) for a, b in pairs)
        # A section, or an estate's quarter, lies within the whole.
        is_within = any(a.street in b.street or b.street in a.street for a, b in pairs)
        if not is_within and (is_one_stem or not ours.streets & theirs.streets):
            return Shared.NOTHING
    return Shared.UNKNOWN


def is_abridged(one: str, other: str) -> bool:
    """Whether one is the other with characters left out, as 云外 is 云岭门外."""
    short, long = sorted((one, other), key=len)
    return 1 < len(short) < len(long) and LCSseq.similarity(short, long) == len(short)


def have_one_number(a: Parts, b: Parts) -> bool:
    if a.house is None or a.house != b.house or are_apart(a, b):
        return False
    if a.street and b.street:
        return _have_one_street(a, b)
    # The 王家庄 of 王家庄12号 is read as a street, and that of 王家庄村12号 as a village.
    return (a.street or village_key(a.village)) == (b.street or village_key(b.village))


def _have_one_street(a: Parts, b: Parts) -> bool:
    short, long = sorted((a.street, b.street), key=len)
    return bool(short) and (short == long or is_short_for(short, long))
