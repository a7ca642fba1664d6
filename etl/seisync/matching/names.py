"""Takes an institution's name apart.

某市 | 某大学附属 | 青禾 | 第二 | 实验 | 中学 | 东校区 | 北门 | (建设中)
place   owner       core   ordinal descriptor kind  campus   part   status

A column of names goes through the stages together. Each stage reads only the names, or the stretch of a name,
that its words may stand in (see `scanning`), and reads each distinct stretch once.
"""

import re
import threading
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa

from seisync.cache import current_cache
from seisync.layers.profile import MatchProfile
from seisync.matching.coded import Coded, Ints, applied, combined, first_rows, unzipped
from seisync.matching.locators import Locators
from seisync.matching.name_fronts import Fronts
from seisync.matching.name_tails import Extras, Tails
from seisync.matching.name_types import TypeWords
from seisync.matching.parsed import Columns, Name, Names, NameTable
from seisync.matching.places import DivisionName, gazetteer
from seisync.matching.scanning import END, Joined, Scanner
from seisync.matching.stored_names import from_arrow, to_arrow
from seisync.matching.text import Endings, normalise
from seisync.matching.vocabulary import Vocabulary

__all__ = ["Name", "Names", "Parser"]

WORTH_CACHING = 2000
"""Fewer names than this are parsed as quickly as they are read back."""
# Until this share of a delivery's names is new, parsing those each night costs less than writing all again.
_WORTH_REWRITING = 0.1

_NO_ROWS = np.zeros(0, dtype=np.int64)
_BRACKET = re.compile(r"\(([^()]*)(?:\)|$)")
_INNER_CAMPUS = re.compile(r"\(([^()]*[校院]区)\)(?=[^(])")
_PUNCTUATION = re.compile(r"[\W_]+")
_DASH = re.compile("(?<=[\u4e00-\u9fff]{2})[-—]+(?=.{2})")


class Parser:
    """Parses the names of one layer, each distinct name once."""

    def __init__(self, vocabulary: Vocabulary, profile: MatchProfile) -> None:
        self._vocabulary, self._profile = vocabulary, profile
        self.types = types = TypeWords(vocabulary, profile)
        self.kinds, self.spell = types.kinds, types.spell
        self.locators = Locators(word for word, kind in types.kinds.items() if kind in types.own_kinds)
        self._fronts, self.tails = Fronts(vocabulary), Tails(vocabulary, types)
        # A sight may well be called 某某旧址.
        own = self.spell((*profile.type_words, *profile.name_endings))
        statuses = [word for word in self.tails.status_of if len(word) > 1 and word not in own]
        self._statuses = Endings(statuses)
        self._with_status = Scanner(("原", *(word + END for word in statuses)))
        self._table, self._row_of = NameTable(), _NO_ROWS
        self._lock = threading.RLock()

    def forget(self) -> None:
        """Let go of the names parsed so far."""
        with self._lock:
            if len(self._row_of):
                self._table, self._row_of = NameTable(), _NO_ROWS

    def parse(self, texts: Sequence[str]) -> list[Name]:
        return self.columns(texts).tolist()

    def columns(self, texts: Sequence[str], *, cached: bool = False) -> Names:
        """With `cached`, these are a delivery's names, most of which the next delivery will repeat."""
        with self._lock:
            given = self._table.texts.code(texts)
            fresh = self._unparsed(given)
            if cached and len(fresh) >= WORTH_CACHING and current_cache():
                self._add_by_cache(fresh)
            elif len(fresh):
                self._add(fresh, self._take_apart(fresh))
            return Names(self._table, self._rows(given))

    def adopt(self, stored: pa.Table) -> Names:
        """Names that were parsed elsewhere, from the table that `to_arrow` made of them."""
        with self._lock:
            return Names(self._table, self._table.append(from_arrow(stored, self._table.texts)[1]))

    def _rows(self, given: Coded[str]) -> Ints:
        """The table's row for each text, or -1. `_row_of` goes by the texts' codes."""
        if (lacking := len(given.values) - len(self._row_of)) > 0:
            self._row_of = np.concatenate([self._row_of, np.full(lacking, -1)])
        return self._row_of[given.codes]

    def _unparsed(self, given: Coded[str]) -> Coded[str]:
        """Each of them once."""
        fresh = given.take(self._rows(given) < 0)
        return fresh.take(first_rows(combined(fresh)))

    def _add(self, given: Coded[str], columns: Columns) -> None:
        self._rows(given)  # makes room
        self._row_of[given.codes] = self._table.append(columns)

    def _add_by_cache(self, given: Coded[str]) -> None:
        key = [self._vocabulary.model_dump_json(), self._profile.model_dump_json()]
        if (kept := current_cache().read("names", key)) is not None:
            self._add(*from_arrow(kept, self._table.texts))
        if len(fresh := self._unparsed(given)):
            self._add(fresh, self._take_apart(fresh))
        if len(fresh) >= _WORTH_REWRITING * len(given):
            current_cache().write("names", key, to_arrow(given, Names(self._table, self._rows(given))))

    def _take_apart(self, given: Coded[str]) -> Columns:
        joined = Joined(written := normalise(given.tolist()))
        locator = self.locators.cut_from(written, joined)
        bodies = (texts := self.types.written_out(written, joined)).copy()
        rows, found = [row for row, text in enumerate(texts) if not text.isalnum()], []
        for row in rows:
            bodies[row], taken = self._split_extras(texts[row])
            found.append(taken)
        extras = Coded.filled(Extras(), len(texts)).with_cells(rows, found)
        rows, statuses = self._with_status.rows(bodies), []
        for row in rows:
            bodies[row], status = self._split_status(bodies[row])
            statuses.append(status)
        states = Coded.filled("", len(texts)).with_cells(rows, statuses)
        columns = self._read_bodies(given, bodies, states, extras)
        columns |= self._read_asides(columns["asides"], columns["places"])
        return columns | {
            "text": given.amended(texts),
            "written": given.amended(written),
            "locator": locator,
            "former": Coded.filled(False, len(texts)),
        }

    def _split_extras(self, text: str) -> tuple[str, Extras]:
        opening, bracket, rest = text.partition("(")
        outside, extras = _split_brackets(bracket + rest)
        if (body := opening + outside).isalnum():
            return body, extras
        body, inside = (_PUNCTUATION.sub("", it) for it in self._split_at_dash(body))
        if not body:
            return _PUNCTUATION.sub("", text), Extras(inside)
        return body, Extras(inside, extras.brackets)

    def _split_at_dash(self, body: str) -> tuple[str, str]:
        """Maps write what lies in a park or a sight after a dash: 青禾园-听雨亭."""
        if not self._profile.name_endings or not (dash := _DASH.search(body)):
            return body, ""
        outer, inner = body[: dash.start()], body[dash.end() :]
        is_own = [self.kinds.get(self.types.at_end.of(it)) in self.types.own_kinds for it in (outer, inner)]
        return (body, "") if is_own == [False, True] else (outer, inner)

    def _split_status(self, body: str) -> tuple[str, str]:
        if (word := self._statuses.of(body)) and body != word:
            return body.removesuffix(word), self.tails.status_of[word]
        # 原平 and 原阳 are places, so 原 means "former" only before a place or an ordinal.
        if _says_former(body) and (body[1:2] == "第" or gazetteer().opens(body[1:])):
            return body[1:], "closed"
        return body, ""

    def _read_bodies(
        self, given: Coded[str], bodies: list[str], status: Coded[str], extras: Coded[Extras]
    ) -> dict[str, Any]:
        heads = self.types.cut(bodies)
        return {
            **self._fronts.read(heads, given.amended(heads.wholes)),
            **self.tails.read(heads, status, extras),
        }

    def _read_asides(
        self, asides: Coded[tuple[str, ...]], places: Coded[tuple[DivisionName, ...]]
    ) -> Columns:
        """The brackets that are second names, and the last of the rest as a note."""
        names = self._second_names(list({text for texts in asides.values.tolist() for text in texts}))

        def sort(texts: tuple[str, ...], around: tuple[DivisionName, ...]) -> tuple[tuple[Name, ...], str]:
            others = (names[it]._replace(places=names[it].places or around) for it in texts if it in names)
            return tuple(others), next((it for it in reversed(texts) if it not in names), "")

        return dict(zip(("others", "note"), unzipped(applied(sort, asides, places), 2), strict=True))

    def _second_names(self, texts: list[str]) -> dict[str, Name]:
        """Those of some brackets that name an institution."""
        if not texts:
            return {}
        former = list(map(_says_former, texts))
        bodies = [re.sub("^原名?", "", it) if was else it for it, was in zip(texts, former, strict=True)]
        nothing = Coded.filled("", len(texts))
        columns = self._read_bodies(Coded.of(texts), bodies, nothing, Coded.filled(Extras(), len(texts)))
        columns |= {"text": texts, "former": former, "others": columns.pop("asides")}
        cells = (columns.get(field, nothing) for field in Name._fields)
        names = map(Name, *(it.tolist() if isinstance(it, Coded) else it for it in cells))
        return {
            it.text: it
            for it in names
            if it.kind and not it.part and (it.core or it.ordinal or it.owner or it.places)
        }


@lru_cache(maxsize=4096)
def _split_brackets(text: str) -> tuple[str, Extras]:
    """What lies outside the brackets, and within them."""
    text = _INNER_CAMPUS.sub(r"\1", text)
    brackets = tuple(_PUNCTUATION.sub("", it) for it in _BRACKET.findall(text))
    return _BRACKET.sub("", text), Extras(brackets=brackets)


def _says_former(text: str) -> bool:
    return text.startswith("原") and not gazetteer().opens(text)
