"""Whether a record is of a layer's class, by its name and its category."""

import re
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np

from seisync.language import Message, template
from seisync.layers import Layer
from seisync.matching.categories import CategoryReader, Said
from seisync.matching.coded import Bools, Coded, applied
from seisync.matching.names import Names, Parser
from seisync.matching.scanning import END, Joined, Scanner
from seisync.matching.text import Endings, any_of
from seisync.matching.verdicts import recurring
from seisync.matching.vocabulary import Vocabulary

Hint = Literal["none", "ending", "shared", "likely", "other word", "loose", "brand"]
"""How little a name shows: nothing; an ending of the class's names (园); a word that the class shares (学校);
that word in a public body's name (某县青禾学校); another class's word, which a shelter or a sight may bear;
nothing, under a loose category; or the type word, but with a doubtful word (鹤鸣口腔医院)."""


class Membership(NamedTuple):
    verdict: Literal["in", "doubtful", "out"]
    reason: Message
    appealable: bool = False
    """Whether a register overrules it: a word is a rule of thumb, while a category or a type is a fact."""
    hint: Hint | None = None
    """Set when neither name nor category settles it, so that the rest of the file has a say."""
    by_name_alone: bool = False
    """Whether it is in although its category is none of the class's."""


class _Traits(NamedTuple):
    """All that a name's class depends on. A province's names have few distinct ones."""

    word: str
    kind: str
    own: str
    """The name's own words. If it has a type word, only from the first that tells of its class."""
    excluded: str
    """The first of the profile's excluded words in it."""
    shop: str
    """How it ends, if with 店: that, with its type word if this comes just before, and any brackets."""
    is_signed: bool
    owned_by_class: bool
    core: int
    """The core's length, as far as it matters. The rest say whether the name has such a field."""
    places: bool
    owner: bool
    town: bool
    ordinal: bool
    descriptors: bool
    campus: bool
    zone: bool
    part: bool


_LONGEST_PLACE = 3
_SHOPS = Scanner(("店" + END, "店)"))

_IN = Membership("in", Message("it is of the class"))
_IN_BY_NAME = _IN._replace(by_name_alone=True)
_FIRM = Membership("out", Message("it is named like a firm, and its category does not say otherwise"), True)
_OTHER_CATEGORY = Membership("out", Message("its category is that of another class"))
_NO_TYPE_WORD = Membership("out", Message("the name has no type word of the class"))
_NO_SIGN = Membership("doubtful", Message("neither the name nor a category shows that it is of the class"))
_NAMED_AFTER = Membership("out", Message("it is a shop that is named after a place of the class"))
_SIBLING_CATEGORY = Membership(
    "doubtful", Message("the name is of the class but the category is not: check which of them is right")
)
_ONLY_CATEGORY = Membership(
    "doubtful", Message("the category is of the class but the name is not: check which of them is right")
)
_ALL_THROUGH = Membership(
    "doubtful",
    Message("a school so named often teaches more years than its category says: check which it teaches"),
)
_LIKE_A_SHOP = Membership(
    "doubtful", Message("it is named like the outlet of a chain: check that it is more than a shop front")
)


class Classifier:
    def __init__(self, layer: Layer, parser: Parser, vocabulary: Vocabulary) -> None:
        profile = layer.matching
        self._parser = parser
        self._categories = CategoryReader(layer, vocabulary)
        self._needs_type_word = profile.needs_type_word
        self._has_signs = bool(profile.sign_words)
        own = parser.spell(profile.type_words)
        self._kinds = list(dict.fromkeys(parser.kinds[word] for word in own))
        self._kind_of = parser.kinds
        self._first_word = own[0] if own else ""
        self._kind_names = vocabulary.kind_names()
        self._shared = set(possible := parser.spell(profile.possible_words))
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
        spanning = [word for kind in self._kinds for word in vocabulary.spanning.get(kind, ())]
        self._spanning = re.compile(any_of(spanning := parser.spell(spanning)))
        self._all_through = re.compile(any_of(vocabulary.all_through if spanning else ()))
        self._specialities = re.compile(any_of(vocabulary.specialities))
        self._spanned = set(vocabulary.spanning)
        self._excluded = re.compile(any_of(excluded := parser.spell(profile.excluded_words)))
        self._doubtful = re.compile(any_of(doubtful := parser.spell(profile.doubtful_words)))
        self._telling = Scanner((*spanning, *doubtful, *vocabulary.all_through, *vocabulary.specialities))
        self._excluding = Scanner(excluded)
        self._endings = Endings(parser.spell(profile.name_endings))
        self._has_free_names = bool(profile.name_endings)
        self._trades = Endings(vocabulary.trades)
        self._nesting, self._labels = vocabulary.nesting, vocabulary.labels
        # Shops and housing estates borrow these words, so the name cannot stand against a category.
        self._is_borrowed = self._has_free_names or bool({*self._kinds} & {*vocabulary.landmarks})
        self._sells = bool({*self._kinds} & {*vocabulary.chains})

    def standing(self, kind: str) -> int:
        """The rank of a name's type among the layer's: a hospital before the health station in its yard."""
        return self._kinds.index(kind) if kind in self._kinds else len(self._kinds)

    def classify(self, names: Names, categories: Coded[str]) -> Coded[Membership]:
        """For the records of one file, whose categories are read together."""
        said = self._categories.read(categories)
        rows = ~said.among("no", "foreign")
        found = applied(
            lambda category, *traits: self._classify(_Traits._make(traits), category),
            said.take(rows),
            *self._traits(names.take(rows)),
        )
        return Coded.filled(_OTHER_CATEGORY, len(names)).with_cells(rows, found)

    def _traits(self, names: Names) -> tuple[Any, ...]:
        """A column for each field of `_Traits`."""
        is_signed = np.zeros(len(names), dtype=bool)
        if self._has_signs:
            is_signed = applied(self._parser.types.is_signed, names.word, names.whole).present
        joined = Joined(names.own.tolist())
        skipped = joined.before_first(self._telling.marks(joined)) * names.word.present
        shops = np.array(_SHOPS.rows(names.text.tolist()), dtype=np.int64)
        endings = list(map(_shop_ending, names.text.take(shops).tolist(), names.word.take(shops).tolist()))
        fields = names.places, names.owner, names.town, names.ordinal, names.descriptors
        return (
            names.word,
            names.kind,
            joined.rests(skipped),
            self._excluded_words(names, joined, is_signed),
            Coded.filled("", len(names)).with_cells(shops, endings),
            is_signed,
            names.owner.test(lambda it: it.endswith(self._first_word)),
            np.minimum(names.core.numbers(len), _LONGEST_PLACE + 1),
            *(it.present for it in (*fields, names.campus, names.zone, names.part)),
        )

    def _excluded_words(self, names: Names, owns: Joined, is_signed: Bools) -> Coded[str]:
        # Where only a sign word tells one 办事处 from another, its owner tells too.
        by_sign = self._has_signs & (names.word.among(*self._shared) | is_signed)
        rows = by_sign | names.branch.present | names.unit.present
        rows[self._excluding.rows(owns)] = True
        some = names.take(rows)
        words = np.where(by_sign[rows], some.whole.array(), some.own.array())
        found = map(self._excluded.search, words + some.branch.array() + some.unit.array())
        return Coded.filled("", len(names)).with_cells(rows, [it[0] if it else "" for it in found])

    def _classify(self, name: _Traits, category: Said) -> Membership:
        if name.excluded:
            reason = recurring(template("the name says {word}"), word=name.excluded)
            return Membership("out", reason, appealable=name.kind in self._kinds)
        is_own = name.kind in self._kinds
        as_named = not name.word or name.kind == self._kind_of.get(name.word)
        is_shared = as_named and name.word in (self._shared if is_own else self._possible)
        if not self._kinds or (is_own and (not is_shared or name.is_signed)):
            return self._classify_own_type(name, category)
        if category == "unrelated":
            return _OTHER_CATEGORY
        if (
            as_named
            and self._spanning.search(name.own)
            and (found := self._classify_spanning(name, category))
        ):
            return found
        if is_shared:
            return self._classify_shared(name, category)
        if not name.word:
            return self._classify_untyped(name, category)
        if category == "yes" and as_named and name.kind in self._akin:
            return _ONLY_CATEGORY
        return self._by_other_word(_of_another_class(self._kind_names.get(name.kind, name.kind)), category)

    def _by_other_word(self, found: Membership, category: Said) -> Membership:
        return found._replace(hint="other word") if self._has_free_names and category == "nothing" else found

    def _classify_spanning(self, name: _Traits, category: Said) -> Membership | None:
        """A map often gives a nine-year school only one of its two categories."""
        if name.kind in self._vaguer:
            return _IN
        if name.kind and name.kind not in self._spanned:
            return None
        return _IN if category in ("yes", "sibling") else _NO_SIGN

    def _classify_own_type(self, name: _Traits, category: Said) -> Membership:
        is_outlet = bool(self._kinds and name.shop)
        if is_outlet and not name.shop.endswith(")") and not (self._sells and name.campus):
            return self._classify_shop(name, category)
        doubt = None if name.is_signed else self._doubt_brand(name)
        if category == "yes":
            # A mall's category settles what a 商场 is, but a dentist's only says that it is a dentist's.
            return _IN._replace(hint="brand") if doubt and self._needs_type_word else _IN
        if category == "sibling" and self._spanning.search(name.own):
            return _IN
        if category in ("sibling", "unrelated"):
            return _OTHER_CATEGORY if name.part or self._is_borrowed else _SIBLING_CATEGORY
        if category == "neutral" and name.kind in self._nesting and not name.places:
            return _shared_word(name.word) if name.descriptors else _FIRM
        if is_outlet and self._needs_type_word and category == "nothing":
            return _LIKE_A_SHOP
        if doubt:
            return doubt._replace(hint="brand") if self._needs_type_word else doubt
        return _IN_BY_NAME if category == "neutral" else _IN

    def _classify_shop(self, name: _Traits, category: Said) -> Membership:
        """某广场店 is a shop on the square, while 某医院青禾店 may be a hospital of a chain."""
        if name.campus:
            return _IN if category == "yes" else _LIKE_A_SHOP if category == "nothing" else _NAMED_AFTER
        return _NAMED_AFTER

    def _doubt_brand(self, name: _Traits) -> Membership | None:
        if name.core and not name.owner and (word := self._doubtful.search(name.own)):
            wording = template(
                "places with {word} in their names are often too small for the class: check its size"
            )
            return Membership("doubtful", recurring(wording, word=word[0]))
        return None

    def _classify_shared(self, name: _Traits, category: Said) -> Membership:
        if name.shop == name.word + "店":
            return _NAMED_AFTER
        # A firm's 办事处 bears the firm's name, and a subdistrict's only that of a place.
        if name.kind in self._labels and (name.owner or name.core > _LONGEST_PLACE):
            return _FIRM
        if category == "yes":
            return _IN
        if category == "loose":
            is_chain = self._sells and name.campus
            return _IN if is_chain else self._doubt_brand(name) or _IN
        is_vaguer = name.kind in self._vaguer
        teaches_all = is_vaguer and self._all_through.search(name.own)
        if category == "sibling":
            return (
                _ALL_THROUGH if teaches_all and not (name.part or name.zone or name.owner) else _NO_TYPE_WORD
            )
        is_general = is_vaguer and not self._has_signs and not self._specialities.search(name.own)
        if is_general and name.owned_by_class:
            # 某中学青禾学校 is run by a middle school.
            return _IN_BY_NAME
        is_public = name.places or name.owner or name.town or name.ordinal
        # A station is named after its town and nothing else.
        is_bare = len(name.word) == 1 and name.places and name.core < 2
        likely = is_bare or (is_general and bool(is_public or teaches_all))
        found = _shared_word(name.word)
        if category == "nothing":
            return found._replace(hint="likely" if likely else "shared")
        return found if likely else _NO_TYPE_WORD

    def _classify_untyped(self, name: _Traits, category: Said) -> Membership:
        ending, trade = self._endings.of(name.own), self._trades.of(name.own)
        is_outlet = name.shop.endswith("店)") and not self._sells and category != "yes"
        if (len(trade) >= len(ending) and trade and not (self._sells and category == "yes")) or is_outlet:
            reason = recurring(template("the name says {word}"), word=trade or "店")
            return self._by_other_word(Membership("out", reason), category)
        if category == "nothing":
            found = _NO_TYPE_WORD if self._needs_type_word else _NO_SIGN
            return found._replace(hint="ending" if ending else "none")
        is_signed = self._has_free_names and name.is_signed
        if (ending or is_signed) and category in ("yes", "loose"):
            return _IN
        if category == "loose":
            return _NO_TYPE_WORD._replace(hint="loose")
        if category != "yes":
            return _NO_TYPE_WORD
        if not self._needs_type_word:
            return _IN
        # 青禾分院 may be a hospital, but what a map types as one and calls 某口腔 is a shop.
        ends_alike = name.own.endswith(self._first_word[-1]) and not self._parser.tails.is_known_part(
            name.own
        )
        return _ONLY_CATEGORY if ends_alike and not self._doubtful.search(name.own) else _NO_TYPE_WORD


def _shop_ending(text: str, word: str) -> str:
    if not (bare := text.rstrip(")")).endswith("店"):
        return ""
    return (word if bare.endswith(word + "店") else "") + text[len(bare) - 1 :]


@cache
def _of_another_class(kind: str) -> Membership:
    return Membership("out", Message("the name is that of another class ({kind})", kind=kind))


@cache
def _shared_word(word: str) -> Membership:
    reason = Message(
        "other classes are called {word} too, and no category tells them apart: check which this is",
        word=word,
    )
    return Membership("doubtful", reason)
