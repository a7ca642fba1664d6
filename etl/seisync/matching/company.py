"""Settles the rows that neither name nor category does, by the company that they keep in their file.

青禾学校 is a middle school in a directory of middle schools, and anything at all in a dump of every category.
"""

from collections import Counter
from enum import Enum, auto

import numpy as np

from seisync.language import Message
from seisync.layers.profile import MatchProfile
from seisync.matching.coded import Coded, Ints, applied
from seisync.matching.entries import Entries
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
    entries: Entries, institutions: Ints, parts: Ints, profile: MatchProfile
) -> Coded[Membership]:
    """The memberships of one file's entries, with each that has a `hint` settled as far as it can be.

    `institutions` is equal for the entries of one identity in one county. `parts` counts the gates, buildings
    and pavilions of each entry's institution.
    """
    membership, names = entries.membership, entries.name
    named = membership.take(names.whole.present).used()
    if not any(it.hint for it in named.values):
        return membership
    counts: Counter[str] = Counter()
    for found, count in zip(named.values, np.bincount(named.codes).tolist(), strict=True):
        counts[found.hint or found.verdict] += count
    file = _sort_of_file(counts)
    is_about_class = named.test(lambda it: it.verdict == "in").sum() >= _OF_THE_CLASS * max(
        len(named), _LEAST_ROWS
    )
    is_slight = membership.test(lambda it: it.hint in _SLIGHT)
    has_host = np.isin(institutions, institutions[is_slight & ~names.part.present]) & (
        parts >= _PARTS_OF_A_HOST
    )

    def settle(found: Membership, is_host: bool) -> Membership:
        if is_host:
            return _HOST
        if found.hint == "ending" and is_about_class:
            return _LISTED
        return _settle(found, file, profile) if found.hint else found

    return applied(settle, membership, is_slight & has_host)


def _sort_of_file(counts: Counter[str]) -> _File:
    """`counts` says how many rows have each hint or, failing that, each verdict."""
    rows = counts.total()
    clutter = (counts["out"] + counts["other word"] + counts["loose"]) / rows
    if clutter > _CLUTTER_OF_A_LIST:
        return _File.MIXED
    if rows < _LEAST_ROWS:
        return _File.SHORT
    shown = (counts["in"] + counts["ending"]) / rows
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
