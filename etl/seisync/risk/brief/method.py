"""Chooses the relation and the strike for an earthquake, and says how."""

from typing import Literal

import numpy as np
import pandas as pd
import shapely

from seisync.geo.distance import distance_m
from seisync.geo.outlines import outlined_counties
from seisync.hazard.intensity import INTENSITY_SIGMA
from seisync.language import Message
from seisync.risk.brief.result import Method
from seisync.risk.earthquake import Earthquake
from seisync.workspace import Workspace

# By province, after the four regions of GB 18306, whose real borders follow the seismic belts.
_PLATEAU = ("53", "54", "62", "63", "64")
_MODERATE = ("22", "23", "31", "33", "36", "42", "43", "45", "50", "52")
_XINJIANG, _SICHUAN, _INNER_MONGOLIA = "65", "51", "15"
_SICHUAN_BASIN = shapely.Polygon(
    [(104.0, 27.0), (103.7, 29.5), (103.6, 30.4), (104.6, 31.5), (106.2, 32.6), (110, 33), (110, 27)]
)
_NORTH_EAST_FROM_LON = 116


def attenuation_at(lon: float, lat: float) -> str:
    """The relation for the province of the nearest county. Sichuan and Inner Mongolia each have two."""
    counties = outlined_counties()
    nearest = int(np.argmin(distance_m(lon, lat, *np.array(list(counties.values())).T)))
    province = list(counties)[nearest][:2]
    if province == _SICHUAN:
        return "中强" if shapely.intersects_xy(_SICHUAN_BASIN, lon, lat) else "青藏"
    if province in _MODERATE or (province == _INNER_MONGOLIA and lon >= _NORTH_EAST_FROM_LON):
        return "中强"
    return "新疆" if province == _XINJIANG else "青藏" if province in _PLATEAU else "东部"


def choose_method(workspace: Workspace, earthquake: Earthquake, faults: pd.DataFrame | None) -> Method:
    """`faults` are those around the epicentre, the nearest first."""
    origin: Literal["given", "settings", "place"]
    if name := earthquake.attenuation:
        origin, said = "given", Message("The attenuation relation is {name}, as given.", name=name)
    elif name := workspace.settings.risk.attenuation:
        origin = "settings"
        said = Message("The attenuation relation is {name}, as set for this workspace.", name=name)
    else:
        origin, name = "place", attenuation_at(earthquake.lon, earthquake.lat)
        said = Message("No attenuation relation was set, so {name} was chosen by the place.", name=name)
    if earthquake.surveyed:
        surveyed = Message("The zones are the surveyed isoseismals, so their areas have no range.")
        return Method(name, origin, None, "survey", None, (surveyed,))
    ranges = Message(
        "Each area's range is one standard deviation of the relation ({sigma:.2f} degrees) either way. "
        "Depth, ground conditions and the direction of rupture are not modelled.",
        sigma=INTENSITY_SIGMA[name],
    )
    if (strike := earthquake.strike_deg) is not None:
        given = Message("The long axis strikes {strike:.0f}°, as given.", strike=strike)
        return Method(name, origin, strike, "given", None, (said, given, ranges))
    reach_km = workspace.settings.brief.fault_within_km
    near = None if faults is None else faults[faults["is_active"] & (faults["distance_km"] <= reach_km)]
    if near is None or near.empty:
        circles = (
            Message("No strike was given and there are no data on faults, so the zones are circles.")
            if near is None
            else Message(
                "No strike was given and no active fault is known within {km:g} km, so the zones are "
                "circles.",
                km=reach_km,
            )
        )
        return Method(name, origin, None, "circles", None, (said, circles, ranges))
    fault = near.iloc[0]
    taken = Message(
        "The long axis strikes {strike:.0f}°, like the nearest active fault, {fault}, {km:.1f} km away. "
        "That need not be the fault that broke.",
        strike=fault["strike_deg"],
        fault=fault["name"] or Message("an unnamed one ({id})", id=fault["id"]),
        km=fault["distance_km"],
    )
    strike = float(fault["strike_deg"])
    return Method(name, origin, strike, "fault", fault["name"] or fault["id"], (said, taken, ranges))
