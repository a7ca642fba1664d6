"""Which divisions a piece of text can mean: a code, a name, or the names that open an address."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

Codes = frozenset[str]

_NOTHING: Codes = frozenset()
_LONGEST_NAME = 16
_SEPARATORS = re.compile(r"[\s,;/|>·、_\-()]+")
_FILLER = re.compile(r"中华人民共和国|中国|市辖区|(?:省|自治区)直辖县级行政区划")
# Six digits, perhaps with a town's and a village's after them or China's 156 before them.
_CODE = re.compile(r"(?:156(?=[0-9]{6}(?![0-9])))?([0-9]{6})(?:[0-9]{3}){0,2}(?:\.0+)?(?![0-9.eE])")
_PEOPLES = (
    "土家|蒙古|朝鲜|哈尼|布依|傈僳|景颇|仡佬|仫佬|毛南|拉祜|纳西|哈萨克|柯尔克孜|维吾尔|塔吉克|达斡尔|"
    "回|壮|藏|苗|彝|侗|瑶|满|黎|傣|白|羌|佤|畲|水|土|各"
)
_RANK = re.compile(rf"(.{{2,}}?)(?:(?:(?:{_PEOPLES})族?)*自治[区州县旗]|特别行政区|地区|[省市县区旗盟])")
_EVERYDAY = re.compile(r"(?:[新老东西南北中]?[城矿郊市]|[城市]?[东西南北中关])区")
# Lists of towns also hold farms and zones under names such as 高新技术开发区, which identify nothing.
_TOWN_RANKS = ("镇", "乡", "街道", "苏木")
_COUNTY_RANKS = "县区市"
# 和平市场 is a market and 单县路 a street in Qingdao.
_NOT_AFTER_A_NAME = ("场", "路", "街", "巷")


def prefix_of(code: str) -> str:
    """The digits that every division inside this one starts with."""
    return code[:2] if code.endswith("0000") else code.removesuffix("00")


def is_county(code: str) -> bool:
    return not code.endswith("00")


def stem_of(name: str) -> str:
    """A name without its rank: 太谷 for both 太谷县 and 太谷区."""
    parts = _RANK.fullmatch(name)
    return parts[1] if parts else name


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
    def __init__(self, names: Iterable[tuple[str, str]], towns: Iterable[tuple[str, str]] = ()) -> None:
        """Both take (code, name); a town comes with the code of its county."""
        self._full: defaultdict[str, set[str]] = defaultdict(set)
        self._short: defaultdict[str, set[str]] = defaultdict(set)
        self._reranked: defaultdict[str, set[str]] = defaultdict(set)
        self._towns: defaultdict[str, set[str]] = defaultdict(set)
        self._provinces: set[str] = set()
        for code, name in names:
            self._provinces.add(code[:2])
            self._full[name].add(code)
            if (stem := stem_of(name)) != name:
                self._short[stem].add(code)
                if name.endswith("自治州"):
                    self._reranked[stem + "州"].add(code)
                for rank in _COUNTY_RANKS if is_county(code) else "市":
                    self._reranked[stem + rank].add(code)
        for code, name in towns:
            if name.endswith(_TOWN_RANKS):
                self._towns[name].add(code)
        self._openings = {name[:2] for name in (*self._full, *self._towns)}

    def of_district(self, text: str) -> Meaning:
        text = unicodedata.normalize("NFKC", text).strip()
        if coded := _CODE.match(text):
            # A table is always a few years old, so any code of a known province is believed.
            return Meaning(frozenset({coded[1]})) if coded[1][:2] in self._provinces else Meaning()
        text = _SEPARATORS.sub("", text)
        meaning = self._walk(text, _NOTHING, whole=True)
        if meaning.codes:
            return meaning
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
        for names in (self._full, self._reranked, self._short, self._towns):
            for length in lengths:
                if not (known := names.get(text[:length])):
                    continue
                codes, rest = within(known, scope) if scope else frozenset(known), text[length:]
                if names is self._short:
                    # 太原 is the city in 太原迎泽区, but not in 太原路.
                    ends = whole and scope and not rest
                    if codes and (ends or self._next_name(rest, codes, whole=whole)[0] - codes):
                        return codes, length
                elif codes and (scope or not rest.startswith(_NOT_AFTER_A_NAME)):
                    return codes, length
        return _NOTHING, 0
