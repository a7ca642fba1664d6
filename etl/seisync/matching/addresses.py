"""The streets and house numbers in an address, and the numbers in a telephone field."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from seisync.matching.places import gazetteer
from seisync.matching.text import normalise, number

_HAN = "\u4e00-\u9fff"
_SPELT_NUMBER = re.compile("[〇零一二三四五六七八九十百]+(?=[号区条巷段里])")
CONTACT = re.compile("(?:电话|邮编|TEL).*")
# The 1 of 3号院1号楼 counts the buildings of any compound, and is no street number.
# Sources disagree on 大街 and 街, on 北路 and 路 and on 甲2 and 2, so none of these is part of the key.
_HOUSE = re.compile(
    f"(?!号)([{_HAN}]{{2}})(?<![路街道号楼])(?:[东西南北中]?大?(?:路|街|道|巷|胡同))?(\\d+[区条巷段里])?[甲乙丙丁临副附]?"
    r"(\d+)(?:(?=号|院|楼|-|$|\()|(?:(?<=路\d)|(?<=路\d\d))(?![\d米M公区条巷段里层路.]))"
)
_STREET = re.compile(f"([{_HAN}]{{2}})(?:[东西南北中]?大?(?:路|街(?!道)|大道|巷|胡同)|[村庄里])")
_STREET_WORD = re.compile(f"(?<=[{_HAN}]{{2}})([东西南北中]?)大?(?:路|街(?!道)|(?<!街)道|巷|胡同)")
# What a street's last two characters leave out: the 东 of 东三环, the 朝阳 of 朝阳门内.
_LEAD = re.compile(f"(?:[{_HAN}]{{2}}(?=门[内外]$)|[东西南北](?=..$))")
_TELEPHONE = re.compile(r"\d{7,}")


class Address(NamedTuple):
    text: str = ""
    houses: frozenset[str] = frozenset()
    streets: frozenset[str] = frozenset()
    """A street is known by its last two characters, which also open each of `houses`."""
    bearings: frozenset[str] = frozenset()
    """For each street that says more: it, its lead and its side. `三环 东 北` is 东三环北路."""

    def shares_house(self, other: "Address") -> bool:
        return any(self._may_be_on(it[:2], other) for it in self.houses & other.houses)

    def shares_street(self, other: "Address") -> bool:
        """Streets at different city gates (某某门外) count as one here, though their numbers do not."""
        return any(it[0] == "门" or self._may_be_on(it, other) for it in self.streets & other.streets)

    def reads_like(self, other: "Address") -> bool:
        """Whether the two differ only in how they are written."""
        return self.text == other.text != "" and all(self._may_be_on(it[:2], other) for it in self.bearings)

    def _may_be_on(self, street: str, other: "Address") -> bool:
        """青禾路 may be 青禾北路, but 青禾南路 is not."""
        ours, theirs = ([it.split(" ") for it in a.bearings if it.startswith(street)] for a in (self, other))
        return not (ours and theirs) or any(
            all(x == y or not (x and y) for x, y in zip(a, b, strict=True)) for a in ours for b in theirs
        )


def parse_addresses(texts: Sequence[str]) -> list[Address]:
    distinct = list(dict.fromkeys(texts))
    parsed = dict(zip(distinct, map(_parse, normalise(distinct)), strict=True))
    return [parsed[text] for text in texts]


@lru_cache(maxsize=32_768)
def _parse(text: str) -> Address:
    text = gazetteer().split(CONTACT.sub("", text))[1]
    if not text:
        return Address()
    text = _SPELT_NUMBER.sub(lambda it: number(it[0]), text)
    bearings = frozenset(filter(None, map(_bearing, _STREET_WORD.finditer(text))))
    text = _STREET_WORD.sub("路", text)
    houses = frozenset(f"{street}{block} {house}" for street, block, house in _HOUSE.findall(text))
    return Address(text, houses, frozenset(_STREET.findall(text)), bearings)


def _bearing(word: re.Match[str]) -> str:
    text, end = word.string, word.start()
    lead = found[0] if (found := _LEAD.search(text, max(end - 4, 0), end)) else ""
    return f"{text[end - 2 : end]} {lead} {word[1]}" if lead or word[1] else ""


def telephones(text: str) -> frozenset[str]:
    """The last seven digits of each number, since sources differ on area codes. Hotlines identify nobody."""
    if not text:
        return frozenset()
    numbers = _TELEPHONE.findall(normalise([text.replace(" ", ";")])[0])
    usable = (
        it for it in numbers if len(set(it[-7:])) > 1 and not (len(it) == 10 and it[:3] in ("400", "800"))
    )
    return frozenset(it[-7:] for it in usable)
