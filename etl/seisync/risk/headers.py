"""What the columns of the results are called in workbooks and in a GIS."""

from collections.abc import Iterable

import pandas as pd

from seisync.language import bilingual, translate

_WORDING = {
    "address": "Street address",
    "after": "Present grade",
    "age_days": "Age (days)",
    "area_km2": "Area (km²)",
    "bedrock_pga_gal": "Bedrock PGA (gal)",
    "bedrock_sa_gal": "Bedrock spectral acceleration (gal)",
    "before": "Earlier grade",
    "cell_id": "Grid cell",
    "code": "Code",
    "contents_loss_yuan": "Contents loss (yuan)",
    "county_code": "County code",
    "coverage": "Share of the area covered",
    "death_grade": "Casualty grade",
    "deaths": "Deaths",
    "direct_loss_yuan": "Direct loss (yuan)",
    "distance_km": "From the epicentre (km)",
    "hazard_sources": "Hazard sources",
    "hospitals": "Hospitals",
    "schools": "Schools",
    "shelters": "Shelters",
    "id": "Record",
    "injuries": "Injuries",
    "intensity": "Seismic intensity",
    "kind": "Kind",
    "lat": "Latitude",
    "layer": "Layer",
    "level": "Probability level",
    "lon": "Longitude",
    "long_km": "Long semi-axis (km)",
    "loss_base_yuan": "Base of the loss ratio (yuan)",
    "loss_grade": "Loss grade",
    "loss_ratio": "Loss ratio",
    "magnitude": "Magnitude (Ms)",
    "measure": "Measure graded",
    "name": "Name",
    "note": "Note",
    "period_s": "Period (s)",
    "pga_gal": "Surface PGA (gal)",
    "population": "Residents",
    "present": "Has records",
    "remark": "Nature of the result",
    "run_id": "Run",
    "short_km": "Short semi-axis (km)",
    "site_class": "Class of site",
    "step_id": "Step of the run",
    "strike_deg": "Strike (degrees)",
    "structural_loss_yuan": "Structural loss (yuan)",
    "town_code": "Town code",
    "year": "Year of figures",
}


def aliases(columns: Iterable[str]) -> dict[str, str]:
    return {column: translate(_WORDING[column], "zh") for column in columns if column in _WORDING}


def headed(table: pd.DataFrame) -> pd.DataFrame:
    """With headers in both languages."""
    return table.rename(columns={column: bilingual(wording) for column, wording in _WORDING.items()})
