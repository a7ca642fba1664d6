"""Searches a table of places for those that bear on one: by name, by address and by position."""

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from functools import cached_property, lru_cache, reduce
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from rapidfuzz import fuzz, process

from seisync.columns import among, as_arrow
from seisync.geo.distance import Floats
from seisync.geo.place_names import prefix_of
from seisync.layers import Layer
from seisync.matching.addresses import Address, parse_addresses
from seisync.matching.coded import Ints
from seisync.matching.text import NUMERALS, number
from seisync.matching.trees import search_tree
from seisync.records.changes import Row, metres_between
from seisync.update.name_cores import cores_of, remembered_cores

if TYPE_CHECKING:
    from scipy.spatial import KDTree

LIKE, FAINTLY_LIKE = 75, 55
"""How alike the distinctive parts of two names must be, out of 100."""
_NUMBER = re.compile(f"[{NUMERALS}]+")
_MOST_NEAR, _MOST_ALIKE = 30, 20
_SCORES_AT_ONCE = 1_000_000
# Metres to a degree, on the flat map on which neighbours are sought. It settles who is within a radius.
_SCALE_M = 111_000


class _Search(NamedTuple):
    """All that the places with a like name depend on."""

    name: str
    county_code: str | None
    least: int

    @staticmethod
    def of(subject: Row, least: int) -> "_Search":
        return _Search(subject.get("name", ""), subject.get("county_code"), least)


class _Index:
    """The rows that hold each value of a column."""

    def __init__(self, cells: pd.Series) -> None:
        codes, values = pd.factorize(cells, use_na_sentinel=False)
        self.codes = dict(
            zip(values.to_numpy(object, na_value=None).tolist(), range(len(values)), strict=True)
        )
        self._rows = np.argsort(codes, kind="stable")
        self._starts = np.append(0, np.bincount(codes).cumsum())

    def __getitem__(self, value: object) -> Ints:
        code = self.codes.get(value)
        return self._rows[:0] if code is None else self._rows[self._starts[code] : self._starts[code + 1]]


class Places:
    """A night searches one table for thousands of reviews, so each search keeps what it has worked out."""

    def __init__(self, places: pd.DataFrame, layer: Layer, kept_as: str = "") -> None:
        """`places` has id, name, address, county_code, lon and lat. Only a site has no `set_aside`.

        `kept_as` tells this table from the layer's others in the cache.
        """
        self._places, self._layer, self._kept_as = places.reset_index(drop=True), layer, kept_as
        self._counties: dict[str | None, Ints] = {}
        self.forget()

    def forget(self) -> None:
        """Let go of what the searches so far have found. As rows, a whole province would fill the memory."""
        self._rows: dict[int, Row] = {}
        self._addresses: dict[int, Address] = {}
        self._bearers: dict[str, list[Row]] = {}
        self._around: dict[Hashable, list[Row]] = {}
        self._likes: dict[_Search, list[tuple[float, Row]]] = {}
        self._county_addresses: dict[str | None, pa.Array] = {}

    @cached_property
    def _table(self) -> pa.Table:
        filled = self._places.dropna(axis="columns", how="all")
        return pa.Table.from_pandas(filled, preserve_index=False, nthreads=1).combine_chunks()

    def _rows_at(self, places: Sequence[int]) -> list[Row]:
        """A row is the same object each time, so it must not be altered."""
        if new := list(set(places).difference(self._rows)):
            for at, row in zip(new, self._table.take(new).to_pylist(), strict=True):
                self._rows[at] = {name: value for name, value in row.items() if value is not None}
        return [self._rows[at] for at in places]

    def look_up(self, names: Iterable[str]) -> None:
        """Search for `called`. One search for many names takes little longer than that for one."""
        if new := set(names).difference(self._bearers):
            self._bearers |= {name: [] for name in new}
            for row in self._rows_at(np.flatnonzero(among(self._places["name"], new)).tolist()):
                self._bearers[row["name"]].append(row)

    def called(self, name: str) -> list[Row]:
        self.look_up([name])
        return self._bearers[name]

    @cached_property
    def _by_county(self) -> _Index:
        return _Index(self._places["county_code"])

    @cached_property
    def _is_whole(self) -> NDArray[np.bool_]:
        """A gate or a building is known by its site."""
        return np.asarray(~among(self._places["set_aside"], ["part"]))

    def _county(self, code: str | None) -> Ints:
        """The places that may be in a county, in their order."""
        if code not in self._counties:
            rows = np.arange(len(self._places))
            if code:
                prefix, index = prefix_of(code), self._by_county
                inside = (it for it in index.codes if it and it.startswith(prefix))
                possible = {*inside, f"{code[:4]}00", f"{code[:2]}0000", None}
                rows = np.sort(np.concatenate([index[it] for it in possible]))
            self._counties[code] = rows[self._is_whole[rows]]
        return self._counties[code]

    @cached_property
    def _cores(self) -> pa.Array:
        cores = remembered_cores(self._places["name"][self._is_whole], self._layer, self._kept_as)
        return as_arrow(cores.reindex(self._places.index))

    def look_for(self, sought: Iterable[tuple[Row, int]]) -> None:
        """Search for `alike`, given its arguments. A county's names are read once for all who ask there."""
        new = list({_Search.of(*it) for it in sought}.difference(self._likes))
        asking: dict[str | None, list[tuple[_Search, str]]] = defaultdict(list)
        for search, core in zip(new, cores_of([it.name for it in new], self._layer), strict=True):
            self._likes[search] = []
            if len(core) > 1:
                asking[search.county_code].append((search, core))
        found: list[tuple[_Search, float, int]] = []
        for code, asked in asking.items():
            county = self._county(code)
            cores, step = self._cores.take(county).to_pylist(), _SCORES_AT_ONCE // (len(county) + 1) + 1
            for start in range(0, len(asked), step):
                batch = asked[start : start + step]
                table = process.cdist([core for _, core in batch], cores, scorer=fuzz.ratio, dtype=np.float64)
                for (search, core), scores in zip(batch, table, strict=True):
                    found += [
                        (search, scores.item(at), county.item(at))
                        for at in _best(scores, search.least)
                        if _numbers(cores[at]) == _numbers(core)
                    ]
        for (search, score, _), row in zip(found, self._rows_at([it[2] for it in found]), strict=True):
            self._likes[search].append((score, row))

    def alike(self, subject: Row, least: int = LIKE) -> list[Row]:
        """Those in its county with a like name, the likest and then the nearest first."""
        if (search := _Search.of(subject, least)) not in self._likes:
            self.look_for([(subject, least)])
        found = self._likes[search]
        if len(found) > 1:
            found = sorted(found, key=lambda it: (-it[0], metres_or_far(subject, it[1])))
        return [row for _, row in found]

    def by_address(self, subject: Row) -> tuple[list[Row], list[Row]]:
        """Those in its county at its street number, and the others on its street or in its village."""
        if not subject.get("address"):
            return [], []
        ours = parse_addresses([subject["address"]])[0]
        if not (words := {*ours.streets, *(house[:2] for house in ours.houses)}):
            return [], []
        theirs = self._addressed(self._mentioning(words, subject.get("county_code")))
        at_number = [at for at, it in theirs if ours.shares_house(it)]
        on_street = [at for at, it in theirs if ours.shares_street(it) and not ours.shares_house(it)]
        return self._rows_at(at_number), self._rows_at(on_street)

    def _mentioning(self, words: Iterable[str], code: str | None) -> list[int]:
        """The places of a county whose address has one of the words."""
        county = self._county(code)
        if code not in self._county_addresses:
            self._county_addresses[code] = as_arrow(self._places["address"]).take(county).fill_null("")
        found = (pc.match_substring(self._county_addresses[code], word) for word in words)
        rows: list[int] = county[reduce(pc.or_, found).to_numpy(zero_copy_only=False)].tolist()
        return rows

    def _addressed(self, rows: list[int]) -> list[tuple[int, Address]]:
        if new := [at for at in rows if at not in self._addresses]:
            addresses = self._table["address"].take(new).to_pylist()
            self._addresses |= zip(new, parse_addresses(addresses), strict=True)
        return [(at, self._addresses[at]) for at in rows]

    @cached_property
    def _plane(self) -> tuple["KDTree", Ints, float] | None:
        """The placed ones in metres, their rows, and the metres in a degree of longitude, if any."""
        placed = self._places[["lon", "lat"]].dropna()
        if placed.empty:
            return None
        east_m = float(np.cos(np.radians(placed["lat"].mean()))) * _SCALE_M
        return search_tree(placed * [east_m, _SCALE_M]), placed.index.to_numpy(), east_m

    def look_around(self, centres: Iterable[Row], radius_m: float) -> None:
        """Search for `near`. One search for many centres takes little longer than that for one."""
        points = {(it["lon"], it["lat"], radius_m) for it in centres if "lon" in it}
        if not (new := [it for it in points if it not in self._around]) or self._plane is None:
            return
        tree, placed, east_m = self._plane
        flat = np.array(new)[:, :2] * [east_m, _SCALE_M]
        _, found = tree.query(flat, k=_MOST_NEAR, distance_upper_bound=radius_m)
        # The tree fills each list up with a place beyond its last.
        is_found = found < len(placed)
        rows, counts = iter(self._rows_at(placed[found[is_found]].tolist())), is_found.sum(axis=1).tolist()
        self._around |= {point: list(islice(rows, count)) for point, count in zip(new, counts, strict=True)}

    def near(self, centre: Row, radius_m: float, but_for_ids: Collection[str | None]) -> list[Row]:
        """The nearest first."""
        if (point := (centre.get("lon"), centre.get("lat"), radius_m)) not in self._around:
            self.look_around([centre], radius_m)
        return [row for row in self._around.get(point, ()) if row["id"] not in but_for_ids]


def _best(scores: Floats, least: int) -> list[int]:
    """The places of the highest scores that are high enough. The earlier wins a tie."""
    found = (scores >= least).nonzero()[0]
    best: list[int] = found[(-scores[found]).argsort(kind="stable")[:_MOST_ALIKE]].tolist()
    return best


@lru_cache(maxsize=4096)
def _numbers(core: str) -> tuple[str, ...]:
    return tuple(map(number, _NUMBER.findall(core)))


def metres_or_far(one: Row, other: Row) -> float:
    """For sorting: a place without a position comes last."""
    apart_m = metres_between(one, other)
    return np.inf if apart_m is None else apart_m
