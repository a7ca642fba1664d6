"""One earthquake: its intensity ellipses, its losses, and the facilities in each zone."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import shapely
from pyproj import Geod

from seisync.errors import InputError
from seisync.geo.distance import offset_m
from seisync.hazard.intensity import isoseismals
from seisync.language import Message, listing
from seisync.risk.inputs import Inputs
from seisync.risk.losses import LOSSES, cell_losses, sum_by_division

FACILITIES = {
    **dict.fromkeys(
        ("kindergarten", "primary_school", "middle_school", "vocational_school", "university"), "Schools"
    ),
    "hospital": "Hospitals",
    "shelter": "Shelters",
    "hazard_source": "Hazard sources",
}
ROMAN = dict(zip(range(6, 13), ("VI", "VII", "VIII", "IX", "X", "XI", "XII"), strict=True))
_LISTED = ["id", "name", "county_code", "address", "lon", "lat"]

_Axes = dict[int, tuple[float, float]]
"""By intensity, the long and the short semi-axis in km."""


@dataclass(frozen=True)
class Scenario:
    inputs: Inputs
    earthquake: dict[str, float]
    ellipses: dict[int, shapely.Polygon]
    zones: pd.DataFrame
    divisions: pd.DataFrame
    facilities: pd.DataFrame
    notes: list[str]


def estimate_scenario(
    inputs: Inputs, lon: float, lat: float, magnitude: float, strike_deg: float
) -> Scenario:
    """`magnitude` is Ms, and the strike is clockwise from north."""
    if not (73 <= lon <= 136 and 3 <= lat <= 54):
        raise InputError(
            Message(
                "Longitude {lon} and latitude {lat} are not in China. Check that they are not swapped.",
                lon=lon,
                lat=lat,
            )
        )
    if not (4 <= magnitude <= 9 and 0 <= strike_deg <= 360):
        raise InputError(Message("Give a magnitude from 4 to 9, and a strike from 0 to 360 degrees."))
    parameters, settings = inputs.require(), inputs.workspace.settings.risk
    axes = isoseismals(str(settings.attenuation), magnitude)
    shaken = partial(_shaken, epicentre=(lon, lat), strike_deg=strike_deg, axes=axes)
    cells = shaken(inputs.cells)
    cells = cells.join(cell_losses(cells, cells["intensity"].to_numpy(), parameters, settings.indoor_share))
    facilities, notes = _facilities(inputs)
    facilities = shaken(facilities).query("intensity >= 6")
    facilities = facilities.sort_values(["intensity", "distance_km"], ascending=[False, True])
    facilities["layer"] = facilities.pop("layer")  # The last column of the workbook.
    zones = _zones(axes, cells, facilities)
    if not axes:
        notes.append(Message("The earthquake does not reach intensity VI."))
    elif (share := zones["area_km2"].sum() / (np.pi * np.prod(axes[6]))) < 0.98:
        notes.append(
            Message(
                "The grid covers only {percent:.0f}% of the shaken area. Losses beyond it are not counted.",
                percent=100 * share,
            )
        )
    if (cells["intensity"] > 10).any():
        notes.append(Message("Intensities above X are given the damage of X, which understates it."))
    divisions = sum_by_division(cells, inputs.workspace.region.divisions.name_of)
    # The grades' bounds are for probabilistic levels, not for one event.
    divisions = divisions.drop(columns=["death_grade", "loss_grade"])
    earthquake = {"lon": lon, "lat": lat, "magnitude": magnitude, "strike_deg": strike_deg}
    ellipses = {degree: _ellipse(lon, lat, strike_deg, *km) for degree, km in axes.items()}
    return Scenario(inputs, earthquake, ellipses, zones, divisions, facilities, notes)


def _shaken(
    places: pd.DataFrame, epicentre: tuple[float, float], strike_deg: float, axes: _Axes
) -> pd.DataFrame:
    """With each place's `intensity`, which is 5 outside every ellipse, and its `distance_km`."""
    east, north = offset_m(*epicentre, *places[["lon", "lat"]].to_numpy(float, na_value=np.nan).T)
    sine, cosine = np.sin(np.radians(strike_deg)), np.cos(np.radians(strike_deg))
    along, across = (east * sine + north * cosine) / 1000, (east * cosine - north * sine) / 1000
    intensity = np.full(len(places), 5)
    for degree, (long, short) in axes.items():
        intensity[np.hypot(along / long, across / short) <= 1] = degree
    return places.assign(intensity=intensity, distance_km=np.hypot(along, across))


def _facilities(inputs: Inputs) -> tuple[pd.DataFrame, list[str]]:
    """The records of every layer of FACILITIES, and notes on what the list lacks."""
    found = []
    notes: list[str] = []
    for layer in FACILITIES:
        records = inputs.read(layer, needed=False)
        if coarse := int(sum(records.get("is_coarse", ()))):
            notes.append(
                Message(
                    "{layer}: {records:,} records are placed only by their street, village or town, and may "
                    "be in a neighbouring zone.",
                    layer=inputs.workspace.layers[layer].shown_name,
                    records=coarse,
                )
            )
        records = records.reindex(columns=_LISTED)
        if unplaced := int(records["lon"].isna().sum()):
            notes.append(
                Message(
                    "{layer}: {records:,} records have no position, and are in no zone.",
                    layer=inputs.workspace.layers[layer].shown_name,
                    records=unplaced,
                )
            )
        found.append(records.assign(layer=layer))
    if empty := [inputs.workspace.layers[it].shown_name for it in FACILITIES if not inputs.items[it].present]:
        notes.append(
            Message("These layers have no records, so the lists lack them: {layers}.", layers=listing(empty))
        )
    return pd.concat(found, ignore_index=True), notes


def _zones(axes: _Axes, cells: pd.DataFrame, facilities: pd.DataFrame) -> pd.DataFrame:
    """A row for each intensity, the strongest first."""
    zones = pd.DataFrame(
        [(degree, *km) for degree, km in axes.items()], columns=["intensity", "long_km", "short_km"]
    )
    sums = cells.groupby("intensity")[["area_km2", "population", *LOSSES]].sum()
    zones = zones.join(sums.reindex(list(axes), fill_value=0).reset_index(drop=True)).iloc[::-1]
    for kind in dict.fromkeys(FACILITIES.values()):
        counts = facilities.loc[facilities["layer"].map(FACILITIES) == kind, "intensity"].value_counts()
        zones[kind.lower().replace(" ", "_")] = counts.reindex(zones["intensity"], fill_value=0).to_numpy()
    return zones


def _ellipse(lon: float, lat: float, strike_deg: float, long_km: float, short_km: float) -> shapely.Polygon:
    turn = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    along, across = long_km * np.cos(turn), short_km * np.sin(turn)
    azimuth, metres = strike_deg + np.degrees(np.arctan2(across, along)), 1000 * np.hypot(along, across)
    lons, lats, _ = Geod(ellps="GRS80").fwd(np.full_like(turn, lon), np.full_like(turn, lat), azimuth, metres)
    return shapely.Polygon(np.column_stack([lons, lats]))
