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
_STREET_WORD = re.compile(f"(?<=[{_HAN}]{{2}})[东西南北中]?大?(路|街(?!道)|(?<!街)道|巷|胡同)")
_TELEPHONE = re.compile(r"\d{7,}")


class Address(NamedTuple):
    text: str = ""
    houses: frozenset[str] = frozenset()
    streets: frozenset[str] = frozenset()


def parse_addresses(texts: Sequence[str]) -> list[Address]:
    distinct = list(dict.fromkeys(texts))
    parsed = dict(zip(distinct, map(_parse, normalise(distinct)), strict=True))
    return [parsed[text] for text in texts]


@lru_cache(maxsize=32_768)
def _parse(text: str) -> Address:
    text = gazetteer().split(CONTACT.sub("", text))[1]
    if not text:
        return Address()
    text = _STREET_WORD.sub("路", _SPELT_NUMBER.sub(lambda it: number(it[0]), text))
    houses = frozenset(f"{street}{block} {house}" for street, block, house in _HOUSE.findall(text))
    return Address(text, houses, frozenset(_STREET.findall(text)))


def telephones(text: str) -> frozenset[str]:
    """The last seven digits of each number, since sources differ on area codes. Hotlines identify nobody."""
    if not text:
        return frozenset()
    numbers = _TELEPHONE.findall(normalise([text.replace(" ", ";")])[0])
    usable = (
        it for it in numbers if len(set(it[-7:])) > 1 and not (len(it) == 10 and it[:3] in ("400", "800"))
    )
    return frozenset(it[-7:] for it in usable)
