"""The provinces, prefectures and counties in a name, however they are written."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from enum import IntEnum
from functools import cache, cached_property
from typing import NamedTuple

from seisync.geo.divisions import LIVING_MEMORY
from seisync.geo.history.table import Division, known_divisions
from seisync.geo.place_names import prefix_of
from seisync.geo.spellings import abbreviations, is_everyday, local_names, stem_of
from seisync.matching.coded import Coded, applied, unzipped
from seisync.matching.scanning import END, Joined, Scanner, heads_of, rests_of

UNSTATED, PROVINCE, PREFECTURE, COUNTY = range(4)

# A county that is newer than the table, or long abolished, is known by its form.
_UNLISTED = re.compile(
    "([^0-9第]{1,3}?)(?:(?<![都城超夜集门])市(?![场民])|(?<![社小校院园矿景厂片灾老山发新地东西南北中一二三四五])区|县)"
)
_STREET = re.compile("[东西南北中]?(?:路|大?街(?!道)|大道|巷|胡同)|[镇乡村]|(?<=市)场|(?<=旗)[舰杆袍]")
# All the characters that these two patterns name, but for those that they read before a rank.
_RANKS, _AFTER_A_PLACE = Scanner("市区县"), "东西南北中路大街道巷胡同镇乡村场民舰杆袍"
_LONGEST_UNLISTED = 3


class DivisionName(NamedTuple):
    short: str
    """The same for every name of one division: today's, without 市, 县 or 区 unless a neighbour shares it."""
    level: int
    prefixes: tuple[str, ...]
    """How the codes of everything within it begin, now or formerly. Empty if it is not in the table."""

    def holds(self, code: str) -> bool:
        return code.startswith(self.prefixes)


class _Claim(IntEnum):
    """How a division comes by a spelling. Where several have the same, the lowest wins."""

    NAME = 0
    FORMER_NAME = 1
    ABBREVIATION = 2
    STEM = 3
    FORMER_STEM = 4
    OTHER_RANK = 5
    LOCAL = 6


# The claim, the place, and whether the spelling counts with no wider place before it.
_Bearer = tuple[_Claim, DivisionName, bool]


class Gazetteer:
    def __init__(self) -> None:
        self._bearers: defaultdict[str, list[_Bearer]] = defaultdict(list)
        self._by_code: dict[str, DivisionName] = {}
        self._meanings: dict[tuple[str, tuple[str, ...] | None], DivisionName | None] = {}
        divisions = [(it, stem_of(it.name)) for it in known_divisions()]
        elders = defaultdict(list)
        for it, _ in divisions:
            if it.renamed and it.code != it.heirs[0]:
                elders[it.heirs[0]].append(prefix_of(it.code))
        # 承德市 and 承德县 each have their 第一中学, so the county keeps its rank.
        stems = Counter((it.code[:4], stem) for it, stem in divisions if not it.ended)
        taken = {stem for _, stem in stems}
        for it, stem in divisions:
            level = PROVINCE if it.code.endswith("0000") else PREFECTURE if it.code.endswith("00") else COUNTY
            if it.renamed:
                place = self._by_code[it.heirs[0]]
            else:
                is_shared = level == COUNTY and stems[it.code[:4], stem] > (not it.ended)
                prefixes = (prefix_of(it.code), *(() if it.ended else elders.get(it.code, ())))
                place = DivisionName(it.name if is_shared else stem, level, prefixes)
            if not it.ended:
                self._by_code[it.code] = place
            for text, bearer in _spellings(it, stem, place, taken):
                self._bearers[text].append(bearer)
        in_use = set(self._by_code)
        for it, _ in divisions:
            if it.code not in in_use and (it.renamed or len(it.heirs) == 1):
                self._by_code[it.code] = self._by_code[it.heirs[0]]
        self._bearers.default_factory = None
        self._longest = {text[:2]: len(text) for text in sorted(self._bearers, key=len)}

    def short_name(self, code: str) -> str:
        """The short name of the division with this code, or of its heir; nothing if there is none."""
        return self._by_code[code].short if code in self._by_code else ""

    def county(self, code: str, district: str) -> str:
        """The short name of a record's county today, its code if the table lacks it, or else nothing."""
        if code in self._by_code and not code.endswith("00"):
            return self.short_name(code)
        places, rest = self.split(district, code)
        if not places and district in self._bearers:
            # In a column of districts, 平安 is no everyday word.
            found = _agreed([it for it in self._bearers[district] if it[0] != _Claim.LOCAL])
            places, rest = ((found,), "") if found else ((), district)
        if places and not rest:
            place = places[-1]
            counties = [prefix for prefix in place.prefixes if len(prefix) == 6]
            if counties and (place.level == COUNTY or len(counties) == len(place.prefixes)):
                heirs = {self.short_name(it) for it in counties}
                return (heirs.pop() if len(heirs) == 1 else "") or place.short
        return "" if code.endswith("00") else code

    def knows(self, text: str) -> bool:
        return any(claim <= _Claim.STEM or alone for claim, _, alone in self._bearers.get(text, ()))

    def opens(self, text: str) -> bool:
        """Whether `text` begins with a place in the table."""
        return any(self.knows(text[:length]) for length in range(2, self._longest.get(text[:2], 0) + 1))

    def split(self, text: str, code: str = "") -> tuple[tuple[DivisionName, ...], str]:
        """The places that open `text`, widest first, and the rest of it.

        `code` is the division that the record lies in, which settles what 前旗 or 阿旗 means.
        """
        places: list[DivisionName] = []
        while True:
            parent = places[-1] if places else None
            if not (found := self._listed(text, parent, code) or _unlisted(text, parent)):
                return tuple(places), text
            places.append(found[0])
            text = text[found[1] :]

    def split_all(self, texts: list[str]) -> tuple[Coded[tuple[DivisionName, ...]], list[str]]:
        """`split` for a column. It reads no further than the words of places go, and such openings repeat."""
        joined = Joined(texts)
        marks, is_rank = self._words.marks(joined), _RANKS.marks(joined)
        marks |= is_rank
        for distance in range(1, _LONGEST_UNLISTED + 1):
            marks[:-distance] |= is_rank[distance:]
        lengths = joined.before_first(~marks)

        def split(opening: str, goes_on: bool) -> tuple[tuple[DivisionName, ...], int]:
            places, rest = self.split(whole := opening + END * goes_on)
            return places, len(whole) - len(rest)

        places, ends = unzipped(
            applied(split, Coded.of(heads_of(texts, lengths)), lengths < joined.lengths), 2
        )
        return places, rests_of(texts, ends.numbers(int))

    @cached_property
    def _words(self) -> Scanner:
        return Scanner((*self._bearers, *_AFTER_A_PLACE))

    def _listed(self, text: str, parent: DivisionName | None, code: str) -> tuple[DivisionName, int] | None:
        """The longest name that opens `text`, and where it ends."""
        for end in range(min(len(text), self._longest.get(text[:2], 0)), 1, -1):
            if (word := text[:end]) not in self._bearers or self._is_street(text, end):
                continue
            key = word, parent.prefixes if parent else None
            if key not in self._meanings:
                self._meanings[key] = self._meaning(word, parent)
            place = self._meanings[key]
            if code and parent is None and (place is None or len(place.prefixes) > 1):
                place = self._at_home(word, code) or place
            # 中山街道 is a township of that name, and not in the city of 中山.
            if place and (place.level or not text.startswith("街道", end)):
                return place, end
        return None

    def _is_street(self, text: str, end: int) -> bool:
        """Whether the name before `end` belongs to a street or village. 路南区 and 镇海区 are neither."""
        return bool(_STREET.match(text, end)) and not any(
            claim <= _Claim.ABBREVIATION
            for length in range(3, self._longest.get(text[end : end + 2], 0) + 1)
            for claim, _, _ in self._bearers.get(text[end : end + length], ())
        )

    def _meaning(self, word: str, parent: DivisionName | None) -> DivisionName | None:
        bearers = self._bearers[word]
        if parent is None:
            free = [it for it in bearers if it[2]]
            if free and min(free)[0] >= _Claim.STEM:
                # 朝阳 is a city, so it counts as a place, but may then be any of its namesakes.
                free += [it for it in bearers if it[0] == min(free)[0] and not it[2]]
            return _agreed(free)
        inside = [it for it in bearers if any(map(parent.holds, it[1].prefixes))]
        return _agreed(inside) or _agreed([it for it in bearers if it[2] and it[1].level])

    def _at_home(self, word: str, code: str) -> DivisionName | None:
        """What a name with a rank means in the record's own county, or else in its prefecture."""
        ranked = [it for it in self._bearers[word] if it[1].level and not is_everyday(word)]
        own = [it for it in ranked if it[1].holds(code)]
        return _agreed(own or [it for it in ranked if it[1].prefixes[0][:4] == code[:4]])


def _spellings(
    it: Division, stem: str, place: DivisionName, taken: set[str]
) -> Iterator[tuple[str, _Bearer]]:
    """`taken` holds the stems of the divisions in use."""
    is_wide = place.level != COUNTY
    if it.ended:
        yield it.name, (_Claim.FORMER_NAME, place, not is_everyday(it.name))
    else:
        yield it.name, (_Claim.NAME, place, True)
    for text in abbreviations(it.name):
        yield text, (_Claim.ABBREVIATION, place, True)
    for text in local_names(it.name):
        yield text, (_Claim.LOCAL, place, False)
    # Many everyday words are also counties (平安, 和平), so a bare one counts only under its parent. One
    # that a county has given up does not count at all: 沈阳东陵公园 is not named after 浑南区.
    if stem != it.name and not it.ended:
        yield stem, (_Claim.STEM, DivisionName(stem, UNSTATED, place.prefixes), is_wide)
        if not is_wide:
            # A county may become a district or a city after the table was made.
            for rank in "县区市":
                if stem + rank != it.name:
                    yield stem + rank, (_Claim.OTHER_RANK, place, True)
    elif stem != it.name and (is_wide or not it.renamed):
        short = place.short if it.renamed else stem
        # 襄樊 can only be 襄阳, but 淮阴 is now a district, and 松花江 was always a river too.
        alone = is_wide and (stem not in taken if it.renamed else it.ended >= LIVING_MEMORY)
        yield stem, (_Claim.FORMER_STEM, DivisionName(short, UNSTATED, place.prefixes), alone)


def _agreed(bearers: list[_Bearer]) -> DivisionName | None:
    """The place that the strongest claims agree on. Namesakes make one place with all their codes."""
    if not bearers:
        return None
    best = min(claim for claim, _, _ in bearers)
    places = [place for claim, place, _ in bearers if claim == best]
    shorts = {place.short for place in places}
    if len(shorts) > 1 and best != _Claim.NAME:
        return None
    level = places[0].level if len({place.level for place in places}) == 1 else UNSTATED
    prefixes = dict.fromkeys(prefix for place in places for prefix in place.prefixes)
    return DivisionName(min(shorts, key=len), level, tuple(prefixes))


def _unlisted(text: str, parent: DivisionName | None) -> tuple[DivisionName, int] | None:
    found = _UNLISTED.match(text)
    if not found or not (len(found[1]) > 1 or found[0].endswith("县")) or _STREET.match(text, found.end()):
        return None
    level = PREFECTURE if found[0].endswith("市") and parent is None else COUNTY
    return DivisionName(stem_of(found[0]), level, ()), found.end()


@cache
def gazetteer() -> Gazetteer:
    return Gazetteer()
