"""The layers' part of a brief: what is in the zones, what is nearest, and how good each layer is there."""

import datetime as dt
from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd
import shapely

from seisync.columns import message_column
from seisync.language import Message
from seisync.layers import Layer
from seisync.reading.table import listed
from seisync.records.state import frame_of
from seisync.region.files import load_towns
from seisync.risk.facilities import Holding, Holdings, by_intensity, facility_layers, shaken_places
from seisync.risk.shaking import Shaking
from seisync.store import Step
from seisync.workspace import Workspace

_NEAREST_OF = ("hospital", "rescue_team", "fire_station", "shelter")
_NEAREST = 5
_NAMED = ["id", "name", "county"]
_FACILITY = [
    *("layer", *_NAMED, "address", "intensity", "distance_km", "direction"),
    *("lon", "lat", "is_coarse", "length_km", "geometry"),
]
_STATE = {
    **dict.fromkeys(("layer", "state"), "str"),
    **dict.fromkeys(("records", "without_position", "coarse"), "Int64"),
    "data_date": object,
    "age_days": "Int64",
    "may_be_older": "boolean",
    "loaded_on": object,
    "year": "Int64",
    "run_id": "str",
}


class Resources:
    """Takes one layer at a time, so that only what the brief shows stays in memory."""

    def __init__(
        self, workspace: Workspace, shaking: Shaking, counties: pd.DataFrame, today: dt.date
    ) -> None:
        """`counties` is `Brief.counties`."""
        self._workspace, self._shaking, self._today = workspace, shaking, today
        self._bands = {
            degree: set(counties["code"][counties["intensity"] == degree]) for degree in shaking.outlines
        }
        self._highest = counties.groupby("code")["intensity"].max()
        seats = self._county_seats()
        own = seats[seats["code"].isin(workspace.region.counties)]
        self.judged_counties: list[str] = (
            list(counties["code"].unique()) or self._nearest(own)["id"][:1].tolist()
        )
        """Where each layer's completeness is judged: the shaken counties, or else the nearest one."""
        self.details: dict[str, pd.DataFrame] = {}
        self._facilities: list[pd.DataFrame] = []
        self._unplaced: list[pd.DataFrame] = []
        self._counts: dict[str, dict[int, int | None]] = {}
        self._near = {"county_seat": self._nearest(seats), "town": self._nearest(self._towns())}
        self._states: list[dict[str, Any]] = []

    def add_facilities(self, holdings: Holdings) -> None:
        for layer in facility_layers(self._workspace):
            if layer.name in holdings.heads or not self._facilities:
                self._add(holdings.of(layer))
            else:
                self._counts[layer.name] = {}
                self.add_state(layer, None, {}, ())

    def _add(self, holding: Holding) -> None:
        layer, places, region = holding.layer, holding.places, self._workspace.region
        shaken, known = shaken_places(holding, self._shaking), holding.counties_with_data(region)
        counts = shaken["intensity"].value_counts()
        # A line counts in its highest band, but shows that the layer has data in the others that it crosses.
        crossed = self._shaking.bands_crossed(shaken["geometry"].to_numpy(object))
        self._counts[layer.name] = {
            degree: counts.get(degree, 0 if degree in crossed or (counties and counties <= known) else None)
            for degree, counties in self._bands.items()
        }
        is_placed, codes = places["geometry"].notna(), places["county_code"]
        elsewhere = [code for code in codes.dropna().unique() if not self._may_be_shaken(code)]
        unplaced = places[~is_placed & ~codes.isin(elsewhere) & bool(self._bands)]
        self._facilities.append(shaken)
        self._unplaced.append(unplaced.assign(layer=layer.name))
        shown = [*shaken["id"], *unplaced["id"]]
        if layer.name in _NEAREST_OF:
            self._near[layer.name] = self._nearest(places[is_placed])
            shown += self._near[layer.name]["id"].tolist()
        if shown:
            own = frame_of((holding.records[it] for it in dict.fromkeys(shown)), layer).set_index("id")
            fields = [name for name in layer.fields if name not in ("name", "county_code", "address")]
            self.details[layer.name] = own[fields].dropna(axis=1, how="all")
        is_there = codes.isin(self.judged_counties) | places["id"].isin([*shaken["id"], *unplaced["id"]])
        self.add_state(
            layer,
            holding.step if len(places) else None,
            holding.covered,
            known | set(codes.dropna()),
            holding.undated,
            records=is_there.sum(),
            without_position=(is_there & ~is_placed).sum(),
            coarse=(is_there & places["is_coarse"]).sum(),
        )

    def _may_be_shaken(self, code: str) -> bool:
        """A code may name only the prefecture, or a county that has since been split."""
        region = self._workspace.region
        return code in self._highest.index or (code not in region.counties and region.admits(code))

    def add_state(
        self,
        layer: Layer,
        step: Step | None,
        covered: Mapping[str, dt.date],
        with_data: Collection[str],
        undated: Collection[str] = (),
        **figures: Any,
    ) -> None:
        """A row of `Brief.layers`. No `step` means that the layer is empty."""
        if step is None:
            self._states.append(
                {"layer": layer.name, "state": "none", "remark": Message("The layer is empty.")}
            )
            return
        lacking = [code for code in self.judged_counties if code not in with_data]
        is_absent = len(lacking) == len(self.judged_counties) and not figures.get("records")
        dates = [covered.get(code) for code in self.judged_counties if code in with_data]
        oldest = min(filter(None, dates)) if dates and all(dates) else None
        names = listed(map(self._workspace.region.divisions.label_of, lacking))
        self._states.append(
            ({} if is_absent else figures)
            | {
                "layer": layer.name,
                "state": "none" if is_absent else "partial" if lacking else "whole",
                "data_date": oldest,
                "age_days": oldest and max((self._today - oldest).days, 0),
                "may_be_older": oldest and any(code in undated for code in self.judged_counties),
                "loaded_on": self._workspace.store.run(step.run_id).date,
                "run_id": step.run_id,
                "remark": Message("There are no data for {counties}.", counties=names) if lacking else "",
            }
        )

    def facilities(self) -> pd.DataFrame:
        return self._with_county(by_intensity(self._facilities))[_FACILITY]

    def counts(self) -> pd.DataFrame:
        rows = [[counts.get(degree) for degree in self._bands] for counts in self._counts.values()]
        return pd.DataFrame(rows, list(self._counts), list(self._bands), "Int64")

    def unplaced(self) -> pd.DataFrame:
        rows = self._with_county(pd.concat(self._unplaced, ignore_index=True))
        rows["intensity"] = rows["county_code"].map(self._highest).astype("Int64")
        rows = rows.sort_values(["intensity", "county_code"], ascending=[False, True], ignore_index=True)
        return rows[["layer", *_NAMED, "address", "intensity"]]

    def nearest(self) -> pd.DataFrame:
        rows = pd.concat([it.assign(kind=kind) for kind, it in self._near.items()], ignore_index=True)
        columns = ["kind", *_NAMED, "distance_km", "direction", "intensity", "lon", "lat", "is_coarse"]
        return self._with_county(rows)[columns]

    def states(self) -> pd.DataFrame:
        rows = pd.DataFrame(
            [[row.get(name) for name in _STATE] for row in self._states], columns=list(_STATE)
        )
        remarks = message_column((row["remark"] for row in self._states), rows.index)
        return rows.astype(_STATE).assign(remark=remarks)

    def _with_county(self, rows: pd.DataFrame) -> pd.DataFrame:
        label_of, codes = self._workspace.region.divisions.label_of, rows["county_code"]
        return rows.assign(
            county=codes.map({it: label_of(it) for it in codes.dropna().unique()}).astype("str")
        )

    def _nearest(self, places: pd.DataFrame) -> pd.DataFrame:
        near = places.join(self._shaking.bearings(places["lon"], places["lat"]))
        near = near.nsmallest(_NEAREST, "distance_km")
        return near.assign(intensity=self._shaking.intensity_at(near["lon"], near["lat"]))

    def _county_seats(self) -> pd.DataFrame:
        """Those beyond the region too: the nearest town is often over the border."""
        seats = self._workspace.region.divisions.table.dropna(subset=["lon", "lat"])
        is_county = ~seats["code"].str.endswith("00") | seats["code"].isin(self._workspace.region.counties)
        return seats[is_county].assign(id=seats["code"], county_code=seats["code"], is_coarse=False)

    def _towns(self) -> pd.DataFrame:
        towns = load_towns(self._workspace.settings.region, self._workspace.root)
        rows = pd.DataFrame(
            [(it.code, it.name or it.code) for it, _ in towns], columns=["id", "name"], dtype="str"
        )
        lon, lat = shapely.get_coordinates(shapely.centroid([shape for _, shape in towns])).T
        counties = self._workspace.region.divisions.current(rows["id"].str[:6])
        return rows.assign(county_code=counties, lon=lon, lat=lat, is_coarse=False).drop_duplicates("id")
