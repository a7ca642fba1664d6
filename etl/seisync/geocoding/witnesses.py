"""Witnesses: known places whose address or name shows where a street, village or town is.

A pharmacy at 青禾路8号 is a witness for 青禾路. Here they are found, and grouped by distance.
"""

import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import cdist

from seisync.geo.distance import KM_PER_DEGREE, Floats
from seisync.geocoding.address_parts import (
    Parts,
    addresses_in,
    completed,
    is_own_division,
    parts_of_name,
    stem_of_street,
    town_key,
    village_key,
)
from seisync.matching.text import NUMERALS

# More than these add nothing to a medoid, and the work grows with their square.
_ENOUGH = 400
_MAY_NAME_SETTLEMENT = re.compile("[镇乡村团]|街道|苏木|嘎查")


class Witness(NamedTuple):
    """A known place, with the parts of its address."""

    lon: float
    lat: float
    name: str
    parts: Parts


class County:
    """Finds witnesses by searching columns, and parses only the rows that the search leaves."""

    def __init__(self, code: str, places: pd.DataFrame) -> None:
        self.code = code
        self._texts = {it: pa.array(places[it], pa.large_string()) for it in ("name", "address")}
        self._positions = places[["lon", "lat"]].to_numpy(dtype=float)
        self._address = cache(self._parse_address)
        self.on_street = cache(self._on_street)
        self.in_village = cache(self._in_village)
        self.in_town = cache(self._in_town)

    def _on_street(self, street: str) -> list[Witness]:
        """Those on this street or at its crossings. 青禾云岭路 may be 云岭路 after the name of a quarter."""
        stem = stem_of_street(street)
        found = self._addressed(stem[-2:] if len(stem) > 1 else street)
        same = [it for it in found if street in (it.parts.street, it.parts.crossing)]
        alike = [it for it in found if is_short_for(it.parts.street, street)]
        # 长安人民路 is the 人民路 of 长安镇, and 阳曲人民路 that of another county.
        longer = [
            it._replace(parts=parts)
            for it in found
            if is_short_for(street, it.parts.street)
            and (parts := self.with_quarter(it.parts, it.parts.street.removesuffix(street)))
        ]
        return sorted(map(self._with_name, same + alike + longer), key=_order)

    def with_quarter(self, parts: Parts, quarter: str) -> Parts | None:
        """The parts with the town or village that opens their street. None if another county opens it."""
        if self.in_town(quarter):
            return parts._replace(town=parts.town or quarter)
        if self.in_village(quarter):
            return parts._replace(village=parts.village or quarter)
        return None if is_own_division(quarter, self.code) is False and not parts.town else parts

    def _with_name(self, witness: Witness) -> Witness:
        """东庄村卫生室 at 中心街12号 shows the 中心街 of 东庄村 only."""
        if not _MAY_NAME_SETTLEMENT.search(witness.name):
            return witness
        return witness._replace(parts=completed(witness.parts, parts_of_name(witness.name, self.code)))

    def _in_village(self, village: str) -> list[Witness]:
        key = village_key(village)
        found = self._addressed(key) + self._named(key)
        return sorted((it for it in found if village_key(it.parts.village) == key), key=_order)

    def _in_town(self, town: str) -> list[Witness]:
        key = town_key(town)
        needle = key if key[-1] in "镇乡团场" else f"{key}(?:.?.?.?族)*(?:镇|乡|街|苏木|地区)"
        found = self._addressed(needle, _ENOUGH) + self._named(needle)
        return sorted((it for it in found if town_key(it.parts.town) == key), key=_order)

    def _addressed(self, needle: str, most: int | None = None) -> list[Witness]:
        rows = self._rows("address", needle)
        if most:
            rows = rows[:: len(rows) // most + 1]
        return [
            Witness(lon, lat, name, parts)
            for lon, lat, name, address in rows
            if (parts := self._address(address))
        ]

    def _named(self, needle: str) -> list[Witness]:
        found = []
        for lon, lat, name, address in self._rows("name", needle):
            parts = parts_of_name(name, self.code)
            if parts.village and not parts.town and (addressed := self._address(address)):
                parts = parts._replace(town=addressed.town)
            found.append(Witness(lon, lat, name, parts))
        return found

    def _rows(self, column: str, needle: str) -> list[tuple[float, float, str, str]]:
        pattern = re.sub(f"第?[{NUMERALS}]+", f"第?[{NUMERALS}０-９]+", needle)
        rows = pc.indices_nonzero(pc.match_substring_regex(self._texts[column], pattern))
        lon, lat = self._positions[rows.to_numpy()].T.tolist()
        names, addresses = (self._texts[it].take(rows).to_pylist() for it in ("name", "address"))
        return sorted(set(zip(lon, lat, names, addresses, strict=True)))

    def _parse_address(self, text: str) -> Parts | None:
        """A place with several addresses stands at only one of them, so it is no witness."""
        addresses = [it for it in addresses_in(text, self.code) if it != Parts()]
        return addresses[0] if len(addresses) == 1 else None


def _order(witness: Witness) -> tuple[float, float, str, str]:
    return witness.lon, witness.lat, witness.name, repr(witness.parts)


def is_short_for(short: str, long: str) -> bool:
    """One character more makes another street: 西云岭路 is not 云岭路, nor 团结湖北路 湖北路."""
    return long.endswith(short) and len(long) > len(short) + 1 and len(stem_of_street(short)) > 1


def _plane(witnesses: Sequence[Witness], lat: float) -> Floats:
    scale = 1000 * KM_PER_DEGREE * np.array([np.cos(np.radians(lat)), 1])
    return np.array([it[:2] for it in witnesses], dtype=float).reshape(-1, 2) * scale


def apart_m(these: Sequence[Witness], those: Sequence[Witness]) -> Floats:
    """Rough distances, with a row for each of `these`."""
    return np.asarray(cdist(_plane(these, these[0].lat), _plane(those, these[0].lat)))


def spots(witnesses: Sequence[Witness]) -> list[Witness]:
    """One witness for each position, to about ten metres: the tenants of a building count once."""
    return list({(round(it.lon, 4), round(it.lat, 4)): it for it in reversed(witnesses)}.values())[::-1]


def medoid(witnesses: Sequence[Witness]) -> Witness:
    """The witness that is nearest to all the others."""
    distinct = spots(witnesses)
    distinct = distinct[:: len(distinct) // _ENOUGH + 1]
    return distinct[int(apart_m(distinct, distinct).sum(axis=1).round(3).argmin())]


def clusters(witnesses: Sequence[Witness], gap_m: float) -> list[list[Witness]]:
    """The groups that lie more than `gap_m` from each other, the one with most positions first."""
    if len(witnesses) < 2:
        return [list(witnesses)] if witnesses else []
    step_m = gap_m / 10
    cells, cell_of = np.unique(
        np.round(_plane(witnesses, witnesses[0].lat) / step_m), axis=0, return_inverse=True
    )
    if len(cells) == 1:
        return [list(witnesses)]
    labels = fcluster(linkage(cells * step_m, "single"), gap_m, "distance")[cell_of.ravel()]
    groups: dict[int, list[Witness]] = {}
    for label, witness in zip(labels.tolist(), witnesses, strict=True):
        groups.setdefault(label, []).append(witness)
    return sorted(groups.values(), key=lambda group: -len(spots(group)))
