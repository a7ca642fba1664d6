"""One earthquake's losses in full. Its zones and facilities are found as a brief's are."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from seisync.errors import InputError
from seisync.hazard.intensity import ROMAN as ROMAN
from seisync.language import Message, listing
from seisync.risk.brief.method import attenuation_at
from seisync.risk.earthquake import Earthquake, is_in_china
from seisync.risk.facilities import Holdings, by_intensity, facility_layers, shaken_places
from seisync.risk.inputs import Inputs
from seisync.risk.losses import DAMAGED, LOSSES, cell_damage, cell_losses, sum_by_division
from seisync.risk.shaking import UNSHAKEN, Reach, Shaking, with_intensity

FACILITIES = {
    **dict.fromkeys(
        ("kindergarten", "primary_school", "middle_school", "vocational_school", "university"), "Schools"
    ),
    "hospital": "Hospitals",
    "shelter": "Shelters",
    "hazard_source": "Hazard sources",
}
"""The layers that the table of zones counts and the map marks. The list has every layer."""
_LISTED = ["id", "name", "county_code", "address", "lon", "lat", "intensity", "distance_km", "layer"]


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
    if is_in_china(lon, lat) and not (4 <= magnitude <= 9 and 0 <= strike_deg <= 360):
        raise InputError(Message("Give a magnitude from 4 to 9, and a strike from 0 to 360 degrees."))
    Earthquake(lon, lat, magnitude, strike_deg)
    if inputs.cells.empty:
        inputs.require()
    attenuation = inputs.workspace.settings.risk.attenuation or attenuation_at(lon, lat)
    shaking = Shaking.modelled(lon, lat, magnitude, attenuation, strike_deg)
    cells = with_intensity(inputs.cells, shaking, Reach.of(shaking, inputs.workspace.region))
    cells, lacks = _with_losses(inputs, cells)
    facilities, notes = _facilities(inputs, shaking)
    notes = [*lacks, *notes]
    if not inputs.workspace.settings.risk.attenuation:
        notes.append(
            Message("No attenuation relation was set, so {name} was chosen by the place.", name=attenuation)
        )
    zones = _zones(inputs, shaking, cells, facilities)
    counted_km2 = cells["area_km2"][(cells["intensity"] > UNSHAKEN) & cells["population"].notna()].sum()
    if not shaking.axes_km:
        notes.append(Message("The earthquake does not reach intensity VI."))
    elif (share := counted_km2 / (np.pi * np.prod(shaking.axes_km[6]))) < 0.98:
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
    return Scenario(inputs, earthquake, dict(shaking.outlines), zones, divisions, facilities, notes)


def _with_losses(inputs: Inputs, cells: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The losses are unknown unless all that they need is there. The notes say what is not."""
    layers = inputs.workspace.layers
    lacking = {
        name: layers[name].shown_name if name in layers else name
        for name, item in inputs.items.items()
        if item.problem and name != "attenuation"
    }
    notes: list[str] = []
    if lacking.pop("economy", None):
        notes.append(Message("Where GDP is lacking, the loss ratio is not given."))
    if lacking or (parameters := inputs.parameters) is None:
        unknown = Message(
            "Deaths, injuries and losses: no data, since these are missing or incomplete: {inputs}. "
            "`seisync risk --check` says more, and `seisync brief` estimates deaths from the census alone.",
            inputs=listing(lacking.values()),
        )
        return cells.assign(**dict.fromkeys((*LOSSES, *DAMAGED), np.nan)), [unknown]
    intensity, indoor_share = cells["intensity"].to_numpy(), inputs.workspace.settings.risk.indoor_share
    cells = cells.join(cell_losses(cells, intensity, parameters, indoor_share))
    return cells.join(cell_damage(cells, intensity, parameters)), notes


def _facilities(inputs: Inputs, shaking: Shaking) -> tuple[pd.DataFrame, list[str]]:
    """Every layer's records in the zones, and notes on what the list lacks."""
    found, empty, holdings = [], [], Holdings(inputs.workspace)
    notes: list[str] = []
    for layer in facility_layers(inputs.workspace):
        if not layer.position_columns or not (layer.name in FACILITIES or layer.name in holdings.heads):
            empty += [layer.shown_name] if layer.position_columns else []
            continue
        holding = holdings.of(layer)
        inputs.enter(layer.name, holding.step, is_present=bool(holding.records))
        if coarse := int(holding.places["is_coarse"].sum()):
            notes.append(
                Message(
                    "{layer}: {records:,} records are placed only by their street, village or town, and may "
                    "be in a neighbouring zone.",
                    layer=layer.shown_name,
                    records=coarse,
                )
            )
        if unplaced := int(holding.places["geometry"].isna().sum()):
            notes.append(
                Message(
                    "{layer}: {records:,} records have no position, and are in no zone.",
                    layer=layer.shown_name,
                    records=unplaced,
                )
            )
        found.append(shaken_places(holding, shaking))
        empty += [] if holding.records else [layer.shown_name]
    if empty:
        notes.append(
            Message("These layers have no records, so the lists lack them: {layers}.", layers=listing(empty))
        )
    return by_intensity(found)[_LISTED], notes


def _zones(inputs: Inputs, shaking: Shaking, cells: pd.DataFrame, facilities: pd.DataFrame) -> pd.DataFrame:
    """A row for each intensity alone, the strongest first."""
    axes = shaking.axes_km
    zones = pd.DataFrame(
        [(degree, *km) for degree, km in axes.items()], columns=["intensity", "long_km", "short_km"]
    )
    figures = ["population", *LOSSES]
    sums = cells.groupby("intensity")[["area_km2", *figures]].sum(min_count=1)
    sums = sums.reindex(list(axes), fill_value=0)
    # A zone of which nothing is known has no data, which is not 0.
    highest = {name: cells["intensity"][cells[name].notna()].max() for name in figures}
    sums = sums.assign(**{name: sums[name].where(sums.index <= highest[name]) for name in figures})
    zones = zones.join(sums.reset_index(drop=True)).iloc[::-1]
    known = {kind for layer, kind in FACILITIES.items() if inputs.items[layer].present}
    for kind in dict.fromkeys(FACILITIES.values()):
        counts = facilities.loc[facilities["layer"].map(FACILITIES) == kind, "intensity"].value_counts()
        counts = counts.astype("Int64").reindex(zones["intensity"], fill_value=0 if kind in known else pd.NA)
        zones[kind.lower().replace(" ", "_")] = counts.array
    return zones
