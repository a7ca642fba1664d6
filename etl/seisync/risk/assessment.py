"""Hazard, losses and grades at the four levels."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from seisync.geo.distance import Floats
from seisync.hazard import LEVELS, Attenuation, annual_rate, regional_pga, uniform_hazard_gal
from seisync.hazard.intensity import GAL_PER_G, surface_pga_gal
from seisync.language import Message
from seisync.risk.inputs import Inputs
from seisync.risk.losses import cell_damage, cell_losses, city_of, people_indoors, sum_by_division

LEVEL_RATES = {f"{years}a{100 * chance:.0f}": annual_rate(chance, years) for chance, years in LEVELS}
# As multiples of the residents.
_LEAST_INDOORS, _MOST_INDOORS = 0.2, 1.5
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Assessment:
    inputs: Inputs
    cells: dict[str, pd.DataFrame]
    """By level. An intensity of 5 stands for anything below VI, and 10 for X and above."""
    divisions: pd.DataFrame
    spectra: pd.DataFrame | None = None
    """Uniform-hazard spectra on bedrock, which only a project's own relation gives."""


def assess(inputs: Inputs) -> Assessment:
    """Raises InputError, naming what is missing, unless every input is ready."""
    parameters, settings, cells = inputs.require(), inputs.workspace.settings.risk, inputs.cells
    _log.info(
        Message(
            "Integrating {sources} sources over {cells} cells.", sources=len(inputs.sources), cells=len(cells)
        )
    )
    relation = inputs.model.relation[0] if inputs.model else regional_pga(str(settings.attenuation))
    (bedrock,) = _bedrock_gal(inputs, [relation], cells)
    by_level, sums = {}, []
    for level, bedrock_gal in zip(LEVEL_RATES, bedrock.T, strict=True):
        pga_gal = surface_pga_gal(bedrock_gal, cells["site_class"], settings.bedrock_class)
        intensity = 5 + np.digitize(pga_gal / GAL_PER_G, settings.intensity_from_g)
        motion = pd.DataFrame({"bedrock_pga_gal": bedrock_gal, "pga_gal": pga_gal, "intensity": intensity})
        lost = cell_losses(cells, intensity, parameters, settings.indoor_share)
        by_level[level] = motion.join([lost, cell_damage(cells, intensity, parameters)])
        sums.append(sum_by_division(cells.join(by_level[level]), inputs.workspace.region.divisions.name_of))
        sums[-1].insert(0, "level", level)
    _check_densities(inputs)
    divisions = _without_grades_of_parts(pd.concat(sums, ignore_index=True), inputs)
    return Assessment(inputs, by_level, divisions, _spectra(inputs))


def _without_grades_of_parts(divisions: pd.DataFrame, inputs: Inputs) -> pd.DataFrame:
    """A city of which only some districts were assessed has no grade, and its name says so."""
    known, assessed = inputs.workspace.region.divisions, inputs.cells["county_code"].unique()
    counties = known.table.loc[~known.table["code"].str.endswith("00"), "code"]
    left_out = counties[~counties.isin([heir for code in assessed for heir in known.heirs(code)])]
    is_part = (divisions["kind"] == "city") & divisions["code"].isin(city_of(left_out))
    divisions.loc[is_part, ["death_grade", "loss_grade"]] = None
    divisions.loc[is_part, "name"] += "（部分）"
    return divisions


def _check_densities(inputs: Inputs) -> None:
    """Densities replace the census, so a wrong unit in them would scale every casualty unseen."""
    parameters, residents = inputs.require(), inputs.cells["population"].sum()
    indoors = people_indoors(inputs.cells, parameters, 1).sum()
    if parameters.densities is None or _LEAST_INDOORS * residents <= indoors <= _MOST_INDOORS * residents:
        return
    warning = Message(
        "densities.csv puts {indoors:,.0f} people indoors, where {residents:,.0f} live. Check that it gives "
        "people per m².",
        indoors=indoors,
        residents=residents,
    )
    if warning not in inputs.warnings:
        inputs.warnings.append(warning)


def _bedrock_gal(inputs: Inputs, relations: Sequence[Attenuation], places: pd.DataFrame) -> Floats:
    rates, reach_km = list(LEVEL_RATES.values()), inputs.workspace.settings.risk.reach_km
    return uniform_hazard_gal(
        inputs.sources, relations, places["lon"], places["lat"], rates, reach_km=reach_km
    )


def _spectra(inputs: Inputs) -> pd.DataFrame | None:
    """At the project's control points, and where each district's people are centred."""
    if inputs.model is None:
        return None
    cells, relation, points = inputs.cells, inputs.model.relation, inputs.model.control_points
    # The land breaks the tie in a district where nobody lives.
    weights, county = cells["population"] + 1e-9 * cells["area_km2"], cells["county_code"].rename("code")
    centres = cells[["lon", "lat"]].mul(weights / weights.groupby(county).transform("sum"), axis=0)
    districts = centres.groupby(county).sum().reset_index()
    names = districts["code"].map(inputs.workspace.region.divisions.name_of).fillna(districts["code"])
    places = pd.concat(
        [
            points.assign(kind="control point", name=points["code"]),
            districts.assign(kind="district", name=names),
        ],
        ignore_index=True,
    )[["kind", "code", "name", "lon", "lat"]]
    _log.info(
        Message(
            "Computing spectra of {periods} periods at {places} places.",
            periods=len(relation),
            places=len(places),
        )
    )
    motions = _bedrock_gal(inputs, list(relation.values()), places)
    spectrum = pd.DataFrame(product(LEVEL_RATES, relation), columns=["level", "period_s"])
    return places.merge(spectrum, "cross").assign(bedrock_sa_gal=motions.transpose(1, 2, 0).ravel())
