"""Which rows of an imported table repeat rows that are known, though their ids, order or datum may differ.

The surest signs are tried first, and each known row is repeated at most once, so a namesake is left over.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from seisync.geo.datum import misreadings
from seisync.geo.shapes import deviation_m, from_hex
from seisync.layers import Layer
from seisync.reading.cells.event_times import time_span_s
from seisync.records.changes import Row, metres_between

# About two metres: coordinates that were rounded, or converted twice, on their way through a file.
_SPOT_DEG = 2e-5
_CORRECTION_M = 5000
_FEWEST_SHIFTED = 3
# Among more rows than this that agree in all other cells, the agreement says nothing.
_MOST_ALIKE = 50
_ZONE_STEP_S, _ZONES_S = 1800, 24 * 3600
# These follow from other cells, and so change along with them.
_FOLLOWING = ("county_code", "year", "time_precision", "magnitude_text")


@dataclass(frozen=True)
class TableRow:
    """A row of the file, a row that was imported before, or a record."""

    values: Row
    own_id: str | None
    """The id that its file gave it."""
    seat: Hashable = None
    """The bytes of its file and its row there."""
    run_id: str = ""
    record_id: str = ""


_Key = Callable[[TableRow], Hashable]
_Test = Callable[[TableRow, TableRow], bool]


def differing(row: Row, known: Row, columns: Iterable[str]) -> list[str]:
    """The columns in which two rows differ. All of a position goes as `position`."""
    found = [name for name in columns if row.get(name) != known.get(name)]
    moved = "geometry" in found or any(
        abs(row.get(name, 0) - known.get(name, 0)) > 1e-6 for name in ("lon", "lat") if name in found
    )
    return [name for name in found if name not in ("lon", "lat", "geometry")] + ["position"] * moved


class Repeats:
    """Pairs `rows` with `known`, by their indices, comparing only `columns`."""

    def __init__(
        self,
        rows: Sequence[TableRow],
        known: Sequence[TableRow],
        layer: Layer,
        columns: Sequence[str],
        *,
        ids_are_local: bool,
    ) -> None:
        """`ids_are_local` if each file numbers its rows on its own, so that an id proves little."""
        self.sure: dict[int, int] = {}
        self.possible: dict[int, int] = {}
        """Rows that may be a known one with a cell changed, or else another place."""
        self._rows, self._known, self._layer = rows, known, layer
        self._columns, self._ids_are_local = columns, ids_are_local
        self._of_events = layer.kind.pairing == "event"
        self._open_rows, self._open_known = dict(enumerate(rows)), dict(enumerate(known))
        self._pair_by(lambda entry: (entry.own_id, self._content(entry)))
        if layer.key:
            self._pair_by(self._label)
        else:
            self._pair_unkeyed()
        self._pair_edited()

    def _pair_unkeyed(self) -> None:
        self._pair_by(lambda entry: entry.seat and (entry.seat, entry.values.get("name")))
        self._pair_by(self._content, self._ids_allow)
        self._pair_on_spot(lambda entry: (entry.own_id, self._label(entry)))
        self._pair_on_spot(self._label, self._ids_allow)
        if self._of_events:
            self._pair_by(lambda entry: entry.values.get("event_id"), self._is_revision)
            self._pair_on_spot(lambda entry: _to_the_second(entry) and entry.values["time"])
            self._pair_across_zones()
            return
        self._pair_on_spot(lambda entry: entry.own_id)
        self._pair_by(lambda entry: entry.own_id and (entry.own_id, self._label(entry)), self._is_near)
        self._pair_by(self._label_if_any_unplaced(), self._is_unplaced_twin)
        self._pair_shifted()

    def _content(self, entry: TableRow) -> Hashable:
        return tuple(map(entry.values.get, self._columns))

    def _label(self, entry: TableRow) -> Hashable:
        names = self._layer.key or (("time", "magnitude") if self._of_events else ("name",))
        return tuple(entry.values.get(name, "") for name in names)

    def _label_if_any_unplaced(self) -> _Key:
        entries = (*self._open_rows.values(), *self._open_known.values())
        names = {entry.values.get("name") for entry in entries if "lon" not in entry.values}
        return lambda entry: entry.values.get("name") in names and entry.values.get("name")

    def _take(self, pairs: Iterable[tuple[int, int]]) -> None:
        for row, known in pairs:
            if row in self._open_rows and known in self._open_known:
                del self._open_rows[row], self._open_known[known]
                self.sure[row] = known

    def _by_key(self, key: _Key) -> dict[Hashable, dict[int, TableRow]]:
        """The known rows that are still open, without those whose key is empty."""
        groups: dict[Hashable, dict[int, TableRow]] = defaultdict(dict)
        for index, entry in self._open_known.items() if self._open_rows else ():
            if found := key(entry):
                groups[found][index] = entry
        return groups

    def _pair_by(self, key: _Key, test: _Test = lambda *_: True) -> None:
        groups = self._by_key(key)
        for index, row in list(self._open_rows.items()) if groups else ():
            group = groups.get(key(row), {})
            if (found := next((at for at, known in group.items() if test(row, known)), None)) is not None:
                del group[found]
                self._take([(index, found)])

    def _pair_on_spot(self, key: _Key, test: _Test = lambda *_: True) -> None:
        pairs = [(i, j) for i, j in self._on_spot(key) if test(self._rows[i], self._known[j])]
        self._take(sorted(pairs, key=lambda pair: len(self._differing(*pair))))

    def _differing(self, row: int, known: int) -> list[str]:
        return differing(self._rows[row].values, self._known[known].values, self._columns)

    def _on_spot(self, key: _Key) -> list[tuple[int, int]]:
        """The open pairs with one key that lie in one spot, or would if they were read in the same datum."""
        numbers = {found: number for number, found in enumerate(self._by_key(key))}
        rows, known = (
            {i: entry for i, entry in side.items() if "lon" in entry.values and key(entry) in numbers}
            for side in (self._open_rows, self._open_known)
        )
        if not rows or not known:
            return []
        ours, theirs = (self._landmarks(side.values()) for side in (rows, known))
        # A further axis keeps unequal keys apart.
        our_keys, their_keys = ([numbers[key(entry)] for entry in side.values()] for side in (rows, known))
        tree = KDTree(np.column_stack([*theirs, their_keys]))
        row_at, known_at = list(rows), list(known)
        pairs = []
        for lon, lat in (ours, *misreadings(*ours)):
            near = tree.query_ball_point(np.column_stack([lon, lat, our_keys]), _SPOT_DEG, p=np.inf)
            pairs += [
                (row_at[at], known_at[other]) for at, found in enumerate(near) for other in sorted(found)
            ]
        return list(dict.fromkeys(pairs))

    def _landmarks(self, entries: Iterable[TableRow]) -> tuple[np.ndarray, np.ndarray]:
        """Each point, or the first, middle and last vertex of each shape."""
        values = [entry.values for entry in entries]
        if not self._layer.has_shapes:
            return np.array([[row["lon"]] for row in values]), np.array([[row["lat"]] for row in values])
        shapes = from_hex(row["geometry"] for row in values)
        vertices, counts = shapely.get_coordinates(shapes), shapely.get_num_coordinates(shapes)
        first = np.cumsum(counts) - counts
        chosen = vertices[np.column_stack([first, first + counts // 2, first + counts - 1])]
        return chosen[..., 0], chosen[..., 1]

    def _ids_allow(self, row: TableRow, known: TableRow) -> bool:
        """Rows that their files tell apart by id are one only on the word of an exact position."""
        if self._of_events and _conflict(row, known, "event_id"):
            return _to_the_second(row)
        if self._ids_are_local or not row.own_id or known.own_id in (None, row.own_id):
            return True
        is_exact = (
            "lon" in row.values and "lon" in known.values and (_to_the_second(row) or not self._of_events)
        )
        return is_exact and not _conflict(row, known, "address", "register_id")

    def _apart_m(self, row: TableRow, known: TableRow) -> float | None:
        if "geometry" in row.values and "geometry" in known.values:
            return float(deviation_m(*(pd.Series([it.values["geometry"]]) for it in (row, known)))[0])
        return metres_between(row.values, known.values)

    def _is_near(self, row: TableRow, known: TableRow) -> bool:
        """For rows with one id and one name. Each county's file may well begin with its own 城关小学."""
        if _in_other_counties(row, known):
            return False
        apart_m = self._apart_m(row, known)
        if not self._ids_are_local:
            return apart_m is None or apart_m <= self._layer.long_move_m
        is_close = apart_m is None or (apart_m <= self._layer.move_m and not self._layer.has_shapes)
        return is_close and not _conflict(row, known, "address", "register_id")

    def _is_unplaced_twin(self, row: TableRow, known: TableRow) -> bool:
        placed = ["lon" in entry.values for entry in (row, known)]
        if all(placed) or _in_other_counties(row, known) or _conflict(row, known, "address", "register_id"):
            return False
        in_one_county = "county_code" in row.values and "county_code" in known.values
        return (in_one_county or not any(placed)) and self._ids_allow(row, known)

    def _is_revision(self, row: TableRow, known: TableRow) -> bool:
        return (self._apart_m(row, known) or 0) <= self._layer.events.within_km * 1000

    def _gaps_s(self, pairs: Sequence[tuple[int, int]]) -> list[float]:
        ours = pd.Series([self._rows[row].values.get("time") for row, _ in pairs], dtype="str")
        theirs = pd.Series([self._known[known].values.get("time") for _, known in pairs], dtype="str")
        return list(time_span_s(ours)[0] - time_span_s(theirs)[0]) if pairs else []

    def _pair_across_zones(self) -> None:
        """Events read in another time zone. One alone, whole hours after its twin, may be an aftershock."""
        pairs = self._on_spot(lambda entry: (entry.values.get("magnitude"), entry.values.get("depth_km")))
        shifts = defaultdict(list)
        for pair, gap_s in zip(pairs, self._gaps_s(pairs), strict=True):
            if 0 < abs(gap_s) <= _ZONES_S and gap_s % _ZONE_STEP_S == 0:
                shifts[gap_s].append(pair)
        common = max(shifts.values(), key=len, default=[])
        if len(common) > 1 and 2 * len(common) > min(len(self._open_rows), len(self._open_known)):
            self._take(common)
        self.possible |= {row: known for row, known in common if row in self._open_rows}

    def _pair_shifted(self) -> None:
        """Most of a file under the same names and values a little way off, as in another projected system."""
        others = [name for name in self._columns if name not in (*self._layer.position_columns, *_FOLLOWING)]

        def key(entry: TableRow) -> Hashable:
            return entry.values.get("name") and tuple(map(entry.values.get, others))

        groups = self._by_key(key)
        pairs = [
            (index, at)
            for index, row in self._open_rows.items()
            if len(group := groups.get(key(row), {})) == 1
            for at, known in group.items()
            if known.run_id
            and (metres_between(row.values, known.values) or np.inf) <= self._layer.long_move_m
        ]
        places = len({at for _, at in pairs})
        if places >= _FEWEST_SHIFTED and 2 * places > len(self._rows):
            self._take(pairs)

    def _pair_edited(self) -> None:
        """A row that differs in one telling cell from a known row, which the file no longer has.

        That means something only if the file repeats most of that row's import.
        """
        sizes = Counter(entry.run_id for entry in self._known)
        repeated = Counter(self._known[known].run_id for known in self.sure.values())
        runs = {run for run, count in repeated.items() if run and 2 * count >= sizes[run]}
        cells = [[name] for name in self._layer.key or ("time", "magnitude") * self._of_events or ("name",)]
        cells += [["address"], list(self._layer.position_columns)] * (not self._layer.key)
        for cell in cells if runs else ():
            others = [name for name in self._columns if name not in (*cell, *_FOLLOWING)]

            def key(entry: TableRow, others: list[str] = others) -> Hashable:
                return (not entry.run_id or entry.run_id in runs) and (None, *map(entry.values.get, others))

            groups = self._by_key(key)
            for index, row in list(self._open_rows.items()):
                alike = groups.get(key(row), {})
                group = [at for at in alike if at in self._open_known] if len(alike) <= _MOST_ALIKE else []
                group = [at for at in group if not _in_other_counties(row, self._known[at])]
                if (found := next((at for at in group if self._is_edit(index, at, cell)), None)) is not None:
                    self._take([(index, found)])
                elif group:
                    self.possible[index] = group[0]
        self.possible = {
            row: known
            for row, known in self.possible.items()
            if row in self._open_rows and known in self._open_known
        }

    def _is_edit(self, row_at: int, known_at: int, cell: list[str]) -> bool:
        row, known, layer = self._rows[row_at], self._known[known_at], self._layer
        if layer.key or (row.own_id and known.own_id not in (None, row.own_id) and not self._ids_are_local):
            return False
        if cell == ["time"]:
            return abs(self._gaps_s([(row_at, known_at)])[0]) <= layer.events.within_s
        if cell == ["name"]:
            return "lon" in row.values or "address" in row.values
        if "lon" not in cell:
            return True
        if self._of_events:
            return self._is_revision(row, known)
        limit_m = layer.move_m if layer.has_shapes else min(layer.matching.reach_m, _CORRECTION_M)
        return (self._apart_m(row, known) or 0) <= limit_m


def _to_the_second(entry: TableRow) -> bool:
    return entry.values.get("time_precision") == "second"


def _conflict(row: TableRow, known: TableRow, *columns: str) -> bool:
    stated = [name for name in columns if name in row.values and name in known.values]
    return any(row.values[name] != known.values[name] for name in stated)


def _in_other_counties(row: TableRow, known: TableRow) -> bool:
    has_codes = "county_code" in row.values and "county_code" in known.values
    return _conflict(row, known, "county_code" if has_codes else "district")
