"""The provinces, prefectures and counties that open a name."""

import re
from functools import cache
from typing import NamedTuple

from seisync.geo.divisions import builtin_divisions

UNSTATED, PROVINCE, PREFECTURE, COUNTY = range(4)

_PEOPLES = "(?:(?:土家|蒙古|朝鲜|哈尼|布依|傈僳|达斡尔|哈萨克|柯尔克孜|.)族|维吾尔)*"
_SUFFIX = re.compile(f"(..+?)(?:{_PEOPLES}自治[区州县旗]|特别行政区|地区|新区|[省市县区旗盟])")
# The built-in table knows neither newer counties nor abolished ones, so their form has to do.
_UNLISTED = re.compile(
    "([^0-9第]{1,3}?)(?:(?<![都城超夜集门])市(?![场民])|(?<![社小校院园矿景厂片灾老山发新地东西南北中一二三四五])区|县)"
)
_STREET = re.compile("[东西南北中]?(?:路|大?街(?!道)|大道|巷|胡同)|[镇乡村]")


class DivisionName(NamedTuple):
    short: str
    """The name without 市, 县 or 区, which a county keeps when it becomes a district."""
    level: int
    prefixes: tuple[str, ...]
    """How the codes of everything within it begin. Empty if the place is not in the table."""

    def holds(self, code: str) -> bool:
        return code.startswith(self.prefixes)


class Gazetteer:
    def __init__(self) -> None:
        table = builtin_divisions().table
        self._places: dict[str, DivisionName] = {}
        self._counties: dict[str, str] = {}
        self._needs_parent: set[str] = set()
        wide = set()
        for code, name in zip(table["code"], table["name"], strict=True):
            level = PROVINCE if code.endswith("0000") else PREFECTURE if code.endswith("00") else COUNTY
            short, prefix = shorten(name), code[: 2 * level]
            self._add(name, DivisionName(short, level, (prefix,)))
            if short != name:
                self._add(short, DivisionName(short, UNSTATED, (prefix,)))
            if level == COUNTY:
                self._counties[code] = short
                self._needs_parent.add(short)
            else:
                wide.add(short)
        for code, short in self._counties.items():
            # A county may have become a district or a city, before the table was made or since.
            for name in (short + suffix for suffix in ("县", "区", "市") if len(short) > 1):
                self._places.setdefault(name, DivisionName(short, COUNTY, (code,)))
        self._needs_parent -= wide | {name for name in self._needs_parent if self._places[name].level}
        self._lengths: dict[str, list[int]] = {}
        for name in sorted(self._places, key=len, reverse=True):
            self._lengths.setdefault(name[:2], []).append(len(name))
        self._lengths = {start: list(dict.fromkeys(found)) for start, found in self._lengths.items()}

    def _add(self, name: str, place: DivisionName) -> None:
        known = self._places.get(name, place._replace(prefixes=()))
        level = place.level if known.level == place.level else UNSTATED
        self._places[name] = DivisionName(place.short, level, known.prefixes + place.prefixes)

    def county(self, code: str, district: str) -> str:
        """The short name of a record's county, its code if the table lacks it, or else nothing."""
        if code in self._counties:
            return self._counties[code]
        places, rest = self.split(district)
        if places and not rest and places[-1].level == COUNTY and places[-1].prefixes:
            return places[-1].short
        if district in self._needs_parent:
            return district
        return "" if code.endswith("00") else code

    def knows(self, text: str) -> bool:
        return text in self._places

    def opens(self, text: str) -> bool:
        """Whether `text` begins with a place in the table."""
        return any(text[:length] in self._places for length in self._lengths.get(text[:2], ()))

    def split(self, text: str) -> tuple[tuple[DivisionName, ...], str]:
        """The places that open `text`, widest first, and the rest of it."""
        places: list[DivisionName] = []
        while found := self._first(text, places[-1] if places else None):
            place, length = found
            places.append(place)
            text = text[length:]
        return tuple(places), text

    def _first(self, text: str, parent: DivisionName | None) -> tuple[DivisionName, int] | None:
        for length in self._lengths.get(text[:2], ()):
            place = self._places.get(text[:length])
            if place is None or length > len(text) or _STREET.match(text, length):
                continue
            if place.level:
                return place, length
            # Many everyday words are also counties (平安, 和平), so a bare one counts only under its parent.
            if any(map(parent.holds, place.prefixes)) if parent else text[:length] not in self._needs_parent:
                return place, length
        unlisted = _UNLISTED.match(text)
        if unlisted and (len(unlisted[1]) > 1 or unlisted[0].endswith("县")):
            if _STREET.match(text, unlisted.end()):
                return None
            level = PREFECTURE if unlisted[0].endswith("市") and parent is None else COUNTY
            return DivisionName(shorten(unlisted[0]), level, ()), unlisted.end()
        return None


def shorten(name: str) -> str:
    found = _SUFFIX.fullmatch(name)
    return found[1] if found else name


@cache
def gazetteer() -> Gazetteer:
    return Gazetteer()
