"""The suffix with which a map says where a place is, as in 青禾小学(松柏大厦东北)."""

import re
from collections.abc import Iterable

from seisync.matching.coded import Coded
from seisync.matching.scanning import END, Joined, Scanner
from seisync.matching.text import any_of

_COMPASS = "(?:[东西][南北]|[东西南北])"
_PACES = f"[正往向]?{_COMPASS}(?:侧|方向|行)?约?[0-9]+米处?"
_PLAIN = f"(?:{_PACES}|{_COMPASS}[侧邻]|[斜正]?对面|对过|附近|旁边|隔壁)"
# The landmark has three characters or more, so (城北) and (太原南) stay.
_BRACKETED = re.compile(
    f"\\s*[(（](?:[^()（）]|[(（][^()（）]*[)）]){{3,}}?(?:(?<![东西南北]){_COMPASS}|旁|[院区园场厦校司]内)[)）]$"
    f"|\\s*[(（][^()（）]*{_PLAIN}[)）]$"
)
# One side of a campus or of a motorway service area has a name of its own.
_SIDE = re.compile(f"(?:[校院]区|服务区|停车区){_COMPASS}侧?[)）]$|[(（]{_COMPASS}侧[)）]$")
_ENDINGS = tuple(last + bracket for last in "东西南北侧邻面过近边壁米处旁内" for bracket in ("", ")", "）"))
MAY_LOCATE = f"{any_of(_ENDINGS)}$"
"""A quick test for whole columns. A name that fails it has no locating suffix."""
_SCANNER = Scanner(it + END for it in _ENDINGS)


class Locators:
    """Cuts locating suffixes. Outside brackets they count only straight after one of `type_words`."""

    def __init__(self, type_words: Iterable[str]) -> None:
        words = any_of(word for word in type_words if len(word) > 1)
        self._unbracketed = re.compile(f".{words}((?:{_PLAIN}|{_COMPASS}))$")

    def cut_from(self, texts: list[str], joined: Joined) -> Coded[str]:
        """Take the suffixes off `texts`, and return them."""
        suffixes = []
        for row in (rows := _SCANNER.rows(joined)):
            texts[row], suffix = self.split(texts[row])
            suffixes.append(suffix)
        return Coded.filled("", len(texts)).with_cells(rows, suffixes)

    def split(self, text: str) -> tuple[str, str]:
        """The name as it is written, and its suffix, which is empty if there is none."""
        if not text.endswith(_ENDINGS):
            return text, ""
        if (found := _BRACKETED.search(text, 1)) and not _SIDE.search(text):
            return text[: found.start()], found[0].strip()
        if found := self._unbracketed.search(text):
            return text[: found.start(1)], found[1]
        return text, ""
