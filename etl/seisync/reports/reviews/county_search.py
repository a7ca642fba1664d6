"""What every search of a county needs: finding its places by name, address and position."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from rapidfuzz.distance import LCSseq

from seisync.geo.distance import Floats, distance_m
from seisync.geocoding.address_likeness import Shared, have_one_number, parts_in, shared_by
from seisync.geocoding.address_parts import Parts, are_apart
from seisync.geocoding.witnesses import County, Witness, apart_m, spots
from seisync.language import listing
from seisync.layers import Layer
from seisync.matching.text import NUMERALS
from seisync.records.changes import Review, Row, rows_of
from seisync.reports.reviews.names import SHORTEST_NAME, bare_name, names_a_settlement, numerals_in
from seisync.update.name_cores import cores_of

GROUNDS_M, ELSEWHERE_M = 300, 1000
_SETTLEMENT_M = 3000


@dataclass
class SearchResult:
    """What a search of the county found, in sentences, and the advice that follows from it."""

    findings: list[str] = field(default_factory=list)
    """The most decisive first."""
    advice: str | None = None
    evidence: str | None = None
    """To be shown for the review's own, where that misleads."""
    landmarks: list[Row] = field(default_factory=list)
    """For the map, each named by its address."""
    sights: list[Row] = field(default_factory=list)
    """Places on which the advice rests, so that the map must take them in."""
    occupants: list[Row] = field(default_factory=list)
    """Places of any kind at our record's street number."""
    record: Row | None = None
    """The record that the advice names: the one to compare with, and to choose for “Same as…”."""
    has_placed_address: bool = False
    is_whole: bool = False
    """Whether it has weighed the review's `nearby` too, so that nothing more need be said of them."""
    is_routine: bool = False
    """A record that a map never had, with no trace of it or of a successor. All such take one answer."""
    withholds_advice: bool = False
    """Whether the findings contradict what the two rows alone would suggest."""

    def say(self, finding: str, advice: str | None = None) -> None:
        """Add a finding. The first advice given stands, and its finding goes to the top."""
        is_decisive = advice and not self.advice
        self.findings.insert(0 if is_decisive else len(self.findings), finding)
        self.advice = self.advice or advice


class Placed(NamedTuple):
    """How near a point is to the other places at an address."""

    where: str
    places: int
    metres: float
    fits: bool
    is_town: bool


def counties_of(review: Review) -> list[str]:
    rows = (review.record or {}, review.change.source_record or {})
    codes = (review.change.county_code, *(row.get("county_code") for row in rows))
    return [code for code in dict.fromkeys(codes) if code and not code.endswith("00")]


def as_written(row: Row, *parts: str) -> str:
    """Parts of its address, which are parsed with their numerals as digits, or else the whole of it."""
    address = str(row.get("address") or "")
    patterns = (f"[{NUMERALS}０-９]+".join(map(re.escape, re.split(r"\d+", part))) for part in parts)
    found = [re.search(pattern, address) for pattern in patterns]
    return "".join(it[0] for it in found if it) if all(found) else address


def metres_from(row: Row, places: pd.DataFrame) -> Floats:
    lon, lat = (np.full(len(places), row.get(axis, np.nan), float) for axis in ("lon", "lat"))
    return np.asarray(distance_m(places["lon"], places["lat"], lon, lat), dtype=float)


def first_few(names: Sequence[str]) -> str:
    return listing(list(dict.fromkeys(names))[:3])


class CountySearch:
    """A search of the county for one review. Each subclass serves one sort, and fills in `result`."""

    def __init__(self, review: Review, layer: Layer, places: pd.DataFrame, candidate: int = 1) -> None:
        change = review.change
        self.result, self._review, self._ours = SearchResult(), review, review.record or {}
        offered = (
            change.candidates[candidate - 1].source_record if change.candidates else change.source_record
        )
        self._layer, self._theirs = layer, offered or {}
        self._code = next(iter(counties_of(review)), "")
        self._places = places[
            ~((places["layer"] == layer.name) & (places["id"] == (change.record_id or "\n")))
        ]
        self._records = self._places[self._places["layer"] == layer.name]
        self._rows = self._places[self._places["id"] == ""]

    def _bearing(self, name: str, places: pd.DataFrame) -> pd.DataFrame:
        if names_a_settlement(name):
            return places[:0]  # The village's clinic bears the village's name too.
        bare = bare_name(name)
        if len(bare) < SHORTEST_NAME:
            # 云岭县医院 is known only with its county.
            is_known = len(name) > SHORTEST_NAME and len(name) > len(bare)
            return places[places["name"].str.contains(name, regex=False) & is_known]
        names = places["name"]
        # 十一中学 is within 二十一中学, and is another school.
        return places[names.str.contains(bare, regex=False)].loc[
            lambda it: np.array([bare_name(each).startswith(bare) for each in it["name"]], dtype=bool)
        ]

    @cached_property
    def _strangers(self) -> pd.DataFrame:
        """Neither the place, nor its parts, nor records that were dumped on one point."""
        places = self._places.dropna(subset="lon")
        for row in (self._ours, self._theirs):
            if bare := bare_name(row.get("name", "")):
                places = places[~places["name"].str.contains(bare, regex=False)]
        records = self._places[self._places["id"] != ""]
        is_dumped = records.groupby(["lon", "lat"])["address"].transform("nunique") > 1
        places = places.drop(records.index[is_dumped], errors="ignore")
        if "lon" in self._ours:
            places = places[(places["id"] == "") | (metres_from(self._ours, places) > 1)]
        return places.drop_duplicates(["name", "lon", "lat"])

    @cached_property
    def _county(self) -> County:
        return County(self._code, self._strangers)

    def _witnesses(self, parts: Parts) -> Iterator[tuple[str, list[Witness], float, float]]:
        """The most exact first: where, who, how near a point that fits is, and how much farther the other."""
        county = self._county
        village = county.in_village(parts.village) if parts.village else []
        village = [it for it in village if not are_apart(parts, it.parts)]
        town = county.in_town(parts.town) if parts.town else []
        street = county.on_street(parts.street) if parts.street else []
        street = [it for it in street if not are_apart(parts, it.parts)]
        if street and (settlement := village or town):
            # Every town has its 府前街.
            within = apart_m(street, spots(settlement)).min(axis=1) <= _SETTLEMENT_M
            street = [it for it, is_within in zip(street, within, strict=True) if is_within]
        elif parts.village or parts.town.endswith(("镇", "乡")):
            street = [it for it in street if it.parts.town or it.parts.village]
        at_number = [it for it in street or village if have_one_number(parts, it.parts)]
        yield f"{parts.street or parts.village}{parts.house}", at_number, GROUNDS_M, 150
        yield parts.street, street, 800, ELSEWHERE_M
        yield parts.village, village, 1500, 1500
        yield parts.town, town, 3000, 5000

    def _parts(self, row: Row) -> list[Parts]:
        return parts_in(str(row.get("address") or ""), self._code) if self._code else []

    def _shared(self, row: Row) -> Shared:
        one, other = (str(it.get("address") or "") for it in (self._ours, row))
        return shared_by(one, other, self._code)

    def _rows_of(self, witnesses: Sequence[Witness]) -> list[Row]:
        """In their order, each with its address as written."""
        places = self._strangers[self._strangers["name"].isin([it.name for it in witnesses])]
        rows = {(row["name"], row["lon"]): row for row in rows_of(places)}
        return [rows[it.name, it.lon] for it in witnesses if (it.name, it.lon) in rows]

    def _occupants(self, names: Sequence[str]) -> list[Row]:
        """The first few of these, at our record's street number."""
        rows = rows_of(self._strangers[self._strangers["name"].isin(names)].sort_values("id"))
        return list({it["name"]: it for it in rows if self._shared(it) is Shared.NUMBER}.values())[:3]

    def _class_word(self, name: str) -> str:
        """The longest word for a class or kind of the layer that the name has."""
        words = [*self._layer.matching.type_words, *self._layer.matching.possible_words]
        words += [word for kind in self._layer.kinds.values() for word in kind.words]
        return max((it for it in words if it in name), key=len, default="")

    def _tenants(self, row: Row) -> list[str]:
        """The other institutions at its number, each once however many parts it has."""
        found = [it for parts in self._parts(row) for it in next(self._witnesses(parts))[1]]
        address = str(row.get("address") or "")
        names = sorted(
            {
                bare_name(it["name"]): it["name"]
                for it in self._rows_of(found)
                if shared_by(address, it["address"], self._code) is Shared.NUMBER
            }.items()
        )
        return [
            name for bare, name in names if not any(it != bare and bare.startswith(it) for it, _ in names)
        ]

    def _place_of_address(self, row: Row, point: Row) -> Placed | None:
        """By the most exact part of its address that other places share."""
        if len(addresses := self._parts(row)) != 1 or "lon" not in point:
            return None
        for part, found, reach_m, _ in self._witnesses(addresses[0]):
            if found:
                table = pd.DataFrame([it[:2] for it in spots(found)], columns=["lon", "lat"])
                metres = float(metres_from(point, table).min())
                return Placed(
                    as_written(row, part), len(table), metres, metres <= reach_m, part == addresses[0].town
                )
        return None

    def _are_akin(self, one: str, other: str) -> bool:
        """Whether one name's distinctive part is in the other, in order. That tells only at one spot."""
        short, long = sorted(cores_of([one, other], self._layer), key=len)
        return (
            len(short) > 1
            and LCSseq.similarity(short, long) == len(short)
            and numerals_in(short) in ([], numerals_in(long))
        )
