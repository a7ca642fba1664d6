"""Tells a text that is only written differently from one that says something else."""

import re
import unicodedata

from seisync.geo.divisions import Divisions
from seisync.geo.levels import ancestors
from seisync.matching.addresses import parse_addresses, telephones

# A telephone number without its area code is at least this long.
_LOCAL_DIGITS = 6


def bare(text: str) -> str:
    """Without differences of case, width, spacing and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def is_placeholder(text: str) -> bool:
    """Such as 000, 99999999 or ???."""
    letters = bare(text)
    return not letters.strip("0") or (len(letters) > 2 and len(set(letters)) == 1)


def is_reworded(field: str, old: str, new: str, divisions: Divisions) -> bool:
    """As 0351-5700001 is in (0351)5700001, 青溪路1号 in 清徐县青溪路1号, and 三甲 in 三级甲等."""
    if field == "county_code":
        return old in ancestors(new) or new in divisions.heirs(old)
    before, after = bare(old), bare(new)
    if before == after:
        return True
    if is_placeholder(new):
        return False
    shorter, longer = sorted((before, after), key=len)
    if shorter.isdigit() and len(shorter) >= _LOCAL_DIGITS and longer.endswith(shorter):
        return True
    if field != "register_id" and (numbers := telephones(old)) and numbers <= telephones(new):
        return True
    # A text that loses most of itself was cut short, unless it only lost what stood in front.
    whole = 2 * len(after) > len(before) or (len(after) > 2 and before.endswith(after))
    if whole and _abbreviates(shorter, longer):
        return True
    if field != "address":
        return False
    ours, theirs = parse_addresses([old, new])
    return ours.shares_house(theirs) or ours.reads_like(theirs)


def _abbreviates(shorter: str, longer: str) -> bool:
    letters = iter(longer)
    same_numbers = re.findall("[0-9]+", shorter) == re.findall("[0-9]+", longer)
    return len(shorter) > 1 and same_numbers and all(letter in letters for letter in shorter)
