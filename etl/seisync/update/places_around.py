"""Searches a table of places for those that bear on one: by name, by address and by position."""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from rapidfuzz import fuzz, process

from seisync.geo.place_names import prefix_of
from seisync.layers import Layer
from seisync.matching.addresses import parse_addresses
from seisync.matching.places import gazetteer
from seisync.matching.text import NUMERALS, any_of, normalise, number
from seisync.matching.trees import search_tree
from seisync.records.changes import Row, metres_between

if TYPE_CHECKING:
    from scipy.spatial import KDTree

_M_PER_DEGREE = 111_000
LIKE, FAINTLY_LIKE = 75, 55
"""How alike the distinctive parts of two names must be, out of 100."""


class Places:
    def __init__(self, places: pd.DataFrame, layer: Layer) -> None:
        """`places` has id, name, address, county_code, lon and lat. Only a site has no `set_aside`."""
        self._places, self._layer = places.reset_index(drop=True), layer
        self._counties: dict[str | None, list[int]] = {}
        self._county_cores: dict[str | None, list[str]] = {}

    @cached_property
    def _columns(self) -> dict[str, list[object]]:
        return {name: it.astype(object).where(it.notna(), None).tolist() for name, it in self._places.items()}

    def _row(self, at: int) -> Row:
        return {name: values[at] for name, values in self._columns.items() if values[at] is not None}

    @cached_property
    def _by_name(self) -> Mapping[str, Sequence[int]]:
        return dict(self._places.groupby("name").indices)

    def called(self, name: str) -> list[Row]:
        return [self._row(at) for at in self._by_name.get(name, ())]

    def _county(self, code: str | None) -> list[int]:
        """The places that may be in a county. A gate or a building is known by its site."""
        if code not in self._counties:
            wanted = self._places["set_aside"].astype("str").fillna("") != "part"
            if code:
                codes = self._places["county_code"].astype("str").fillna(code)
                wider = [f"{code[:4]}00", f"{code[:2]}0000"]
                wanted &= codes.str.startswith(prefix_of(code)) | codes.isin(wider)
            self._counties[code] = self._places.index[wanted].tolist()
        return self._counties[code]

    def alike(self, subject: Row, least: int = LIKE) -> list[Row]:
        """Those in its county with a like name, the likest and then the nearest first."""
        code = subject.get("county_code")
        county = self._county(code)
        if len(core := cores_of([subject.get("name", "")], self._layer)[0]) < 2:
            return []
        if code not in self._county_cores:
            names = [str(self._columns["name"][at] or "") for at in county]
            self._county_cores[code] = cores_of(names, self._layer)
        found = process.extract(
            core, self._county_cores[code], scorer=fuzz.ratio, score_cutoff=least, limit=20
        )
        rows = [(-score, self._row(county[at])) for it, score, at in found if _numbers(it) == _numbers(core)]
        return [row for _, row in sorted(rows, key=lambda it: (it[0], metres_or_far(subject, it[1])))]

    def by_address(self, subject: Row) -> tuple[list[Row], list[Row]]:
        """Those in its county at its street number, and the others on its street or in its village."""
        ours = parse_addresses([subject.get("address", "")])[0]
        if not (words := {*ours.streets, *(house[:2] for house in ours.houses)}):
            return [], []
        has_word, addresses = re.compile(any_of(sorted(words))).search, self._columns["address"]
        found = [at for at in self._county(subject.get("county_code")) if has_word(str(addresses[at] or ""))]
        theirs = list(zip(found, parse_addresses([str(addresses[at]) for at in found]), strict=True))
        return (
            [self._row(at) for at, it in theirs if ours.houses & it.houses],
            [self._row(at) for at, it in theirs if ours.streets & it.streets and not ours.houses & it.houses],
        )

    @cached_property
    def _placed(self) -> tuple[pd.DataFrame, list[float]]:
        placed = self._places[["lon", "lat"]].dropna()
        shrink = float(np.cos(np.radians(placed["lat"].mean()))) if len(placed) else 1.0
        return placed, [shrink * _M_PER_DEGREE, _M_PER_DEGREE]

    @cached_property
    def _tree(self) -> "KDTree":
        placed, scale = self._placed
        return search_tree(placed * scale)

    def near(self, centre: Row, radius_m: float, but_for_ids: Collection[str | None]) -> list[Row]:
        """The nearest first."""
        if "lon" not in centre or self._placed[0].empty:
            return []
        placed, scale = self._placed
        point = np.multiply([centre["lon"], centre["lat"]], scale)
        _, found = self._tree.query(point, k=30, distance_upper_bound=radius_m)
        rows = map(self._row, placed.index[found[found < len(placed)]])
        return [row for row in rows if row["id"] not in but_for_ids]


def cores_of(names: list[str], layer: Layer) -> list[str]:
    """What is distinctive in each name: no division, no word for the class, and nothing in brackets."""
    words = [*layer.matching.type_words, *layer.matching.possible_words]
    words += [word for kind in layer.kinds.values() for word in kind.words]
    common = _without(tuple(words))
    return [common.sub("", gazetteer().split(name)[1]) for name in normalise(names)]


@cache
def _without(words: tuple[str, ...]) -> re.Pattern[str]:
    return re.compile(rf"{any_of(words)}|第|\(.*")


def _numbers(core: str) -> list[str]:
    return [number(numeral) for numeral in re.findall(f"[{NUMERALS}]+", core)]


def metres_or_far(one: Row, other: Row) -> float:
    """For sorting: a place without a position comes last."""
    apart_m = metres_between(one, other)
    return np.inf if apart_m is None else apart_m
