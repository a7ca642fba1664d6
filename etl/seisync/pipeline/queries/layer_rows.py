"""A layer's records on a date, as the columns that an export has, and those of them that pass filters."""

import datetime as dt
import threading
from collections import OrderedDict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import shapely

from seisync.geo.exactness import COARSE
from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.geo.region import Region
from seisync.geo.region_settings import Box
from seisync.geo.shapes import Shapes, from_hex
from seisync.layers import Layer
from seisync.matching.place_kinds import kind_column
from seisync.matching.text import normalise
from seisync.memory import without_collection
from seisync.records.state import LayerState, natural_order
from seisync.store import Store
from seisync.workspace import Workspace

Status = Literal["active", "retired", "any"]
Placing = Literal["exact", "coarse", "none"]

NO_COUNTY = "none"
_LAYERS_KEPT = 6


@dataclass(frozen=True)
class Filters:
    """What a record must meet. With none given, the active records pass."""

    status: Status = "active"
    text: str = ""
    """Words that must each be in a name, a former name, an id, a key or the address."""
    county: str | None = None
    """A division's code, or `NO_COUNTY`. A retired code and its one heir are the same county."""
    kind: str | None = None
    position: Placing | None = None
    confirmed: bool | None = None
    """Whether a register or a person has confirmed the record."""
    box: Box | None = None
    """West, south, east and north in CGCS2000. A west beyond the east crosses the 180th meridian."""


def records_frame(state: LayerState) -> pd.DataFrame:
    """The active records by id, as `id,name,…,lon,lat` in CGCS2000, with a shape as hex WKB in `geometry`."""
    return _by_id(_columns_of(state)).drop(columns="_former_names")


def column_of_kinds(layer: Layer, records: pd.DataFrame) -> str | None:
    """The column that holds the kind of place, if any. Its name varies, but it follows `confirmed_by`."""
    return str(records.columns[list(records).index("confirmed_by") + 1]) if layer.kinds else None


def _columns_of(state: LayerState) -> pd.DataFrame:
    layer, own = state.layer, ["imported_id", "origin", "confirmed_by"]
    columns = ["id", *layer.fields, *state.extra_columns, *own, *layer.position_columns]
    whole = pd.concat([state.records, state.notes], axis=1)
    frame = whole[[*columns, "_former_names"]]
    if layer.kinds:
        frame.insert(columns.index("confirmed_by") + 1, kind_column(columns), state.kinds)
    if layer.has_exactness:
        frame.insert(list(frame).index("lon"), EXACTNESS, whole["_exactness"])
    return frame


def _by_id(records: pd.DataFrame) -> pd.DataFrame:
    order = pd.Series(map(natural_order, records["id"].tolist()), dtype="str").argsort()
    return records.take(order).reset_index(drop=True)


class LayerRows:
    """Every record of a layer at one moment. The columns, of one index, are shared: never alter them."""

    def __init__(self, state: LayerState, region: Region) -> None:
        self.layer, self.extra_columns, self._region = state.layer, state.extra_columns, region
        active, retired = _columns_of(state), _columns_of(replace(state, active=state.retired))
        both = _by_id(pd.concat([active.assign(_is_retired=False), retired.assign(_is_retired=True)]))
        self.records = both.drop(columns=["_is_retired", "_former_names"])
        """Active and retired, in order of id."""
        self.is_retired = both["_is_retired"].rename(None)
        self.former_names = both["_former_names"].rename(None)
        """One to a line."""

    @property
    def kind_column(self) -> str | None:
        return column_of_kinds(self.layer, self.records)

    @cached_property
    def counties(self) -> pd.Series:
        """Today's code of each record's county, or `NO_COUNTY`. A layer without codes goes by position."""
        records, boundaries = self.records, self._region.boundaries
        if "county_code" in self.layer.fields:
            codes = self._region.divisions.current(records["county_code"])
        elif boundaries and self.layer.position_columns:
            codes = boundaries.locate(records["lon"], records["lat"])
        else:
            codes = pd.Series(None, records.index, "str")
        return codes.fillna(NO_COUNTY)

    @cached_property
    def placings(self) -> pd.Series:
        """`exact`, `coarse` or `none`."""
        placings = pd.Series("none", self.records.index, "str")
        if self.layer.position_columns:
            placings[self.records["lon"].notna()] = "exact"
        if self.layer.has_exactness:
            placings[self.records[EXACTNESS].isin([exactness.value for exactness in COARSE])] = "coarse"
        return placings

    @cached_property
    def shapes(self) -> Shapes:
        """Of a layer of lines or polygons."""
        return from_hex(self.records["geometry"].tolist())

    def matching(self, filters: Filters) -> pd.DataFrame:
        """The rows of `records` that pass, under the same index."""
        passes = (self.is_retired == (filters.status == "retired")) | (filters.status == "any")
        for word in normalise(filters.text.split()):
            passes &= self._searched.str.contains(word, regex=False)
        if filters.county:
            passes &= self.counties == self._region.divisions.current(pd.Series([filters.county])).iloc[0]
        if filters.kind:
            passes &= self.records[self.kind_column] == filters.kind if self.kind_column else False
        if filters.position:
            passes &= self.placings == filters.position
        if filters.confirmed is not None:
            passes &= self.records["confirmed_by"].notna() == filters.confirmed
        if filters.box:
            passes &= self._touching(filters.box)
        return self.records[passes]

    def named(self, name: str) -> pd.DataFrame:
        """The records whose name, or a former one, holds every word. `is_whole` if it is that very name."""
        passes = pd.Series(bool(name.split()), self.records.index)
        for word in normalise(name.split()):
            passes &= self._names.str.contains(word, regex=False)
        is_whole = self._names[passes].str.contains(f"\n{normalise([name])[0]}\n", regex=False)
        return pd.DataFrame({"id": self.records["id"][passes], "is_whole": is_whole})

    @cached_property
    def _names(self) -> pd.Series:
        """Each name between line breaks, which no word of a search holds."""
        former = [
            "\n".join(normalise(names.split("\n"))) if names else "" for names in self.former_names.tolist()
        ]
        return "\n" + _normal(self.records["name"]) + "\n" + pd.Series(former, dtype="str") + "\n"

    @cached_property
    def _searched(self) -> pd.Series:
        searched = self._names
        for column in dict.fromkeys(
            ["id", "imported_id", "register_id", "event_id", "address", *self.layer.key]
        ):
            if column in self.records:
                searched = searched + _normal(self.records[column]) + "\n"
        return searched

    def _touching(self, box: Box) -> pd.Series:
        west, south, east, north = box
        if west > east:
            return self._touching((west, south, max(west, 180), north)) | self._touching(
                (min(east, -180), south, east, north)
            )
        if not self.layer.position_columns:
            return pd.Series(False, self.records.index)
        if self.layer.has_shapes:
            # A box with no width is an invalid polygon, and its hull a valid line or point.
            area = shapely.convex_hull(shapely.box(*box))
            shapely.prepare(area)
            return pd.Series(shapely.intersects(area, self.shapes), dtype=np.bool_)
        return self.records["lon"].between(west, east) & self.records["lat"].between(south, north)


def _normal(column: pd.Series) -> pd.Series:
    texts = column.astype("str").fillna("")
    # Ids and codes need only their capitals, which is many times quicker.
    is_plain = texts.str.fullmatch(r"[-_.0-9A-Za-z]*")
    normal = texts.str.upper()
    if not is_plain.all():
        normal[~is_plain] = normalise(texts[~is_plain].tolist())
    return normal


_Kept = OrderedDict[tuple[str, dt.date | None], tuple[str | None, LayerRows]]
_kept: WeakKeyDictionary[Store, _Kept] = WeakKeyDictionary()
_reading = threading.Lock()


def layer_rows(workspace: Workspace, layer_name: str, as_of: dt.date | None = None) -> LayerRows:
    """The layer at the end of `as_of`, or now. The last few asked for are kept until their layer changes.

    For example, `layer_rows(workspace, "hospital").matching(Filters(county="140981"))`.
    """
    layer, store = workspace.layer(layer_name), workspace.store
    with _reading:
        kept, key = _kept.setdefault(store, OrderedDict()), (layer.name, as_of)
        # Asked first, so that a run which publishes meanwhile makes the rows stale, and not the reverse.
        head = store.last_alterations().get(layer.name)
        if key not in kept or kept[key][0] != head or kept[key][1].layer != layer:
            with without_collection():
                kept[key] = head, LayerRows(store.records_by_key(layer, as_of), workspace.region)
        kept.move_to_end(key)
        if len(kept) > _LAYERS_KEPT:
            kept.popitem(last=False)
        return kept[key][1]
