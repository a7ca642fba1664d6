"""Reads what comes before a name's type word: its places, owner, town, core, ordinal and descriptors."""

import re
from operator import add
from typing import Any

import numpy as np

from seisync.matching.coded import Coded, Ints, applied, combined, first_rows, objects, unzipped
from seisync.matching.name_types import Heads
from seisync.matching.parsed import Columns
from seisync.matching.places import DivisionName, gazetteer
from seisync.matching.scanning import Joined, Scanner, heads_of, rewrite
from seisync.matching.text import NUMERAL_CHARACTERS, NUMERALS, Endings, any_of, number, with_counts_in_digits
from seisync.matching.vocabulary import Vocabulary

ORDINAL = re.compile(f"第([{NUMERALS}]+)")
LAST_NUMERAL = re.compile(f"(第)?([{NUMERALS}]+)号?$")
_LONG_NUMERAL = re.compile("[一二三四五六七八九]?十[一二三四五六七八九]?|[〇零一二三四五六七八九]{3,}")
# 八一 and 五四 are dates, not the 81st and the 54th.
_DATE = re.compile("[一二三四五六七八九]{2}")
LEGAL_FORM = re.compile("(?:股份)?有限(?:责任)?公司")
_NUMBERED = Scanner(NUMERAL_CHARACTERS)
_SHORTEST_CORE = 2

_Places = tuple[DivisionName, ...]


class Fronts:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self._words = vocabulary
        self._owner = re.compile(f".+{any_of(vocabulary.owners)}(?![街路村镇乡桥])")
        self._filler = re.compile(f"{any_of(vocabulary.fillers)}|附(?=[{NUMERALS}])")
        self._descriptors = Endings(descriptors := (*vocabulary.descriptors, *vocabulary.optional))
        self._town = re.compile(f"(..+?){any_of(vocabulary.towns)}")
        self._owned = Scanner((*vocabulary.owners, *vocabulary.fillers, "附"))
        self._describing = Scanner((*descriptors, *NUMERAL_CHARACTERS, "第", "号"))
        self._in_town = Scanner(vocabulary.towns)

    def read(self, heads: Heads, whole: Coded[str]) -> Columns:
        """`whole` is the heads' `wholes`."""
        # An institution's gates, buildings and campuses all open with the same words.
        rows = first_rows(codes := combined(whole, heads.word, heads.kind, heads.owner_ends))
        word, kind, wholes = heads.word.take(rows), heads.kind.take(rows), whole.take(rows).tolist()
        fronts = list(map(str.removesuffix, wholes, words := word.tolist()))
        places, owner, rests = self._places_and_owners(fronts, heads.owner_ends[rows])
        cores, descriptors, ordinal = self._without_descriptors(rests, word)
        town, ordinal = self._settle_cores(cores, ordinal)
        # 某省传媒学院 and 某市传媒学院 are two colleges: here the place is part of the name.
        for row in np.flatnonzero(
            kind.among(*self._words.nesting) & places.present & ~owner.present
        ).tolist():
            cores[row] = cores[row] and places[row][-1].short + cores[row]
        coded: dict[str, Coded[Any]] = {
            "places": places,
            "owner": owner,
            "town": town,
            "ordinal": ordinal,
            "descriptors": descriptors,
            "essentials": descriptors.map(lambda it: it.difference(self._words.optional)),
        }
        texts = {"core": cores, "own": list(map(add, rests, words))}
        return (
            {field: column.take(codes) for field, column in coded.items()}
            | {field: objects(column)[codes].tolist() for field, column in texts.items()}
            | {"whole": whole}
        )

    def _places_and_owners(
        self, fronts: list[str], owner_ends: Ints
    ) -> tuple[Coded[_Places], Coded[str], list[str]]:
        places, rests = gazetteer().split_all(fronts)
        joined = Joined(rests)
        for row in np.flatnonzero((joined.lengths == 1) & places.present).tolist():
            if fronts[row][-2:] == rests[row] * 2:
                # 某县县医院.
                rests[row] = ""
        rows = sorted({*self._owned.rows(joined), *np.flatnonzero(owner_ends).tolist()})
        inner, owners = places.take(np.array(rows, dtype=np.int64)).tolist(), []
        for at, row in enumerate(rows):
            end = max(0, owner_ends.item(row) - (len(fronts[row]) - len(rests[row])))
            inner[at], owner, rests[row] = self._split_owner(inner[at], rests[row], end)
            owners.append(owner)
        return places.with_cells(rows, inner), Coded.filled("", len(rests)).with_cells(rows, owners), rests

    def _split_owner(self, places: _Places, text: str, end: int) -> tuple[_Places, str, str]:
        # In 某市大学附属中学 the place belongs to the university's name.
        place = places[-1].short if places else ""
        if found := self._owner.match(text):
            end = max(end, found.end())
        if end:
            owner = self._filler.sub("", place + LEGAL_FORM.sub("", text[:end]))
            inner, rest = gazetteer().split(self._filler.sub("", text[end:]))
            return inner or places, owner.removesuffix("公司").removesuffix("集团"), rest
        if (filler := self._filler.search(text)) and filler[0].startswith("附") and filler.start():
            return places, place + text[: filler.start()], text[filler.end() :]
        return places, "", self._filler.sub("", text)

    def _without_descriptors(
        self, texts: list[str], word: Coded[str]
    ) -> tuple[list[str], Coded[frozenset[str]], Coded[str]]:
        """The texts without the descriptors and the ordinal that end them, and those."""
        joined = Joined(texts)
        plain = joined.up_to_last(~self._describing.marks(joined))
        endings = joined.rests(plain)
        found = applied(self._read_ending, endings, np.minimum(plain, _SHORTEST_CORE), word.present)
        length, descriptors, ordinal = unzipped(found, 3)
        return heads_of(texts, joined.lengths - length.numbers(int)), descriptors, ordinal

    def _read_ending(self, ending: str, before: int, is_typed: bool) -> tuple[int, frozenset[str], str]:
        """How many characters its descriptors and ordinal take, and those. `before` is as much of a core."""
        text, descriptors, ordinal = ending, [], ""
        while text:
            if (word := self._descriptors.of(text)) and not _cuts_a_core(before, text, word):
                descriptors.append(word)
                text = text[: -len(word)]
            elif not ordinal and (found := LAST_NUMERAL.search(text)) and _is_ordinal(found, is_typed):
                text, ordinal = text[: found.start()], number(found[2])
            else:
                break
        return len(ending) - len(text), frozenset(descriptors), ordinal

    def _settle_cores(self, cores: list[str], ordinal: Coded[str]) -> tuple[Coded[str], Coded[str]]:
        """Take towns and inner ordinals out of `cores`, and return the towns and all the ordinals."""
        joined, ordinals, towns = Joined(cores), {}, []
        numbered = _NUMBERED.rows(joined)
        for row in numbered:
            if inner := ORDINAL.findall(cores[row]):
                ordinals[row] = "-".join(filter(None, (ordinal[row], *map(number, inner))))
                cores[row] = ORDINAL.sub("", cores[row])
        for row in (rows := list({*self._in_town.rows(joined), *ordinals})):
            town, cores[row] = self._split_town(cores[row])
            towns.append(town)
        rewrite(cores, numbered, _in_digits)
        return (
            Coded.filled("", len(cores)).with_cells(rows, towns),
            ordinal.with_cells(list(ordinals), ordinals.values()),
        )

    def _split_town(self, text: str) -> tuple[str, str]:
        town = ""
        while found := self._town.match(text):
            if not (rest := text[found.end() :]):
                return town, found[1]
            if len(rest) < _SHORTEST_CORE:
                break
            town, text = found[1], rest
        return town, text


def _cuts_a_core(before: int, text: str, word: str) -> bool:
    """A core has two characters or more, so the 科 of 华科 is no descriptor."""
    is_short = len(word) == 1 and before + len(text) == _SHORTEST_CORE
    return is_short and bool(before or not LAST_NUMERAL.match(text[0]))


def _is_ordinal(found: re.Match[str], is_typed: bool) -> bool:
    return bool(found[1]) or (is_typed and not _DATE.fullmatch(found[2]))


def _in_digits(core: str) -> str:
    return _LONG_NUMERAL.sub(lambda it: number(it[0]), with_counts_in_digits(core))
