"""Whether two rows agree in address, telephone and county, compared exactly."""

import re
from typing import Literal, NamedTuple

from seisync.geocoding.address_likeness import Shared, shared_by
from seisync.language import Message
from seisync.matching.addresses import CONTACT, telephones
from seisync.records.changes import Candidate, Row

UNLIKELY = 0.1
"""Below this probability, the matcher speaks against a candidate."""
_ANOTHER_TOWN_M = 20_000


class Agreement(NamedTuple):
    tone: Literal["same", "close", "differs"]
    text: str


def agreements(ours: Row, theirs: Row) -> dict[str, Agreement]:
    """By field, for those that both rows have and that can be compared."""
    found = {}
    if ours.get("address") and theirs.get("address"):
        county = str(ours.get("county_code") or theirs.get("county_code") or "")
        found["address"] = OF_ADDRESSES[shared_by(str(ours["address"]), str(theirs["address"]), county)]
    if (one := _numbers(ours)) and (other := _numbers(theirs)):
        found["tel"] = SAME_TELEPHONE if one & other else DIFFERS
    counties = [str(row.get("county_code") or "00") for row in (ours, theirs)]
    if not any(code.endswith("00") for code in counties):
        found["county_code"] = AGREES if counties[0] == counties[1] else DIFFERS
    return found


AGREES, DIFFERS = Agreement("same", Message("agrees")), Agreement("differs", Message("differs"))
SAME_NUMBER, SAME_STREET = (
    Agreement("same", Message("same street number")),
    Agreement("close", Message("same street")),
)
ANOTHER_STREET = Agreement("differs", Message("another street"))
SAME_TELEPHONE = Agreement("same", Message("same number"))


OF_ADDRESSES = {
    Shared.NUMBER: SAME_NUMBER,
    Shared.TEXT: AGREES,
    Shared.NEARLY: Agreement("close", Message("same number, like street name")),
    Shared.STREET: SAME_STREET,
    Shared.VILLAGE: Agreement("close", Message("same village")),
    Shared.NOTHING: ANOTHER_STREET,
    Shared.UNKNOWN: Agreement("close", Message("not comparable")),
}


def denies_one_number(ours: Row | None, theirs: Row | None) -> bool:
    """Whether the exact comparison finds two addresses, where the matcher may have seen one."""
    return agreements(ours or {}, theirs or {}).get("address") in (SAME_STREET, ANOTHER_STREET)


def has_one_number(found: dict[str, Agreement]) -> bool:
    """Whether the street number or the telephone is the same."""
    return SAME_NUMBER in found.values() or SAME_TELEPHONE in found.values()


def is_at_our_number(record: Row, candidate: Candidate) -> bool:
    """`has_one_number`, but not for an unlikely row in a distant county: every town has its 人民路 1 号."""
    found = agreements(record, candidate.source_record)
    is_distant = found.get("county_code") == DIFFERS and (candidate.distance_m or 0) > _ANOTHER_TOWN_M
    if is_distant and candidate.probability is not None and candidate.probability < UNLIKELY:
        found.pop("address", None)
    return has_one_number(found)


def tidied(row: Row) -> Row:
    """For display: without the entities that a web page left for spaces, and with the telephone apart."""
    if not (address := re.sub("&(?:#160|#819[2-9]|#12288|nbsp|e[mn]sp);", "", str(row.get("address") or ""))):
        return row
    if not row.get("tel") and (found := re.search(r"电话[:：]?\s*(\d[\d\s—－、/-]+)$", address)):
        return row | {"address": address[: found.start()].strip(), "tel": found[1]}
    return row | {"address": address}


def is_shared(found: Agreement) -> bool:
    """Whether it names a part that the two addresses share."""
    return found in (OF_ADDRESSES[it] for it in (Shared.NUMBER, Shared.NEARLY, Shared.STREET, Shared.VILLAGE))


def _numbers(row: Row) -> frozenset[str]:
    """Old tables keep the telephone at the end of the address."""
    contact = CONTACT.search(str(row.get("address") or ""))
    return telephones(str(row.get("tel") or (contact[0] if contact else "")))
