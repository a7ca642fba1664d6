"""Settles the rows that neither name nor category does, by the company that they keep in their file.

青禾学校 is a middle school in a directory of middle schools, and anything at all in a dump of every category.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from enum import Enum, auto

from seisync.language import Message
from seisync.layers.profile import MatchProfile
from seisync.matching.comparison import Identity
from seisync.matching.entries import Entry
from seisync.matching.membership import Membership

# Fewer rows than this say nothing about each other.
_LEAST_ROWS = 5
# The greatest share of rows that are plainly of other classes, in a list and in a clean list.
_CLUTTER_OF_A_LIST, _CLUTTER_OF_A_CLEAN_LIST = 0.2, 0.05
# The least share of a clean list's rows that must show the class themselves.
_SHOWN_IN_A_CLEAN_LIST = 0.5
# With this share of the class in a file, a name that ends as the class's do is of it: 听雨园 among parks.
_OF_THE_CLASS = 0.3
# A stall or a statue has no parts of its own.
_PARTS_OF_A_HOST = 2
_SLIGHT = ("loose", "brand")

_HOST = Membership("in", Message("it fits the class, and other rows are its parts"))
_SHOP_FRONT = Membership(
    "out", Message("it is named like a shop front, and neither a register nor parts of its own show more")
)
_LISTED = Membership("in", Message("it is of the class, as the rest of its file is"))
_UNSHOWN = Membership("out", Message("neither the name nor a category shows that it is of the class"))
_PERHAPS_LISTED = Membership(
    "doubtful",
    Message(
        "the file looks like a list of the class, but this name does not show it: check what it is. If every "
        "row is of the class, give the file as a register"
    ),
)


class _File(Enum):
    MIXED = auto()
    SHORT = auto()
    LIST = auto()
    CLEAN_LIST = auto()


def settle_by_company(
    entries: Sequence[Entry], parts: Mapping[tuple[Identity, str], int], profile: MatchProfile
) -> list[Membership]:
    """The memberships of one file's entries, with each that has a `hint` settled as far as it can be.

    `parts` counts the gates, buildings and pavilions that bear each identity in each county.
    """
    named = [it.membership for it in entries if it.name.whole]
    if not any(it.hint for it in named):
        return [it.membership for it in entries]
    file = _sort_of_file(named)
    is_about_class = sum(it.verdict == "in" for it in named) >= _OF_THE_CLASS * max(len(named), _LEAST_ROWS)
    slight = {
        (it.identity, it.county) for it in entries if it.membership.hint in _SLIGHT and not it.name.part
    }
    hosts = {key for key in slight if parts.get(key, 0) >= _PARTS_OF_A_HOST}

    def settle(entry: Entry) -> Membership:
        found = entry.membership
        if found.hint in _SLIGHT and (entry.identity, entry.county) in hosts:
            return _HOST
        if found.hint == "ending" and is_about_class:
            return _LISTED
        return _settle(found, file, profile)

    return [settle(it) if it.membership.hint else it.membership for it in entries]


def _sort_of_file(found: Sequence[Membership]) -> _File:
    counts = Counter(it.hint or it.verdict for it in found)
    clutter = (counts["out"] + counts["other word"] + counts["loose"]) / len(found)
    if clutter > _CLUTTER_OF_A_LIST:
        return _File.MIXED
    if len(found) < _LEAST_ROWS:
        return _File.SHORT
    shown = (counts["in"] + counts["ending"]) / len(found)
    is_clean = clutter <= _CLUTTER_OF_A_CLEAN_LIST and shown >= _SHOWN_IN_A_CLEAN_LIST
    return _File.CLEAN_LIST if is_clean else _File.LIST


def _settle(found: Membership, file: _File, profile: MatchProfile) -> Membership:
    if file is _File.SHORT or found.hint == "loose":
        return found
    if found.hint == "brand":
        return found if file is _File.CLEAN_LIST else _SHOP_FRONT
    if file is _File.MIXED:
        return found if found.hint == "likely" or found.verdict == "out" else _UNSHOWN
    unfit = found.hint == "other word" or (found.hint == "none" and profile.needs_type_word)
    if file is _File.CLEAN_LIST and not unfit:
        return _LISTED
    return found if found.hint in ("shared", "likely") else _PERHAPS_LISTED
