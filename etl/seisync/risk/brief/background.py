"""The faults and the earlier earthquakes around an epicentre."""

import datetime as dt

import numpy as np
import pandas as pd
import shapely

from seisync.hazard.sources import mean_strike_deg
from seisync.pipeline.queries.event_times import event_periods
from seisync.reading.cells.time_zones import parts_in_beijing
from seisync.risk.facilities import Holding
from seisync.risk.shaking import Shaking, ellipse

REACH_KM = 100
# Chinese catalogues of destructive earthquakes begin at 4¾, which is typed as 4.7.
_LEAST_MAGNITUDE = 4.7
# A fault counts as active if it has moved since the late Pleistocene, or if nobody has said when it did.
_INACTIVE = ("Q2", "Q1-2", "Q1", "AnQ")
# A long fault bends, so its strike is taken within this distance of its nearest point.
_LOCAL_KM = 15
# Another catalogue's origin time for the earthquake in hand may be a little earlier.
_SAME_EVENT = np.timedelta64(60, "s")


def faults_around(holding: Holding, epicentre: Shaking, reach_km: float) -> pd.DataFrame | None:
    """`Brief.faults`."""
    if holding.places.empty:
        return None
    around = ellipse(epicentre.lon, epicentre.lat, 0, reach_km, reach_km)
    faults = holding.places[shapely.intersects(around, holding.places["geometry"].to_numpy())]
    records = [holding.records[record_id] for record_id in faults["id"]]

    def first_of(*fields: str) -> pd.Series:
        values = [next(filter(None, map(record.get, fields)), "") for record in records]
        return pd.Series(values, faults.index, "str")

    found = faults[["id"]].assign(
        name=first_of("name", "zone_name", "segment_name"),
        distance_km=epicentre.bearings_of(faults["geometry"])["distance_km"],
        strike_deg=pd.Series(
            [_local_strike(it, epicentre) for it in faults["geometry"]], faults.index, float
        ),
        kind=first_of("kind_text", "slip_kind"),
        age=first_of("age_text", "last_active"),
        is_active=~first_of("last_active").isin(_INACTIVE),
        geometry=faults["geometry"],
    )
    return found.sort_values("distance_km", ignore_index=True)


def _local_strike(trace: shapely.Geometry, epicentre: Shaking) -> float:
    scale = np.array([np.cos(np.radians(epicentre.lat)), 1])
    point, line = shapely.transform(
        [shapely.Point(epicentre.lon, epicentre.lat), trace], lambda xy: xy * scale
    )
    lon, lat = shapely.get_coordinates(shapely.shortest_line(point, line))[1] / scale
    return mean_strike_deg(trace.intersection(ellipse(lon, lat, 0, _LOCAL_KM, _LOCAL_KM))) % 180


def past_earthquakes(holding: Holding, epicentre: Shaking, before: dt.datetime) -> pd.DataFrame | None:
    """`Brief.past_earthquakes`."""
    if holding.places.empty:
        return None
    around = ellipse(epicentre.lon, epicentre.lat, 0, REACH_KM, REACH_KM)
    places = holding.places[shapely.intersects_xy(around, holding.places["lon"], holding.places["lat"])]
    kinds = {"time": "str", "magnitude": float, "magnitude_type": "str", "depth_km": float}
    records = [holding.records[record_id] for record_id in places["id"]]
    events = places.join(pd.DataFrame(records, places.index, list(kinds)).astype(kinds))
    last = np.datetime64(before.astimezone(dt.UTC).replace(tzinfo=None)) - _SAME_EVENT
    events = events[
        (events["magnitude"] >= _LEAST_MAGNITUDE) & ~(event_periods(events["time"])["start"] > last)
    ]
    events = events.join(epicentre.bearings(events["lon"], events["lat"]))
    events = events.assign(date=events["time"].map(_date_in_beijing).astype("str"), place=events["name"])
    columns = ["id", "date", "magnitude", "magnitude_type", "depth_km", "place", "distance_km", "direction"]
    events = events.sort_values(["magnitude", "distance_km"], ascending=[False, True], ignore_index=True)
    return events[[*columns, "lon", "lat"]]


def _date_in_beijing(time: str) -> str:
    year, *rest = parts_in_beijing(time)[:3]
    return "-" * (year < 0) + f"{abs(year):04}" + "".join(f"-{part:02}" for part in rest)
