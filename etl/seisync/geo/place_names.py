"""Which divisions a piece of text can mean: a code, a name, or the names that open an address."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from seisync.geo.spellings import abbreviations, is_everyday, local_names, stem_of

Codes = frozenset[str]

_NOTHING: Codes = frozenset()
_LONGEST_NAME = 16
_SEPARATORS = re.compile(r"[\s,;/|>·、_\-()]+")
_FILLER = re.compile(r"中华人民共和国|中国|市辖区|(?:省|自治区)直辖县级行政区划")
# Six digits, perhaps with a town's and a village's after them or China's 156 before them.
_CODE = re.compile(r"(?:156(?=[0-9]{6}(?![0-9])))?([0-9]{6})(?:[0-9]{3}){0,2}(?:\.0+)?(?![0-9.eE])")
_EVERYDAY = re.compile(r"(?:[新老东西南北中]?[城矿郊市]|[城市]?[东西南北中关])区")
# Lists of towns also hold farms and zones under names such as 高新技术开发区, which identify nothing.
_TOWN_RANKS = ("镇", "乡", "街道", "苏木")
_COUNTY_RANKS = "县区市"
_RANKS = tuple("县区市旗盟州")
# 和平市场 is a market and 单县路 a street in Qingdao.
_NOT_AFTER_A_NAME = ("场", "路", "街", "巷")


def prefix_of(code: str) -> str:
    """The digits that every division inside this one starts with."""
    return code[:2] if code.endswith("0000") else code.removesuffix("00")


def is_county(code: str) -> bool:
    return not code.endswith("00")


def within(codes: Iterable[str], parents: Iterable[str]) -> Codes:
    prefixes = tuple(prefix_of(parent) for parent in parents)
    return frozenset(code for code in codes if code.startswith(prefixes))


class Meaning(NamedTuple):
    codes: Codes = _NOTHING
    bare: bool = False
    """A county's or town's name with nothing above it, which a place in no table may share."""
    everyday: bool = False
    """An address opened with words such as 新城区 or 城关镇, which are at home almost anywhere."""


class NameIndex:
    def __init__(
        self,
        names: Iterable[tuple[str, str]],
        former: Iterable[tuple[str, str]] = (),
        towns: Iterable[tuple[str, str]] = (),
        heir: Mapping[str, str] | None = None,
    ) -> None:
        """Each takes (code, name); a town comes with the code of its county. `heir` updates old codes."""
        heir = heir or {}
        self._full: defaultdict[str, set[str]] = defaultdict(set)
        self._short: defaultdict[str, set[str]] = defaultdict(set)
        self._reranked: defaultdict[str, set[str]] = defaultdict(set)
        self._local: defaultdict[str, set[str]] = defaultdict(set)
        self._towns: defaultdict[str, set[str]] = defaultdict(set)
        self._provinces: set[str] = set()
        self._elders: defaultdict[str, list[str]] = defaultdict(list)
        for old, code in heir.items():
            self._elders[code].append(old)
        for code, name in names:
            self._add(code, name)
        names_today, stems_today = set(self._full), set(self._short)
        for old, name in former:
            code = heir.get(old, old)
            if is_everyday(name) and name not in names_today:
                self._local[name].add(code)
            else:
                self._add(code, name, with_stem=stem_of(name) not in stems_today)
        for code, name in towns:
            if name.endswith(_TOWN_RANKS):
                self._towns[name].add(heir.get(code, code))
        self._openings = {name[:2] for name in (*self._full, *self._reranked, *self._local, *self._towns)}
        self._openings |= {name[:2] for name in self._short}

    def _add(self, code: str, name: str, *, with_stem: bool = True) -> None:
        self._provinces.add(code[:2])
        self._full[name].add(code)
        for text in abbreviations(name):
            (self._reranked if text.endswith(_RANKS) else self._short)[text].add(code)
        for text in local_names(name):
            self._local[text].add(code)
        if with_stem and (stem := stem_of(name)) != name:
            self._short[stem].add(code)
            for rank in _COUNTY_RANKS if is_county(code) else "市":
                self._reranked[stem + rank].add(code)

    def _within(self, codes: Iterable[str], scope: Codes) -> Codes:
        """Also those that once were: 安庆市枞阳县 is the county that has since passed to 铜陵市."""
        return within(codes, scope) or frozenset(
            code for code in codes if within(self._elders.get(code, ()), scope)
        )

    def of_district(self, text: str) -> Meaning:
        text = unicodedata.normalize("NFKC", text).strip()
        if coded := _CODE.match(text):
            # A table is always a few years old, so any code of a known province is believed.
            return Meaning(frozenset({coded[1]})) if coded[1][:2] in self._provinces else Meaning()
        text = _SEPARATORS.sub("", text)
        meaning = self._walk(text, _NOTHING, whole=True)
        if meaning.codes:
            return meaning
        if text in self._local and not is_everyday(text):
            return Meaning(frozenset(self._local[text]), bare=True)
        codes = frozenset(self._short.get(text, ()))
        # 长治 alone is true of 长治市 and of the 长治县 inside it, so it says no more than the former.
        outer = frozenset(
            code for code in codes if not any(code in within([code], [o]) for o in codes - {code})
        )
        return Meaning(outer, bare=all(map(is_county, outer)))

    def of_address(self, text: str, scope: Codes = _NOTHING) -> Meaning:
        """What the opening of an address adds to `scope`, the divisions known to hold it."""
        text = _SEPARATORS.sub("", unicodedata.normalize("NFKC", text))
        found = self._walk(text, _NOTHING, whole=False)
        if not scope:
            return found._replace(everyday=found.everyday or bool(_EVERYDAY.match(text)))
        inside = within(found.codes, scope) or self._walk(text, scope, whole=False).codes
        # An address that opens with 北京市 picks one 朝阳区 out of two.
        return Meaning(inside or within(scope, found.codes))

    def _walk(self, text: str, scope: Codes, *, whole: bool) -> Meaning:
        codes, names = scope, []
        while text:
            if filler := _FILLER.match(text):
                text = text[filler.end() :]
                continue
            found, length = self._next_name(text, codes, whole=whole)
            if not found:
                break
            names.append(text[:length])
            codes, text = found, text[length:]
        if scope or len(names) != 1:
            return Meaning(codes if names else _NOTHING)
        is_town = names[0] in self._towns and names[0] not in self._full
        bare = is_town or all(map(is_county, codes))
        return Meaning(codes, bare, everyday=is_town and len(codes) > 1 and not whole)

    def _next_name(self, text: str, scope: Codes, *, whole: bool) -> tuple[Codes, int]:
        if text[:2] not in self._openings:
            return _NOTHING, 0
        lengths = range(min(len(text), _LONGEST_NAME), 1, -1)
        for names in (self._full, self._reranked, self._local if scope else {}, self._short, self._towns):
            for length in lengths:
                if not (known := names.get(text[:length])):
                    continue
                codes, rest = self._within(known, scope) if scope else frozenset(known), text[length:]
                if names is self._short:
                    # 太原 is the city in 太原迎泽区, but not in 太原路.
                    ends = whole and scope and not rest
                    if codes and (ends or self._next_name(rest, codes, whole=whole)[0] - codes):
                        return codes, length
                elif codes and (scope or not rest.startswith(_NOT_AFTER_A_NAME)):
                    return codes, length
        return _NOTHING, 0
