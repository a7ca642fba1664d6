"""Records made ready for comparison: parsed, classified and put in an order that depends on content."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from seisync.columns import as_arrow
from seisync.errors import InputError
from seisync.geo.distance import Floats
from seisync.geo.exactness import without_guesses
from seisync.language import Message
from seisync.layers import Layer
from seisync.matching.address_columns import parsed_addresses
from seisync.matching.addresses import Address, telephones
from seisync.matching.coded import Bools, Coded, Ints, applied, combined, first_rows
from seisync.matching.comparison import NameComparer
from seisync.matching.forms import named_counties, second_names, within
from seisync.matching.membership import Classifier, Membership
from seisync.matching.names import Name, Names, Parser
from seisync.matching.places import gazetteer
from seisync.matching.vocabulary import Vocabulary, load_vocabulary

_EARTH_M = 6_371_000
_PREMISES_DEGREES = 0.005
# So many premises of one name in one county make it a chain or a label, not an institution's name.
CHAIN = 4
_ORDER = ("name", "address", "county_code", "district", "category", "tel", "register_id", "lon", "lat", "id")
_TEXTS = (*_ORDER[:-3], "parent", "id")
_LAYERS_REMEMBERED = 32


class Entry(NamedTuple):
    """One row of `Entries`, for the rules that go record by record."""

    name: Name
    forms: tuple[Name, ...]
    written: str
    address: Address
    county: str
    code: str
    telephones: frozenset[str]
    register_id: str
    parent: str
    membership: Membership
    id: str
    generic: bool
    namesakes: int
    namesakes_anywhere: int


@dataclass(frozen=True, eq=False)
class Entries:
    ids: pa.Array
    written: Coded[str]
    name: Names
    forms: Names
    """Each entry's name, and after the last of those the second names, entry by entry."""
    form_rows: Ints
    """The entry of each form."""
    identity: Ints
    """Equal for the campuses and parts of one institution, within this file."""
    address: Coded[Address]
    county: Coded[str]
    code: Coded[str]
    telephones: Coded[frozenset[str]]
    register_id: Coded[str]
    parent: Coded[str]
    membership: Coded[Membership]
    generic: Bools
    """Whether the name could be anyone's: 中心小学, 中国石化加油站."""
    namesakes: Ints
    """How many premises of its county carry this name, in its own file."""
    namesakes_anywhere: Ints
    lon: Floats
    lat: Floats
    source_rows: Ints
    """Where each entry stood in the frame."""

    def __len__(self) -> int:
        return len(self.lon)

    @cached_property
    def id(self) -> NDArray[Any]:
        return np.asarray(self.ids.to_numpy(zero_copy_only=False))

    @cached_property
    def points(self) -> Floats:
        """Metres from the centre of a spherical Earth: good enough to rank neighbours."""
        lon, lat = np.radians(self.lon), np.radians(self.lat)
        across = np.cos(lat)
        return _EARTH_M * np.column_stack([across * np.cos(lon), across * np.sin(lon), np.sin(lat)])

    @property
    def rows(self) -> "Rows":
        return Rows(self, self._made)

    @cached_property
    def _made(self) -> dict[int, Entry]:
        return {}

    def forget_rows(self) -> None:
        """Let go of the entries and names that were made one by one. The next stage needs few of them."""
        vars(self).pop("_made", None)
        self.name.table.forget_rows()

    @cached_property
    def second_forms(self) -> dict[int, tuple[Name, ...]]:
        """The second names of the entries that have any."""
        found: dict[int, tuple[Name, ...]] = {}
        forms = self.forms.take(np.arange(len(self), len(self.forms))).tolist()
        for row, form in zip(self.form_rows[len(self) :].tolist(), forms, strict=True):
            found[row] = (*found.get(row, ()), form)
        return found

    def forms_of(self, row: int) -> tuple[Name, ...]:
        return (self.forms[row], *self.second_forms.get(row, ()))

    def metres(self, one: int, other: int) -> float:
        """A quick flat-Earth distance, for thresholds of a few hundred metres."""
        lat = self.lat.item(one)
        east = (self.lon.item(one) - self.lon.item(other)) * math.cos(math.radians(lat))
        return 111_200 * math.hypot(east, lat - self.lat.item(other))


class Rows:
    """Entries one by one. Each is made when it is first asked for, and most never are."""

    def __init__(self, entries: Entries, made: dict[int, Entry]) -> None:
        it = self._entries = entries
        self._made = made
        self._coded: tuple[Coded[Any], ...] = (
            it.written,
            it.address,
            it.county,
            it.code,
            it.telephones,
            it.register_id,
            it.parent,
            it.membership,
        )
        self._plain = it.id, it.generic, it.namesakes, it.namesakes_anywhere

    def __len__(self) -> int:
        return len(self._entries)

    def __iter__(self) -> Iterator[Entry]:
        return iter(self.take(np.arange(len(self))))

    def __getitem__(self, row: int) -> Entry:
        if row not in self._made:
            it = self._entries
            coded, plain = (
                [column[row] for column in self._coded],
                [column.item(row) for column in self._plain],
            )
            self._made[row] = Entry(it.name[row], it.forms_of(row), *coded, *plain)
        return self._made[row]

    def take(self, rows: Ints) -> list[Entry]:
        """Making many at once is several times quicker, and they are then at hand."""
        it, numbers = self._entries, rows.tolist()
        cells = [column.take(rows).tolist() for column in self._coded]
        cells += [column[rows].tolist() for column in self._plain]
        names = it.name.take(rows).tolist()
        entries = list(map(Entry, names, map(it.forms_of, numbers), *cells))
        self._made.update(zip(numbers, entries, strict=True))
        return entries


class _Memory:
    """A night sorts a layer's POIs into sites, matches them and plans. They are read once for all three."""

    def __init__(self, vocabulary: Vocabulary, layer: Layer) -> None:
        self.vocabulary, self.layer = vocabulary, layer
        self.parser = Parser(vocabulary, layer.matching)
        self.classifier = Classifier(layer, self.parser, vocabulary)
        self.comparer = NameComparer(vocabulary)
        self.common = frozenset(self.parser.spell(vocabulary.common))
        self.kept: tuple[pa.Table, Entries] | None = None

    def forget(self) -> None:
        self.parser.forget()
        self.kept = None


_memories: deque[_Memory] = deque(maxlen=_LAYERS_REMEMBERED)


def _memory(vocabulary: Vocabulary, layer: Layer) -> _Memory:
    """The rules of several layers are remembered, but the names and records of only one."""
    found = None
    for memory in tuple(_memories):
        if memory.vocabulary is vocabulary and memory.layer.name == layer.name and memory.layer == layer:
            found = memory
        else:
            memory.forget()
    if found is None:
        _memories.append(found := _Memory(vocabulary, layer))
    return found


def forget_records() -> None:
    """Let go of the names and records that were kept for a night's next stage."""
    for memory in tuple(_memories):
        memory.forget()


class Context:
    """What the matcher needs to know about one layer."""

    def __init__(self, layer: Layer, vocabulary: Vocabulary | None, threads: int = 1) -> None:
        self.threads = threads
        self.vocabulary = vocabulary = vocabulary or load_vocabulary()
        self.profile = layer.matching
        self._memory = memory = _memory(vocabulary, layer)
        self.parser, self.classifier, self.comparer = memory.parser, memory.classifier, memory.comparer
        types = [word for word, kind in self.parser.kinds.items() if kind in self.parser.types.own_kinds]
        self.usual_words = {kind: words[0] for kind, words in vocabulary.types.items() if words}
        """For each kind, the one type word that stands for all of its synonyms."""
        self.everyday = [*types, *vocabulary.towns, *vocabulary.optional]
        """Words that are common in the class, however few names a file has."""

    def prepare(self, records: pd.DataFrame, *, keep: bool = False) -> Entries:
        """With `keep`, the entries are remembered for the next stage, and the parses for the next night."""
        records = without_guesses(records)
        texts = {key: _text(records, key) for key in _TEXTS}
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
        entries = self._entries(table, keep)
        if keep:
            self._memory.kept = table, entries
        return entries

    def _entries(self, table: pa.Table, keep: bool) -> Entries:
        # Every later tie goes to the earlier entry, so the id may only decide between identical rows.
        order = pc.sort_indices(table, [(key, "ascending") for key in _ORDER]).to_numpy().astype(np.int64)
        texts = {key: _coded(table[key], order) for key in _TEXTS if key != "id"}
        lon, lat = table["lon"].to_numpy()[order], table["lat"].to_numpy()[order]
        written, code = texts["name"], texts["county_code"]
        address = parsed_addresses(texts["address"], self._memory.layer.name if keep else None)

        parsed = self.parser.columns(written.values.tolist(), cached=keep).take(written.codes)
        membership = self.classifier.classify(parsed, texts["category"])
        county = applied(gazetteer().county, code, texts["district"])
        name = within(parsed, county, code)
        county = named_counties(name, county)
        rows, seconds = second_names(name, membership, county, code, self.parser)

        known_as = combined(*name.identity)
        namesakes, anywhere = _count_namesakes(name, known_as, county, address, lon, lat)
        generic = ~name.stem.present | (name.core.test(self._memory.common.__contains__) & ~name.town.present)
        # 某市社区卫生服务站, written on hundreds of doors.
        is_bare = ~_any_present(name.core, name.owner, name.ordinal, name.descriptors)
        return Entries(
            ids=table["id"].combine_chunks().take(order),
            written=written,
            name=name.fresh(),
            forms=name.followed_by(seconds),
            form_rows=np.concatenate([np.arange(len(order)), rows]),
            identity=known_as,
            address=address,
            county=county,
            code=code,
            telephones=texts["tel"].map(telephones),
            register_id=texts["register_id"],
            parent=texts["parent"],
            membership=membership,
            generic=generic | (is_bare & (anywhere >= 2 * CHAIN)),
            namesakes=namesakes,
            namesakes_anywhere=anywhere,
            lon=lon,
            lat=lat,
            source_rows=order,
        )


def _count_namesakes(
    name: Names, known_as: Ints, county: Coded[str], address: Coded[Address], lon: Floats, lat: Floats
) -> tuple[Ints, Ints]:
    """How many premises carry each entry's name, in its county and anywhere."""
    east, north = (np.nan_to_num(it / _PREMISES_DEGREES).round().astype(np.int64) for it in (lon, lat))
    in_county = combined(known_as, county)
    # With no position, the address tells one premises from another.
    street = np.where(east, 0, address.map(lambda it: it.text).codes)
    rows = np.flatnonzero(~_any_present(name.part, name.campus, name.zone, name.status))
    spots = (it[rows] - it.min(initial=0) for it in (in_county, east, north, street))
    premises = rows[first_rows(combined(*spots))]
    here, anywhere = (np.bincount(it[premises], minlength=len(it))[it] for it in (in_county, known_as))
    return np.maximum(here, 1), np.maximum(anywhere, 1)


def _any_present(*columns: Coded[Any]) -> Bools:
    return np.asarray(np.logical_or.reduce([it.present for it in columns]))


def _coded(texts: pa.ChunkedArray, order: Ints) -> Coded[str]:
    # Few files have all the columns.
    if pc.max(pc.binary_length(texts)).as_py() == 0:
        return Coded.filled("", len(texts))
    found = texts.take(order).combine_chunks().dictionary_encode()
    return Coded(found.indices.to_numpy().astype(np.int64), found.dictionary.to_numpy(zero_copy_only=False))


def _text(records: pd.DataFrame, column: str) -> pa.Array:
    texts = as_arrow(records[column]) if column in records else pa.nulls(len(records), pa.large_string())
    return texts.fill_null("") if texts.null_count else texts


def _degrees(records: pd.DataFrame, column: str, limit: float) -> Floats:
    if column not in records:
        return np.full(len(records), np.nan)
    values = records[column].to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.abs(values) <= limit, values, np.nan)
