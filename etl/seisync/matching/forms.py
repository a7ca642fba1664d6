"""What a record adds to the reading of its name: the county that it lies in, and its second names."""

import re
from collections import defaultdict

import numpy as np

from seisync.matching.coded import Coded, Ints
from seisync.matching.membership import Membership
from seisync.matching.names import Name, Names, Parser
from seisync.matching.places import COUNTY, UNSTATED, DivisionName, gazetteer
from seisync.matching.scanning import Scanner

_TWO_NAMES = 9
_SECOND_NAME = re.compile(r"(?P<first>(?P<opening>[^()]{3})[^()]+?)(?:(?P<mark>[、/;,])|(?=(?P=opening)))")
_MARKS, _BANNERS = Scanner("、/;,"), Scanner("旗")


def within(names: Names, county: Coded[str], code: Coded[str]) -> Names:
    """The names, each read with its record's county in mind."""
    cores = names.core.tolist()
    may_change = np.fromiter(map(str.startswith, cores, county.tolist()), bool, len(cores))
    may_change[_BANNERS.rows(cores)] = True
    rows = np.flatnonzero(may_change & names.core.present & (county.present | code.present))
    read = map(_within, names.take(rows).tolist(), county.take(rows).tolist(), code.take(rows).tolist())
    return names.with_names(rows, Coded.of(list(read)))


def named_counties(names: Names, county: Coded[str]) -> Coded[str]:
    """A record that states no county lies in the one that it is named after."""
    rows = ~county.present
    named = names.scope.take(rows).map(lambda it: it.short if it and it.prefixes and _is_county(it) else "")
    return county.with_cells(rows, named)


def second_names(
    names: Names, membership: Coded[Membership], county: Coded[str], code: Coded[str], parser: Parser
) -> tuple[Ints, Coded[Name]]:
    """Those in brackets and those run together, record by record: the record of each, and the names."""
    found: defaultdict[int, list[Name]] = defaultdict(list)
    # Outside the class, a name in brackets is a landmark: 某药房(人民医院).
    for row in np.flatnonzero(
        names.others.present & membership.test(lambda it: it.verdict != "out")
    ).tolist():
        found[row] += names.others[row]
    for row, both in _run_together(names.text.tolist(), parser).items():
        found[row] += both
    rows = sorted(found)
    seconds = [_within(name, county[row], code[row]) for row in rows for name in found[row]]
    return np.array([row for row in rows for _ in found[row]], dtype=np.int64), Coded.of(seconds)


def _run_together(texts: list[str], parser: Parser) -> dict[int, tuple[Name, Name]]:
    """The two names of a cell such as 某县医院、某县急救中心. A repeated county divides them too."""
    repeating = (row for row, text in enumerate(texts) if len(text) >= _TWO_NAMES and text[:3] in text[4:])
    rows = (row for row in {*repeating, *_MARKS.rows(texts)} if len(texts[row]) >= _TWO_NAMES)
    cuts = {row: cut for row in rows if (cut := _SECOND_NAME.match(texts[row]))}
    halves = parser.parse([half for it in cuts.values() for half in (it["first"], it.string[it.end() :])])
    return {
        row: (first, second)
        for (row, cut), first, second in zip(cuts.items(), halves[::2], halves[1::2], strict=True)
        if _are_two(first, second, is_marked=bool(cut["mark"]))
    }


def _are_two(first: Name, second: Name, *, is_marked: bool) -> bool:
    if not is_marked and not (first.places and first.places == second.places):
        return False
    # 某县医院某县北关分院 is one name, and so is that of a school that a university owns.
    if any(it.branch or it.campus or it.part or it.owner or not it.kind for it in (first, second)):
        return False
    return is_marked or first.kind == second.kind or first.own[:2] == second.own[:2]


def _within(name: Name, county: str, code: str) -> Name:
    """Words that open a name as a place only because of where the record lies: 平安, 前旗."""
    core = name.core
    places: tuple[DivisionName, ...]
    if county and core.startswith(county):
        places, rest = (DivisionName(county, UNSTATED, (code,) if code else ()),), core[len(county) :]
    elif core and code and (not county or "旗" in core[:3]):
        places, rest = _under_prefecture(core, code)
    else:
        return name
    own = name.own.removeprefix(core[: len(core) - len(rest)])
    # A county's seat is often a town of the same name.
    if not places or len(rest) == 1 or (own != name.own and own.startswith(("镇", "乡", "街道"))):
        return name
    return name._replace(places=(*name.places, *places), core=rest, own=own)


def _is_county(place: DivisionName) -> bool:
    return place.level == COUNTY or (not place.level and all(len(it) == 6 for it in place.prefixes))


def _under_prefecture(text: str, code: str) -> tuple[tuple[DivisionName, ...], str]:
    prefecture = gazetteer().short_name(code[:4] + "00")
    places, rest = gazetteer().split(prefecture + text, code)
    inside = tuple(it for it in places[1:] if it.prefixes and it.prefixes[0][:4] == code[:4])
    return (inside, rest) if prefecture and len(inside) == len(places) - 1 else ((), text)
