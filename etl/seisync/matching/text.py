"""One spelling for text that people write in many ways."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache

import numpy as np

from seisync.characters import simplified
from seisync.matching.coded import Bools, Coded
from seisync.matching.scanning import Joined, Scanner, rewrite

NUMERALS = "0-9〇零一二三四五六七八九十百"
NUMERAL_CHARACTERS = NUMERALS.replace("0-9", "0123456789")

_UNITS = ("团", "连", "村", "大队", "分场", "矿", "厂")
_COUNT = re.compile(f"第?([{NUMERALS}]+)({'|'.join(_UNITS)})")
_COUNTED = Scanner(numeral + unit for numeral in NUMERAL_CHARACTERS for unit in _UNITS)
_REGULAR = re.compile("(D?)十(D?)|(D)百(?:[零〇](D)|(D)十(D?))?".replace("D", "[一二三四五六七八九]"))
_MANY = 30
_DIGITS = str.maketrans("〇零一二三四五六七八九", "00123456789")
_BRACKETS = str.maketrans("【〔[{】〕]}", "(((())))")
_LETTER_FOR_ZERO = re.compile("(?<=[一二三四五六七八九])O(?![A-Z])")


def normalise(texts: Sequence[str]) -> list[str]:
    """Half-width, upper-case, simplified text with round brackets and no white space."""
    normal = list(texts)
    if len(normal) < _MANY:
        return list(map(_normal, normal))
    joined = Joined(normal)
    is_odd = _odd_points().take(joined.points, mode="clip")
    rewrite(normal, np.flatnonzero(joined.before_first(is_odd) < joined.lengths).tolist(), _normal)
    return normal


def _normal(text: str) -> str:
    if _normal_characters().issuperset(text):
        return text
    return _LETTER_FOR_ZERO.sub("〇", simplified(_plain(text)))


@cache
def _odd_points() -> Bools:
    """For each code point up to the last normal character and one more, whether it is not normal."""
    normal = list(map(ord, _normal_characters()))
    is_odd = np.ones(max(normal) + 2, dtype=bool)
    is_odd[normal] = False
    return is_odd


@cache
def _normal_characters() -> frozenset[str]:
    """The Chinese characters of GB 2312, which are all simplified, with digits and round brackets."""
    codes = (bytes((row, cell)) for row in range(0xB0, 0xF8) for cell in range(0xA1, 0xFF))
    return frozenset("0123456789()").union(*(code.decode("gb2312", "ignore") for code in codes))


def _plain(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", text).upper().split()).translate(_BRACKETS)


@lru_cache(maxsize=4096)
def number(numeral: str) -> str:
    """Digits for a numeral in either script: 一〇一, 一百零一 and 101 all give 101."""
    if "十" not in numeral and "百" not in numeral:
        return numeral.translate(_DIGITS).lstrip("0") or "0"
    if found := _REGULAR.fullmatch(numeral):
        if hundreds := found[3]:
            return (hundreds + (found[5] or "0") + (found[4] or found[6] or "0")).translate(_DIGITS)
        return ((found[1] or "1") + (found[2] or "0")).translate(_DIGITS)
    # It takes as long to import as 30,000 names do to parse, so it is left the odd forms, such as 一百五.
    import cn2an

    try:
        return str(int(cn2an.cn2an(numeral.replace("〇", "零"), "smart")))
    except (ValueError, KeyError, IndexError):
        return numeral


def with_counts_in_digits(text: str) -> str:
    """一四三团 and 第143团 both give 143团."""
    return _COUNT.sub(lambda it: number(it[1]) + it[2], text)


@lru_cache(maxsize=65536)
def counts_in(text: str) -> dict[str, str]:
    """The number of each regiment, village, mine or farm in a name, by its word."""
    return {unit: number(numeral) for numeral, unit in _COUNT.findall(text)}


def may_hold_counts(texts: Coded[str]) -> Bools:
    """The rows in which `counts_in` may find something."""
    used = texts.used()
    found = np.zeros(len(used.values), dtype=bool)
    found[_COUNTED.rows(used.values.tolist())] = True
    return found[used.codes]


def any_of(words: Iterable[str]) -> str:
    """A pattern for the longest of `words` that fits. With no words it never matches."""
    ordered = sorted(set(words), key=lambda word: (-len(word), word))
    return "(?:" + ("|".join(map(re.escape, ordered)) or "(?!)") + ")"


class Endings:
    """Finds the longest of some words at the end of a text."""

    def __init__(self, words: Iterable[str]) -> None:
        self._by_last: dict[str, list[str]] = {}
        for word in sorted(set(words), key=len, reverse=True):
            self._by_last.setdefault(word[-1], []).append(word)

    def of(self, text: str) -> str:
        for word in self._by_last.get(text[-1:], ()):
            if text.endswith(word):
                return word
        return ""
