"""How much two written addresses share, for telling a person. 甲1号 is not 1号, nor 东路 西路."""

from enum import Enum, auto
from itertools import product

from rapidfuzz.distance import LCSseq

from seisync.geocoding.address_parts import Parts, addresses_in, are_apart, stem_of_street, village_key
from seisync.geocoding.witnesses import is_short_for
from seisync.matching.addresses import parse_addresses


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
    return [it for it in addresses_in(address, county) if it and it != Parts()]


def shared_by(one: str, other: str, county: str) -> Shared:
    pairs = list(product(parts_in(one, county), parts_in(other, county)))
    if any(have_one_number(*pair) for pair in pairs):
        return Shared.NUMBER
    ours, theirs = parse_addresses([one, other])
    if ours.text and one == other:
        return Shared.TEXT
    together = [pair for pair in pairs if not are_apart(*pair)]
    if any(_have_one_street(*pair) for pair in together):
        return Shared.STREET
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
