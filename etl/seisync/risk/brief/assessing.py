"""The first assessment of an earthquake, from whatever the workspace holds."""

from dataclasses import replace

import pandas as pd
import shapely

from seisync import clock
from seisync.errors import BlockedError, InputError
from seisync.hazard.intensity import isoseismals
from seisync.language import Message
from seisync.risk.brief import background, people
from seisync.risk.brief.exposure import Exposure, gridded_land, load_exposure
from seisync.risk.brief.method import choose_method
from seisync.risk.brief.notes import notes_on_findings, notes_on_grid
from seisync.risk.brief.resources import Resources
from seisync.risk.brief.result import Brief, Version
from seisync.risk.brief.toll import deaths_of, order_of_magnitude, suggest_response
from seisync.risk.earthquake import Earthquake
from seisync.risk.facilities import Holdings
from seisync.risk.inputs import losses_on
from seisync.risk.shaking import UNSHAKEN, Reach, Shaking, ellipse, with_intensity
from seisync.workspace import Workspace

_NO_LOSSES: tuple[dict[str, float], bool, list[str]] = ({}, False, [])


def assess_earthquake(workspace: Workspace, earthquake: Earthquake) -> Brief:
    """All that the workspace can say of an earthquake. It needs no layer, and writes only the grid's cache.

    brief = assess_earthquake(Workspace.open("shanxi"), Earthquake(113.8, 39.95, 6.1))
    brief.zones[["intensity", "area_km2", "population"]]
    """
    made_at, region, holdings = clock.now(), workspace.region, Holdings(workspace)
    lon, lat = earthquake.lon, earthquake.lat
    shaking = Shaking(lon, lat, dict(sorted(earthquake.surveyed.items())))
    traces, catalogue = (holdings.of(workspace.layer(name)) for name in ("fault", "earthquake"))
    faults = background.faults_around(traces, shaking, _fault_reach_km(workspace, earthquake))
    method = choose_method(workspace, earthquake, faults)
    if not earthquake.surveyed:
        shaking = Shaking.modelled(lon, lat, earthquake.magnitude, method.attenuation, method.strike_deg)

    exposure, reach = load_exposure(workspace, holdings), Reach.of(shaking, region)
    cells = with_intensity(exposure.cells, shaking, reach)
    gridded = gridded_land(workspace, shaking.outlines.values()) if len(cells) else None
    zones = people.zone_table(earthquake, method, shaking, reach, cells, gridded)
    counties = people.county_table(reach, cells, shaking, region)
    county = county_at(workspace, lon, lat)

    resources = Resources(workspace, shaking, counties, made_at.date())
    _add_population(resources, workspace, holdings, exposure)
    for held in (traces, catalogue):
        # Neither is kept by county, so no county lacks it.
        resources.add_state(
            held.layer,
            held.step if held.records else None,
            held.covered,
            resources.judged_counties,
            held.undated,
        )
    resources.add_facilities(holdings)

    shaken = cells[cells["intensity"] > UNSHAKEN]
    lost, is_illustrative, unusable = (
        _losses(workspace, shaken) if "buildings" in exposure.years else _NO_LOSSES
    )
    deaths = deaths_of(shaken, lost.get("deaths"), zones)
    # Injuries and loss gather in the same zones as deaths.
    lost = lost if deaths else {}
    brief = Brief(
        workspace=workspace,
        earthquake=earthquake,
        made_at=made_at,
        version=Version(),
        place=earthquake.place or _place(workspace, county, lon, lat),
        county_code=county,
        method=method,
        outlines=dict(shaking.outlines),
        zones=zones,
        counties=counties,
        towns=people.town_table(cells, shaking, region),
        cells=_around(cells, shaking)[["lon", "lat", "area_km2", "population", "intensity"]],
        deaths=deaths,
        losses={name: order_of_magnitude(lost[name]) for name in ("injuries", "direct_loss_yuan") if lost},
        is_illustrative=is_illustrative,
        response=suggest_response(
            workspace.settings.brief, earthquake.magnitude, people.density_of(county, cells)
        ),
        facilities=resources.facilities(),
        details=resources.details,
        facility_counts=resources.counts(),
        unplaced=resources.unplaced(),
        nearest=resources.nearest(),
        past_earthquakes=background.past_earthquakes(catalogue, shaking, earthquake.time or made_at),
        faults=faults,
        layers=resources.states(),
        notes=(),
    )
    of_grid = notes_on_grid(exposure.notes, resources.judged_counties, workspace)
    return replace(brief, notes=(*notes_on_findings(brief), *unusable, *of_grid))


def county_at(workspace: Workspace, lon: float, lat: float) -> str | None:
    boundaries = workspace.region.boundaries
    return next(iter(boundaries.locate([lon], [lat]).dropna()), None) if boundaries else None


def _losses(workspace: Workspace, shaken: pd.DataFrame) -> tuple[dict[str, float], bool, list[str]]:
    """The sums by the vulnerability, whether it is invented, and why it was not used if it was not."""
    if shaken.empty:
        return _NO_LOSSES
    try:
        lost, parameters = losses_on(workspace, shaken)
    except (InputError, BlockedError) as error:
        return {}, False, [Message("Losses were not estimated from the buildings: {cause}", cause=str(error))]
    return {str(name): float(total) for name, total in lost.sum().items()}, parameters.illustrative, []


def _fault_reach_km(workspace: Workspace, earthquake: Earthquake) -> float:
    zone_km = isoseismals("东部", earthquake.magnitude).get(UNSHAKEN + 1, (0, 0))[0]
    return max(background.REACH_KM, workspace.settings.brief.fault_within_km, zone_km)


def _add_population(
    resources: Resources, workspace: Workspace, holdings: Holdings, exposure: Exposure
) -> None:
    layer, cells = workspace.layer("population"), exposure.cells
    step = holdings.heads[layer.name] if layer.name in exposure.years else None
    with_data = set(cells["county_code"][cells["population"].notna()].unique())
    # A census is as old as its year, whenever it was delivered.
    resources.add_state(layer, step, {}, with_data, year=exposure.years.get(layer.name))


def _place(workspace: Workspace, county: str | None, lon: float, lat: float) -> str:
    if county is None:
        return Message("{lon:.2f}°E, {lat:.2f}°N", lon=lon, lat=lat)
    codes = dict.fromkeys((county[:2] + "0000", county[:4] + "00", county))
    names = (workspace.region.divisions.name_of(code) for code in codes)
    return "".join(dict.fromkeys(name for name in names if name and name not in ("市辖区", "县")))


def _around(cells: pd.DataFrame, shaking: Shaking) -> pd.DataFrame:
    """As many cells as a map of the zones can show."""
    least = ellipse(shaking.lon, shaking.lat, 0, background.REACH_KM, background.REACH_KM)
    west, south, east, north = shapely.total_bounds([least, *shaking.outlines.values()])
    margin = max(east - west, north - south) / 2
    return cells[
        cells["lon"].between(west - margin, east + margin)
        & cells["lat"].between(south - margin, north + margin)
    ]
