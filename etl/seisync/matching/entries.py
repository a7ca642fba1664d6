"""Records made ready for comparison: parsed, classified and put in an order that depends on content."""

import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from seisync.columns import as_arrow
from seisync.errors import InputError
from seisync.geo.distance import Floats
from seisync.geo.exactness import without_guesses
from seisync.language import Message
from seisync.layers import Layer
from seisync.matching.addresses import Address, parse_addresses, telephones
from seisync.matching.coded import Bools, Coded, Ints, exploded
from seisync.matching.comparison import Identity, NameComparer, identity, stem, stems
from seisync.matching.membership import Classifier, Membership, Said
from seisync.matching.names import Name, Parser
from seisync.matching.places import COUNTY, UNSTATED, DivisionName, gazetteer
from seisync.matching.vocabulary import Vocabulary, load_vocabulary

_PREMISES_DEGREES = 0.005
# So many premises of one name in one county make it a chain or a label, not an institution's name.
CHAIN = 4
_TWO_NAMES = 9
_SECOND_NAME = re.compile(r"(?P<first>(?P<opening>[^()]{3})[^()]+?)(?:(?P<mark>[、/;,])|(?=(?P=opening)))")


class _Texts(NamedTuple):
    name: list[str]
    address: list[str]
    county_code: list[str]
    district: list[str]
    category: list[str]
    tel: list[str]
    register_id: list[str]
    parent: list[str]
    id: list[str]


@dataclass(slots=True)
class Entry:
    id: str
    written: str
    name: Name
    forms: tuple[Name, ...]
    """The name and its second names."""
    identity: Identity
    stems: tuple[str, ...]
    address: Address
    county: str
    code: str
    telephones: frozenset[str]
    register_id: str
    parent: str
    membership: Membership
    generic: bool
    """Whether the name could be anyone's: 中心小学, 中国石化加油站."""
    namesakes: int = 1
    """How many premises of its county carry this name, in its own file."""
    namesakes_anywhere: int = 1


class Names:
    """Parsed names as columns: one for each field of `Name`."""

    def __init__(self, names: list[Name]) -> None:
        self._names = names

    def __len__(self) -> int:
        return len(self._names)

    def __getitem__(self, row: int) -> Name:
        return self._names[row]

    def __getattr__(self, field: str) -> Coded[Any]:
        setattr(self, field, column := Coded.of(list(map(attrgetter(field), self._names))))
        return column

    def take(self, rows: Ints) -> "Names":
        return Names([self._names[row] for row in rows.tolist()])

    @cached_property
    def stem(self) -> Coded[str]:
        return Coded.of(list(map(stem, self._names)))

    @cached_property
    def stems(self) -> tuple[Ints, Coded[str]]:
        return exploded(Coded.of(list(map(stems, self._names))), tuple)

    @property
    def identity(self) -> tuple[Coded[Any], ...]:
        return self.stem, self.town, self.ordinal, self.descriptors, self.kind, self.branch, self.unit


@dataclass(frozen=True)
class Entries:
    rows: list[Entry]
    lon: Floats
    lat: Floats
    source_rows: np.ndarray
    """Where each entry stood in the frame."""

    def __len__(self) -> int:
        return len(self.lon)

    @cached_property
    def name(self) -> Names:
        return Names([it.name for it in self.rows])

    @cached_property
    def identity(self) -> Ints:
        return Coded.of([it.identity for it in self.rows]).codes

    @cached_property
    def forms(self) -> Names:
        return Names(
            [*(it.forms[0] for it in self.rows), *(form for it in self.rows for form in it.forms[1:])]
        )

    @cached_property
    def form_rows(self) -> Ints:
        rows = np.arange(len(self))
        return np.concatenate([rows, np.repeat(rows, np.array([len(it.forms) - 1 for it in self.rows], int))])

    @cached_property
    def written(self) -> Coded[str]:
        return Coded.of([it.written for it in self.rows])

    @cached_property
    def address(self) -> Coded[Address]:
        return Coded.of([it.address for it in self.rows])

    @cached_property
    def county(self) -> Coded[str]:
        return Coded.of([it.county for it in self.rows])

    @cached_property
    def code(self) -> Coded[str]:
        return Coded.of([it.code for it in self.rows])

    @cached_property
    def telephones(self) -> Coded[frozenset[str]]:
        return Coded.of([it.telephones for it in self.rows])

    @cached_property
    def register_id(self) -> Coded[str]:
        return Coded.of([it.register_id for it in self.rows])

    @cached_property
    def parent(self) -> Coded[str]:
        return Coded.of([it.parent for it in self.rows])

    @cached_property
    def membership(self) -> Coded[Membership]:
        return Coded.of([it.membership for it in self.rows])

    @cached_property
    def id(self) -> np.ndarray:
        return np.array([it.id for it in self.rows], dtype=object)

    @cached_property
    def generic(self) -> Bools:
        return np.array([it.generic for it in self.rows], dtype=bool)

    @cached_property
    def namesakes(self) -> Ints:
        return np.array([it.namesakes for it in self.rows], dtype=np.int64)

    @cached_property
    def namesakes_anywhere(self) -> Ints:
        return np.array([it.namesakes_anywhere for it in self.rows], dtype=np.int64)

    def metres(self, one: int, other: int) -> float:
        """A quick flat-Earth distance, for thresholds of a few hundred metres."""
        lat = self.lat.item(one)
        east = (self.lon.item(one) - self.lon.item(other)) * math.cos(math.radians(lat))
        return 111_200 * math.hypot(east, lat - self.lat.item(other))


@dataclass
class _Memory:
    """A night sorts a layer's POIs into sites and then matches them. They are read once for both."""

    vocabulary: Vocabulary
    layer: Layer
    parser: Parser
    kept: tuple[pa.Table, Entries] | None = None


_last: list[_Memory] = []


def _memory(vocabulary: Vocabulary, layer: Layer) -> _Memory:
    for memory in tuple(_last):
        if memory.vocabulary is vocabulary and memory.layer == layer:
            return memory
    _last[:] = [memory := _Memory(vocabulary, layer, Parser(vocabulary, layer.matching))]
    return memory


class Context:
    """What the matcher needs to know about one layer."""

    def __init__(self, layer: Layer, vocabulary: Vocabulary | None) -> None:
        vocabulary = vocabulary or load_vocabulary()
        self.profile = layer.matching
        self._memory = _memory(vocabulary, layer)
        self.parser = self._memory.parser
        self.classifier = Classifier(layer, self.parser, vocabulary)
        self.comparer = NameComparer(vocabulary)
        self.common = frozenset(self.parser.spell(vocabulary.common))
        own = {self.parser.kinds[word] for word in self.parser.spell(self.profile.type_words)}
        types = [word for word, kind in self.parser.kinds.items() if kind in own]
        self.usual_words = {kind: words[0] for kind, words in vocabulary.types.items() if words}
        """For each kind, the one type word that stands for all of its synonyms."""
        self.everyday = [*types, *vocabulary.towns, *vocabulary.optional]
        """Words that are common in the class, however few names a file has."""

    def prepare(self, records: pd.DataFrame, *, keep: bool = False) -> Entries:
        """With `keep`, the same records will get these same entries, which must therefore not be changed."""
        records = without_guesses(records)
        texts = {key: _text(records, key) for key in _Texts._fields}
        lon, lat = _degrees(records, "lon", 180), _degrees(records, "lat", 90)
        missing = np.isnan(lon + lat)
        table = pa.table(texts | {"lon": pa.array(lon, mask=missing), "lat": pa.array(lat, mask=missing)})
        if (kept := self._memory.kept) and kept[0].equals(table):
            return kept[1]
        if len(table["id"].unique()) < len(table):
            ids = table["id"].to_pandas()
            raise InputError(
                Message(
                    "The id {id!r} occurs twice. Give each record an id of its own.",
                    id=ids[ids.duplicated()].iloc[0],
                )
            )
        entries = self._entries(table)
        if keep:
            self._memory.kept = table, entries
        return entries

    def _entries(self, table: pa.Table) -> Entries:
        # Every later tie goes to the earlier entry, so the id may only decide between identical rows.
        keys = [(key, "ascending") for key in (*_Texts._fields[:-2], "lon", "lat", "id")]
        order = pc.sort_indices(table, keys).to_numpy().astype(np.int64)
        texts = _Texts(*(table[key].take(order).to_numpy().tolist() for key in _Texts._fields))
        areas = list(zip(texts.county_code, texts.district, strict=True))
        counties = {area: gazetteer().county(*area) for area in set(areas)}
        numbers = {text: telephones(text) for text in set(texts.tel)}
        rows = list(
            map(
                self._entry,
                texts.id,
                texts.name,
                self.parser.parse(texts.name),
                parse_addresses(texts.address),
                map(counties.__getitem__, areas),
                texts.county_code,
                map(numbers.__getitem__, texts.tel),
                texts.register_id,
                texts.parent,
                self.classifier.read_categories(texts.category),
            )
        )
        entries = Entries(rows, table["lon"].to_numpy()[order], table["lat"].to_numpy()[order], order)
        _count_namesakes(entries)
        return entries

    def _entry(
        self,
        id_: str,
        written: str,
        name: Name,
        address: Address,
        county: str,
        code: str,
        numbers: frozenset[str],
        register_id: str,
        parent: str,
        category: Said,
    ) -> Entry:
        membership = self.classifier.classify(name, category)
        name = _within(name, county, code)
        if not county and (scope := name.scope) and scope.prefixes and _is_county(scope):
            county = scope.short
        forms: tuple[Name, ...] = (name,)
        # Outside the class, a name in brackets is a landmark: 某药房(人民医院).
        if name.others and membership.verdict != "out":
            forms += tuple(_within(other, county, code) for other in name.others)
        forms += tuple(_within(it, county, code) for it in self._run_together(name))
        known_as = identity(name)
        generic = not known_as[0] or (name.core in self.common and not name.town)
        return Entry(
            id_, written, name, forms, known_as, stems(name), address, county, code, numbers, register_id,
            parent, membership, generic,
        )  # fmt: skip

    def _run_together(self, name: Name) -> list[Name]:
        """The two names of a cell such as 某县医院、某县急救中心. A repeated county divides them too."""
        if len(name.text) < _TWO_NAMES or not (found := _SECOND_NAME.match(name.text)):
            return []
        first, second = self.parser.parse([found["first"], name.text[found.end() :]])
        if not found["mark"] and not (first.places and first.places == second.places):
            return []
        # 某县医院某县北关分院 is one name, and so is that of a school that a university owns.
        if any(it.branch or it.campus or it.part or it.owner or not it.kind for it in (first, second)):
            return []
        are_alike = first.kind == second.kind or first.own[:2] == second.own[:2]
        return [first, second] if found["mark"] or are_alike else []


def _within(name: Name, county: str, code: str) -> Name:
    """Words that open a name as a place only because of where the record lies: 平安, 前旗."""
    core = name.core
    places: tuple[DivisionName, ...]
    if county and core.startswith(county):
        places, rest = (DivisionName(county, UNSTATED, (code,) if code else ()),), core[len(county) :]
    elif core and code and (not county or "旗" in core[:3]):
        places, rest = _under_prefecture(core, code)
    else:
        return name
    own = name.own.removeprefix(core[: len(core) - len(rest)])
    # A county's seat is often a town of the same name.
    if not places or len(rest) == 1 or (own != name.own and own.startswith(("镇", "乡", "街道"))):
        return name
    return replace(name, places=(*name.places, *places), core=rest, own=own)


def _is_county(place: DivisionName) -> bool:
    return place.level == COUNTY or (not place.level and all(len(it) == 6 for it in place.prefixes))


def _under_prefecture(text: str, code: str) -> tuple[tuple[DivisionName, ...], str]:
    prefecture = gazetteer().short_name(code[:4] + "00")
    places, rest = gazetteer().split(prefecture + text, code)
    inside = tuple(it for it in places[1:] if it.prefixes and it.prefixes[0][:4] == code[:4])
    return (inside, rest) if prefecture and len(inside) == len(places) - 1 else ((), text)


def _count_namesakes(entries: Entries) -> None:
    x, y = (np.nan_to_num(it / _PREMISES_DEGREES).round().tolist() for it in (entries.lon, entries.lat))
    premises = {
        (row.identity, row.county, east, north, "" if east else row.address.text)
        for row, east, north in zip(entries.rows, x, y, strict=True)
        if not (row.name.part or row.name.campus or row.name.zone or row.name.status)
    }
    anywhere = Counter(map(itemgetter(0), premises))
    in_county = Counter(it[:2] for it in premises if anywhere[it[0]] > 1)
    for row in entries.rows:
        if (count := anywhere.get(row.identity, 1)) == 1:
            continue
        row.namesakes, row.namesakes_anywhere = in_county.get((row.identity, row.county), 1), count
        # 某市社区卫生服务站, written on hundreds of doors.
        bare = not (row.name.core or row.name.owner or row.name.ordinal or row.name.descriptors)
        row.generic |= bare and row.namesakes_anywhere >= 2 * CHAIN


def _text(records: pd.DataFrame, column: str) -> pa.Array:
    texts = as_arrow(records[column]) if column in records else pa.nulls(len(records), pa.large_string())
    return texts.fill_null("") if texts.null_count else texts


def _degrees(records: pd.DataFrame, column: str, limit: float) -> Floats:
    if column not in records:
        return np.full(len(records), np.nan)
    values = records[column].to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.abs(values) <= limit, values, np.nan)
