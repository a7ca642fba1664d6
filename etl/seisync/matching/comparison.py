"""How two parsed names stand to each other, before anything is known about where they are."""

import re
from enum import IntEnum
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

from rapidfuzz.distance import Indel, LCSseq

from seisync.language import Message, template
from seisync.matching.parsed import Name, stem_without_core
from seisync.matching.places import COUNTY, DivisionName
from seisync.matching.text import counts_in
from seisync.matching.vocabulary import Vocabulary

_details = attrgetter("ordinal", "descriptors", "branch", "unit")
_RANK = re.compile("(?<=医)科大学|大学|学院")
_TOWN = re.compile("(?<=..)(?:镇|乡|街道)")
_ACADEMIC = re.compile("大学|学院")


class Tier(IntEnum):
    CONFLICT = 0
    """Different institutions, however close they stand."""
    UNRELATED = 1
    WEAK = 2
    """Something in common: worth a person's look if the place is the same."""
    CLOSE = 3
    """One institution if the place is the same."""
    SHORTENED = 4
    """One name, with something left out that people do leave out."""
    EQUAL = 5


class Likeness(NamedTuple):
    tier: Tier
    words: Message


@lru_cache(maxsize=4096)
def _like(tier: Tier, wording: str, /, **arguments: str) -> Likeness:
    # Millions of comparisons end in the same few likenesses.
    return Likeness(tier, Message(wording, **arguments))


SAME_NAME = _like(Tier.EQUAL, template("same name"))
_RELATED_TYPE = _like(Tier.CLOSE, template("same name with a related type word"))
_OTHER_COUNT = _like(Tier.CONFLICT, template("numbered differently"))
_UNRELATED = _like(Tier.UNRELATED, template("different names"))


def stem(name: Name) -> str:
    """What sets a name apart from others of its type: its core, failing that its owner or its place."""
    return name.core or stem_without_core(name.owner, name.scope)


def stems(name: Name) -> tuple[str, ...]:
    """The stem, also with the words before it that another source may have run into it."""
    if not (core := name.core):
        return (stem(name),)
    before = (name.places[-1].short if name.places else "", name.town, name.owner)
    if not (name.town or name.owner):
        return (core, before[0] + core) if before[0] else (core,)
    return tuple(dict.fromkeys([core, *(words + core for words in before)]))


def is_bare(name: Name) -> bool:
    """Whether it has nothing but a place and a type word."""
    return not (name.core or name.owner or name.ordinal or name.essentials)


def without_rank(owner: str) -> str:
    """One spelling for a college and the university that it became: 某医学院, 某医科大学."""
    return _RANK.sub("大", owner)


class NameComparer:
    """`likenesses` asks about one pair for many, so it must know of every field that is read here."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._nesting = frozenset(vocabulary.nesting)
        self._kind_names = vocabulary.kind_names()
        self._kinds: dict[tuple[str, str], Likeness] = {}
        for table, likeness in (
            (vocabulary.related, _RELATED_TYPE),
            (vocabulary.broader, _like(Tier.SHORTENED, template("same name with a broader type word"))),
        ):
            for kind, others in table.items():
                for other in others:
                    self._kinds[kind, other] = self._kinds[other, kind] = likeness

    def best(self, ours: tuple[Name, ...], theirs: tuple[Name, ...]) -> Likeness:
        """The best likeness between any of the names of two records."""
        best = self.compare(ours[0], theirs[0])
        if best.tier == Tier.EQUAL or len(ours) + len(theirs) == 2:
            return best
        for a in ours:
            for b in theirs:
                # 某中学分校(某中学) names its parent, not itself.
                if _names_parent(a, ours[0]) or _names_parent(b, theirs[0]):
                    continue
                found = self.compare(a, b)
                if found.tier > max(best.tier, Tier.WEAK):
                    best = _like(
                        found.tier, template("{likeness}, by the name in brackets"), likeness=found.words
                    )
        return best

    def compare(self, a: Name, b: Name) -> Likeness:
        if not a.whole or not b.whole:
            return _UNRELATED
        if a is b:
            return SAME_NAME
        if a.ordinal != b.ordinal and a.ordinal and b.ordinal:
            return _like(
                Tier.CONFLICT,
                template("different ordinals ({ours}, {theirs})"),
                ours=a.ordinal,
                theirs=b.ordinal,
            )
        if (ours := counts_in(a.whole)) and (theirs := counts_in(b.whole)):
            for unit in ours.keys() & theirs.keys():
                if ours[unit] != theirs[unit]:
                    return _OTHER_COUNT
        kinds = self._compare_kinds(a, b)
        if kinds.tier == Tier.CONFLICT:
            return kinds
        found = _compare_stems(a, b)
        if found.tier <= Tier.UNRELATED:
            return found
        if found is kinds is SAME_NAME and _details(a) == _details(b):
            return SAME_NAME
        aspects = [found, kinds, _compare_branches(a, b), self._compare_descriptors(a, b)]
        if a.ordinal != b.ordinal:
            aspects.append(_like(Tier.WEAK, template("only one name has an ordinal")))
        aspects.sort(key=lambda it: it.tier)
        retyped = kinds.tier == Tier.CLOSE and a.kind and b.kind
        if aspects[0].tier == aspects[1].tier == Tier.CLOSE and (retyped or not (a.core and b.core)):
            return _like(Tier.WEAK, template("similar names"))
        return aspects[0]

    def _compare_kinds(self, a: Name, b: Name) -> Likeness:
        if a.kind == b.kind:
            # A county's 医院 and its 保健院 are of one kind, but then the type word is all that names them.
            is_other = a.word != b.word and is_bare(a) and is_bare(b) and not _shortens(a.word, b.word)
            return _RELATED_TYPE if is_other else SAME_NAME
        if not a.kind or not b.kind:
            return _like(Tier.CLOSE, template("same name but for a missing type word"))
        if related := self._kinds.get((a.kind, b.kind)):
            return related
        ours, theirs = self._kind_names.get(a.kind, a.kind), self._kind_names.get(b.kind, b.kind)
        return _like(Tier.CONFLICT, template("different types ({ours}, {theirs})"), ours=ours, theirs=theirs)

    def _compare_descriptors(self, a: Name, b: Name) -> Likeness:
        if a.descriptors == b.descriptors:
            return SAME_NAME
        ours, theirs = a.descriptors - b.descriptors, b.descriptors - a.descriptors
        words = "、".join(sorted(ours | theirs))
        if a.ordinal and ours | theirs == {"初级"}:
            return _like(Tier.CLOSE, template("same name but for 初级, which has its own numbering"))
        if not (ours and theirs) and a.essentials == b.essentials:
            return _like(Tier.SHORTENED, template("same name but for {words}"), words=words)
        ours, theirs = a.essentials - b.essentials, b.essentials - a.essentials
        # With no core, the descriptors are the name: a county's 人民医院 is not its 中医医院.
        # So they are among universities, where a core is mostly a place.
        # 第二实验小学 is numbered among the 实验小学, and is not the 第二小学.
        is_named = a.core and b.core and not a.ordinal and a.kind not in self._nesting
        if is_named and bool(ours) != bool(theirs):
            return _like(Tier.CLOSE, template("same name but for {words}"), words=words)
        return _like(Tier.WEAK, template("names that differ in {words}"), words=words)


def _shortens(one: str, other: str) -> bool:
    """Whether one word picks its characters from the other, as 疾控中心 does."""
    return bool(LCSseq.similarity(one, other) == min(len(one), len(other)))


def _names_parent(form: Name, main: Name) -> bool:
    return form is not main and bool(main.branch) and not form.branch and stem(form) == stem(main)


def _compare_branches(a: Name, b: Name) -> Likeness:
    if a.unit != b.unit:
        return _like(Tier.CONFLICT, template("a faculty or college is not its university, nor its sister"))
    if a.branch == b.branch:
        return SAME_NAME
    if a.branch and b.branch:
        if a.branch in b.branch or b.branch in a.branch:
            return _like(Tier.CLOSE, template("a branch of the same institution"))
        return _like(Tier.CONFLICT, template("different branches"))
    if (a.branch or b.branch)[:-1] in {a.campus, b.campus, a.zone, b.zone} - {""}:
        return _like(Tier.SHORTENED, template("same name, as a branch and as a campus"))
    return _like(Tier.CONFLICT, template("a branch is not its parent"))


def _compare_stems(a: Name, b: Name) -> Likeness:
    ours, theirs = stem(a), stem(b)
    if a.town and b.town and a.town != b.town and ours == theirs:
        return _like(
            Tier.WEAK,
            template("the same name in different towns ({ours}, {theirs})"),
            ours=a.town,
            theirs=b.town,
        )
    if ours == theirs or not set(stems(a)).isdisjoint(stems(b)):
        return _compare_surroundings(a, b)
    by_place = [not (it.core or it.owner) for it in (a, b)]
    if not ours or not theirs:
        if all(by_place):
            return _like(Tier.EQUAL, template("same name but for the place"))
        return _like(Tier.CLOSE, template("one name is the end of the other"))
    if all(by_place) and a.scope and b.scope:
        # A county that had its city's name has since been given another, which does not join the two.
        namesakes = a.whole[:2] == b.whole[:2] and len(a.places) == len(b.places) == 1
        if (namesakes or _apart(a.scope, b.scope)) and a.scope.prefixes and b.scope.prefixes:
            return _like(
                Tier.CONFLICT,
                template("named after different places ({ours}, {theirs})"),
                ours=ours,
                theirs=theirs,
            )
        return _like(
            Tier.WEAK, template("named after different places ({ours}, {theirs})"), ours=ours, theirs=theirs
        )
    if a.owner and b.owner and not (a.core or b.core) and without_rank(ours) == without_rank(theirs):
        return _like(Tier.SHORTENED, template("same name, with the owner as a college and as a university"))
    short, long = sorted((ours, theirs), key=len)
    if not (a.core and b.core) and _abbreviates(short, long):
        # Two characters fit many universities, so they only stand for a name that is itself short.
        plain = len(short) > 2 or len(long.removeprefix("中国")) <= 4
        return _like(
            Tier.SHORTENED if plain else Tier.CLOSE, template("same name with the owner abbreviated")
        )
    if len(short) > 1 and short in long:
        if any(by_place) or (not (a.core and b.core) and _ACADEMIC.search(long) and long[-1] not in "学院"):
            return _like(Tier.WEAK, template("both names hold {words}"), words=short)
        return _like(Tier.CLOSE, template("both names hold {words}"), words=short)
    similarity = Indel.normalized_similarity(ours, theirs)
    if similarity >= 0.85:
        return _like(Tier.CLOSE, template("nearly the same name"))
    if similarity >= 0.5 or (a.owner and a.owner == b.owner):
        return _like(Tier.WEAK, template("similar names"))
    return _UNRELATED


def _compare_surroundings(a: Name, b: Name) -> Likeness:
    """The stems agree. Do the places and owners before them?"""
    if any(
        _is_after_county(one) and _TOWN.match(other.own, len(other.core)) for one, other in ((a, b), (b, a))
    ):
        return _like(Tier.WEAK, template("one is named after a town, one after the county or city"))
    if a.scope and b.scope:
        levels = {a.scope.level, b.scope.level}
        if not (a.core or b.core or a.owner) and COUNTY in levels and len(levels - {0}) == 2:
            # A prefecture and one of its counties often share a name, and each has its 第一中学.
            tier = Tier.CONFLICT if a.scope.prefixes and b.scope.prefixes else Tier.CLOSE
            return _like(
                tier,
                template("one is named after the city of {city}, one after the county"),
                city=a.scope.short,
            )
        if a.core and b.core and _apart(a.scope, b.scope):
            return _like(
                Tier.CLOSE,
                template("same name under different places ({ours}, {theirs})"),
                ours=a.scope.short,
                theirs=b.scope.short,
            )
    if a.owner and b.owner and a.core and Indel.normalized_similarity(a.owner, b.owner) < 0.6:
        return _like(Tier.CLOSE, template("same name under different owners"))
    return SAME_NAME


def _is_after_county(name: Name) -> bool:
    return bool(name.scope and name.scope.level) and not (name.core or name.owner)


def _apart(a: DivisionName, b: DivisionName) -> bool:
    if a.short == b.short:
        return False
    if not a.prefixes or not b.prefixes:
        return a.level == b.level
    return not any(map(a.holds, b.prefixes)) and not any(map(b.holds, a.prefixes))


def _abbreviates(short: str, long: str) -> bool:
    """Whether `short` picks its characters from a university's name, as 某师大 from 某某师范大学."""
    if len(short) < 2 or not _ACADEMIC.fullmatch(long[-2:]):
        return False
    if _ACADEMIC.search(short):
        return long == "中国" + short
    return short[-1] in "大院医师" and LCSseq.similarity(short, long) == len(short)
