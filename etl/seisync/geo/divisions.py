"""Administrative divisions (GB/T 2260): their names, their succession, and which one a record means."""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cache, cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seisync.geo.distance import Floats, distance_m
from seisync.geo.history.table import known_divisions
from seisync.geo.place_names import Codes, Meaning, NameIndex, is_county, prefix_of, within

# A name given up before this year yields to any division that bears it today.
LIVING_MEMORY = 2000
_ADDRESS_OPENING = 40
# Farther than this from a county's seat, a position speaks against the county.
_REACH_M = 300_000
_URBAN_REACH_M = 30_000
# A position chooses between namesakes only when the runner-up is this many times farther.
_CLEARLY_NEARER = 3
# The rest of a column chooses only when so many of its rows, and this share of them, agree.
_COLUMN_ROWS = 3
_COLUMN_SHARE = 0.9


class Divisions:
    """A table of divisions in use, with what became of the codes that no longer are."""

    def __init__(
        self,
        table: pd.DataFrame,
        *,
        successors: Mapping[str, tuple[str, ...]] | None = None,
        former: Iterable[tuple[str, str]] = (),
        towns: Iterable[tuple[str, str]] = (),
    ) -> None:
        """`table` has code, name, and the lon and lat of the seat. `successors` maps a retired code to the
        codes in use that took its land. `former` holds (code, old name), `towns` (county code, name).
        """
        self.table = table[["code", "name", "lon", "lat"]].sort_values("code", ignore_index=True)
        self.successors = dict(successors or {})
        self.former = tuple(former)
        self.towns = tuple(towns)
        self._in_use = tuple(zip(self.table["code"].tolist(), self.table["name"].tolist(), strict=True))
        self._names: dict[str, str] = dict((*self.former, *self._in_use))
        self._heir = {code: heirs[0] for code, heirs in self.successors.items() if len(heirs) == 1}
        seats = self.table.dropna(subset=["lon", "lat"])
        self._seats = dict(
            zip(seats["code"].tolist(), zip(seats["lon"], seats["lat"], strict=True), strict=True)
        )

    def name_of(self, code: str) -> str | None:
        return self._names.get(code)

    def label_of(self, code: str) -> str:
        """What to call a code in a list. It is never empty, and is the bare code only in an unknown province.

        A retired code goes by the county that has its land today, and an unlisted one by what holds it.
        """
        if names := [name for heir in self.heirs(code) if (name := self._names.get(heir))]:
            return "/".join(names)
        holders = (self.heirs(holder)[0] for holder in (code[:4] + "00", code[:2] + "0000"))
        return next((f"{self._names[holder]} {code}" for holder in holders if holder in self._names), code)

    def current(self, codes: pd.Series) -> pd.Series:
        """Today's code for each. One that is unknown, or was split among several, stays as it is."""
        codes = codes.astype("str")
        heirs = {code: self._heir[code] for code in codes.unique() if code in self._heir}
        return codes.map(heirs).astype("str").fillna(codes) if heirs else codes

    @cached_property
    def prefectures(self) -> frozenset[str]:
        """Each code in use, with 00 for its last two digits."""
        return frozenset(code[:4] + "00" for code, _ in self._in_use)

    def heirs(self, code: str) -> tuple[str, ...]:
        """The codes in use that stand for this one."""
        return self.successors.get(code, (code,))

    def seat_of(self, code: str) -> tuple[float, float]:
        """Roughly where a division is governed from; NaN if not even its prefecture's seat is known."""
        known = (
            self._seats[near] for near in (code, *self.heirs(code), code[:4] + "00") if near in self._seats
        )
        return next(known, (np.nan, np.nan))

    def resolve(
        self,
        district: pd.Series,
        *,
        address: pd.Series | None = None,
        lon: ArrayLike | None = None,
        lat: ArrayLike | None = None,
        region: str | None = None,
    ) -> pd.Series:
        """The current code that each row means, as fine as its text allows; NaN if unknown or ambiguous.

        `district` holds codes or names. The opening of `address` supplies or refines them. A name that
        several divisions share is settled by `region`, then by position, then by the rest of the column.
        """
        texts = pd.DataFrame({"district": district.astype("str").fillna("").to_numpy(), "address": ""})
        stated = {text: self._index.of_district(text) for text in texts["district"].unique()}
        if address is not None:
            vague = texts["district"].isin([text for text, it in stated.items() if not _is_exact(it.codes)])
            openings = address.astype("str").fillna("").str[:_ADDRESS_OPENING].to_numpy()
            texts["address"] = np.where(vague, openings, "")
        numbers, pairs = (
            pd.MultiIndex.from_frame(texts).factorize() if len(texts) else (np.array([], int), [])
        )
        meanings: dict[Meaning, int] = {}
        kinds = [meanings.setdefault(self._mean(stated[d], a, region), len(meanings)) for d, a in pairs]
        kind_of_row = np.array(kinds, dtype=int)[numbers]
        rows_of = pd.Series(kind_of_row).groupby(kind_of_row).indices

        x, y = (np.full(len(texts), np.nan) if v is None else np.asarray(v, dtype=float) for v in (lon, lat))
        codes = np.full(len(texts), None, dtype=object)
        undecided = []
        for meaning, kind in meanings.items():
            rows = rows_of[kind]
            if meaning.everyday and meaning.codes:
                rows = rows[~np.isnan(x[rows])]
                codes[rows], _ = self._by_position(meaning.codes, x[rows], y[rows], _URBAN_REACH_M)
            elif len(meaning.codes) == 1 and not meaning.bare:
                codes[rows] = min(meaning.codes)
            elif meaning.codes:
                codes[rows], possible = self._by_position(meaning.codes, x[rows], y[rows], _REACH_M)
                if len(meaning.codes) > 1:
                    undecided.append((meaning.codes, rows[pd.isna(codes[rows]) & possible]))
        homes = _homes(codes)
        for candidates, rows in undecided:
            narrowed = (found for home in homes if len(found := within(candidates, [home])) == 1)
            codes[rows] = min(next(narrowed, ()), default=None)
        return self.current(pd.Series(codes, index=district.index, dtype="str"))

    @cached_property
    def _index(self) -> NameIndex:
        return NameIndex(self._in_use, self.former, self.towns, self._heir)

    def _mean(self, stated: Meaning, address: str, region: str | None) -> Meaning:
        meaning = stated
        if address and (added := self._index.of_address(address, stated.codes)).codes:
            meaning = added
        if region is None:
            return meaning
        # The region's own province comes next: a prefecture's file may well name its neighbours.
        is_firm = stated.codes or len(meaning.codes) == 1
        for home in (region, region[:2] + "0000") if is_firm else (region,):
            if local := within(meaning.codes, [home]):
                return Meaning(local, everyday=meaning.everyday)
        # 东区3号楼 is a part of some campus far more often than it is in Panzhihua.
        return Meaning() if meaning.bare and not stated.codes else meaning

    def _by_position(
        self, candidates: Codes, lon: Floats, lat: Floats, reach_m: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each position, the candidate it picks or None, and whether it allows any of them."""
        codes = np.array(sorted(candidates), dtype=object)
        seats = np.array([self.seat_of(code) for code in codes])
        metres = distance_m(lon[:, None], lat[:, None], seats[:, 0], seats[:, 1])
        possible = np.asarray(~(metres > reach_m).all(axis=1))
        if len(codes) == 1:
            return np.where(possible, codes[0], np.array(None)), possible
        ranked = np.sort(metres, axis=1)
        clear = possible & ~np.isnan(metres).any(axis=1) & (ranked[:, 1] > _CLEARLY_NEARER * ranked[:, 0])
        chosen = codes[metres.argmin(axis=1)]
        chosen[~clear] = None
        return chosen, possible


def _is_exact(codes: Codes) -> bool:
    return len(codes) == 1 and is_county(min(codes))


def _homes(codes: np.ndarray) -> list[str]:
    """The province, then the prefecture, in which nearly all the settled rows lie."""
    settled = pd.Series(codes).value_counts()
    homes = []
    for digits in (2, 4):
        rows: Counter[str] = Counter()
        for code, count in settled.items():
            if len(prefix_of(code)) >= digits:
                rows[code[:digits].ljust(6, "0")] += count
        enough = max(_COLUMN_ROWS, _COLUMN_SHARE * rows.total())
        homes += [home for home, count in rows.most_common(1) if count >= enough]
    return homes


@cache
def builtin_divisions() -> Divisions:
    """Every division in use in 2024, with the names and codes given up since 1995."""
    in_use = [it for it in known_divisions() if not it.ended]
    codes = {it.code for it in in_use}
    levels = {it.name: is_county(it.code) for it in in_use}
    ended = [it for it in known_divisions() if it.ended]
    former = []
    for it in ended:
        # 临汾市 was a county before it was a prefecture, and the name now means the prefecture.
        if it.name in levels and (levels[it.name] != is_county(it.code) or it.ended < LIVING_MEMORY):
            continue
        # A code that has passed to another division no longer stands for the old name.
        former += [(code, it.name) for code in (it.heirs if it.code in codes else (it.code,))]
    successors = {it.code: it.heirs for it in ended if it.code not in codes}
    return Divisions(
        pd.DataFrame(in_use),
        successors={code: tuple(sorted(heirs)) for code, heirs in successors.items() if heirs},
        former=former,
    )
