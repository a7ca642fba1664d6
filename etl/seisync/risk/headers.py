"""What the columns of the results are called in workbooks and in a GIS."""

from collections.abc import Iterable

import pandas as pd

from seisync.language import Message, bilingual, translate

_WORDING = {
    "address": Message("Street address"),
    "after": Message("Present grade"),
    "age_days": "Age (days)",
    "area_km2": "Area (km²)",
    "bedrock_pga_gal": "Bedrock PGA (gal)",
    "bedrock_sa_gal": Message("Bedrock spectral acceleration (gal)"),
    "before": Message("Earlier grade"),
    "cell_id": Message("Grid cell"),
    "code": "Code",
    "contents_loss_yuan": Message("Contents loss (yuan)"),
    "county_code": Message("County code"),
    "coverage": Message("Share of the area covered"),
    "death_grade": Message("Casualty grade"),
    "deaths": "Deaths",
    "direct_loss_yuan": Message("Direct loss (yuan)"),
    "distance_km": Message("From the epicentre (km)"),
    "hazard_sources": Message("Hazard sources"),
    "hospitals": "Hospitals",
    "schools": "Schools",
    "shelters": "Shelters",
    "id": "Record",
    "injuries": "Injuries",
    "intensity": Message("Seismic intensity"),
    "kind": "Kind",
    "lat": "Latitude",
    "layer": "Layer",
    "level": Message("Probability level"),
    "lon": "Longitude",
    "long_km": Message("Long semi-axis (km)"),
    "loss_base_yuan": Message("Base of the loss ratio (yuan)"),
    "loss_grade": Message("Loss grade"),
    "loss_ratio": Message("Loss ratio"),
    "magnitude": "Magnitude (Ms)",
    "measure": Message("Measure graded"),
    "name": "Name",
    "note": "Note",
    "period_s": "Period (s)",
    "pga_gal": "Surface PGA (gal)",
    "population": "Residents",
    "present": Message("Has records"),
    "remark": Message("Nature of the result"),
    "run_id": "Run",
    "short_km": Message("Short semi-axis (km)"),
    "site_class": Message("Class of site"),
    "step_id": Message("Step of the run"),
    "strike_deg": "Strike (degrees)",
    "structural_loss_yuan": Message("Structural loss (yuan)"),
    "town_code": Message("Town code"),
    "year": Message("Year of figures"),
}


def aliases(columns: Iterable[str]) -> dict[str, str]:
    return {column: translate(_WORDING[column], "zh") for column in columns if column in _WORDING}


def headed(table: pd.DataFrame) -> pd.DataFrame:
    """With headers in both languages."""
    return table.rename(columns={column: bilingual(wording) for column, wording in _WORDING.items()})
