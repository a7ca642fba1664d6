"""Positions for addresses from the places that a workspace already holds. Nothing is sent anywhere."""

from collections import defaultdict
from functools import cache

import numpy as np
import pandas as pd

from seisync.columns import message_column
from seisync.geo.divisions import builtin_divisions
from seisync.geo.place_names import is_county
from seisync.geocoding.address_parts import (
    Parts,
    addresses_in,
    are_apart,
    completed,
    county_in,
    parts_of_name,
    unranked_town_in,
)
from seisync.geocoding.placing import Placing, is_within_reach, place
from seisync.geocoding.witnesses import County
from seisync.language import Message, clauses


class AddressBook:
    """Places with addresses and positions, from which other addresses are located.

    `places` has the columns `name`, `address`, `county_code`, `lon` and `lat` (CGCS2000). Text may be
    empty. A place without a county or a position is not used.
    """

    def __init__(self, places: pd.DataFrame) -> None:
        is_placed = np.isfinite(places[["lon", "lat"]].to_numpy(dtype=float, na_value=np.nan)).all(axis=1)
        self._places = places.loc[is_placed, ["name", "address", "lon", "lat"]]
        numbers, codes = places.loc[is_placed, "county_code"].factorize()
        self._numbers = np.asarray(numbers)
        self._codes = builtin_divisions().current(pd.Series(codes)).to_numpy()

    def locate(self, wanted: pd.DataFrame) -> pd.DataFrame:
        """Positions for the rows of `wanted`, which has the columns `name`, `address` and `county_code`.

        The result has the index of the rows that were placed, and the columns `lon`, `lat`, `exactness`
        (a value of `Exactness`), `witness` (the place whose own position was taken) and `evidence` (a
        `Message`). It does not depend on the order of either table.
        """
        names, addresses = (_text(wanted[it]).tolist() for it in ("name", "address"))
        codes = _text(builtin_divisions().current(wanted["county_code"])).tolist()
        rows_of = defaultdict(list)
        for row, (code, address) in enumerate(zip(codes, addresses, strict=True)):
            rows_of[code if _is_smallest(code) else county_in(address, code)].append(row)
        rows_of.pop("", None)
        found: dict[int, Placing] = {}
        for code, rows in rows_of.items():
            county = self._county(code)
            for row in rows:
                if placing := _locate(names[row], addresses[row], code, county):
                    found[row] = placing
        index, placings = wanted.index[sorted(found)], [found[row] for row in sorted(found)]
        columns = {
            "lon": np.array([it.witness.lon for it in placings], dtype=float),
            "lat": np.array([it.witness.lat for it in placings], dtype=float),
            "exactness": pd.array([it.exactness.value for it in placings], dtype="str"),
            "witness": pd.array([it.witness.name for it in placings], dtype="str"),
        }
        evidence = message_column([it.evidence for it in placings], index)
        return pd.DataFrame(columns, index).assign(evidence=evidence)

    def _county(self, code: str) -> County:
        places = self._places[np.isin(self._numbers, np.flatnonzero(self._codes == code))]
        return County(code, places.assign(name=_text(places["name"]), address=_text(places["address"])))


def _text(column: pd.Series) -> pd.Series:
    return column.astype("str").fillna("")


@cache
def _is_smallest(code: str) -> bool:
    """Whether the code is a county's, or that of a city such as 东莞 that has none."""
    if not code or code.endswith("0000"):
        return False
    return is_county(code) or int(builtin_divisions().table["code"].str.startswith(code[:4]).sum()) == 1


def _locate(name: str, address: str, code: str, county: County) -> Placing | None:
    addresses = addresses_in(address, code)
    # Later addresses are other campuses, so one that is easier to place is no substitute for the first.
    parts = next((it for it in addresses if it and it != Parts()), None)
    if parts is None and None in addresses:
        return None
    parts = parts or Parts()
    found = place(parts, county)
    named = parts_of_name(name, code)
    if named == Parts() and (town := unranked_town_in(name, code)) and county.in_town(town):
        named = Parts(town)
    if (fuller := completed(parts, named)) == parts:
        return found
    by_name = place(fuller, county)
    # The name's town vetoes a namesake elsewhere, just as it would in the address.
    if found and not are_apart(fuller, found.witness.parts):
        if not by_name:
            return found
        if is_within_reach(found, by_name) and not by_name.exactness.is_better_than(found.exactness):
            return found
    if not by_name:
        return None
    taken = ("" if parts.town else fuller.town) + ("" if parts.village else fuller.village)
    note = Message("{place} is taken from the record's name", place=taken)
    return by_name._replace(evidence=clauses(by_name.evidence, note))
