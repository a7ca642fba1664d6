"""What a record's own name and address settle about the row that it is paired with."""

import re

from seisync.matching.addresses import parse_addresses
from seisync.matching.text import NUMERALS, normalise
from seisync.records.changes import Row

_DIVISIONS = re.compile("^(?:.{2,4}?(?:省|市|区|县|旗))+")
_BRACKETED = re.compile(r"\(([^()]*)\)")
_LONG_NAME = 12


def share_a_street_number(record: Row, site: Row) -> bool:
    ours, theirs = parse_addresses([row.get("address", "") for row in (record, site)])
    return ours.shares_house(theirs)


def is_another_spelling(record: Row, site: Row) -> bool:
    """Whether a map's name says nothing that the record's does not, so that nobody would want it."""
    whole, theirs, address = normalise([record["name"], site["name"], record.get("address", "")])
    ours = _BRACKETED.sub("", whole)
    if theirs in _BRACKETED.findall(whole) or theirs.startswith((f"{ours}-", f"{ours}(")):
        return True
    # A school that is named after its street or village stays the same when the county changes.
    rest = _DIVISIONS.sub("", ours)
    if rest == _DIVISIONS.sub("", theirs) and len(rest) > 3 and rest[:2] in address:
        return True
    # In a long name, one lost character is a slip of the keyboard, unless it is a number or a side.
    return len(ours) >= _LONG_NAME and any(
        ours[:at] + ours[at + 1 :] == theirs and not re.match(f"[{NUMERALS}东西南北分]", ours[at])
        for at in range(len(ours))
    )
