"""Headers that are in no list: a known word with qualifiers (核定床位数), or one cut to ten bytes (医院地).

Such a header is only a guess, so the column's values must bear it out, and a listed header always wins.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import pandas as pd

from seisync.columns import contains, is_like, starts_like
from seisync.layers import Field, Layer
from seisync.layers.units import Unit
from seisync.reading.cells.captions import parse_header, parse_unit
from seisync.reading.cells.free_text import plain, spellings
from seisync.reading.cells.text import narrow, without_placeholders
from seisync.reading.headers import KNOWN_WORDS, PARTS, Stacks, is_a_share, is_anothers, normalise

_SAMPLE_ROWS = 200
_DBF_BYTES = 10
_NUMBER = r"(约|近|大约|[≈~<>≤≥])?\s*[-+]?[0-9][0-9,. ]*([eE][-+]?[0-9]+)?[^0-9%号路街]{0,6}"
# The share of a column's cells that must look so, and how. These say more than a header does.
_LOOKS = {
    "address": (0.6, "(?s).*[\u3400-\u9fff].*[路街道巷号號村镇鎮乡鄉区區县縣市旗弄楼樓院园園].*"),
    "tel": (0.6, r"(?s)\D{0,8}[0-9][-0-9 ()]{5,}[0-9].*|1[0-9]{2,4}|9[56][0-9]{3}"),
    "county_code": (0.8, r"[1-8][0-9]{5}([0-9]{3}){0,2}(\.0+)?"),
    "district": (0.6, "[\u3400-\u9fff]{1,15}[区县市旗區縣]"),
    "register_id": (0.8, "[0-9]{10}|[0-9A-Y]{18}"),
    "lon": (0.8, r"(7[3-9]|[89][0-9]|1[0-3][0-9])[.°度].*"),
    "lat": (0.8, r"(1[89]|[2-4][0-9]|5[0-3])[.°度].*"),
}
_AMONG = r"^\s*其\s*中[:：\s]*"
# Pairs of characters that the labels of unlike fields share.
_EMPTY_PAIRS = (
    "人数",
    "数量",
    "人口",
    "最大",
    "最高",
    "设计",
    "平均",
    "上限",
    "下限",
    "常年",
    "单位",
    "总数",
    "以上",
)
_NO_AMOUNT = "((?<![速概生])率|费用?|时间|日期|年份|编号|代码|编码|等级)$"
_SELF_EVIDENT = ("address", "tel", "county_code")


class Likeness(IntEnum):
    """How surely a header means a field, surest first."""

    SAME = 0
    """核定床位数, 采样点地址"""
    NEAR = 1
    """实有床位: taken where there is nothing surer."""
    DOUBTFUL = 2
    """ICU床位: never taken, but pointed out."""


def _filled(cells: pd.Series) -> pd.Series:
    return without_placeholders(narrow(cells.dropna().head(_SAMPLE_ROWS))).dropna()


def holds(field: str, cells: pd.Series) -> bool:
    """Whether the cells look like those of a field that every place has, such as `address`."""
    share, look = _LOOKS[field]
    return bool(is_like(_filled(cells), look).mean() >= share)


def _fits(name: str, field: Field | None, cells: pd.Series) -> bool:
    if name in _LOOKS:
        return holds(name, cells)
    cells = _filled(cells)
    if cells.empty:
        return False
    if field and field.codes:
        known = spellings(field)
        return all(plain(text) in known for text in cells.unique())
    if field and field.type == "date":
        return bool(starts_like(cells, "(19|20)[0-9]{2}[-/.年0-9]").mean() >= 0.8)
    if field and field.type != "text":
        return bool(is_like(cells, _NUMBER).mean() >= 0.8)
    return name != "name" or bool(contains(cells, r"[^\W\d]").mean() >= 0.8)


def _words_of(name: str, field: Field | None) -> list[str]:
    """Without those that bring a unit of their own, which a guess would lose."""
    own = [name, field.label_zh, *(h for h in field.headers if "(" not in h)] if field else []
    words = [*KNOWN_WORDS.get(name, ()), *map(normalise, own)]
    if field and field.type == "integer":
        words += [re.sub("(?<=..)(人数|数量|数)$", "", word) for word in words]
    return [word for word in dict.fromkeys(words) if len(word) > (2 if word.isascii() else 1)]


def _pairs(texts: Iterable[str]) -> set[str]:
    pairs = {pair for text in texts for pair in re.findall("(?=([\u3400-\u9fff]{2}))", normalise(text))}
    return pairs.difference(_EMPTY_PAIRS)


def _unit_in(header: str) -> Unit | None:
    """Also the ha of area_ha, which is a unit only if it suits the field."""
    suffix = re.search("_([a-z]{1,2})$", header.casefold())
    return parse_header(header).unit or (parse_unit(suffix[1]) if suffix else None)


def _suits(header: str, field: Field | None) -> bool:
    """Whether the header has a unit of the field's quantity."""
    ours, theirs = field and parse_header(field.label_zh).unit, _unit_in(header)
    return bool(ours and theirs and ours.base == theirs.base)


def _cut_stems(headers: Collection[str]) -> dict[str, str]:
    """What is left of each name that dBase may have cut, without the number that keeps it unique."""
    stems: dict[str, str] = {}
    for encoding, width in (("gb18030", 2), ("utf-8", 3)):
        names = {header: re.sub("#[0-9]+$", "", header).rstrip("\ufffd?") for header in headers}
        sizes = {header: len(name.encode(encoding, "replace")) for header, name in names.items()}
        if max(sizes.values(), default=0) <= _DBF_BYTES:
            stems |= {
                header: re.sub("[\ufffd?]*(_[0-9]{1,2})?$", "", names[header])
                for header, size in sizes.items()
                if size + (0 if header.isascii() else width - 1) >= _DBF_BYTES
            }
    return stems


@dataclass(frozen=True)
class Guesser:
    """Judges the columns of one table that no listed header has claimed."""

    layer: Layer | None
    headers: Sequence[str]
    """All of the table's."""
    cells: Callable[[str], pd.Series]
    name_header: str | None
    stacks: Stacks

    def likenesses(self, fields: Collection[str], free: Sequence[str]) -> list[tuple[Likeness, str, str]]:
        """Each field and column that resemble one another, surest first."""
        wordings = {header: self._wordings(header) for header in free}
        # Someone else's telephone is worth pointing out, and so is any column of a list of contacts.
        lists_people = self.layer is not None and "mobile" in self.layer.fields and bool(self.layer.key)
        found = []
        for name in fields:
            field = self.layer.fields.get(name) if self.layer else None
            words = _words_of(name, field)
            for header, (whole, stem) in wordings.items():
                texts = [*whole, *([normalise(header.rpartition("_")[0])] if _suits(header, field) else [])]
                judged = [it for text in texts for word in words for it in self._judge(name, text, word)]
                for text, is_slight in self._completions(name, stem, words) if stem else ():
                    likely = (it for word in words for it in self._judge(name, text, word))
                    judged += [it for it in likely if it < Likeness.DOUBTFUL or not is_slight]
                if not judged:
                    continue
                if is_anothers(header, self.stacks) and name != "tel" and not lists_people:
                    continue
                if field and field.type in ("integer", "real") and is_a_share(header, self.stacks):
                    if not self._is_whole_part(header, words):
                        continue
                    judged = [Likeness.NEAR]
                if _fits(name, field, self.cells(header)):
                    # The unit in a bracket that was cut may have been any.
                    unit_is_lost = field and field.unit and re.search("[(（][^)）]*$", header)
                    found.append((Likeness.DOUBTFUL if unit_is_lost else min(judged), name, header))
        return sorted(found)

    def _is_whole_part(self, header: str, words: Sequence[str]) -> bool:
        """其中：专任教师 is a part of the staff, but all of the teachers. 其中：人数 could be any part."""
        bare = re.sub(_AMONG, "", header)
        above = [re.sub(_AMONG, "", text) for text in self.stacks.get(header, ())]
        is_named = normalise(bare) in words and len(normalise(bare)) > 3
        return is_named and not is_a_share(bare, {bare: above})

    def resemblances(self, fields: Collection[str], free: Sequence[str]) -> list[tuple[str, str]]:
        """For each column of numbers, the field that shares its unit or a telling pair of characters."""
        if self.layer is None:
            return []
        numeric = {name: f for name, f in self.layer.fields.items() if f.type in ("integer", "real")}
        pairs = {name: _pairs([field.label_zh, *field.headers]) for name, field in numeric.items()}
        # The figures of a table of statistics share their units and half their words, which so tell nothing.
        has_totals = self.layer.kind.has_totals
        if has_totals:
            pairs = {
                name: own.difference(*(pairs[other] for other in pairs if other != name))
                for name, own in pairs.items()
            }
        found = []
        for header in free:
            texts = [header, *self.stacks.get(header, ())]
            if is_anothers(header, self.stacks) or is_a_share(header, self.stacks):
                continue
            if re.search(_NO_AMOUNT, normalise(header)):
                continue
            has_unit = any(unit.base for text in texts if (unit := parse_header(text).unit))
            merits = {}
            for name in (name for name in fields if name in numeric):
                suits = any(_suits(text, numeric[name]) for text in texts)
                shared = len(pairs[name] & _pairs(texts))
                is_foreign = has_unit and not suits and parse_header(numeric[name].label_zh).unit
                if (shared and not is_foreign) or (suits and not has_totals):
                    merits[name] = shared
            if merits and _fits(
                best := max(merits, key=merits.__getitem__), numeric[best], self.cells(header)
            ):
                found.append((best, header))
        return found

    def _wordings(self, header: str) -> tuple[list[str], str | None]:
        """The ways to read a header, and its stem if it may have been cut."""
        above = [text for text in self.stacks.get(header, ()) if normalise(text) != normalise(header)]
        stem = self._stems.get(header)
        # A saved answer of a map service has paths for headers: ad_info.adcode.
        leaf = header.rpartition(".")[2] if re.fullmatch(r"(\w*(info|ext)\.)+\w+", header) else header
        own = [leaf, parse_header(header).stem, re.sub("[(（][^)）]*$", "", header)]
        whole = [normalise(text) for text in own] + [normalise(text) + normalise(header) for text in above]
        return list(dict.fromkeys(whole)), stem and normalise(stem)

    def _completions(self, name: str, stem: str, words: Sequence[str]) -> Iterator[tuple[str, bool]]:
        """What a cut header may have been, and whether only one character says so."""
        for word in words:
            least = 4 if word.isascii() else 1
            overlaps = (n for n in range(least, len(word) + 1) if stem.endswith(word[:n]))
            yield from ((stem + word[n:], n == 1) for n in overlaps)
        # 接诊点名称 and 接诊点地址 become 接诊点 and 接诊_1, which only their values tell apart.
        if name in _SELF_EVIDENT and self._subject.startswith(stem):
            yield words[0], False

    def _judge(self, name: str, text: str, word: str) -> Iterator[Likeness]:
        before, found, after = text.rpartition(word)
        if not found:
            return
        if name == "name":
            yield from [] if after else [Likeness.SAME if self._is_subject(before) else Likeness.DOUBTFUL]
            return
        for likeness, neutral in ((Likeness.SAME, self._same), (Likeness.NEAR, self._near)):
            if neutral.fullmatch(after.removesuffix("名称")) and any(
                neutral.fullmatch(before[at:]) and self._is_subject(before[:at])
                for at in range(len(before) + 1)
            ):
                yield likeness
                return
        if self._near.fullmatch(after) and (len(word) > 4 or not word.isascii()):
            yield Likeness.DOUBTFUL

    _same = re.compile(f"{PARTS['same']}*")
    _near = re.compile(f"({PARTS['same']}|{PARTS['near']})*")

    @cached_property
    def _subject(self) -> str:
        """What the table calls its rows: 采样点, if their names stand under 采样点名称."""
        return re.sub("(名称?|全称|name)$", "", normalise(self.name_header or ""))

    def _is_subject(self, text: str) -> bool:
        """Whether a qualifier names the row's own place, and not another that the row mentions."""
        if not text or (len(text) > 1 and text in self._subject):
            return True
        if self.name_header and f"{text}名称" in self._other_headers:
            return False
        if re.fullmatch(PARTS["kind"], text) or text in self._class_words:
            return True
        has_own_noun = self._subject and not re.fullmatch(f".*{PARTS['kind']}", self._subject)
        return not has_own_noun and bool(re.fullmatch(f".{{0,8}}{PARTS['place']}", text))

    @cached_property
    def _stems(self) -> dict[str, str]:
        return _cut_stems(self.headers)

    @cached_property
    def _other_headers(self) -> set[str]:
        return {normalise(header) for header in self.headers if header != self.name_header}

    @cached_property
    def _class_words(self) -> set[str]:
        if self.layer is None:
            return set()
        named = (re.sub("名称$", "", header) for header in self.layer.fields["name"].headers)
        return set(map(normalise, (self.layer.name, self.layer.label_zh, *named)))

    def name_column(self, free: Sequence[str]) -> str | None:
        """The one column that is headed by what its rows are (采样点), or by a name that was cut."""
        cut = [header for likeness, _, header in self.likenesses(["name"], free) if likeness is Likeness.SAME]
        bare = [
            header
            for header in free
            if (self._is_subject(re.sub("(名|全称)$", "", normalise(header))) or self._is_cut_name(header))
            and not is_anothers(header, self.stacks)
            and _fits("name", None, cells := self.cells(header))
            and _filled(cells).nunique() > 0.8 * len(_filled(cells))
        ]
        found = list(dict.fromkeys(cut + bare))
        return found[0] if len(found) == 1 else None

    def _is_cut_name(self, header: str) -> bool:
        """医疗卫生机 has lost the word that mattered, but its cells end as the layer's places do."""
        if self.layer is None or header not in self._stems:
            return False
        return bool(
            _filled(self.cells(header)).str.endswith(tuple(self.layer.matching.type_words)).mean() > 0.5
        )


def guessable_fields(layer: Layer | None) -> list[str]:
    """Ids and types are never guessed: they decide which rows are one, and which are read."""
    own = [name for name, field in (layer.fields if layer else {}).items() if not field.derived]
    core = _LOOKS if layer is None or layer.kind.reader == "places" else ()
    return [name for name in dict.fromkeys([*core, *own]) if name not in ("name", "category")]


def clear_choices(likenesses: Sequence[tuple[Likeness, str, str]]) -> Mapping[str, str]:
    """Field -> column, where neither has an equal rival."""
    chosen: dict[str, str] = {}
    for likeness, field, header in likenesses:
        rivals = [it for it in likenesses if it[0] <= likeness and (it[1] == field or it[2] == header)]
        if likeness < Likeness.DOUBTFUL and len(rivals) == 1:
            chosen[field] = header
    return chosen
