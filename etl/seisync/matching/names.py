"""Takes an institution's name apart.

某市 | 某大学附属 | 青禾 | 第二 | 实验 | 中学 | 东校区 | 北门 | (建设中)
place   owner       core   ordinal descriptor kind  campus   part   status
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter

from seisync.layers.profile import MatchProfile
from seisync.matching.locators import Locators
from seisync.matching.places import DivisionName, gazetteer
from seisync.matching.text import NUMERALS, Endings, any_of, normalise, number, with_counts_in_digits
from seisync.matching.vocabulary import Vocabulary

_BRACKET = re.compile(r"\(([^()]*)(?:\)|$)")
_INNER_CAMPUS = re.compile(r"\(([^()]*[校院]区)\)(?=[^(])")
_PUNCTUATION = re.compile(r"[\W_]+")
_NUMERAL = re.compile(f"[{NUMERALS}]")
_ORDINAL = re.compile(f"第([{NUMERALS}]+)")
_LAST_NUMERAL = re.compile(f"(第)?([{NUMERALS}]+)号?$")
_LONG_NUMERAL = re.compile("[一二三四五六七八九]?十[一二三四五六七八九]?|[〇零一二三四五六七八九]{3,}")
# 八一 and 五四 are dates, not the 81st and the 54th.
_DATE = re.compile("[一二三四五六七八九]{2}")
_GATE = re.compile(f"(?:[东西南北正后侧前大校]{{1,3}}[{NUMERALS}]*号?|[{NUMERALS}A-Z]+号?)门口?$")
_AT_END = f"(?=$|{_GATE.pattern})"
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
# In the Xinjiang corps, 农八师 is now 第八师, and a regiment's number alone tells it from every other.
_FARMING_DIVISION = re.compile(f"农(?=[{NUMERALS}]+师)")
_DIVISION_OF_REGIMENT = re.compile(f"(?:(?:生产建设)?兵团)?第?[{NUMERALS}]+师(?=.{{0,5}}?[{NUMERALS}]团)")
# In 一中学生公寓 and 四中教学楼, the next character opens a word of its own after all.
_AFTER_ALL = "生|校区|学[楼区部]|[工师]|职工|育集团|代|堂|议"
_LEGAL_FORM = re.compile("(?:股份)?有限(?:责任)?公司")
_DASH = re.compile("(?<=[\u4e00-\u9fff]{2})[-—]+(?=.{2})")
_BARE_ZONE = re.compile("[东西南北中]{1,2}")


@dataclass(slots=True)
class Name:
    text: str
    """The whole name in normal form, with abbreviations written out and no locating suffix."""
    written: str = ""
    """The same with its abbreviations kept."""
    places: tuple[DivisionName, ...] = ()
    owner: str = ""
    town: str = ""
    core: str = ""
    ordinal: str = ""
    descriptors: frozenset[str] = frozenset()
    essentials: frozenset[str] = frozenset()
    """The descriptors that people do not leave out."""
    word: str = ""
    """The type word."""
    kind: str = ""
    branch: str = ""
    unit: str = ""
    """A faculty, or a college that carries its parent's name. The name alone does not say which."""
    campus: str = ""
    zone: str = ""
    """A corner of some premises (南区, 初中部), unless it lies far from the rest."""
    part: str = ""
    note: str = ""
    """A bracket that only says where it is, as in (滨河路)."""
    locator: str = ""
    """A map's locating suffix, as in (松柏大厦东北). No other field holds it."""
    status: str = ""
    own: str = ""
    """The institution's own words: no place, owner, bracket or part."""
    whole: str = ""
    """The name up to its type word."""
    others: tuple["Name", ...] = ()
    """Second and former names, from brackets."""
    former: bool = False

    @property
    def scope(self) -> DivisionName | None:
        return self.places[-1] if self.places else None


_Front = tuple[tuple[DivisionName, ...], str, str, str, str, frozenset[str], frozenset[str], str]
_front_of = attrgetter("places", "owner", "town", "core", "ordinal", "descriptors", "essentials", "own")


def is_gate(part: str) -> bool:
    return bool(_GATE.search(part))


class Parser:
    """Parses the names of one layer, each distinct name once."""

    def __init__(self, vocabulary: Vocabulary, profile: MatchProfile) -> None:
        self._words = vocabulary
        self.levels = frozenset(vocabulary.levels)
        self._places = gazetteer()
        self._parsed: dict[str, Name] = {}
        self._fronts: dict[tuple[str, int, str], _Front] = {}
        self._spellings = dict(
            zip(
                normalise(list(vocabulary.spellings)),
                normalise(list(vocabulary.spellings.values())),
                strict=True,
            )
        )
        self._spelling = re.compile(any_of(self._spellings))
        self.kinds = {word: kind for kind, words in vocabulary.types.items() for word in self.spell(words)}
        own = self.spell(profile.type_words)
        for word in own:
            # A word that only the layer knows is another word for its first type.
            self.kinds.setdefault(word, self.kinds.get(own[0], own[0]))
        self.kinds = {word: word for word in self.spell(profile.possible_words)} | self.kinds
        self._own = {self.kinds[word] for word in own}
        self._shared = set(self.spell(profile.possible_words))
        # 汉中学院 holds no 中学, and 街道办公室 no 街道办. One character, such as 站, counts only at the end.
        self._type = re.compile(
            f"{any_of(word for word in self.kinds if len(word) > 1)}(?!(?<=学)(?:院(?!区)|堂)|(?<=办)公)"
            + "".join(f"|{re.escape(word)}{_AT_END}" for word in self.kinds if len(word) == 1)
        )
        self.locators = Locators(word for word, kind in self.kinds.items() if kind in self._own)
        # 消防路, 公安县 and 技术开发区 are places.
        place = any_of((*vocabulary.not_after_type, "县", "开发"))
        self._sign = re.compile(f"{any_of(self.spell(profile.sign_words))}(?!{place}.)")
        # 中队 after 消防 is what 消防中队 is.
        self._unit_kinds = {
            unit: next(
                (kind for word, kind in self.kinds.items() if kind in self._own and word.endswith(unit)),
                self.kinds[own[0]],
            )
            for unit in self.spell(profile.unit_words if own else ())
        }
        self._unit = re.compile(
            any_of(unit for unit in self._unit_kinds if len(unit) > 1)
            + "".join(f"|{re.escape(unit)}{_AT_END}" for unit in self._unit_kinds if len(unit) == 1)
        )
        self._endings = Endings(endings := self.spell(profile.name_endings))
        self._has_free_names = bool(endings)
        self._types = Endings(self.kinds)
        self._locality = re.compile(any_of(vocabulary.not_after_type))
        self._outposts = Endings((*vocabulary.campuses, *vocabulary.branches))
        self._group = re.compile(any_of(vocabulary.groups))
        self._numbered = re.compile(
            f"(?<=[{NUMERALS}]){any_of(vocabulary.numbered)}"
            f"(?!{any_of((*vocabulary.not_after_numbered, *vocabulary.not_after_type))}(?!{_AFTER_ALL}))"
        )
        self._status_of = {word: status for status, words in vocabulary.statuses.items() for word in words}
        self._statuses = Endings(
            # A sight may well be called 某某旧址.
            word
            for word in self._status_of
            if len(word) > 1 and word not in (*own, *endings)
        )
        self._owner = re.compile(f".+{any_of(vocabulary.owners)}(?![街路村镇乡桥])")
        self._filler = re.compile(f"{any_of(vocabulary.fillers)}|附(?=[{NUMERALS}])")
        self._descriptors = Endings((*vocabulary.descriptors, *vocabulary.optional))
        self._town = re.compile(f"(..+?){any_of(vocabulary.towns)}")
        self._campus = re.compile(f"(.*?)({any_of(vocabulary.campuses)})")
        self._branch = re.compile(f"(.*?){any_of(vocabulary.branches)}(?!区)")
        self._division = re.compile(any_of(vocabulary.divisions))
        self._parts = Endings(vocabulary.parts)
        self._offices, self._trades = Endings(vocabulary.offices), Endings(vocabulary.trades)

    def spell(self, texts: Sequence[str]) -> list[str]:
        """Normal form, with variants and abbreviations written out."""
        return [self._write_out(text) for text in normalise(texts)]

    def parse(self, texts: Sequence[str]) -> list[Name]:
        fresh = [text for text in dict.fromkeys(texts) if text not in self._parsed]
        for text, written in zip(fresh, normalise(fresh), strict=True):
            self._parsed[text] = self._parse(written)
        return [self._parsed[text] for text in texts]

    def _write_out(self, text: str) -> str:
        return self._spelling.sub(lambda it: self._spellings[it[0]], text)

    def _parse(self, written: str) -> Name:
        written, locator = self.locators.split(written)
        text = self._write_out(written)
        name = Name(text, written, locator=locator)
        text = _INNER_CAMPUS.sub(r"\1", text) if "区)" in text else text
        brackets = _BRACKET.findall(text) if "(" in text else ()
        body = _BRACKET.sub("", text) if brackets else text
        inside = ""
        if not body.isalnum():
            body, inside = (_PUNCTUATION.sub("", it) for it in self._split_at_dash(body))
        if not body:
            body, brackets = _PUNCTUATION.sub("", text), ()
        if (status := self._statuses.of(body)) and body != status:
            name.status, body = self._status_of[status], body.removesuffix(status)
        # 原平 and 原阳 are places, so 原 means "former" only before a place or an ordinal.
        elif body.startswith("原") and self._is_former(body):
            name.status, body = "closed", body[1:]
        self._read_body(name, body)
        if inside:
            self._read_tail(name, inside)
        for bracket in brackets:
            self._read_bracket(name, _PUNCTUATION.sub("", bracket))
        return name

    def _split_at_dash(self, body: str) -> tuple[str, str]:
        """Maps write what lies in a park or a sight after a dash: 青禾园-听雨亭."""
        if not self._has_free_names or not (dash := _DASH.search(body)):
            return body, ""
        outer, inner = body[: dash.start()], body[dash.end() :]
        is_own = [self.kinds.get(self._types.of(it)) in self._own for it in (outer, inner)]
        return (body, "") if is_own == [False, True] else (outer, inner)

    def _is_former(self, body: str) -> bool:
        return not self._places.opens(body) and (body[1:2] == "第" or self._places.opens(body[1:]))

    def _read_body(self, name: Name, body: str) -> None:
        if _NUMERAL.search(body):
            body = _DIVISION_OF_REGIMENT.sub("", _FARMING_DIVISION.sub("第", body)) if "师" in body else body
            body = self._numbered.sub(lambda it: self._words.numbered[it[0]], body)
        body = self._group.sub("", body)
        head, owner_end = None, 0
        words = list(self._type.finditer(body))
        for found in words:
            if self._names_a_place(found, head, found is words[-1]):
                continue
            if head is not None:
                if self._stays_within(head, found):
                    continue
                if self.kinds[head[0]] not in self._words.landmarks:
                    owner_end = head.end()
            head = found
        kind = self.kinds[head[0]] if head else ""
        if self._unit_kinds and (unit := self._signed_unit(body, head, owner_end)):
            owner_end = head.end() if head and head.end() <= unit.start() else owner_end
            head, kind = unit, self._unit_kinds[unit[0]]
        elif head and kind not in self._own and len(self._endings.of(body[head.end() :])) > 1:
            # 某中学旧址 is a sight, and no longer a school.
            head, owner_end = None, 0
        if head is None:
            front, tail = self._split_untyped(body)
        else:
            front, tail = body[: head.start()], body[head.end() :]
            name.word, name.kind = head[0], kind
        # An institution's gates, buildings and campuses all open with the same words.
        if known := self._fronts.get(key := (front, owner_end, name.word)):
            name.places, name.owner, name.town, name.core, name.ordinal = known[:5]
            name.descriptors, name.essentials, name.own = known[5:]
        else:
            self._read_front(name, front, owner_end)
            self._fronts[key] = _front_of(name)
        name.whole = front + name.word
        # 某某小学部 and 某高中学校 have no part.
        if tail and not (tail in "部校" and name.word.endswith("学")):
            self._read_tail(name, _LEGAL_FORM.sub("", tail))

    def _signed_unit(self, body: str, head: re.Match[str] | None, owner_end: int) -> re.Match[str] | None:
        """The unit word that takes the place of the type word, as 中队 does in 某消防支队青禾中队."""
        *_, unit = None, *self._unit.finditer(body)
        if unit is None or (head and unit.start() < head.end() and unit.span() != head.span()):
            return None
        # A sign before the type word of another class is that one's: 公安医院青禾站.
        start = 0
        if head and self.kinds[head[0]] not in self._own:
            start = owner_end if head.span() == unit.span() else head.end()
        return unit if self._sign.search(body, start, unit.end()) else None

    def is_signed(self, name: Name) -> bool:
        """Whether the name holds a sign word, and no type word but a unit word."""
        return (not name.word or name.word in self._unit_kinds) and bool(self._sign.search(name.whole))

    def _names_a_place(self, found: re.Match[str], head: re.Match[str] | None, last: bool) -> bool:
        """Whether a type word is only an address, as in 学院路小学 and 某中学大学城校区."""
        body, kind = found.string, self.kinds[found[0]]
        if not self._locality.match(body, found.end()):
            return head is not None and kind in self._words.landmarks and bool(self._outposts.of(body))
        # In 某中学城南校区 and 某大学城市学院, 城 opens the next word.
        if kind in self._words.nesting and body.startswith("城市", found.end()):
            return False
        return head is not None or not last or not self._outposts.of(body)

    def _stays_within(self, head: re.Match[str], later: re.Match[str]) -> bool:
        """Whether a later type word names something inside the institution, not one that it owns."""
        outer, inner = self.kinds[head[0]], self.kinds[later[0]]
        if outer in self._words.final:
            return True
        if inner == "company":
            return later.start() == head.end()
        if outer == "company":
            return False
        if outer in self._words.nesting and (inner in self._words.nesting or later[0].endswith("学院")):
            return True
        if later[0] in self._words.parts:
            # To the stadium layer, 某大学体育场 is a stadium.
            stands_out = inner in self._own and outer not in self._own and later[0] not in self._shared
            return outer != "research institute" and not stands_out
        is_school = outer in self._words.nesting or outer in self._words.broader.get("school", ())
        if later.start() == head.end() and (inner == outer or (inner == "school" and is_school)):
            return True
        return bool(self._division.match(later.string, later.start()))

    def _split_untyped(self, body: str) -> tuple[str, str]:
        found = _GATE.search(body, 2)
        return (body[: found.start()], found[0]) if found else (body, "")

    def _read_front(self, name: Name, front: str, owner_end: int) -> None:
        name.places, rest = self._places.split(front)
        if name.places and front[-2:] == rest * 2:
            # 某县县医院.
            rest = ""
        owner_end = max(0, owner_end - (len(front) - len(rest)))
        if owner := self._owner.match(rest):
            owner_end = max(owner_end, owner.end())
        if owner_end:
            owner_text, rest = rest[:owner_end], self._filler.sub("", rest[owner_end:])
            # In 某市大学附属中学 the place belongs to the university's name.
            name.owner = (name.places[-1].short if name.places else "") + _LEGAL_FORM.sub("", owner_text)
            name.owner = self._filler.sub("", name.owner).removesuffix("公司").removesuffix("集团")
            inner, rest = self._places.split(rest)
            name.places = inner or name.places
        elif (filler := self._filler.search(rest)) and filler[0].startswith("附") and filler.start():
            name.owner = (name.places[-1].short if name.places else "") + rest[: filler.start()]
            rest = rest[filler.end() :]
        else:
            rest = self._filler.sub("", rest)
        name.own = rest + name.word
        self._read_core(name, rest)
        if name.kind in self._words.nesting and name.core and name.places and not name.owner:
            # 某省传媒学院 and 某市传媒学院 are two colleges: here the place is part of the name.
            name.core = name.places[-1].short + name.core

    def _read_core(self, name: Name, text: str) -> None:
        descriptors: list[str] = []
        ordinals: list[str] = []
        while text:
            if (word := self._descriptors.of(text)) and not self._cuts_a_core(text, word):
                descriptors.append(word)
                text = text[: -len(word)]
            elif not ordinals and (found := _LAST_NUMERAL.search(text)) and self._is_ordinal(found, name):
                ordinals.append(number(found[2]))
                text = text[: found.start()]
            else:
                break
        if "第" in text:
            ordinals += map(number, _ORDINAL.findall(text))
            text = _ORDINAL.sub("", text)
        while town := self._town.match(text):
            if town.end() == len(text):
                text = town[1]
                break
            if len(text) - town.end() < 2:
                break
            name.town, text = town[1], text[town.end() :]
        name.core = _LONG_NUMERAL.sub(lambda it: number(it[0]), with_counts_in_digits(text))
        name.ordinal = "-".join(ordinals)
        if descriptors:
            name.descriptors = frozenset(descriptors)
            name.essentials = name.descriptors.difference(self._words.optional)

    @staticmethod
    def _cuts_a_core(text: str, word: str) -> bool:
        """A core has two characters or more, so the 科 of 华科 is no descriptor."""
        return len(word) == 1 and len(text) == 2 and not _LAST_NUMERAL.match(text[0])

    @staticmethod
    def _is_ordinal(found: re.Match[str], name: Name) -> bool:
        return bool(found[1]) or (bool(name.word) and not _DATE.fullmatch(found[2]))

    def _read_tail(self, name: Name, tail: str) -> None:
        """Read what follows the type word: a branch, a campus, a zone, then a unit or a part."""
        if division := self._division.search(tail):
            name.kind = self._words.divisions[division[0]] or name.kind
            name.zone += division[0]
            tail = tail.replace(division[0], "", 1)
        campus = self._campus.match(tail)
        branch = self._branch.match(tail)
        if branch and not name.campus and not (campus and campus.end() < branch.end()):
            label = _ORDINAL.sub(r"\1", branch[1])
            name.branch = (number(label) if _LAST_NUMERAL.fullmatch(label) else self._label(label)) + "分"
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
        if self.kinds.get(tail[-2:]) in self._words.nesting and not name.campus and not name.zone:
            # A college named after a town is an outpost there, never a faculty.
            if self._places.knows(tail[:-2]):
                name.branch = self._label(tail[:-2]) + "分"
            else:
                name.unit = tail
        elif tail:
            name.part = tail

    def _read_campus(self, name: Name, found: re.Match[str]) -> None:
        label = self._label(_ORDINAL.sub(r"\1", found[1]))
        if _BARE_ZONE.fullmatch(label):
            name.zone += label
        elif label:
            name.campus = number(label) if _LAST_NUMERAL.fullmatch(label) else label

    def _label(self, text: str) -> str:
        places, rest = self._places.split(text)
        return (places[-1].short if places else "") + rest

    def _read_bracket(self, name: Name, text: str) -> None:
        if text in self._status_of or text == "原":
            name.status = self._status_of.get(text, "closed")
        elif any(it.fullmatch(text) for it in (_GATE, _BUILDING, _DEPARTMENT, _ENTRANCE)):
            name.part = text
        elif self.kinds.get(word := self._types.of(text)) in self._words.labels:
            name.word, name.kind = word, self.kinds[word]
        elif self._is_tail(text):
            # 某大学某地(师范分校) is one label, cut in two.
            if name.part and not self.is_known_part(name.part):
                text, name.part = name.part + text, ""
            self._read_tail(name, text)
        elif name.kind in self._words.nesting and self._places.knows(text):
            name.campus = self._label(text)
        elif other := self._second_name(name, text):
            name.others += (other,)
        else:
            name.note = text

    def is_known_part(self, part: str) -> bool:
        return bool(self._parts.of(part)) or is_gate(part)

    def is_office(self, part: str) -> bool:
        """Whether a tail names a body or a shop that may stand anywhere, and so shows no premises."""
        return bool(self._offices.of(part) or (self._trades.of(part) and not self.is_known_part(part)))

    def _is_tail(self, text: str) -> bool:
        """Whether a bracket holds a campus, branch or zone, perhaps with its gate, and not a whole name."""
        text = _GATE.sub("", text)
        ends_so = self._outposts.of(_LAST_ZONE.sub("", text)) or self._outposts.of(text)
        if not (ends_so or _ZONE.fullmatch(text) or self._division.search(text)):
            return False
        spelt = self._division.sub("", self._numbered.sub(lambda it: self._words.numbered[it[0]], text))
        return not self._branch.match(text) or not self._type.search(spelt)

    def _second_name(self, name: Name, text: str) -> Name | None:
        other = Name(text)
        other.former = text.startswith("原") and not self._places.opens(text)
        self._read_body(other, re.sub("^原名?", "", text) if other.former else text)
        if not other.kind or other.part or not (other.core or other.ordinal or other.owner or other.places):
            return None
        other.places = other.places or name.places
        return other
