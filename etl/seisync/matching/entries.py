"""Records made ready for comparison: parsed, classified and put in an order that depends on content."""

import gc
import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from seisync.errors import InputError
from seisync.geo.distance import Floats
from seisync.layers import Layer
from seisync.layers.profile import MatchProfile
from seisync.matching.addresses import Address, parse_addresses, telephones
from seisync.matching.comparison import Comparer, Identity, identity, stem, stems
from seisync.matching.membership import Classifier, Membership, Said
from seisync.matching.names import Name, Parser
from seisync.matching.places import COUNTY, UNSTATED, Place, gazetteer
from seisync.matching.vocabulary import Vocabulary, load_vocabulary

_PREMISES_DEGREES = 0.005
# So many premises of one name in one county make it a chain or a label, not an institution's name.
CHAIN = 4


class _Row(NamedTuple):
    name: str
    address: str
    county_code: str
    district: str
    category: str
    tel: str
    register_id: str
    parent: str
    id: str


@dataclass(slots=True)
class Entry:
    id: str
    written: str
    name: Name
    forms: tuple[Name, ...]
    """The name and its second names."""
    identity: Identity
    stems: frozenset[str]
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


@dataclass(frozen=True)
class Entries:
    rows: list[Entry]
    lon: Floats
    lat: Floats
    source_rows: np.ndarray
    """Where each entry stood in the frame."""

    def metres(self, one: int, other: int) -> float:
        """A quick flat-Earth distance, for thresholds of a few hundred metres."""
        lat = self.lat.item(one)
        east = (self.lon.item(one) - self.lon.item(other)) * math.cos(math.radians(lat))
        return 111_200 * math.hypot(east, lat - self.lat.item(other))


_last_parser: list[tuple[Vocabulary, MatchProfile, Parser]] = []


def _parser(vocabulary: Vocabulary, profile: MatchProfile) -> Parser:
    """A night sorts a layer's POIs into sites and then matches them. One parser reads their names once."""
    for words, settings, parser in tuple(_last_parser):
        if words is vocabulary and settings == profile:
            return parser
    _last_parser[:] = [(vocabulary, profile, parser := Parser(vocabulary, profile))]
    return parser


class Context:
    """What the matcher needs to know about one layer."""

    def __init__(self, layer: Layer, vocabulary: Vocabulary | None) -> None:
        vocabulary = vocabulary or load_vocabulary()
        self.profile = layer.matching
        self.parser = _parser(vocabulary, layer.matching)
        self.classifier = Classifier(layer, self.parser)
        self.comparer = Comparer(vocabulary)
        self.common = frozenset(self.parser.spell(vocabulary.common))

    def prepare(self, records: pd.DataFrame) -> Entries:
        table = pd.DataFrame({key: _text(records, key) for key in _Row._fields})
        if (repeated := table["id"][table["id"].duplicated()]).size:
            raise InputError(f"The id {repeated.iloc[0]!r} occurs twice. Give each record an id of its own.")
        lon, lat = _degrees(records, "lon", 180), _degrees(records, "lat", 90)
        missing = np.isnan(lon + lat)
        table["lon"], table["lat"] = np.where(missing, np.nan, lon), np.where(missing, np.nan, lat)
        # Every later tie goes to the earlier entry, so the id may only decide between identical rows.
        table = table.sort_values([*_Row._fields[:-2], "lon", "lat", "id"])
        texts = list(map(_Row, *(table[key].tolist() for key in _Row._fields)))
        areas = [(it.county_code, it.district) for it in texts]
        counties = {area: gazetteer().county(*area) for area in set(areas)}
        rows = list(
            map(
                self._entry,
                texts,
                self.parser.parse([it.name for it in texts]),
                parse_addresses([it.address for it in texts]),
                [counties[area] for area in areas],
                self.classifier.read_categories([it.category for it in texts]),
            )
        )
        entries = Entries(rows, table["lon"].to_numpy(), table["lat"].to_numpy(), table.index.to_numpy())
        _count_namesakes(entries)
        return entries

    def _entry(self, row: _Row, name: Name, address: Address, county: str, category: Said) -> Entry:
        code = row.county_code
        membership = self.classifier.classify(name, category)
        name = _within(name, county, code)
        if not county and name.scope and name.scope.level == COUNTY and name.scope.prefixes:
            county = name.scope.short
        # Outside the class, a name in brackets is a landmark: 某药房(人民医院).
        others = name.others if membership.verdict != "out" else ()
        forms = (name, *(_within(other, county, code) for other in others))
        return Entry(
            row.id,
            row.name,
            name,
            forms,
            identity(name),
            stems(name),
            address,
            county,
            code,
            telephones(row.tel),
            row.register_id,
            row.parent,
            membership,
            not stem(name) or (name.core in self.common and not name.town),
        )


@contextmanager
def without_collection() -> Iterator[None]:
    """Entries hold no cycles, and searching a province's worth for some takes a third of the time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _within(name: Name, county: str, code: str) -> Name:
    """A bare county name opens a name as a place when the record lies in that county."""
    if not county or not name.core.startswith(county) or len(name.core) == len(county) + 1:
        return name
    place = Place(county, UNSTATED, (code,) if code else ())
    return replace(name, places=(*name.places, place), core=name.core[len(county) :])


def _count_namesakes(entries: Entries) -> None:
    x, y = (np.nan_to_num(it / _PREMISES_DEGREES).round().tolist() for it in (entries.lon, entries.lat))
    premises = {
        (row.identity, row.county, east, north, "" if east else row.address.text)
        for row, east, north in zip(entries.rows, x, y, strict=True)
        if not (row.name.part or row.name.campus or row.name.zone or row.name.status)
    }
    in_county = Counter(it[:2] for it in premises)
    anywhere = Counter(it[0] for it in premises)
    for row in entries.rows:
        row.namesakes = in_county.get((row.identity, row.county), 1)
        row.namesakes_anywhere = anywhere.get(row.identity, 1)
        # 某市社区卫生服务站, written on hundreds of doors.
        bare = not (row.name.core or row.name.owner or row.name.ordinal or row.name.descriptors)
        row.generic |= bare and row.namesakes_anywhere >= 2 * CHAIN


def _text(records: pd.DataFrame, column: str) -> pd.Series:
    if column not in records:
        return pd.Series("", index=range(len(records)), dtype="str")
    return records[column].astype("str").fillna("").reset_index(drop=True)


def _degrees(records: pd.DataFrame, column: str, limit: float) -> Floats:
    if column not in records:
        return np.full(len(records), np.nan)
    values = records[column].to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.abs(values) <= limit, values, np.nan)
