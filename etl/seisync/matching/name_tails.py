"""Reads what follows a name's type word: its branch, campus, zone, unit, part and brackets."""

import re
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, NamedTuple

from seisync.matching.coded import Coded, applied, unzipped
from seisync.matching.name_fronts import LAST_NUMERAL, LEGAL_FORM, ORDINAL
from seisync.matching.name_types import GATE, Heads, TypeWords
from seisync.matching.places import gazetteer
from seisync.matching.text import NUMERALS, Endings, any_of, number
from seisync.matching.vocabulary import Vocabulary

_BUILDING = re.compile(
    f"(?:.{{0,2}}[{NUMERALS}A-Z]+号?[楼栋幢座]|(?:教学|门诊|住院|急诊|综合|办公|实验|宿舍|行政)大?[楼部]?)$"
)
_ZONE = re.compile(
    f"(?:[东西南北中新老]{{1,2}}[区院校园部]|[{NUMERALS}A-Z][区期部]|(?:[高低](?:年级)?|高复)部)"
)
_LAST_ZONE = re.compile(f"(?<=区)(?:{_ZONE.pattern}|[{NUMERALS}A-Z]+号?[楼栋幢座])$")
# 某医院青禾东院, 某中学青禾二部, 某中学青禾路.
_ANNEX = re.compile("(..+?)(?:[东西南北新][院校]|[一二三]部|(?<=[路街])|(?<=大道))")
_ENTRANCE = re.compile(".*(?:[进出]站口|候车[室厅])|[东西南北]{1,2}[出入]{1,2}口")
_DEPARTMENT = re.compile("..+科|.*(?:门诊部?|诊所)")
_PART = re.compile("|".join(it.pattern for it in (GATE, _BUILDING, _DEPARTMENT, _ENTRANCE)))
_BARE_ZONE = re.compile("[东西南北中]{1,2}")


class Extras(NamedTuple):
    """What was taken off a name to leave its body."""

    inside: str = ""
    """What follows a dash."""
    brackets: tuple[str, ...] = ()


@dataclass(slots=True)
class _Ending:
    word: str
    kind: str
    status: str
    branch: str = ""
    unit: str = ""
    campus: str = ""
    zone: str = ""
    part: str = ""
    asides: tuple[str, ...] = ()
    """The brackets that are second names or notes."""


_FIELDS = ("word", "kind", "status", "branch", "unit", "campus", "zone", "part", "asides")
_cells = attrgetter(*_FIELDS)


def is_gate(part: str) -> bool:
    return bool(GATE.search(part))


class Tails:
    def __init__(self, vocabulary: Vocabulary, types: TypeWords) -> None:
        self._words, self._types = vocabulary, types
        self.status_of = {word: status for status, words in vocabulary.statuses.items() for word in words}
        self._campus = re.compile(f"(.*?)({any_of(vocabulary.campuses)})")
        self._branch = re.compile(f"(.*?){any_of(vocabulary.branches)}(?!区)")
        self._parts = Endings(vocabulary.parts)
        self._offices, self._trades = Endings(vocabulary.offices), Endings(vocabulary.trades)

    def read(self, heads: Heads, status: Coded[str], extras: Coded[Extras]) -> dict[str, Coded[Any]]:
        endings = applied(self._read, heads.word, heads.kind, status, heads.tail, extras)
        return dict(zip(_FIELDS, unzipped(endings, len(_FIELDS)), strict=True))

    def _read(self, word: str, kind: str, status: str, tail: str, extras: Extras) -> tuple[Any, ...]:
        name = _Ending(word, kind, status)
        # 某某小学部 and 某高中学校 have no part.
        if tail and not (tail in "部校" and word.endswith("学")):
            self._read_tail(name, LEGAL_FORM.sub("", tail))
        if extras.inside:
            self._read_tail(name, extras.inside)
        for bracket in extras.brackets:
            self._read_bracket(name, bracket)
        return _cells(name)

    def _read_tail(self, name: _Ending, tail: str) -> None:
        """Read what follows the type word: a branch, a campus, a zone, then a unit or a part."""
        if division := self._types.division.search(tail):
            name.kind = self._words.divisions[division[0]] or name.kind
            name.zone += division[0]
            tail = tail.replace(division[0], "", 1)
        campus = self._campus.match(tail)
        branch = self._branch.match(tail)
        if branch and not name.campus and not (campus and campus.end() < branch.end()):
            label = ORDINAL.sub(r"\1", branch[1])
            name.branch = (number(label) if LAST_NUMERAL.fullmatch(label) else self._label(label)) + "分"
            tail = tail[branch.end() :]
            campus = self._campus.match(tail)
        if campus:
            self._read_campus(name, campus)
            tail = tail[campus.end() :]
        elif (annex := _ANNEX.fullmatch(tail)) and not _ZONE.match(tail):
            name.campus, tail = self._label(annex[1]), ""
        elif len(tail) > 2 and name.kind == "kindergarten" and tail.endswith("园"):
            name.campus, tail = self._label(tail[:-1]), ""
        if zone := _ZONE.match(tail):
            name.zone += zone[0][:-1]
            tail = tail[zone.end() :]
        if self._types.kinds.get(tail[-2:]) in self._words.nesting and not name.campus and not name.zone:
            # A college named after a town is an outpost there, never a faculty.
            if gazetteer().knows(tail[:-2]):
                name.branch = self._label(tail[:-2]) + "分"
            else:
                name.unit = tail
        elif tail:
            name.part = tail

    def _read_campus(self, name: _Ending, found: re.Match[str]) -> None:
        label = self._label(ORDINAL.sub(r"\1", found[1]))
        if _BARE_ZONE.fullmatch(label):
            name.zone += label
        elif label:
            name.campus = number(label) if LAST_NUMERAL.fullmatch(label) else label

    def _label(self, text: str) -> str:
        places, rest = gazetteer().split(text)
        return (places[-1].short if places else "") + rest

    def _read_bracket(self, name: _Ending, text: str) -> None:
        if text in self.status_of or text == "原":
            name.status = self.status_of.get(text, "closed")
        elif _PART.fullmatch(text):
            name.part = text
        elif self._types.kinds.get(word := self._types.at_end.of(text)) in self._words.labels:
            name.word, name.kind = word, self._types.kinds[word]
        elif self._is_tail(text):
            # 某大学某地(师范分校) is one label, cut in two.
            if name.part and not self.is_known_part(name.part):
                text, name.part = name.part + text, ""
            self._read_tail(name, text)
        elif name.kind in self._words.nesting and gazetteer().knows(text):
            name.campus = self._label(text)
        else:
            name.asides += (text,)

    def is_known_part(self, part: str) -> bool:
        return bool(self._parts.of(part)) or is_gate(part)

    def is_office(self, part: str) -> bool:
        """Whether a tail names a body or a shop that may stand anywhere, and so shows no premises."""
        return bool(self._offices.of(part) or (self._trades.of(part) and not self.is_known_part(part)))

    def _is_tail(self, text: str) -> bool:
        """Whether a bracket holds a campus, branch or zone, perhaps with its gate, and not a whole name."""
        text = GATE.sub("", text)
        ends_so = self._types.outposts.of(_LAST_ZONE.sub("", text)) or self._types.outposts.of(text)
        if not (ends_so or _ZONE.fullmatch(text) or self._types.division.search(text)):
            return False
        spelt = self._types.division.sub("", self._types.unabbreviated(text))
        return not self._branch.match(text) or not self._types.pattern.search(spelt)
