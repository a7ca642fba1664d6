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
        1: "平方米 平米 平方 平 m2 m^2 sqm",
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


# Units that are understood in a file, though no field is exported in another of their kind.
_FURTHER: dict[str, dict[float, str]] = {
    "平方米": {
        1: "平方 平方公尺 sq.m squaremeters squaremetres",
        2000 / 3: "市亩 畝",
        1e4: "公頃 hectares hectare",
        1e6: "sq.km sqkm",
    },
    "立方米": {1: "立方 方 cu.m"},
    "米": {1: "公尺 meters metres meter metre", 1e3: "kilometers kilometres"},
    "吨": {1: "噸 tons tonnes"},
    "人": {1: "名"},
    "张": {1: "张 張 床 beds"},
    "个": {1: "个 個 所 间 座 家 处 辆 台 栋 幢 件 套 顶 箱 units unit"},
    "年": {1: "年 a yr"},
    "秒": {1: "秒 s"},
    "度": {1: "度 ° deg degrees degree"},
    "帕": {1e3: "kpa 千帕", 1e6: "mpa 兆帕"},
}
_SIZES = {
    spelling: (size, sizes[1].split()[0])
    for sizes in _QUANTITIES.values()
    for size, spellings in sizes.items()
    for spelling in spellings.split()
} | {
    spelling: (size, base)
    for base, sizes in _FURTHER.items()
    for size, spellings in sizes.items()
    for spelling in spellings.split()
}
COUNTS = ("人", "户", "张", "个")
_SCALE = f"[{''.join(MULTIPLES)}]{{0,2}}"
_BASE = f"(?:{'|'.join(map(re.escape, sorted(_SIZES, key=len, reverse=True)))})"
_UNIT = re.compile(f"({_SCALE}?)({_BASE})?(?:[/每]({_BASE}))?")
_COUNTED_IN = "|".join(re.escape(each) for base in _YEARBOOK_BASES for each in spellings_of(base))
_POWERS = dict(enumerate(("十", "百", "千", "万", "十万", "百万", "千万", "亿", "十亿"), start=1))
_WORDS = {"hundred": 2, "thousand": 3, "million": 6, "billion": 9, "k": 3}

YEARBOOK_UNIT = f"{_SCALE}(?:{_COUNTED_IN})(?:/(?:{_COUNTED_IN}))?|[万亿]"
"""A pattern for the units that a figure of statistics may be kept in."""
MARKED_UNIT = f"(?![a-z]{{1,2}}$|年){_SCALE}{_BASE}(?:/{_BASE})?|[万亿]"
"""A pattern for a unit that a mark sets apart from the word before it. The m of pop_m is none."""
UNMARKED_UNIT = (
    f"(?:[十百千]?[万亿]|[千百]){_BASE}(?:/{_BASE})?|(?<![单美])元(?:/{_BASE})?"
    "|平方(?:米|公里|千米)|立方米|公顷|公里|亩|[kh]?m[23]"
)
"""The same with no mark, where a bare 人 or 户 is the end of a word such as 家庭户."""


class Unit(NamedTuple):
    scale: float
    base: str
    """人, 元, 平方米, 米 or the like, one of them over another, or empty for a bare 万."""

    def measures(self, base: str) -> bool:
        return self.base in (base, "")

    def counts(self, base: str) -> bool:
        """个 counts anything: 户数（个）."""
        return "个" in (self.base, base) and self.base in COUNTS and base in COUNTS


def plain_spelling(text: str) -> str:
    """In lower case, without spaces or full-width letters, and with 万 for ×10⁴, 10^4, 1e4 or 10 000."""
    # The raised digit must be marked first, or it would sink and leave 104.
    text = re.sub("(?<=10)(?=[¹²³⁴-⁹])", "^", text[:300])
    text = re.sub(r"\s+", "", unicodedata.normalize("NFKC", text).casefold())
    text = re.sub(r"(?<=m)\^(?=[23])", "", text)
    text = re.sub(
        r"(?:1?[×x*]|(?<![0-9]))(?:10(?:\^|\*\*)|1e\+?0?)([1-9])(?![0-9])[·*]?",
        lambda found: _POWERS[int(found[1])],
        text,
    )

    def in_letters(found: re.Match[str]) -> str:
        power = (found[1] or "").count("0") + _WORDS.get(found[2], 0)
        return _POWERS.get(power, found[0]) if power > 1 else found[0]

    number = f"(?:^|(?<=[(\\[:/_,、]))(?:in)?[×x*]?(1(?:,?0)*)?({'|'.join(_WORDS)}(?<=0k)|)(?:(?<=[dn])s)?_?"
    return re.sub(f"{number}(?={_BASE}(?:$|[)\\]/,、])|[)\\]]|(?<=000|10k)$)", in_letters, text)


def read_unit(spelling: str) -> Unit | None:
    """万元/人 is 10,000 of 元/人, and 公顷 10,000 of 平方米. The spelling is a plain one."""
    found = _UNIT.fullmatch(spelling)
    if not found or not (found[1] or found[2]):
        return None
    (size, base), (per_size, per) = (_SIZES.get(part, (1, "")) for part in found.groups()[1:])
    return Unit(size_of_multiple(found[1]) * size / per_size, f"{base}/{per}" if per else base)


def holds_multiple(spelling: str) -> bool:
    """Whether words that are no known unit may still multiply a number: 万担, or 104m2 for 10⁴m²."""
    return bool(
        re.search(
            "[万萬亿億千]|百(?!分)|^[×x*]?10[2-9](?![0-9])|10\\^|10[-−][1-9]|000|thousand|[mb]illion",
            spelling,
        )
    )
