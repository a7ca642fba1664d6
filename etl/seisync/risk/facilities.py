"""Each layer's records in an earthquake's zones, and the counties for which the layer has no data."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from seisync.geo.exactness import COARSE
from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.geo.region import Region
from seisync.geo.shapes import from_hex
from seisync.layers import Layer
from seisync.pipeline.queries.freshness import NEVER, Dates, Freshness
from seisync.records.record import Record
from seisync.risk.shaking import UNSHAKEN, Shaking
from seisync.store import Step
from seisync.workspace import Workspace

# These describe the ground and the building stock. Every other layer of records holds facilities.
_BACKGROUND = ("fault", "seismic_belt", "source_zone", "site_class", "pga_zone", "building_footprint")
_TEXTS = ["id", "name", "county_code", "address"]


@dataclass(frozen=True)
class Holding:
    """One layer as one step left it."""

    layer: Layer
    step: Step | None
    records: Mapping[str, Record]
    places: pd.DataFrame
    """`id`, `name`, today's `county_code`, `address`, `lon`, `lat`, `is_coarse` and `geometry`."""
    covered: Mapping[str, dt.date]
    """The counties that a delivery wholly covered, with the day that its data describes."""
    undated: frozenset[str] = frozenset()
    """Those of `covered` whose day is the delivery's, since no earlier one was stated."""

    def counties_with_data(self, region: Region) -> set[str]:
        """The counties for which the layer has data, so that a count of 0 there means none, not unknown."""
        if self.places.empty:
            return set()
        is_placed, codes = self.places["geometry"].notna(), self.places["county_code"]
        found = (set(self.covered) - set(codes[~is_placed])) | set(codes[is_placed].dropna())
        if self.layer.has_shapes and region.boundaries:
            counties = region.boundaries.shapes
            crossed = shapely.STRtree(self.places["geometry"]).query(list(counties.values()), "intersects")
            found |= set(np.array(list(counties))[crossed[0]])
        return found


class Holdings:
    """Reads the history once, for any number of layers."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, steps = workspace, workspace.store.steps()
        self.heads = {step.layer: step for step in steps if step.altered_state}
        self._freshness = Freshness(workspace, steps)

    def covered(self, layer: Layer) -> dict[str, dt.date]:
        """`Holding.covered`, without reading the layer's records."""
        return {code: dates.data for code, dates in self._dates(layer).items()}

    def _dates(self, layer: Layer) -> dict[str, Dates]:
        covers = self._freshness.of(layer) if layer.name in self.heads else {}
        return {code: cover.whole for code, cover in covers.items() if cover.whole != NEVER}

    def of(self, layer: Layer) -> Holding:
        step = self.heads.get(layer.name)
        records = self._workspace.store.records_as_of(layer, None, step.id).active if step else {}
        places = _places(records, layer, self._workspace.region) if records else _NO_PLACES
        dates = self._dates(layer)
        undated = frozenset(code for code, it in dates.items() if it.data == it.covered)
        return Holding(layer, step, records, places, {code: it.data for code, it in dates.items()}, undated)


def facility_layers(workspace: Workspace) -> list[Layer]:
    layers = workspace.layers.values()
    return [layer for layer in layers if layer.kind.reader == "places" and layer.name not in _BACKGROUND]


def _places(records: Mapping[str, Record], layer: Layer | None, region: Region | None) -> pd.DataFrame:
    rows = pd.DataFrame(list(records.values()), columns=[*_TEXTS, "lon", "lat", EXACTNESS, "geometry"])
    places = rows[_TEXTS].astype("str").join(rows[["lon", "lat"]].astype(float))
    places["is_coarse"] = rows[EXACTNESS].isin([exactness.value for exactness in COARSE])
    if layer and layer.has_shapes:
        shapes = from_hex(rows["geometry"].tolist())
    else:
        shapes = np.asarray(shapely.points(places[["lon", "lat"]].to_numpy()))
        shapes[places["lon"].isna()] = None
    places["geometry"] = pd.Series(shapes, dtype=object)
    if region:
        codes = region.divisions.current(places["county_code"])
        unsure = ~codes.isin(region.counties) & places["lon"].notna()
        if region.boundaries and unsure.any() and layer and layer.kind.reader == "places":
            found = region.boundaries.locate(places["lon"][unsure], places["lat"][unsure])
            codes.update(found.set_axis(places.index[unsure]))
        places["county_code"] = codes
    return places


_NO_PLACES = _places({}, None, None)


def shaken_places(holding: Holding, shaking: Shaking) -> pd.DataFrame:
    """The places at VI and above, with `intensity`, `distance_km`, `direction`, `length_km` and `layer`."""
    places = holding.places.assign(intensity=shaking.intensity_of(holding.places["geometry"].to_numpy()))
    places = places[places["intensity"] > UNSHAKEN]
    places = places.join(shaking.bearings_of(places["geometry"])).assign(length_km=np.nan)
    if holding.layer.geometry == "line" and len(places):
        inside = shapely.intersection(places["geometry"].to_numpy(), shaking.outlines[UNSHAKEN + 1])
        places["length_km"] = shapely.length(shaking.in_metres(inside)) / 1000
    return places.assign(layer=holding.layer.name)


def by_intensity(found: list[pd.DataFrame]) -> pd.DataFrame:
    """The `shaken_places` of several layers as one list, the most shaken first."""
    places = pd.concat([table for table in found if len(table)] or found[:1], ignore_index=True)
    return places.sort_values(["intensity", "distance_km"], ascending=[False, True], ignore_index=True)
