"""What the columns of the results are called in workbooks and in a GIS."""

from collections.abc import Iterable

import pandas as pd

from seisync.language import bilingual, template, translate

_WORDING = {
    "address": template("Street address"),
    "after": template("Present grade"),
    "age_days": template("Age (days)"),
    "area_km2": template("Area (km²)"),
    "bedrock_pga_gal": template("Bedrock PGA (gal)"),
    "bedrock_sa_gal": template("Bedrock spectral acceleration (gal)"),
    "before": template("Earlier grade"),
    "cell_id": template("Grid cell"),
    "code": template("Code"),
    "contents_loss_yuan": template("Contents loss (yuan)"),
    "county_code": template("County code"),
    "coverage": template("Share of the area covered"),
    "death_grade": template("Casualty grade"),
    "deaths": template("Deaths"),
    "area_low_km2": template("Least area (km²)"),
    "area_high_km2": template("Greatest area (km²)"),
    "long_axis_km": template("Long axis (km)"),
    "short_axis_km": template("Short axis (km)"),
    "region_share": template("Share in the region"),
    "covered_share": template("Share with population figures"),
    "band_area_km2": template("Area of the band (km²)"),
    "band_population": template("Residents of the band"),
    "county": template("County"),
    "direction": template("Bearing"),
    "is_coarse": template("Position is approximate"),
    "length_km": template("Length within VI (km)"),
    "date": template("Date"),
    "magnitude_type": template("Magnitude scale"),
    "depth_km": template("Focal depth (km)"),
    "place": template("Where it struck"),
    "age": template("Last active"),
    "state": template("State of the data"),
    "records": template("Records"),
    "without_position": template("Position unknown"),
    "coarse": template("Placed approximately"),
    "data_date": template("Date of the data"),
    "loaded_on": template("Last changed"),
    "version": template("Version of the brief"),
    "intact_floor_m2": template("Floor area intact (m²)"),
    "slight_floor_m2": template("Floor area slightly damaged (m²)"),
    "moderate_floor_m2": template("Floor area moderately damaged (m²)"),
    "severe_floor_m2": template("Floor area severely damaged (m²)"),
    "destroyed_floor_m2": template("Floor area destroyed (m²)"),
    "structure": template("Structure type"),
    "direct_loss_yuan": template("Direct loss (yuan)"),
    "distance_km": template("From the epicentre (km)"),
    "hazard_sources": template("Hazard sources"),
    "hospitals": template("Hospitals"),
    "schools": template("Schools"),
    "shelters": template("Shelters"),
    "id": template("Record"),
    "injuries": template("Injuries"),
    "intensity": template("Seismic intensity"),
    "kind": template("Kind"),
    "lat": template("Latitude"),
    "layer": template("Layer"),
    "level": template("Probability level"),
    "lon": template("Longitude"),
    "long_km": template("Long semi-axis (km)"),
    "loss_base_yuan": template("Base of the loss ratio (yuan)"),
    "loss_grade": template("Loss grade"),
    "loss_ratio": template("Loss ratio"),
    "magnitude": template("Magnitude (Ms)"),
    "measure": template("Measure graded"),
    "name": template("Name"),
    "note": template("Note"),
    "period_s": template("Period (s)"),
    "pga_gal": template("Surface PGA (gal)"),
    "population": template("Residents"),
    "present": template("Has records"),
    "remark": template("Nature of the result"),
    "run_id": template("Run"),
    "short_km": template("Short semi-axis (km)"),
    "site_class": template("Class of site"),
    "step_id": template("Step of the run"),
    "strike_deg": template("Strike (degrees)"),
    "structural_loss_yuan": template("Structural loss (yuan)"),
    "town_code": template("Town code"),
    "year": template("Year of figures"),
}


def aliases(columns: Iterable[str]) -> dict[str, str]:
    return {column: translate(_WORDING[column], "zh") for column in columns if column in _WORDING}


def headed(table: pd.DataFrame) -> pd.DataFrame:
    """With headers in both languages."""
    return table.rename(columns={column: bilingual(wording) for column, wording in _WORDING.items()})
