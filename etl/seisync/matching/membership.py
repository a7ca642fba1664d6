"""Whether a record is of a layer's class, by its name and its category."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Literal, NamedTuple

from seisync.language import Message, template
from seisync.layers import Layer
from seisync.matching.names import Name, Parser
from seisync.matching.text import any_of
from seisync.matching.verdicts import recurring
from seisync.matching.vocabulary import Vocabulary

Said = Literal["yes", "no", "sibling", "foreign", "nothing"]


class Membership(NamedTuple):
    verdict: Literal["in", "doubtful", "out"]
    reason: Message
    appealable: bool = False
    """Whether a register overrules it: a word is a rule of thumb, while a category or a type is a fact."""


_IN = Membership("in", Message("it is of the class"))
_OTHER_CATEGORY = Membership("out", Message("its category is that of another class"))
_NO_TYPE_WORD = Membership("out", Message("the name has no type word of the class"))
_NO_SIGN = Membership("doubtful", Message("neither the name nor a category shows that it is of the class"))
_SIBLING_CATEGORY = Membership("doubtful", Message("the name is of the class but the category is not"))
_ONLY_CATEGORY = Membership("doubtful", Message("the category is of the class but the name is not"))
_LIKE_A_SHOP = Membership("doubtful", Message("it is named like the outlet of a chain of shops"))


class Classifier:
    def __init__(self, layer: Layer, parser: Parser, vocabulary: Vocabulary) -> None:
        profile = layer.matching
        self._needs_type_word = profile.needs_type_word
        self._kinds = list(dict.fromkeys(parser.kinds[word] for word in parser.spell(profile.type_words)))
        self._kind_of = parser.kinds
        self._last_characters = tuple(word[-1] for word in parser.spell(profile.type_words))
        self._kind_names = vocabulary.kind_names()
        possible = parser.spell(profile.possible_words)
        # 九年制学校 is no less a 学校 for saying more.
        self._possible = {
            word
            for word, kind in parser.kinds.items()
            if any(word.endswith(it) and kind == parser.kinds[it] for it in possible)
        }
        self._vaguer = {
            kind for kind, narrower in vocabulary.broader.items() if set(narrower) & {*self._kinds}
        }
        self._akin = {
            other
            for kind, others in vocabulary.related.items()
            for own, other in (*((kind, it) for it in others), *((it, kind) for it in others))
            if own in self._kinds[:1]
        }
        spanning = (word for kind in self._kinds for word in vocabulary.spanning.get(kind, ()))
        self._spanning = re.compile(any_of(parser.spell(list(spanning))))
        self._spanned = set(vocabulary.spanning)
        self._excluded = re.compile(any_of(parser.spell(profile.excluded_words)))
        self._doubtful = re.compile(any_of(parser.spell(profile.doubtful_words)))
        self._wanted = (*profile.categories, *(code for codes in layer.types.values() for code in codes))
        self._unwanted = profile.excluded_categories

    def read_categories(self, categories: Sequence[str]) -> list[Said]:
        """What each category says about its record.

        One that is not the class's counts against a record only if the class's own occur in the file in
        the same scheme, because a table may just as well hold grades or owners under that heading.
        """
        split = {text: [it.strip() for it in text.split("|")] for text in set(categories)}
        ours = {it for parts in split.values() for it in parts if _fits(it, self._wanted)}
        schemes, groups = {_scheme(it) for it in ours} - {""}, {_group(it) for it in ours}

        def read(parts: list[str]) -> Said:
            if any(it in ours and not _fits(it, self._unwanted) for it in parts):
                return "yes"
            if any(_fits(it, self._unwanted) for it in parts):
                return "no"
            if not any(_scheme(it) in schemes for it in parts):
                return "nothing"
            related = [it for it in parts if _group(it) in groups]
            return "foreign" if not related else "nothing" if any(map(_is_vague, related)) else "sibling"

        said = {text: read(parts) for text, parts in split.items()}
        return [said[text] for text in categories]

    def standing(self, name: Name) -> int:
        """The rank of a name's type among the layer's: a hospital before the health station in its yard."""
        return self._kinds.index(name.kind) if name.kind in self._kinds else len(self._kinds)

    def classify(self, name: Name, category: Said) -> Membership:
        if category in ("no", "foreign"):
            return _OTHER_CATEGORY
        if excluded := self._excluded.search(name.own + name.branch + name.unit):
            reason = recurring(template("the name says {word}"), word=excluded[0])
            return Membership("out", reason, appealable=name.kind in self._kinds)
        if not self._kinds or name.kind in self._kinds:
            return self._classify_own_type(name, category)
        as_named = not name.word or name.kind == self._kind_of[name.word]
        if (
            as_named
            and self._spanning.search(name.own)
            and (found := self._classify_spanning(name, category))
        ):
            return found
        if name.word and not (name.word in self._possible and as_named):
            if category == "yes" and as_named and name.kind in self._akin:
                return _ONLY_CATEGORY
            return _of_another_class(self._kind_names.get(name.kind, name.kind))
        if category == "sibling":
            return _NO_TYPE_WORD
        if not name.word and self._needs_type_word:
            # A park may be called 梅园, but what a map types as a hospital and calls 某口腔 is a shop.
            ends_alike = name.own.endswith(self._last_characters) and not self._doubtful.search(name.own)
            return _ONLY_CATEGORY if category == "yes" and ends_alike else _NO_TYPE_WORD
        return _IN if category == "yes" else _NO_SIGN

    def _classify_spanning(self, name: Name, category: Said) -> Membership | None:
        """A map often gives a nine-year school only one of its two categories."""
        if name.kind in self._vaguer:
            return _SIBLING_CATEGORY if category == "sibling" else _IN
        if name.kind and name.kind not in self._spanned:
            return None
        return {"yes": _IN, "sibling": _SIBLING_CATEGORY}.get(category, _NO_SIGN)

    def _classify_own_type(self, name: Name, category: Said) -> Membership:
        if category == "sibling":
            return _SIBLING_CATEGORY
        if self._needs_type_word and name.text.rstrip(")").endswith("店"):
            return _LIKE_A_SHOP
        if name.core and not name.owner and (word := self._doubtful.search(name.own)):
            wording = template("a brand with {word} in its name is often not of the class")
            return Membership("doubtful", recurring(wording, word=word[0]))
        return _IN


@cache
def _of_another_class(kind: str) -> Membership:
    return Membership("out", Message("the name is that of another class ({kind})", kind=kind))


def _fits(category: str, wanted: Iterable[str]) -> bool:
    levels = category.split(";")
    return any(category.startswith(it) if it.isdigit() or ";" in it else it in levels for it in wanted)


def _is_vague(category: str) -> bool:
    """Whether it stops above the class, as 学校 does above 中学."""
    levels = category.split(";")
    return category.endswith("00") or levels[-1] == "学校" or levels[-1].endswith("场所")


def _scheme(category: str) -> str:
    return f"{len(category)} digits" if category.isdigit() else "levels" if ";" in category else ""


def _group(category: str) -> str:
    return category[:2] if category.isdigit() else category.partition(";")[0]
