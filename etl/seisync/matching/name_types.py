"""The type words of one layer, and which of those in a name says what the institution is."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seisync.layers.profile import MatchProfile
from seisync.matching.coded import Coded, Ints, unzipped
from seisync.matching.scanning import END, Joined, Scanner, heads_of, rests_of, rewrite
from seisync.matching.text import NUMERAL_CHARACTERS, NUMERALS, Endings, any_of, normalise
from seisync.matching.vocabulary import Vocabulary

GATE = re.compile(f"(?:[东西南北正后侧前大校]{{1,3}}[{NUMERALS}]*号?|[{NUMERALS}A-Z]+号?)门口?$")
_AT_END = f"(?=$|{GATE.pattern})"
_GATE_ENDS = Scanner(("门" + END, "门口" + END))
# In the Xinjiang corps, 农八师 is now 第八师, and a regiment's number alone tells it from every other.
_FARMING_DIVISION = re.compile(f"农(?=[{NUMERALS}]+师)")
_DIVISION_OF_REGIMENT = re.compile(f"(?:(?:生产建设)?兵团)?第?[{NUMERALS}]+师(?=.{{0,5}}?[{NUMERALS}]团)")
# In 一中学生公寓 and 四中教学楼, the next character opens a word of its own after all.
_AFTER_ALL = "生|校区|学[楼区部]|[工师]|职工|育集团|代|堂|议"


class Heads(NamedTuple):
    """Some names, each cut after its type word."""

    wholes: list[str]
    word: Coded[str]
    kind: Coded[str]
    owner_ends: Ints
    """Where an earlier type word ends, which is that of the institution's owner. Otherwise 0."""
    tail: Coded[str]


class TypeWords:
    def __init__(self, vocabulary: Vocabulary, profile: MatchProfile) -> None:
        self._words = vocabulary
        self._spellings = dict(
            zip(
                normalise(list(vocabulary.spellings)),
                normalise(list(vocabulary.spellings.values())),
                strict=True,
            )
        )
        self._spelling = re.compile(any_of(self._spellings))
        self._misspelt = Scanner(self._spellings)
        self.kinds = {word: kind for kind, words in vocabulary.types.items() for word in self.spell(words)}
        own = self.spell(profile.type_words)
        for word in own:
            # A word that only the layer knows is another word for its first type.
            self.kinds.setdefault(word, self.kinds.get(own[0], own[0]))
        self.kinds = {word: word for word in self.spell(profile.possible_words)} | self.kinds
        self.own_kinds = {self.kinds[word] for word in own}
        self._shared = set(self.spell(profile.possible_words))
        # 汉中学院 holds no 中学, and 街道办公室 no 街道办. One character, such as 站, counts only at the end.
        self.pattern = re.compile(
            f"{any_of(word for word in self.kinds if len(word) > 1)}(?!(?<=学)(?:院(?!区)|堂)|(?<=办)公)"
            + "".join(f"|{re.escape(word)}{_AT_END}" for word in self.kinds if len(word) == 1)
        )
        # 消防路, 公安县 and 技术开发区 are places.
        place = any_of((*vocabulary.not_after_type, "县", "开发"))
        signs = self.spell(profile.sign_words)
        self._sign = re.compile(f"{any_of(signs)}(?!{place}.)")
        # 中队 after 消防 is what 消防中队 is.
        self._unit_kinds = {
            unit: next(
                (kind for word, kind in self.kinds.items() if kind in self.own_kinds and word.endswith(unit)),
                self.kinds[own[0]],
            )
            for unit in self.spell(profile.unit_words if own else ())
        }
        self._unit = re.compile(
            any_of(unit for unit in self._unit_kinds if len(unit) > 1)
            + "".join(f"|{re.escape(unit)}{_AT_END}" for unit in self._unit_kinds if len(unit) == 1)
        )
        self._endings = Endings(self.spell(profile.name_endings))
        self.at_end = Endings(self.kinds)
        self._locality = re.compile(any_of(vocabulary.not_after_type))
        self.outposts = Endings(outposts := (*vocabulary.campuses, *vocabulary.branches))
        self._group = re.compile(any_of(vocabulary.groups))
        self._numbered = re.compile(
            f"(?<=[{NUMERALS}]){any_of(vocabulary.numbered)}"
            f"(?!{any_of((*vocabulary.not_after_numbered, *vocabulary.not_after_type))}(?!{_AFTER_ALL}))"
        )
        self.division = re.compile(any_of(vocabulary.divisions))
        self._counted = Scanner(
            numeral + word for numeral in NUMERAL_CHARACTERS for word in ("师", *vocabulary.numbered)
        )
        self._grouped = Scanner(vocabulary.groups)
        self._telling = Scanner((*self.kinds, *self._unit_kinds, *signs, *outposts))

    def spell(self, texts: Sequence[str]) -> list[str]:
        """Normal form, with variants and abbreviations written out."""
        return list(map(self._write_out, normalise(texts)))

    def written_out(self, texts: list[str], joined: Joined) -> list[str]:
        """`spell` for a column that is in normal form."""
        spelt = texts.copy()
        rewrite(spelt, self._misspelt.rows(joined), self._write_out)
        return spelt

    def _write_out(self, text: str) -> str:
        return self._spelling.sub(lambda it: self._spellings[it[0]], text)

    def unabbreviated(self, text: str) -> str:
        """一中 gives 一中学."""
        return self._numbered.sub(lambda it: self._words.numbered[it[0]], text)

    def is_signed(self, word: str, whole: str) -> bool:
        """Whether a name holds a sign word, and no type word but a unit word."""
        return (not word or word in self._unit_kinds) and bool(self._sign.search(whole))

    def cut(self, bodies: list[str]) -> Heads:
        """`bodies` are names without brackets or punctuation."""
        bodies, joined = bodies.copy(), Joined(bodies)
        if rows := joined.rows_with(self._counted.marks(joined) | self._grouped.marks(joined)):
            rewrite(bodies, rows, self._plain)
            joined = Joined(bodies)
        # What comes before the first telling word has no say, and what follows it repeats.
        skipped = joined.before_first(self._telling.marks(joined))
        word, kind, end, owner_end, tail = unzipped(Coded.of(rests_of(bodies, skipped)).map(self._head), 5)
        wholes, owner_ends = heads_of(bodies, skipped + end.numbers(int)), owner_end.numbers(int)
        is_typed = word.present
        untyped = (row for row in _GATE_ENDS.rows(joined) if not is_typed[row])
        gates = {row: found for row in untyped if (found := GATE.search(bodies[row], 2))}
        for row, gate in gates.items():
            wholes[row] = bodies[row][: gate.start()]
        tail = tail.with_cells(list(gates), [it[0] for it in gates.values()])
        return Heads(wholes, word, kind, np.where(owner_ends, skipped + owner_ends, 0), tail)

    def _plain(self, body: str) -> str:
        body = _DIVISION_OF_REGIMENT.sub("", _FARMING_DIVISION.sub("第", body)) if "师" in body else body
        return self._group.sub("", self.unabbreviated(body))

    def _head(self, body: str) -> tuple[str, str, int, int, str]:
        """The type word, its kind, where it ends, where the owner ends, and the tail."""
        head, owner_end = None, 0
        words = list(self.pattern.finditer(body))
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
        elif head and kind not in self.own_kinds and len(self._endings.of(body[head.end() :])) > 1:
            # 某中学旧址 is a sight, and no longer a school.
            head, owner_end = None, 0
        if head is None:
            return "", "", len(body), 0, ""
        return head[0], kind, head.end(), owner_end, body[head.end() :]

    def _signed_unit(self, body: str, head: re.Match[str] | None, owner_end: int) -> re.Match[str] | None:
        """The unit word that takes the place of the type word, as 中队 does in 某消防支队青禾中队."""
        *_, unit = None, *self._unit.finditer(body)
        if unit is None or (head and unit.start() < head.end() and unit.span() != head.span()):
            return None
        # A sign before the type word of another class is that one's: 公安医院青禾站.
        start = 0
        if head and self.kinds[head[0]] not in self.own_kinds:
            start = owner_end if head.span() == unit.span() else head.end()
        return unit if self._sign.search(body, start, unit.end()) else None

    def _names_a_place(self, found: re.Match[str], head: re.Match[str] | None, last: bool) -> bool:
        """Whether a type word is only an address, as in 学院路小学 and 某中学大学城校区."""
        body, kind = found.string, self.kinds[found[0]]
        if not self._locality.match(body, found.end()):
            return head is not None and kind in self._words.landmarks and bool(self.outposts.of(body))
        # In 某中学城南校区 and 某大学城市学院, 城 opens the next word.
        if kind in self._words.nesting and body.startswith("城市", found.end()):
            return False
        return head is not None or not last or not self.outposts.of(body)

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
            stands_out = (
                inner in self.own_kinds and outer not in self.own_kinds and later[0] not in self._shared
            )
            return outer != "research institute" and not stands_out
        is_school = outer in self._words.nesting or outer in self._words.broader.get("school", ())
        if later.start() == head.end() and (inner == outer or (inner == "school" and is_school)):
            return True
        return bool(self.division.match(later.string, later.start()))
