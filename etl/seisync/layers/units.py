"""Units of measure: all that seisync knows of their spellings, sizes and multiples.

A field's own unit is the one in brackets after its Chinese label: 面积（平方米）.
"""

import math
import re
import unicodedata
from typing import NamedTuple

MULTIPLES = {"十": 10, "百": 100, "千": 1e3, "万": 1e4, "萬": 1e4, "亿": 1e8, "億": 1e8}

# For each quantity, the size of each unit and the ways it is written. Any of them may follow a multiple.
_QUANTITIES: dict[str, dict[float, str]] = {
    "length": {0.001: "毫米 mm", 0.01: "厘米 cm", 1: "米 m", 1e3: "千米 公里 km"},
    "area": {
        1: "平方米 平米 m2 m^2 sqm",
        2000 / 3: "亩 mu",
        1e4: "公顷 ha hm2",
        1e6: "平方千米 平方公里 km2",
    },
    "volume": {1: "立方米 m3", 1e4: "万方", 1e8: "亿方"},
    "mass": {0.001: "千克 公斤 kg", 1: "吨 t"},
    "people": {1: "人 persons person people"},
    "households": {1: "户 戶 households household"},
    "money": {1: "元 元人民币 yuan cny rmb"},
    "acceleration": {1: "gal cm/s2", 100: "m/s2", 980.665: "g"},
}
_PREFIXES = (*MULTIPLES, "十万", "百万", "千万", "十亿", "百亿", "千亿", "万亿")
_YEARBOOK_BASES = ("人", "户", "元", "平方米")
"""The units that statistics count in, alone or one over another."""
OTHER_YEARBOOK_UNITS = ("%", "‰", "个", "岁", "间", "平方公里")
"""Units that a yearbook's caption may list beside those, and that multiply nothing."""


def size_of_multiple(letters: str) -> float:
    """百万 is a million, and no letter is 1."""
    return float(math.prod(MULTIPLES[letter] for letter in letters))


_PLAIN_UNITS = {
    unit: (quantity, size)
    for quantity, sizes in _QUANTITIES.items()
    for size, units in sizes.items()
    for unit in units.split()
}
_UNITS = {
    prefix + unit: (quantity, size_of_multiple(prefix) * size)
    for unit, (quantity, size) in _PLAIN_UNITS.items()
    for prefix in _PREFIXES
    if unit[0] not in "万亿"
} | _PLAIN_UNITS


def unit_of(header: str) -> str | None:
    """The known unit that ends a header, in brackets or after a slash."""
    text = unicodedata.normalize("NFKC", header).casefold().replace(" ", "")
    found = re.search(r"[(\[](?:单位:)?([^()\[\]]+)[)\]]\*?$|/([^/()]+)$", text)
    unit = found and (found[1] or found[2])
    return unit if unit in _UNITS else None


def spellings_of(unit: str) -> list[str]:
    """Every way to write a unit that has no multiple. Empty for one that is not known."""
    return [other for other, measure in _PLAIN_UNITS.items() if measure == _PLAIN_UNITS.get(unit)]


def factors_into(unit: str | None, *, multiples: bool = True) -> dict[str, float]:
    """What turns each unit of the same quantity into `unit`."""
    if unit not in _UNITS:
        return {}
    quantity, own = _UNITS[unit]
    known = _UNITS if multiples else _PLAIN_UNITS
    return {other: size / own for other, (kind, size) in known.items() if kind == quantity}


_BASES = {spelling: base for base in _YEARBOOK_BASES for spelling in spellings_of(base)}
_SCALE = f"[{''.join(MULTIPLES)}]{{0,2}}"
_BASE = f"(?:{'|'.join(map(re.escape, _BASES))})"
_YEARBOOK_UNIT = re.compile(f"({_SCALE})({_BASE})?(?:[/每]({_BASE}))?")

MARKED_UNIT = f"{_SCALE}{_BASE}(?:/{_BASE})?|[万亿]"
"""A pattern for a yearbook's unit that a mark sets apart from the word before it."""
UNMARKED_UNIT = f"(?:[十百千]?[万亿]|[千百]){_BASE}(?:/{_BASE})?|(?<![单美])元(?:/{_BASE})?|平方米"
"""The same with no mark, where a bare 人 or 户 is the end of a word such as 家庭户."""


class Unit(NamedTuple):
    scale: float
    base: str
    """人, 户, 元, 平方米, one of them over another, or empty for a bare 万."""

    def measures(self, base: str) -> bool:
        return self.base in (base, "")


def yearbook_unit(spelling: str) -> Unit | None:
    """万元/人 is 10,000 of 元/人. The spelling is in lower case, without spaces or full-width letters."""
    found = _YEARBOOK_UNIT.fullmatch(spelling)
    if not found or not (found[1] or found[2]):
        return None
    return Unit(size_of_multiple(found[1]), "/".join(_BASES[part] for part in found.groups()[1:] if part))
